import asyncio
import itertools
import json
import math
import signal
import threading
import time
from pathlib import Path

import pytest

import lazyci
from lazyci import AllOutputs, AnyAcceptable, Barrier, Growth, Guard, Node, Program


def test_every_public_name_resolves():
    assert all(getattr(lazyci, name) is not None for name in lazyci.__all__)


def test_callables_get_their_fields_and_their_needs_values(tmp_path):
    program = Program(
        [
            Node("measure", lambda job: dict.fromkeys(job.fields, 21), outputs=["cheap", "dear"]),
            Node("double", lambda job: job.needs["measure"]["cheap"] * 2, needs=["measure.cheap"]),
            Node("unwanted", lambda job: pytest.fail("it ran")),
        ]
    )
    ledger = lazyci.run(program, AllOutputs("double"), root=tmp_path)
    assert (ledger.jobs["measure"].values, ledger.jobs["double"].values) == ({"cheap": 21}, {"value": 42})
    assert ledger.jobs["unwanted"].state == "never-demanded"


def test_an_exception_fails_its_job_only(tmp_path):
    ledger = lazyci.run(
        Program([Node("bad", lambda job: 1 / 0), Node("good", lambda job: None)]), "bad|good", root=tmp_path
    )
    assert ledger.satisfied
    assert ledger.jobs["bad"].reason == "ZeroDivisionError: division by zero"


def test_a_host_can_grow_the_program_and_bill_tokens(tmp_path):
    def step(job):
        job.charge(tokens=100, dollars=0.25)

    def planner(job):
        step(job)
        return Growth([Node("answer", step, needs=["plan"]), Node("aside", step)], goal="answer")

    ledger = lazyci.run(Program([Node("plan", planner)]), root=tmp_path)
    assert (ledger.bill.tokens, ledger.bill.dollars, ledger.jobs["aside"].state) == (
        200,
        0.5,
        "never-demanded",
    )


def test_an_endless_source_is_drawn_only_as_far_as_the_goal_consumes_it(tmp_path):
    numbers = itertools.count(1)
    source = (Node(f"try {n}", lambda job, n=n: {"square": n * n}) for n in numbers)
    program = Program([lazyci.candidates("search", source, accept=lambda values: values["square"] > 10)])
    assert lazyci.run(program, "search", root=tmp_path).satisfied
    assert next(numbers) == 5


def test_a_source_that_runs_dry_fails(tmp_path):
    program = Program([lazyci.candidates("search", [Node("only", lambda job: False)])])
    assert lazyci.run(program, root=tmp_path).exit_code == 1


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="polcy"):
        lazyci.replay(Program([Node("a")]), polcy="eager")


async def refuses_later(job):
    return False


def yields(job):
    yield


@pytest.mark.parametrize(
    "work",
    [
        refuses_later,
        yields,
        *(lambda job, s=s: lazyci.Outcome(s) for s in ("failed", "cancelled", "stopped")),
    ],
)
def test_a_function_that_has_not_done_its_work_does_not_pass(tmp_path, work):
    assert lazyci.run(Program([Node("job", work)]), root=tmp_path).exit_code == 1


def test_unknown_values_do_not_release_a_barrier(tmp_path):
    test = Node("test", lambda job: lazyci.Outcome(values=None), outputs=["ok"])
    barrier = lazyci.Barrier(approve=False, evidence=lazyci.when("test", "ok"))
    program = Program([test, Node("publish", print, irreversible=True, barrier=barrier)])
    assert lazyci.run(program, "publish", root=tmp_path).jobs["publish"].state == "blocked"


def test_prune_takes_names_as_the_command_does():
    program = Program([Node(f"test[n={n}]", aliases=("test",), cell={"n": n}) for n in "12"])
    assert {job.state for job in lazyci.replay(program, prune=["test"]).jobs.values()} == {"pruned"}
    with pytest.raises(lazyci.LazyCIError, match="no job is named 'tset'"):
        lazyci.replay(program, prune=["tset"])


def test_an_interrupt_that_lands_on_a_worker_thread_is_not_lost(tmp_path):
    def work(job):
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        for _ in range(600):
            job.stop.check()
            time.sleep(0.05)

    ledger = lazyci.run(Program([Node("a", work)]), root=tmp_path)
    assert (ledger.exit_code, ledger.jobs["a"].state) == (130, "stopped")


async def says_no(_):
    return False


async def says_yes(_):
    return True


def deployment(acts, **barrier):
    test = Node("test", lambda job: {"n": 0}, outputs=["n"])
    return Program([test, Node("deploy", acts.append, test, irreversible=True, barrier=Barrier(**barrier))])


@pytest.mark.parametrize("approve", [says_no, yields, lambda node: "no", lambda node: 1 / 0, lambda node: 0])
def test_only_a_yes_approves(tmp_path, approve):
    ledger = lazyci.run(deployment(acts := []), "deploy", root=tmp_path, approve=approve)
    assert not acts and not ledger.satisfied


def test_an_async_approval_works_inside_a_running_loop(tmp_path):
    async def main():
        return lazyci.run(deployment([]), "deploy", root=tmp_path, approve=says_yes)

    assert asyncio.run(main()).satisfied


@pytest.mark.parametrize(
    "evidence", [lazyci.when("test", "n", says_no), Guard("async", says_no), Guard("zero", lambda _: 0)]
)
def test_only_evidence_that_holds_releases_a_barrier(tmp_path, evidence):
    ledger = lazyci.run(deployment(acts := [], approve=False, evidence=evidence), "deploy", root=tmp_path)
    assert not acts and ledger.exit_code == 3


def test_the_missing_value_of_a_failed_job_is_no_evidence(tmp_path):
    test = Node("test", lambda job: False, outputs=["errors"], may_fail=True)
    barrier = Barrier(False, lazyci.when("test", "errors", lambda errors: not errors))
    program = Program([test, Node("deploy", print, irreversible=True, barrier=barrier)])
    assert lazyci.run(program, "deploy", root=tmp_path).jobs["deploy"].state == "blocked"


@pytest.mark.parametrize("accept", [says_no, lambda values: values["missing"]])
def test_a_candidate_that_is_not_accepted_does_not_meet_the_goal(tmp_path, accept):
    ledger = lazyci.run(Program([Node("a", lambda job: 1)]), AnyAcceptable("a", accept=accept), root=tmp_path)
    assert ledger.exit_code == 1


def test_an_async_observer_is_awaited(tmp_path):
    async def observe(event):
        events.append(type(event))

    events = []
    lazyci.run(Program([Node("a", lambda job: 1)]), root=tmp_path, on_event=observe)
    assert events == [lazyci.Started, lazyci.Finished]


def test_any_value_comes_back_as_it_was_returned_and_no_secret_is_recorded(tmp_path, monkeypatch):
    monkeypatch.setenv("API_TOKEN", "hidden-token")
    loop = []
    loop.append(loop)
    values = {"a": {(0, 1): 0.5}, "b": (3, 11), "loop": loop, "nan": math.nan, "set": {"hidden-token"}}
    ledger = lazyci.run(Program([Node("a", lambda job: values)]), root=tmp_path)
    assert all(ledger.jobs["a"].values[name] is value for name, value in values.items())
    (record,) = tmp_path.glob(".lazyci/runs/*/run.json")
    assert json.loads(record.read_text())["jobs"]["a"]["outputs"]["set"] == "{'***'}"


@pytest.mark.parametrize("returned", [Growth(["text"]), lazyci.Outcome(values=[1]), lazyci.Outcome(cost="x")])
def test_a_malformed_result_fails_its_job_and_keeps_the_ledger(tmp_path, returned):
    assert lazyci.run(Program([Node("a", lambda job: returned)]), root=tmp_path).jobs["a"].state == "failed"


def test_a_barrier_on_a_reversible_node_is_refused(tmp_path):
    with pytest.raises(lazyci.LazyCIError, match="hold nothing back"):
        lazyci.run(Program([Node("deploy", print, barrier=Barrier())]), root=tmp_path)


def test_a_run_keeps_what_load_was_told(project, tmp_path, monkeypatch):
    pipeline = "jobs: {a: {inputs: [], run: 'echo ${{ hashFiles(''lock'') }} $(cat lock) | tee made'}}"
    project.write({"lazyci.yaml": pipeline, "lock": "given-secret"})
    monkeypatch.chdir(tmp_path)
    ledger = lazyci.run(lazyci.load("project/lazyci.yaml", "project", secrets={"S": "given-secret"}))
    made = project.read("made")
    assert Path(ledger.jobs["a"].details["log"]).read_text() == made.replace("given-secret", "***")
    lazyci.run(lazyci.load("project/lazyci.yaml"), root="project", force=True)
    assert project.read("made") == made and not (tmp_path / ".lazyci").exists()


def test_import_paths_that_the_manual_has_named_stay():
    from lazyci.expressions import evaluate
    from lazyci.runners.recipe import Cacheable, Recipe

    class Counted:
        def recipe(self, task):
            return Recipe({"the version": "1"})

    assert isinstance(Counted(), Cacheable)
    assert evaluate("1 < 2", {}) is True
