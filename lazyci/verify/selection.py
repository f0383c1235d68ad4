"""Choose the tests for a change: by their records where they have some, and else by the static graph.

What pytest is told is what to leave out. So a test that lazyci has never heard of always runs.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from lazyci.verify.comparison import setting_difference
from lazyci.verify.misses import due_by_misses
from lazyci.verify.pytest_config import Layout
from lazyci.verify.reasons import Reason
from lazyci.verify.recorder.results import DESELECTED, FAILED
from lazyci.verify.records import Records, Snapshot, TestRecord
from lazyci.verify.request import COVERAGE
from lazyci.verify.situation import Situation
from lazyci.verify.sources import Sources
from lazyci.verify.staleness import Staleness
from lazyci.verify.tree import without_litter

if TYPE_CHECKING:
    from lazyci.project.changes import Change

NEW = Reason("is new")
LAST_FAILED = Reason("failed last time")
STILL_AS_FAILED = Reason("failed last time, and nothing that it relies on has changed")
# Until the whole suite has been collected once, this note holds the commit that vouches for the rest of it.
BASELINE = "baseline"
NEEDS = "needs"  # the note that holds, for each test that cannot run alone, what it must run with
FILE, SUITE = "file", "suite"


class Selection:
    def __init__(self, basis: str = "by their records", everything: str | None = None) -> None:
        self.basis = basis
        self.everything = everything  # why nothing can be left out
        self.files: dict[str, Reason] = {}  # whatever they hold runs, except `spared_tests`
        self.tests: dict[str, Reason] = {}
        self.spared_files: set[str] = set()
        self.spared_tests: set[str] = set()
        self.same_parameters: dict[str, Reason] = {}  # of those, the ones that run if their parameters differ
        self.to_import: set[str] = set()  # changed modules, which this run imports at least once
        self.awaited: set[str] = set()  # of those, the ones for whose import a file or a test was added
        self.keeps_order = False  # one of its tests needs an earlier one
        self.candidates: list[str] = []  # the files that may hold tests
        self.baseline: dict[str, Any] | None = None  # set if files were spared on the static graph's word

    def reason(self, test: str, file: str) -> str | None:
        """Why a test runs, or None if it does not."""
        if test in self.same_parameters:
            return self.same_parameters[test].text
        if file in self.spared_files or test in self.spared_tests:
            return None
        known = self.tests.get(test) or self.files.get(file)
        return known.text if known else self.everything or NEW.text


def select(situation: Situation, records: Records, snapshot: Snapshot) -> Selection:
    selection = Selection()
    selection.candidates = _candidates(situation, snapshot)
    present, always = set(selection.candidates), situation.settings.always
    with Sources(situation.interpreter, records) as sources:
        wants_coverage = COVERAGE in situation.request.want and snapshot.files
        also = _changed_since_base(situation) if wants_coverage else {}
        _select_recorded(snapshot, Staleness(situation, records, snapshot, sources, also), selection)
        _select_below_new_conftests(situation, records, snapshot, selection)
    for test, reason in due_by_misses(situation, records, snapshot):
        if snapshot.tests[test].file in present:
            selection.tests.setdefault(test, reason)
    _select_prerequisites(snapshot, selection)
    _select_unrecorded(situation, snapshot, selection)
    forced = dict.fromkeys(filter(always.matches, present), Reason("always runs, as [tool.lazyci] says"))
    selection.files.update(forced)
    if not selection.everything:
        needed = {*selection.files, *(snapshot.tests[test].file for test in selection.tests)}
        selection.spared_files = present - needed
        selection.spared_tests = {
            test
            for test, ran in snapshot.tests.items()
            if test not in selection.tests and ran.file in present and ran.file not in forced
        }
    selection.same_parameters = {
        t: why for t, why in selection.same_parameters.items() if t in selection.spared_tests
    }
    return selection


def _select_recorded(snapshot: Snapshot, staleness: Staleness, selection: Selection) -> None:
    present = set(selection.candidates)
    for file in present & snapshot.files.keys():
        record = snapshot.files[file]
        reason = Reason("could not be collected last time") if record.broken else staleness.reason(record)
        if reason := reason or staleness.to_import(record.recording).get(file):
            selection.files[file] = reason
    for test, ran in snapshot.tests.items():
        if ran.file not in present:
            continue
        if reason := _test_reason(ran, staleness):
            selection.tests[test] = reason
        elif reason := staleness.parameters_reason(ran):
            if ran.parameters is None:
                selection.tests[test] = reason
            elif ran.file in selection.files:  # otherwise they were compared when it was last collected
                selection.same_parameters[test] = reason
    _select_importers(snapshot, staleness, selection)


def _select_importers(snapshot: Snapshot, staleness: Staleness, selection: Selection) -> None:
    """A changed module is imported even if no test needs it, from where a whole run first would."""
    present = set(selection.candidates)
    in_order = sorted(present & snapshot.files.keys(), key=lambda file: file.split("/"))
    selection.to_import = {path for number in staleness.recordings for path in staleness.to_import(number)}
    for path in sorted(selection.to_import - present):
        why = Reason(f"is the first to import {path}, which changed", path)
        if file := next((file for file in in_order if staleness.imports(snapshot.files[file], path)), None):
            if path in staleness.to_import(snapshot.files[file].recording):
                selection.files.setdefault(file, why)
                selection.awaited.add(path)
            continue
        importing = [
            test
            for test, ran in snapshot.tests.items()
            if ran.file in present and staleness.imports(ran, path)
        ]
        if importing and all(
            path in staleness.to_import(snapshot.tests[test].recording) for test in importing
        ):
            selection.tests.setdefault(importing[0], why)
            if not snapshot.tests[importing[0]].skip:
                selection.awaited.add(path)


def _select_below_new_conftests(
    situation: Situation, records: Records, snapshot: Snapshot, selection: Selection
) -> None:
    """A conftest file that was not there may give the tests below it fixtures, and any test hooks."""
    present = set(selection.candidates)
    now = {path for path in situation.tree.modules if f"/{path}".endswith("/conftest.py")}
    lists = {
        digest: records.stored(digest)
        for digest in {each["modules"] for each in snapshot.recordings.values()}
    }
    for number, recording in snapshot.recordings.items() if now else ():
        for path in sorted(now.difference(lists[recording["modules"]])):
            folder, why = (
                path.removesuffix("conftest.py"),
                Reason(f"may be affected by {path}, which is new", path),
            )
            if folder.startswith("../") and folder.strip("./"):
                continue  # it belongs to another project of the repository
            if not folder.strip("./") or b"pytest_" in (situation.tree.read(path) or b""):
                folder = ""
            for file, record in snapshot.files.items():
                if record.recording == number and file.startswith(folder) and file in present:
                    selection.files.setdefault(file, why)
            for test, ran in snapshot.tests.items():
                if ran.recording == number and ran.file.startswith(folder) and ran.file in present:
                    selection.tests.setdefault(test, why)


def _select_prerequisites(snapshot: Snapshot, selection: Selection) -> None:
    present = set(selection.candidates)
    for test, need in snapshot.notes.get(NEEDS, {}).items():
        if test in selection.tests:
            why, file = Reason(f"runs with {test}, which does not pass alone"), snapshot.tests[test].file
            others = (
                each
                for each, ran in snapshot.tests.items()
                if ran.file in (present if need == SUITE else [file])
            )
            selection.tests = dict.fromkeys(others, why) | selection.tests
            selection.keeps_order = True


def _test_reason(record: TestRecord, staleness: Staleness) -> Reason | None:
    if record.outcome == FAILED:
        return LAST_FAILED if staleness.reason(record) else STILL_AS_FAILED
    if record.outcome is None:
        return Reason("has never run")
    reason = staleness.reason(record)
    return reason and (
        Reason(f"has never run, and {reason.text}") if record.outcome == DESELECTED else reason
    )


def _candidates(situation: Situation, snapshot: Snapshot) -> list[str]:
    layout, seen = situation.layout, snapshot.notes.get("layout")
    if seen is None:
        from lazyci.verify.static import defines_collectors

        layout = Layout(["*"], layout.roots) if defines_collectors(situation) else layout
    else:
        roots = layout.roots if situation.arguments.paths else [*layout.roots, *seen["roots"]]
        layout = Layout([*layout.patterns, *seen["patterns"]], roots)
    # A recorded file counts even if git ignores it.
    recorded = {*snapshot.files, *(record.file for record in snapshot.tests.values())}
    within = Layout(["*"], layout.roots).may_hold_tests if situation.arguments.paths else bool
    existing = {path for path in recorded if within(path) and os.path.exists(situation.tree.place(path))}
    return sorted(existing.union(filter(layout.may_hold_tests, situation.tree.files)))


def _select_unrecorded(situation: Situation, snapshot: Snapshot, selection: Selection) -> None:
    unrecorded = [file for file in selection.candidates if file not in snapshot.files]
    if BASELINE in snapshot.notes and snapshot.notes[BASELINE] is None:
        selection.files.update(dict.fromkeys(unrecorded, NEW))
    elif unrecorded or not snapshot.files:
        why_all = _select_statically(situation, snapshot.notes.get(BASELINE), unrecorded, selection)
        if why_all:
            selection.baseline = None
            selection.files.update(dict.fromkeys(unrecorded, Reason(f"has no record, and {why_all}")))
            if not snapshot.files:
                selection.everything = selection.basis = f"there are no records yet, and {why_all}"


def _select_statically(
    situation: Situation, baseline: dict[str, Any] | None, unrecorded: list[str], selection: Selection
) -> str | None:
    """Add the files that the change reaches. Returns why all of them must run, if they must."""
    from lazyci.project.changes import Change, find_change
    from lazyci.verify.static import reach, source_readers

    changes = [find_change(situation.root, situation.base)]
    if baseline and changes[0][0] != baseline["commit"]:  # what was due then and has not run is still due
        changes.append(find_change(situation.root, baseline["commit"]))
    if unknown := next((change for change in changes if not isinstance(change, Change)), None):
        return str(unknown)
    if baseline and (
        difference := setting_difference(baseline["setting"], situation.setting | situation.environment)
    ):
        return difference
    known = [change for change in changes if isinstance(change, Change)]
    paths = {path: change for change in known for path in without_litter(change.paths)}
    if not (paths or baseline or situation.base):
        return "no change against the default branch narrows the choice"
    paths = {path: change for path, change in paths.items() if not situation.settings.ignore.matches(path)}
    cosmetic = {path for path in paths if all(_functions_since(c, path, situation) == set() for c in known)}
    found = reach(situation, paths.keys() - cosmetic, selection.candidates)
    if found.unaccounted:
        return f"nothing accounts for the change to {found.unaccounted[0]}"
    # A doctest or a linter may read what Python does not.
    read_as_text = (
        cosmetic
        if selection.candidates != [*filter(situation.test_modules.may_hold_tests, selection.candidates)]
        else ()
    )
    affected = {**dict.fromkeys(read_as_text, Reason("changed")), **found.affected}
    for file in source_readers(situation, selection.candidates) if cosmetic else ():
        affected.setdefault(file, Reason(f"may read the text of {min(cosmetic)}, which changed"))
    selection.files.update({file: affected[file] for file in unrecorded if file in affected})
    selection.basis = (
        f"by the import graph and the change since {known[0].merge_base[:10]}, where records are lacking"
    )
    selection.baseline = {"commit": known[0].merge_base, "setting": situation.setting | situation.environment}
    return None


def _functions_since(change: Change, path: str, situation: Situation) -> set[str] | None:
    from lazyci.project.repository import Repository

    if not path.endswith(".py"):
        return None
    before = Repository(situation.root).content_at(change.merge_base, path)
    with Sources(situation.interpreter) as sources:
        return sources.changed(before, situation.tree.read(path))


def _changed_since_base(situation: Situation) -> dict[str, set[str] | None]:
    """Coverage is about the whole change, also the part whose tests have passed since."""
    from lazyci.project.changes import Change, find_change

    change = find_change(situation.root, situation.base)
    if not isinstance(change, Change):
        return dict.fromkeys(situation.tree.files)
    return {path: _functions_since(change, path, situation) for path in without_litter(change.paths)}
