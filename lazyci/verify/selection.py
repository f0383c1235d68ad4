"""Choose the tests for a change: by their records where they have some, and else by the static graph.

What pytest is told is what to leave out. So a test that lazyci has never heard of always runs.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from lazyci.verify.comparison import setting_difference
from lazyci.verify.misses import due_by_misses
from lazyci.verify.project import ProjectUnderTest
from lazyci.verify.pytest_config import SuiteLayout
from lazyci.verify.reasons import Reason
from lazyci.verify.recorder.results import DESELECTED, FAILED
from lazyci.verify.records import RecordStore, StoredRecords, TestRecord
from lazyci.verify.request import COVERAGE
from lazyci.verify.sources import SourceParser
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
PLUGIN_DESELECTS = "plugin deselects"  # a note
FILE, SUITE, NOTHING = "file", "suite", "nothing"  # nothing: it also failed among the others


class SuiteSelection:
    """The tests and files that are due, each with its reason, and those that are spared."""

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


def select(project: ProjectUnderTest, records: RecordStore, recorded: StoredRecords) -> SuiteSelection:
    selection = SuiteSelection()
    selection.candidates = _candidates(project, recorded)
    present, always = set(selection.candidates), project.settings.always
    with SourceParser(project.interpreter, records) as sources:
        wants_coverage = COVERAGE in project.request.want and recorded.files
        also = _changed_since_base(project) if wants_coverage else {}
        _select_recorded(recorded, Staleness(project, records, recorded, sources, also), selection)
        _select_below_new_conftests(project, records, recorded, selection)
    for test, reason in due_by_misses(project, records, recorded):
        if recorded.tests[test].file in present:
            selection.tests.setdefault(test, reason)
    _select_prerequisites(recorded, selection)
    _select_unrecorded(project, recorded, selection)
    forced = dict.fromkeys(filter(always.matches, present), Reason("always runs, as [tool.lazyci] says"))
    selection.files.update(forced)
    if not selection.everything:
        needed = {*selection.files, *(recorded.tests[test].file for test in selection.tests)}
        selection.spared_files = present - needed
        selection.spared_tests = {
            test
            for test, ran in recorded.tests.items()
            if test not in selection.tests and ran.file in present and ran.file not in forced
        }
        if recorded.notes.get(PLUGIN_DESELECTS):
            _collect_whole_suite(recorded, selection)
    selection.same_parameters = {
        t: why for t, why in selection.same_parameters.items() if t in selection.spared_tests
    }
    return selection


def _collect_whole_suite(recorded: StoredRecords, selection: SuiteSelection) -> None:
    """A plugin that splits the suite chooses by position, so any test may come into this part."""
    present = set(selection.candidates)
    if selection.files or selection.tests or any(ran.file not in present for ran in recorded.tests.values()):
        why = Reason("is collected since a plugin chooses among all tests")
        selection.files = dict.fromkeys(present, why) | selection.files
        selection.spared_files, selection.keeps_order = set(), True
        selection.spared_tests = {
            test for test in selection.spared_tests if recorded.tests[test].outcome != DESELECTED
        }


def _select_recorded(recorded: StoredRecords, staleness: Staleness, selection: SuiteSelection) -> None:
    present = set(selection.candidates)
    for file in present & recorded.files.keys():
        record = recorded.files[file]
        reason = Reason("could not be collected last time") if record.broken else staleness.reason(record)
        if reason := reason or staleness.to_import(record.recording).get(file):
            selection.files[file] = reason
    for test, ran in recorded.tests.items():
        if ran.file not in present:
            continue
        if reason := _test_reason(ran, staleness):
            selection.tests[test] = reason
        elif reason := staleness.parameters_reason(ran):
            if ran.parameters is None:
                selection.tests[test] = reason
            elif ran.file in selection.files:  # otherwise they were compared when it was last collected
                selection.same_parameters[test] = reason
    _select_importers(recorded, staleness, selection)


def _select_importers(recorded: StoredRecords, staleness: Staleness, selection: SuiteSelection) -> None:
    """A changed module is imported even if no test needs it, from where a whole run first would."""
    present = set(selection.candidates)
    in_order = sorted(present & recorded.files.keys(), key=lambda file: file.split("/"))
    selection.to_import = {path for number in staleness.recordings for path in staleness.to_import(number)}
    for path in sorted(selection.to_import - present):
        why = Reason(f"is the first to import {path}, which changed", path)
        if file := next((file for file in in_order if staleness.imports(recorded.files[file], path)), None):
            if path in staleness.to_import(recorded.files[file].recording):
                selection.files.setdefault(file, why)
                selection.awaited.add(path)
            continue
        importing = [
            test
            for test, ran in recorded.tests.items()
            if ran.file in present and staleness.imports(ran, path)
        ]
        if importing and all(
            path in staleness.to_import(recorded.tests[test].recording) for test in importing
        ):
            selection.tests.setdefault(importing[0], why)
            if not recorded.tests[importing[0]].skip:
                selection.awaited.add(path)


def _select_below_new_conftests(
    project: ProjectUnderTest, records: RecordStore, recorded: StoredRecords, selection: SuiteSelection
) -> None:
    """A conftest file that was not there may give the tests below it fixtures, and any test hooks."""
    present = set(selection.candidates)
    now = {path for path in project.tree.modules if f"/{path}".endswith("/conftest.py")}
    lists = {
        digest: records.stored(digest)
        for digest in {each["modules"] for each in recorded.recordings.values()}
    }
    for number, recording in recorded.recordings.items() if now else ():
        for path in sorted(now.difference(lists[recording["modules"]])):
            folder, why = (
                path.removesuffix("conftest.py"),
                Reason(f"may be affected by {path}, which is new", path),
            )
            if folder.startswith("../") and folder.strip("./"):
                continue  # it belongs to another project of the repository
            if not folder.strip("./") or b"pytest_" in (project.tree.read(path) or b""):
                folder = ""
            for file, record in recorded.files.items():
                if record.recording == number and file.startswith(folder) and file in present:
                    selection.files.setdefault(file, why)
            for test, ran in recorded.tests.items():
                if ran.recording == number and ran.file.startswith(folder) and ran.file in present:
                    selection.tests.setdefault(test, why)


def with_needs(known: dict[str, str], found: dict[str, str]) -> dict[str, str]:
    """A real failure does not undo what an earlier run has shown."""
    return found | known | {test: need for test, need in found.items() if need != NOTHING}


def _select_prerequisites(recorded: StoredRecords, selection: SuiteSelection) -> None:
    present = set(selection.candidates)
    for test, need in recorded.notes.get(NEEDS, {}).items():
        if test in selection.tests and need != NOTHING:
            why, file = Reason(f"runs with {test}, which does not pass alone"), recorded.tests[test].file
            others = (
                each
                for each, ran in recorded.tests.items()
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


def _candidates(project: ProjectUnderTest, recorded: StoredRecords) -> list[str]:
    layout, seen = project.layout, recorded.notes.get("layout")
    if seen is None:
        from lazyci.verify.static import defines_collectors

        layout = SuiteLayout(["*"], layout.roots) if defines_collectors(project) else layout
    else:
        roots = layout.roots if project.arguments.paths else [*layout.roots, *seen["roots"]]
        layout = SuiteLayout([*layout.patterns, *seen["patterns"]], roots)
    # A recorded file counts even if git ignores it.
    known = {*recorded.files, *(record.file for record in recorded.tests.values())}
    within = SuiteLayout(["*"], layout.roots).may_hold_tests if project.arguments.paths else bool
    existing = {path for path in known if within(path) and os.path.exists(project.tree.place(path))}
    return sorted(existing.union(filter(layout.may_hold_tests, project.tree.files)))


def _select_unrecorded(project: ProjectUnderTest, recorded: StoredRecords, selection: SuiteSelection) -> None:
    unrecorded = [file for file in selection.candidates if file not in recorded.files]
    if BASELINE in recorded.notes and recorded.notes[BASELINE] is None:
        selection.files.update(dict.fromkeys(unrecorded, NEW))
    elif unrecorded or not recorded.files:
        why_all = _select_statically(project, recorded.notes.get(BASELINE), unrecorded, selection)
        if why_all:
            selection.baseline = None
            selection.files.update(dict.fromkeys(unrecorded, Reason(f"has no record, and {why_all}")))
            if not recorded.files:
                selection.everything = selection.basis = f"there are no records yet, and {why_all}"


def _select_statically(
    project: ProjectUnderTest,
    baseline: dict[str, Any] | None,
    unrecorded: list[str],
    selection: SuiteSelection,
) -> str | None:
    """Add the files that the change reaches. Returns why all of them must run, if they must."""
    from lazyci.project.changes import Change, find_change
    from lazyci.verify.static import reach, source_readers

    changes = [find_change(project.root, project.base)]
    if baseline and changes[0][0] != baseline["commit"]:  # what was due then and has not run is still due
        changes.append(find_change(project.root, baseline["commit"]))
    if unknown := next((change for change in changes if not isinstance(change, Change)), None):
        return str(unknown)
    if baseline and (
        difference := setting_difference(baseline["setting"], project.setting | project.environment)
    ):
        return difference
    known = [change for change in changes if isinstance(change, Change)]
    paths = {path: change for change in known for path in without_litter(change.paths)}
    if not (paths or baseline or project.base):
        return "no change against the default branch narrows the choice"
    paths = {path: change for path, change in paths.items() if not project.settings.ignore.matches(path)}
    cosmetic = {path for path in paths if all(_functions_since(c, path, project) == set() for c in known)}
    found = reach(project, paths.keys() - cosmetic, selection.candidates)
    if found.unaccounted:
        return f"nothing accounts for the change to {found.unaccounted[0]}"
    # A doctest or a linter may read what Python does not.
    read_as_text = (
        cosmetic
        if selection.candidates != [*filter(project.test_modules.may_hold_tests, selection.candidates)]
        else ()
    )
    affected = {**dict.fromkeys(read_as_text, Reason("changed")), **found.affected}
    for file in source_readers(project, selection.candidates) if cosmetic else ():
        affected.setdefault(file, Reason(f"may read the text of {min(cosmetic)}, which changed"))
    selection.files.update({file: affected[file] for file in unrecorded if file in affected})
    selection.basis = (
        f"by the import graph and the change since {known[0].merge_base[:10]}, where records are lacking"
    )
    selection.baseline = {"commit": known[0].merge_base, "setting": project.setting | project.environment}
    return None


def _functions_since(change: Change, path: str, project: ProjectUnderTest) -> set[str] | None:
    from lazyci.project.repository import Repository

    if not path.endswith(".py"):
        return None
    before = Repository(project.root).content_at(change.merge_base, path)
    with SourceParser(project.interpreter) as sources:
        return sources.changed(before, project.tree.read(path))


def _changed_since_base(project: ProjectUnderTest) -> dict[str, set[str] | None]:
    """Coverage is about the whole change, also the part whose tests have passed since."""
    from lazyci.project.changes import Change, find_change

    change = find_change(project.root, project.base)
    if not isinstance(change, Change):
        return dict.fromkeys(project.tree.files)
    return {path: _functions_since(change, path, project) for path in without_litter(change.paths)}
