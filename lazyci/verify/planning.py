"""From a request to what pytest will be told: what to leave out, in which order, and in which shard."""

from __future__ import annotations

import heapq
import json
from collections import Counter
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.verify.project import ProjectUnderTest
from lazyci.verify.recorder.facts import digest
from lazyci.verify.recorder.results import DESELECTED, FAILED
from lazyci.verify.recorder.shards import shard_of
from lazyci.verify.records import RecordStore, StoredRecords
from lazyci.verify.request import VerifyRequest
from lazyci.verify.schema import Unreadable
from lazyci.verify.selection import BASELINE, SuiteSelection, select


class PytestPlan(NamedTuple):
    """What one run of pytest is to leave out, and all that this was decided from."""

    project: ProjectUnderTest
    records: RecordStore
    recorded: StoredRecords
    selection: SuiteSelection
    notes: list[str]
    reorders: bool = True
    whole_files: frozenset[str] = frozenset()  # all their tests run, whichever shard they belong to

    @property
    def request(self) -> VerifyRequest:
        return self.project.request

    @property
    def spares(self) -> bool:
        """Whether the selection is applied. An audit makes one only to check it."""
        return not (self.request.runs_everything or self.request.tests or self.selection.everything)

    @property
    def leaves_tests_out(self) -> bool:
        selection, holding = self.selection, {record.file for record in self.recorded.tests.values()}
        unrecorded = selection.spared_files - self.recorded.files.keys()
        by_shard = self.request.shard and not {*holding, *selection.candidates} <= self.whole_files
        return bool(by_shard or (self.spares and (selection.spared_tests or unrecorded)))

    @property
    def is_ranked(self) -> bool:
        """Whether the likeliest files go first."""
        return self.request.stops_early and self.spares and self.reorders and not self.selection.keeps_order

    @property
    def is_whole(self) -> bool:
        """Whether the run is of the whole suite."""
        arguments, selection = self.project.arguments, self.selection
        holds_tests = {record.file for record in self.recorded.tests.values()}.__contains__
        spared = self.spares and (
            any(self.recorded.tests[test].outcome != DESELECTED for test in selection.spared_tests)
            or any(holds_tests(file) or file not in self.recorded.files for file in selection.spared_files)
        )
        return arguments.sees_all_files and not (spared or arguments.filters or self.request.shard)

    @property
    def knows_of_tests(self) -> bool:
        """An empty suite is an error, and only pytest can tell one."""
        selection = self.selection
        ran = any(self.recorded.tests[test].outcome != DESELECTED for test in selection.spared_tests)
        unrecorded = selection.spared_files - self.recorded.files.keys()
        return ran or any(map(self.project.test_modules.may_hold_tests, unrecorded))


def plan(request: VerifyRequest) -> PytestPlan:
    for path in request.tests:
        if not (request.root / path.partition("::")[0]).exists():
            raise LazyCIError(f"--tests names {path}, which does not exist")
    project, records = ProjectUnderTest(request), RecordStore(request.root)
    try:
        return _plan(project, records, records.read(project.environment), [])
    except Unreadable as error:
        records.discard()
        # They may have known of failures and of tests that are due, so no part of the suite is vouched for.
        lost = StoredRecords({BASELINE: None}, {}, {}, {})
        return _plan(project, records, lost, [f"the records could not be read and were dropped: {error}"])


def _plan(
    project: ProjectUnderTest, records: RecordStore, recorded: StoredRecords, notes: list[str]
) -> PytestPlan:
    request = project.request
    if request.base:
        _check_base(project)
    if not project.settings.record:
        failed = {test: record for test, record in recorded.tests.items() if record.outcome == FAILED}
        recorded = StoredRecords({}, {}, {}, failed)
    project.tree.remembered = recorded.notes.get("contents", {})
    if request.tests or request.all or (request.runs_everything and not request.audit):
        why = "they were asked for" if request.tests or request.all else "regression is wanted"
        everything = SuiteSelection(basis=why, everything=why)
        return PytestPlan(project, records, recorded, everything, notes)
    if option := project.rewriting_option:
        why = f"{option} may delete what is stored for the tests that do not run"
        return PytestPlan(project, records, recorded, SuiteSelection(basis=why, everything=why), notes)
    selection = select(project, records, recorded)
    if tie := _common_reason(selection):
        notes.append(tie)
    if selection.baseline and selection.spared_files - recorded.files.keys():
        commit = selection.baseline["commit"][:10]
        notes.append(f"tests without records are taken to pass at {commit}; --all runs and records them")
    return PytestPlan(project, records, recorded, selection, notes)


def _check_base(project: ProjectUnderTest) -> None:
    """Records make the base needless, but a mistyped one should not pass in silence."""
    if project.tree.git("rev-parse", "--verify", "--quiet", "--end-of-options", f"{project.base}^{{commit}}"):
        return
    from lazyci.project.changes import find_change

    find_change(project.root, project.base)


def _common_reason(selection: SuiteSelection) -> str | None:
    """What ties the suite together, if more than half of it is due."""
    due, known = len(selection.tests), len(selection.tests) + len(selection.spared_tests)
    if selection.everything or due * 2 <= known:
        return None
    ((reason, count),) = Counter(selection.tests.values()).most_common(1)
    remedy = reason.remedy or (
        "only a smaller change there selects fewer" if reason.path else "`--list --explain` shows the rest"
    )
    return f"{due} of {known} tests are due; {count} for one reason: each {reason.text} ({remedy})"


def shard_order(plan: PytestPlan) -> dict[str, Any] | None:
    """Split the whole suite, so that the split is the same whatever each shard finds affected."""
    shard = plan.request.shard
    if shard is None:
        return None
    durations = plan.recorded.notes.get("durations", {}) if plan.request.shard_by == "duration" else {}
    largest = sum(sum(functions.values()) for functions in durations.values()) / shard.total / 4
    pieces: dict[str, float] = {}
    for file, functions in durations.items():
        whole = sum(functions.values())
        pieces.update({file: whole} if whole <= largest else functions)
    loads, assigned = [(0.0, number) for number in range(1, shard.total + 1)], {}
    for name in sorted(pieces, key=lambda name: (-pieces[name], name)):
        load, assigned[name] = loads[0]
        heapq.heapreplace(loads, (load + pieces[name], assigned[name]))
    split = digest(json.dumps([shard.total, assigned], sort_keys=True))[:12]
    return {"index": shard.number, "count": shard.total, "assigned": assigned, "split": split}


def chosen_tests(plan: PytestPlan, shard: dict[str, Any] | None) -> dict[str, str]:
    """The recorded tests that are due in this shard, each with its file."""
    files = {test: plan.recorded.tests[test].file for test in plan.selection.tests}
    if shard is None:
        return files
    mine = (
        t
        for t, file in files.items()
        if shard_of(t, file, shard["assigned"], shard["count"]) == shard["index"]
    )
    return {test: files[test] for test in mine}
