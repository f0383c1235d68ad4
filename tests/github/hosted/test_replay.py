"""The runners' partial replays, against one machine's run of the same pipeline."""

import json
import random

import pytest

from lazyci.core.engine import Engine
from lazyci.core.errors import LazyCIError
from lazyci.core.policy import Options
from lazyci.core.task import Outcome, State
from lazyci.formats import FORMATS
from lazyci.github.hosted.gate import Verdict
from lazyci.github.hosted.native_gate import judge_native
from lazyci.github.hosted.native_results import gather
from lazyci.github.hosted.needs import NeedResult
from lazyci.github.hosted.planning import decide_for_native
from lazyci.hosted.job import Assignment, spared_jobs
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import Plan
from lazyci.hosted.records import fails_runner, record
from lazyci.hosted.replay import replay
from lazyci.readers.pipeline import LoadOptions
from lazyci.runners.replay import ReplayRunner
from lazyci.session import LIVE_POLICY

SEEDS = 100


def lay_out(folder, pipeline):
    path = folder / "lazyci.yaml"
    path.write_text(pipeline if isinstance(pipeline, str) else json.dumps(pipeline))
    return WorkflowLayout(FORMATS.load(path, LoadOptions(folder, read_only=True)).program, path)


class Fleet:
    """GitHub's scheduler, for the workflow that an export writes. `ending` stands in for each job's work."""

    def __init__(self, layout, want, ending):
        self.layout, self.ending, self.needs, self.ran = layout, ending, {}, set()
        self.plan = decide_for_native(layout, Plan([want], {})).plan
        for job in sorted(layout.jobs.values(), key=lambda job: len(job.needs)):
            self.needs[job.id] = self._schedule(job)

    def _schedule(self, job):
        needs = {name: self.needs[name] for name in job.needs}
        spared = any(job.id in need.outputs.get("spared", ()) for need in needs.values())
        if spared or not self.plan.jobs[job.id].demanded:
            return NeedResult("skipped", {})
        cells = [node for node in job.nodes if not job.is_matrix or node.id in self.plan.jobs[job.id].cells]
        ends = [self._run(node, gather(self.layout, self.plan, needs)) for node in cells]
        return NeedResult("failure" if any(failed for failed, _ in ends) else "success", ends[-1][1])

    def _run(self, node, known_results):
        replayed = replay(self.layout, self.plan, known_results, own=node.id)
        outcome = Outcome(replayed.ledger.jobs[node.id].state)
        if outcome.state is State.STOPPED:
            outcome = Outcome(State.NEVER_DEMANDED)
        elif outcome.state is State.DEMANDED and node.irreversible and node.id not in replayed.certain:
            outcome = Outcome(State.BLOCKED)
        elif outcome.state is State.DEMANDED:
            self.ran.add(node.id)
            outcome = self.ending(node)
        spared = spared_jobs(Assignment(self.layout, self.plan, known_results, node.id, None, None), outcome)
        return fails_runner(node, outcome), {"record": json.dumps(record(node, outcome)), "spared": spared}

    def gate(self, **changed):
        needs = {name: need for name, need in {**self.needs, **changed}.items() if need}
        return judge_native(self.layout, self.plan, needs, Verdict(True, []))


def run_locally(layout, want, ending):
    class Runner(ReplayRunner):
        def outcome(self, task):
            return ending(task.node)

    options = Options(race=False, fuse=False, approve=lambda node: True)
    return Engine(layout.program, want, Runner(), LIVE_POLICY, options).run()


def random_pipeline(rng):
    jobs = {}
    for index in range(rng.randint(2, 7)):
        earlier, job = list(jobs), {"run": "true", "outputs": ["v"]}
        job["needs"] = rng.sample(earlier, rng.randint(0, min(2, len(earlier))))
        if earlier and rng.random() < 0.4:
            read = f"needs.{rng.choice(earlier)}.outputs.v == 'y'"
            job["if"] = rng.choice([read, read, "always()", "failure()", f"always() && {read}"])
        if rng.random() < 0.2:
            job["matrix"] = {"n": [1, 2]}
        if rng.random() < 0.1:
            job["continue-on-error"] = True
        elif rng.random() < 0.15:
            job |= {"irreversible": True, "barrier": {"approve": True}}
        jobs[f"j{index}"] = job
    some = rng.sample(list(jobs), rng.randint(1, min(3, len(jobs))))
    return {
        "goals": {"g": rng.choice([some, {"any": some}, [rng.choice(list(jobs)), {"any": some}]])},
        "jobs": jobs,
    }


@pytest.mark.parametrize("block", range(4))
def test_the_gate_agrees_with_one_machine_on_random_pipelines(tmp_path, block):
    verdicts = set()
    for seed in range(block * SEEDS, (block + 1) * SEEDS):
        rng = random.Random(seed)
        try:
            layout = lay_out(tmp_path, random_pipeline(rng))
        except LazyCIError as error:
            assert "must wait for" in str(error)
            continue
        endings = {
            node.id: Outcome(
                State.FAILED if rng.random() < 0.2 else State.MATERIALIZED, "", {"v": rng.choice("yn")}
            )
            for node in layout.program.jobs
        }

        def ending(node, endings=endings):
            return endings[node.id]

        native, local = Fleet(layout, "g", ending), run_locally(layout, "g", ending)
        passed = native.gate().passed
        # Side by side, a job can fail before it turns out to be needless, where in turn it would not start.
        in_vain = any(endings[job].state is State.FAILED for job in native.ran - set(local.payments))
        assert passed == local.satisfied or (in_vain and not passed), seed
        verdicts.add(passed)
    assert verdicts == {True, False}


def passing(node):
    return Outcome()


def failing(*jobs):
    return lambda node: Outcome(State.FAILED if node.id in jobs else State.MATERIALIZED)


CHAIN = "jobs: {a: {run: x}, b: {run: x, after: [a]}, m: {run: x, matrix: {n: [1, 2]}}, idle: {run: x}}"


@pytest.mark.parametrize("job", ["a", "b", "m"])
@pytest.mark.parametrize("result", ["skipped", "cancelled", "failure", "", None])
def test_a_demanded_job_without_a_success_is_red_whatever_its_record_says(tmp_path, job, result):
    native = Fleet(lay_out(tmp_path, CHAIN), "b,m", passing)
    assert native.gate().passed
    verdict = native.gate(**{job: None if result is None else NeedResult(result, native.needs[job].outputs)})
    assert not verdict.passed
    assert {finding.job.partition("[")[0] for finding in verdict.findings if finding.fault} == {job}


@pytest.mark.parametrize("outputs", [{}, {"record": "{"}, {"record": '{"schema": 1, "job": "a"}'}, "of b"])
def test_a_dropped_or_foreign_record_is_red(tmp_path, outputs):
    native = Fleet(lay_out(tmp_path, CHAIN), "b", passing)
    verdict = native.gate(
        a=NeedResult("success", native.needs["b"].outputs if outputs == "of b" else outputs)
    )
    assert not verdict.passed
    assert "looks like a secret" in verdict.findings[0].reason


def test_an_undemanded_job_may_be_missing_from_the_gates_needs(tmp_path):
    assert Fleet(lay_out(tmp_path, CHAIN), "b", passing).gate(idle=None).passed


@pytest.mark.parametrize("matrix", ["", ", matrix: {n: [1, 2]}"])
def test_a_job_that_may_fail_may_not_be_lost(tmp_path, matrix):
    layout = lay_out(tmp_path, f"jobs: {{a: {{run: x, continue-on-error: true{matrix}}}}}")
    native = Fleet(layout, "a", failing("a", "a[n=1]"))
    assert native.gate().passed
    assert not native.gate(a=NeedResult("cancelled", {})).passed
    assert not native.gate(a=NeedResult("failure", {})).passed


def test_a_tolerated_failure_of_a_cell_does_not_win_a_pool(tmp_path):
    pipeline = "{goals: {g: {any: [a]}}, jobs: {a: {run: x, continue-on-error: true, matrix: {n: [1, 2]}}}}"
    assert not Fleet(lay_out(tmp_path, pipeline), "g", failing("a[n=1]")).gate().passed


def test_a_condition_that_only_the_jobs_own_runner_finds_true_hides_no_failure(tmp_path, monkeypatch):
    monkeypatch.setenv("PREPARED", "yes")
    native = Fleet(lay_out(tmp_path, "jobs: {a: {run: x, if: env.PREPARED == 'yes'}}"), "a", failing("a"))
    monkeypatch.delenv("PREPARED")
    assert (native.ran, native.gate().passed) == ({"a"}, False)
    assert decide_for_native(native.layout, Plan(["a"], {})).plan.jobs["a"].demanded


IRREVERSIBLE = "{run: x, irreversible: true, barrier: {approve: true}}"


def test_irreversible_candidates_never_race(tmp_path):
    jobs = f"jobs: {{a: {IRREVERSIBLE}, b: {IRREVERSIBLE}}}"
    named = lay_out(tmp_path, f"goals: {{g: {{any: [a, b]}}}}\n{jobs}")
    assert Fleet(named, "g", passing).ran == {"a"}
    assert Fleet(named, "g", failing("a")).ran == {"a", "b"}
    # A pool that the export did not know of has no order among the runners, so the later candidate refuses.
    assert Fleet(lay_out(tmp_path, jobs), "a|b", passing).ran == {"a"}


def test_an_irreversible_job_without_a_barrier_gets_no_runner_and_is_red(tmp_path):
    native = Fleet(lay_out(tmp_path, "jobs: {a: {run: x, irreversible: true}}"), "a", passing)
    assert (native.needs["a"].result, native.gate().passed) == ("skipped", False)
