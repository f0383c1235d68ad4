"""From a request to what pytest will be told: what to leave out, in which order, and in which shard."""

from __future__ import annotations

import heapq
import json
from collections import Counter
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.verify.recorder.facts import digest
from lazyci.verify.recorder.results import DESELECTED, FAILED
from lazyci.verify.recorder.shards import shard_of
from lazyci.verify.records import Records, Snapshot
from lazyci.verify.request import Request
from lazyci.verify.schema import Unreadable
from lazyci.verify.selection import BASELINE, Selection, select
from lazyci.verify.situation import Situation


class Plan(NamedTuple):
    situation: Situation
    records: Records
    snapshot: Snapshot
    selection: Selection
    notes: list[str]
    reorders: bool = True
    whole_files: frozenset[str] = frozenset()  # all their tests run, whichever shard they belong to

    @property
    def request(self) -> Request:
        return self.situation.request

    @property
    def spares(self) -> bool:
        """Whether the selection is applied. An audit makes one only to check it."""
        return not (self.request.runs_everything or self.request.tests or self.selection.everything)

    @property
    def leaves_tests_out(self) -> bool:
        selection, holding = self.selection, {record.file for record in self.snapshot.tests.values()}
        unrecorded = selection.spared_files - self.snapshot.files.keys()
        by_shard = self.request.shard and not {*holding, *selection.candidates} <= self.whole_files
        return bool(by_shard or (self.spares and (selection.spared_tests or unrecorded)))

    @property
    def is_ranked(self) -> bool:
        """Whether the likeliest files go first."""
        return self.request.stops_early and self.spares and self.reorders and not self.selection.keeps_order

    @property
    def is_whole(self) -> bool:
        """Whether the run is of the whole suite."""
        arguments, selection = self.situation.arguments, self.selection
        holds_tests = {record.file for record in self.snapshot.tests.values()}.__contains__
        spared = self.spares and (
            any(self.snapshot.tests[test].outcome != DESELECTED for test in selection.spared_tests)
            or any(holds_tests(file) or file not in self.snapshot.files for file in selection.spared_files)
        )
        return arguments.sees_all_files and not (spared or arguments.filters or self.request.shard)

    @property
    def knows_of_tests(self) -> bool:
        """An empty suite is an error, and only pytest can tell one."""
        selection = self.selection
        ran = any(self.snapshot.tests[test].outcome != DESELECTED for test in selection.spared_tests)
        unrecorded = selection.spared_files - self.snapshot.files.keys()
        return ran or any(map(self.situation.test_modules.may_hold_tests, unrecorded))


def plan(request: Request) -> Plan:
    for path in request.tests:
        if not (request.root / path.partition("::")[0]).exists():
            raise LazyCIError(f"--tests names {path}, which does not exist")
    situation, records = Situation(request), Records(request.root)
    try:
        return _plan(situation, records, records.read(situation.environment), [])
    except Unreadable as error:
        records.discard()
        # They may have known of failures and of tests that are due, so no part of the suite is vouched for.
        lost = Snapshot({BASELINE: None}, {}, {}, {})
        return _plan(situation, records, lost, [f"the records could not be read and were dropped: {error}"])


def _plan(situation: Situation, records: Records, snapshot: Snapshot, notes: list[str]) -> Plan:
    request = situation.request
    if request.base:
        _check_base(situation)
    if not situation.settings.record:
        failed = {test: record for test, record in snapshot.tests.items() if record.outcome == FAILED}
        snapshot = Snapshot({}, {}, {}, failed)
    situation.tree.remembered = snapshot.notes.get("contents", {})
    if request.tests or request.all or (request.runs_everything and not request.audit):
        why = "they were asked for" if request.tests or request.all else "regression is wanted"
        everything = Selection(basis=why, everything=why)
        return Plan(situation, records, snapshot, everything, notes)
    if option := situation.rewriting_option:
        why = f"{option} may delete what is stored for the tests that do not run"
        return Plan(situation, records, snapshot, Selection(basis=why, everything=why), notes)
    selection = select(situation, records, snapshot)
    if tie := _common_reason(selection):
        notes.append(tie)
    if selection.baseline and selection.spared_files - snapshot.files.keys():
        commit = selection.baseline["commit"][:10]
        notes.append(f"tests without records are taken to pass at {commit}; --all runs and records them")
    return Plan(situation, records, snapshot, selection, notes)


def _check_base(situation: Situation) -> None:
    """Records make the base needless, but a mistyped one should not pass in silence."""
    import subprocess

    command = ["git", "rev-parse", "--verify", "--quiet", "--end-of-options", f"{situation.base}^{{commit}}"]
    try:
        if subprocess.run(command, cwd=situation.root, capture_output=True).returncode == 0:
            return
    except (OSError, ValueError):
        pass
    from lazyci.project.changes import find_change

    find_change(situation.root, situation.base)


def _common_reason(selection: Selection) -> str | None:
    """What ties the suite together, if more than half of it is due."""
    due, known = len(selection.tests), len(selection.tests) + len(selection.spared_tests)
    if selection.everything or due * 2 <= known:
        return None
    ((reason, count),) = Counter(selection.tests.values()).most_common(1)
    remedy = reason.remedy or (
        "only a smaller change there selects fewer" if reason.path else "`--list --explain` shows the rest"
    )
    return f"{due} of {known} tests are due; {count} for one reason: each {reason.text} ({remedy})"


def shard_order(plan: Plan) -> dict[str, Any] | None:
    """Split the whole suite, so that the split is the same whatever each shard finds affected."""
    shard = plan.request.shard
    if shard is None:
        return None
    durations = plan.snapshot.notes.get("durations", {}) if plan.request.shard_by == "duration" else {}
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


def chosen_tests(plan: Plan, shard: dict[str, Any] | None) -> dict[str, str]:
    """The recorded tests that are due in this shard, each with its file."""
    files = {test: plan.snapshot.tests[test].file for test in plan.selection.tests}
    if shard is None:
        return files
    mine = (
        t
        for t, file in files.items()
        if shard_of(t, file, shard["assigned"], shard["count"]) == shard["index"]
    )
    return {test: files[test] for test in mine}
