"""`lazyci study gate`: the release gate of pipelines/, live in Docker under each policy."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from lazyci import session
from lazyci.core.errors import CannotRunHere
from lazyci.core.goal import GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.policy import Options, Permission, Policy, Projection
from lazyci.core.program import every_reversible
from lazyci.core.task import State
from lazyci.execution.docker.engine import connect
from lazyci.formats import FORMATS
from lazyci.readers.pipeline import LoadOptions
from lazyci.report.wording import counted
from lazyci.study import summary
from lazyci.study.authored import shipped
from lazyci.study.permission import ARMS, GUARD_EAGER, LAZY, STOP_EAGER, Bill, Pairing, StudyRequest, bill_of
from lazyci.study.progress import track
from lazyci.study.result import Axis, Chart, Column, Control, Format, Row, Study, Table, points, text_column

ISSUES = ("issue-1", "issue-2", "issue-3")


class GateRun(NamedTuple):
    """One live run of the release gate, for one issue under one policy."""

    issue: str
    arm: Permission
    jobs: frozenset[str]  # those that ran in a container
    bill: Bill
    satisfied: bool


class _Gate:
    def __init__(self, scratch: Path) -> None:
        connect().close()
        self._root = scratch / "release-gate"
        shutil.copytree(shipped("release-gate"), self._root, ignore=shutil.ignore_patterns(".lazyci", "dist"))
        self.program = FORMATS.load(self._root / "lazyci.yaml", LoadOptions(self._root)).program
        # The image is made before anything is metered, so that no arm pays for it.
        if not (first := self._ledger("environment", LAZY)).satisfied:
            hint = f"run 'lazyci run environment' in {shipped('release-gate')} to see why"
            raise CannotRunHere(f"the gate's image cannot be made: {first.root_cause}", hint=hint)

    def run(self, name: str, goal: GoalLike, arm: Permission) -> GateRun:
        ledger = self._ledger(goal, arm)
        seconds = {job: cost.container for job, cost in ledger.payments.items() if cost.container}
        return GateRun(name, arm, frozenset(seconds), bill_of(seconds, ledger), ledger.satisfied)

    def _ledger(self, goal: GoalLike, arm: Permission) -> Ledger:
        """By the paper's sequential loop, without the cache, and with no approval to deploy."""
        policy = Policy(arm, "id", Projection.NONE)
        ledger = session.run(session.Request(self.program, goal, self._root, policy, Options(), cache=False))
        if ledger.interrupted:
            raise KeyboardInterrupt
        for name, job in ledger.jobs.items():
            if job.state is State.BLOCKED and not job.node.irreversible:
                raise CannotRunHere(f"{name} cannot run: {job.reason}")
        return ledger


def gate_study(scratch: Path, runs: int = 3, seed: int = 0) -> Study:
    gate, turns = _Gate(scratch), [(issue, arm) for issue in ISSUES for arm in ARMS] * runs
    done = [gate.run(issue, issue, arm) for issue, arm in track(turns, "asking for issues")]
    whole = [
        gate.run("all", every_reversible(gate.program.jobs), arm) for arm in track(ARMS, "asking for all")
    ]
    return gate_findings(done, whole, seed)


def gate_findings(done: Sequence[GateRun], whole: Sequence[GateRun], seed: int = 0) -> Study:
    by_issue = {run.issue: [other for other in done if other.issue == run.issue] for run in done}
    pairings = [_pairing(runs) for runs in by_issue.values()]
    issues = [_issue_row(pairing, by_issue[pairing.request.name]) for pairing in pairings]
    strata = list(_stratum_rows(pairings, seed))
    stratum, containers = text_column("stratum"), Column("containers", "containers", Format.SERIES)
    bills = [column._replace(format=Format.SECONDS) for column in summary.BILLS]
    columns = (text_column("issue"), stratum, *bills, containers, Column("saving", "saving", Format.PERCENT))
    spread = " / ".join(f"{run.bill.total:.2f}" for run in whole)
    noise = f"Asked for every job, the three policies billed {spread} s, which shows the noise."
    tables = [
        Table("issues", "Container seconds for one issue", columns, issues, [noise]),
        Table("saving", "Saving against stop_eager", (stratum, *summary.SAVING), strata),
        Table("capture", "Ties, opportunity and capture", (stratum, *summary.CAPTURE), strata),
    ]
    notes = [
        "The issues and their patches are authored; the seconds are measured, one container at a time.",
        f"A bill is the median of {counted(len(done) // (len(by_issue) * len(ARMS)), 'run')}.",
        "Policies that ran the same jobs share their runs, so that noise is not counted as a saving.",
        *summary.statistics_notes(seed),
    ]
    series = {arm.value: points(issues, "issue", arm) for arm in ARMS}
    chart = Chart(
        "issues", tables[0].title, "bar", Axis("issue", Format.TEXT), Axis("container seconds"), series
    )
    controls = [*_controls(list(by_issue.values()), whole), *summary.permission_controls(pairings)]
    return Study("gate", "The release gate, live in Docker", notes, tables, [chart], controls)


def _jobs(runs: Sequence[GateRun], arm: Permission) -> frozenset[str]:
    return next(run.jobs for run in runs if run.arm is arm)


def _pairing(runs: Sequence[GateRun]) -> Pairing:
    """Of one issue's runs."""

    def bill(arm: Permission) -> Bill:
        alike = [run.bill for run in runs if run.jobs == _jobs(runs, arm)]
        return Bill(median(one.total for one in alike), median(one.off_path for one in alike))

    issue, satisfied = runs[0].issue, runs[0].satisfied
    request = StudyRequest(issue, issue, "settleable" if satisfied else "open")
    matched = all(run.satisfied == satisfied for run in runs)
    return Pairing(request, {arm: bill(arm) for arm in ARMS}, satisfied, matched)


def _issue_row(pairing: Pairing, runs: Sequence[GateRun]) -> Row:
    return {
        "issue": pairing.request.name,
        "stratum": pairing.request.kind,
        **pairing.totals,
        "containers": [len(_jobs(runs, arm)) for arm in ARMS],
        "saving": pairing.saving,
    }


def _stratum_rows(pairings: Sequence[Pairing], seed: int) -> Iterator[Row]:
    for stratum in dict.fromkeys(pairing.request.kind for pairing in pairings):
        yield summary.paired_row([p for p in pairings if p.request.kind == stratum], seed, stratum=stratum)
    yield summary.paired_row(pairings, seed, stratum="all")


def _controls(by_issue: Sequence[Sequence[GateRun]], whole: Sequence[GateRun]) -> list[Control]:
    steady = (run.jobs == _jobs(runs, run.arm) for runs in by_issue for run in runs)
    unstopped = (
        _jobs(runs, STOP_EAGER) == _jobs(runs, GUARD_EAGER) for runs in by_issue if not runs[0].satisfied
    )
    return [
        Control.over(
            "asked for every job, the policies run the same jobs", [len({r.jobs for r in whole}) == 1]
        ),
        Control.over("an open goal leaves stop_eager nothing to stop on", unstopped),
        Control.over("a request runs the same jobs each time", steady),
        Control.over(
            "some patch passes, so the containers work", [any(runs[0].satisfied for runs in by_issue)]
        ),
    ]
