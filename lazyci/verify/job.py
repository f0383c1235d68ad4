"""`verify` as a job of the engine: the built-in program, and the work behind `uses: verify`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lazyci.core.errors import CannotRunHere, LazyCIError, Location
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.core.task import Outcome, State
from lazyci.verify.request import COVERAGE, DELIVERABLES, REGRESSION, VERDICT, VerifyRequest

if TYPE_CHECKING:
    from lazyci.execution.job import Job
    from lazyci.verify.launch import PytestRun
    from lazyci.verify.planning import PytestPlan
    from lazyci.verify.reruns import Rerun
    from lazyci.verify.summary import VerifySummary

NAME = "verify"
_EMPTY_JUNIT = (
    '<?xml version="1.0" encoding="utf-8"?><testsuites>'
    '<testsuite name="pytest" errors="{errors}" failures="0" skipped="0" tests="{errors}" time="0">'
    "{cases}</testsuite></testsuites>\n"
)
_CRASH_CASE = '<testcase classname="pytest" name="session"><error message="pytest ended early"/></testcase>'


class VerifyWork:
    """One pytest process serves whichever of the three outputs are demanded."""

    outputs = DELIVERABLES

    def __init__(self, request: VerifyRequest) -> None:
        self._request = request  # its root may be relative to the project's

    def with_arguments(self, words: Sequence[str]) -> VerifyWork:
        return VerifyWork(self._request._replace(args=(*self._request.args, *words)))

    def run(self, job: Job) -> Outcome:
        from lazyci.project.event import full_run_reason
        from lazyci.verify.planning import plan

        root = (job.root / self._request.root).resolve()
        request = self._request._replace(root=root, want=job.fields or (VERDICT,))
        if not request.audit and (why := full_run_reason(request.base)):
            job.log.line(f"no test is left out: {why}")
            request = request._replace(all=True)
        if not root.is_dir():
            raise LazyCIError(f"there is no folder {root}")
        summary = _verify(plan(request), job)
        for line in summary.lines():
            job.log.line(line)
        details = {NAME: job.log.secrets.mask(summary.document())}
        state = State.FAILED if summary.faults else State.MATERIALIZED
        return Outcome(state, summary.headline(), _values(summary, request), details=details)


class VerifyCommand(VerifyWork):
    """For `lazyci verify`, where bad input is the command's own error and not a failed job."""

    refusal: LazyCIError | None = None

    def run(self, job: Job) -> Outcome:
        try:
            return super().run(job)
        except LazyCIError as error:
            self.refusal = error
            return Outcome(State.BLOCKED if isinstance(error, CannotRunHere) else State.FAILED, str(error))


def verify_work(
    options: Mapping[str, object], location: Location | None = None, base: str | None = None
) -> VerifyWork:
    """The work of a job with `uses: verify`. `options` is its `with:`, and `base` the run's `--base`."""
    from lazyci.project.event import full_run_reason
    from lazyci.verify.options import request_from

    request = request_from(options, location)
    # A job's own base must not narrow a run that is there to test everything.
    return VerifyWork(request._replace(base=base if full_run_reason(base) else request.base or base))


def verify_program(work: VerifyWork) -> Program:
    return Program([Node(NAME, work, outputs=DELIVERABLES, description="the tests that the change affects")])


def _values(summary: VerifySummary, request: VerifyRequest) -> dict[str, str]:
    percent = summary.coverage and summary.coverage["percent"]
    values = {
        VERDICT: summary.verdict,
        REGRESSION: summary.verdict,
        COVERAGE: "" if percent is None else f"{percent:.2f}",
    }
    return {name: values[name] for name in request.want}


def _verify(plan: PytestPlan, job: Job) -> VerifySummary:
    from lazyci.verify.planning import chosen_tests, shard_order
    from lazyci.verify.summary import VerifySummary

    shard, selection = shard_order(plan), plan.selection
    summary = VerifySummary.of(plan, shard)
    reports = plan.request.root / (plan.request.reports or plan.records.path.parent)
    is_due = selection.files or chosen_tests(plan, shard) or COVERAGE in plan.request.want
    if is_due or not (plan.spares and (plan.knows_of_tests or selection.tests)):
        job.log.line(_opening(plan))
        _run(plan, job, shard, summary, reports)
    if "junit" not in summary.reports:
        crashed = bool(summary.faults)
        _keep_state(plan)
        reports.mkdir(parents=True, exist_ok=True)
        (reports / "junit.xml").write_text(
            _EMPTY_JUNIT.format(errors=int(crashed), cases=_CRASH_CASE * crashed)
        )
        summary.reports["junit"] = str(reports / "junit.xml")
    return summary


def _keep_state(plan: PytestPlan) -> None:
    from lazyci.project.root import state_folder

    state_folder(plan.request.root)


def _opening(plan: PytestPlan) -> str:
    from lazyci.report.wording import counted

    selection = plan.selection
    if not plan.spares:
        what = "the named tests" if plan.request.tests else "all tests"
        return f"running {what}: {'this is an audit' if plan.request.audit else selection.basis}"
    files = {*selection.files, *(plan.recorded.tests[test].file for test in selection.tests)}
    causes = {reason.text for reason in (*selection.tests.values(), *selection.files.values())}
    why = f" (reason: {causes.pop()})" if len(causes) == 1 else ""
    return f"selected tests in {counted(len(files), 'file')} {selection.basis}{why}"


def _run_until_settled(
    plan: PytestPlan, job: Job, shard: dict[str, Any] | None
) -> tuple[PytestPlan, PytestRun, dict[str, str]]:
    """The plan whose run counts, that run, and the tests that turned out to need others."""
    from lazyci.verify.launch import run_pytest
    from lazyci.verify.reruns import proven_needs, rerun_for
    from lazyci.verify.selection import NOTHING, SUITE

    ran, needs = run_pytest(plan, job.scratch / "run", job.execute, shard), dict[str, str]()
    for number in count():
        if not (rerun := rerun_for(plan, ran)):
            break
        if rerun.trial:
            job.log.line("trying whether the failure also shows among the tests that were left out")
            if not _passes(rerun, job, f"trial{number}", shard):
                needs |= {test: NOTHING for test, need in rerun.needs.items() if need == SUITE}
                break
            if rerun.narrower and _passes(rerun.narrower, job, f"narrower{number}", shard):
                rerun = rerun.narrower
        plan = rerun.plan
        job.log.line(plan.selection.basis)
        ran = run_pytest(plan, job.scratch / f"again{number}", job.execute, shard)
        needs |= proven_needs(rerun.needs, ran.journal) if ran.journal else {}
    return plan, ran, needs


def _passes(rerun: Rerun, job: Job, name: str, shard: dict[str, Any] | None) -> bool:
    from lazyci.verify.launch import run_pytest
    from lazyci.verify.reruns import proven_needs

    tried = run_pytest(rerun.trial or rerun.plan, job.scratch / name, job.execute, shard, quiet=True)
    return bool(not tried.exit.code and tried.journal and proven_needs(rerun.needs, tried.journal))


def _run(
    plan: PytestPlan, job: Job, shard: dict[str, Any] | None, summary: VerifySummary, reports: Path
) -> None:
    from lazyci.verify.judging import judge, judge_coverage, missed_failures, publish
    from lazyci.verify.misses import LEARNED, with_misses
    from lazyci.verify.recording import store
    from lazyci.verify.schema import Unreadable
    from lazyci.verify.selection import NEEDS, with_needs

    _keep_state(plan)
    plan, ran, needs = _run_until_settled(plan, job, shard)
    summary.follow(plan)
    judge(plan, ran, summary)
    journal = ran.journal
    if journal is None:
        return
    try:
        misses = missed_failures(plan, journal)
        summary.misses = [miss._asdict() for miss in misses]
        summary.notes += map(str, misses)
        learned = {
            LEARNED: with_misses(plan.recorded, misses),
            NEEDS: with_needs(plan.recorded.notes.get(NEEDS, {}), needs),
        }
        store(plan, journal, ran.started_ns, learned, trusted=not summary.faults or bool(summary.failures))
    except (CannotRunHere, Unreadable, OSError) as error:
        summary.notes.append(f"this run was not recorded: {error}")
    for test, reason in (summary.reasons or {}).items():
        job.log.line(f"{test}: {reason}")
    if journal["junit"] and Path(journal["junit"]).exists():
        summary.reports["junit"] = publish(Path(journal["junit"]), reports / "junit.xml")
    if measured := journal.get("coverage"):
        judge_coverage(plan, measured, summary)
        job.log.line(measured.get("table", "").rstrip())
        for kind, made in measured.get("reports", {}).items():
            is_ours = Path(made).is_relative_to(job.scratch)
            summary.reports[kind] = publish(Path(made), reports / Path(made).name) if is_ours else made
