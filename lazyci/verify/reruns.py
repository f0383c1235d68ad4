"""Leaving tests out must not change a verdict. These signs that it may have lead to a wider run."""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

from lazyci.verify.launch import PytestRun
from lazyci.verify.planning import PytestPlan
from lazyci.verify.reasons import Reason
from lazyci.verify.recorder.results import FAILED, PASSED, SKIPPED
from lazyci.verify.selection import FILE, NEEDS, STILL_AS_FAILED, SUITE, SuiteSelection

_TESTS_FAILED = 1


class Rerun(NamedTuple):
    """A wider plan, and the tests that need it if they pass under it."""

    plan: PytestPlan
    needs: dict[str, str] = {}
    trial: PytestPlan | None = None  # if set, the wider plan is followed only once this has passed
    narrower: Rerun | None = None  # to be tried in its place once that trial has passed


def rerun_for(plan: PytestPlan, ran: PytestRun) -> Rerun | None:
    journal = ran.journal
    if journal is None or not (plan.leaves_tests_out or plan.is_ranked):
        return None
    if journal["plugin_deselects"] and plan.spares and (plan.selection.spared_files or plan.is_ranked):
        return Rerun(_whole(plan, "a plugin chooses among the tests, perhaps by their position"))
    if journal["failures"]:
        return _confirming(plan, journal)
    if not plan.leaves_tests_out:
        return None
    finished = journal["collected"] and all(journal["tests"][test][1] for test in journal["expected"])
    if ran.exit.code == _TESTS_FAILED and finished:
        return Rerun(_whole(plan, "a plugin failed the run, perhaps for the tests that were left out"))
    known = {path for each in plan.recorded.recordings.values() for path in each["failed_imports"]}
    if broken := [
        path for path in journal["failed_imports"] if path not in known and path in plan.selection.to_import
    ]:
        return Rerun(_whole(plan, f"{broken[0]} no longer imports, and something catches the error"))
    if absent := _not_imported(plan, journal):
        return Rerun(_whole(plan, f"{absent[0]} changed and none of the selected tests imported it"))
    return _for_skips(plan, journal) or _with_companions(plan, journal["tests"])


def _not_imported(plan: PytestPlan, journal: dict[str, Any]) -> list[str]:
    """Records err towards too many importers: an import may be lazy, or stand under a condition."""
    if not (plan.spares and journal["table"]) or plan.request.shard or plan.project.arguments.filters:
        return []
    return sorted(plan.selection.awaited.intersection(plan.project.tree.modules) - set(journal["imported"]))


def _whole(plan: PytestPlan, why: str) -> PytestPlan:
    files = {*plan.selection.candidates, *(record.file for record in plan.recorded.tests.values())}
    return _with_files(plan, files, f"{why}, so all tests run")


def _with_files(plan: PytestPlan, files: set[str], basis: str) -> PytestPlan:
    selection, tests = copy(plan.selection), plan.recorded.tests
    selection.basis = basis
    selection.files = (
        dict.fromkeys(files, Reason(f"runs because {basis.partition(', so ')[0]}")) | selection.files
    )
    selection.spared_files = selection.spared_files - files
    selection.spared_tests = {test for test in selection.spared_tests if tests[test].file not in files}
    selection.same_parameters = {
        test: why for test, why in selection.same_parameters.items() if tests[test].file not in files
    }
    return plan._replace(selection=selection, reorders=False, whole_files=plan.whole_files | files)


def _files_run_in_part(journal: dict[str, Any]) -> set[str]:
    expected = set(journal["expected"])
    return {
        file for test, (file, outcome, *_) in journal["tests"].items() if not outcome and test not in expected
    }


def _for_skips(plan: PytestPlan, journal: dict[str, Any]) -> Rerun | None:
    """A skip that no mark asked for may be for a prerequisite that was left out."""
    before = plan.recorded.tests
    skipped = {
        test: why for test, why in journal["skips"].items() if test not in before or before[test].skip != why
    }
    partial = _files_run_in_part(journal)
    if nearby := [test for test in skipped if journal["tests"][test][0] in partial]:
        files = {journal["tests"][test][0] for test in nearby}
        basis = f"{nearby[0]} was skipped, perhaps for a test that was left out, so its file runs whole"
        return Rerun(_with_files(plan, files, basis), dict.fromkeys(nearby, FILE))
    # A new test that skips itself as it runs is an everyday thing.
    distant = [
        test
        for test, why in skipped.items()
        if why.startswith("setup") or (test in before and before[test].outcome in (PASSED, FAILED))
    ]
    why = f"{next(iter(distant), '')} was skipped, perhaps for a test that was left out"
    return Rerun(_whole(plan, why), dict.fromkeys(distant, SUITE)) if distant else None


def _confirming(plan: PytestPlan, journal: dict[str, Any]) -> Rerun | None:
    """The first failure may be for want of an earlier test, or for the order that lazyci chose."""
    test = journal["failures"][0]["id"]
    file = journal["tests"].get(test, [None])[0]
    if file is None:
        return None
    is_old = plan.selection.tests.get(test) == STILL_AS_FAILED
    nearby = None if is_old else _among_its_neighbours(plan, journal, test, file)
    # To collect everything takes long, so a run that stops early does so only once the failure has stayed.
    is_worth_it = test not in plan.recorded.notes.get(NEEDS, {}) if is_old else not plan.request.stops_early
    spared = plan.selection.spared_files
    if not (is_worth_it and plan.spares and spared and spared <= plan.recorded.files.keys()):
        return nearby
    trial = SuiteSelection()
    trial.files = dict.fromkeys(plan.selection.candidates, Reason("is collected"))
    trial.spared_tests = {each for each, ran in plan.recorded.tests.items() if ran.file != file}
    wider = _whole(plan, f"{test} passes once the other test files are imported")
    tried = plan._replace(selection=trial, reorders=False, whole_files=frozenset([file]))
    return nearby if nearby and SUITE in nearby.needs.values() else Rerun(wider, {test: SUITE}, tried, nearby)


def _among_its_neighbours(plan: PytestPlan, journal: dict[str, Any], test: str, file: str) -> Rerun | None:
    if test in journal["ordered"] and plan.leaves_tests_out:
        wider = _whole(plan, f"{test} has a place in an order and failed without the other tests")
        return Rerun(wider, {test: SUITE}, wider)
    earlier = {journal["tests"][each][0] for each in journal["expected"][: journal["expected"].index(test)]}
    was_moved = plan.is_ranked and any(each.split("/") > file.split("/") for each in earlier)
    if file in plan.whole_files or not (was_moved or file in _files_run_in_part(journal)):
        return None
    wider = _with_files(plan, {file}, f"{test} passes among the other tests of its file, so that runs whole")
    alone = SuiteSelection()
    alone.files, alone.spared_files = {file: Reason("failed")}, {*plan.selection.candidates} - {file}
    return Rerun(wider, {test: FILE}, wider._replace(selection=alone))


def _with_companions(plan: PytestPlan, outcomes: dict[str, Any]) -> Rerun | None:
    """A failure has gone away although nothing changed.

    Its cause may be another test of that run, such as one that leaks, or a shared fixture's teardown.
    """
    selection, tests = plan.selection, plan.recorded.tests
    suspects = [test for test, reason in selection.tests.items() if reason == STILL_AS_FAILED]
    healed = [test for test in suspects if test in outcomes and outcomes[test][1] == PASSED]
    runs = {tests[test].recording for test in healed}
    companions = {test for test in selection.spared_tests if tests[test].recording in runs}
    if not (plan.spares and companions):
        return None
    widened = copy(selection)
    widened.basis = f"{healed[0]} passes although nothing changed, so the tests that ran with it run again"
    widened.tests = selection.tests | dict.fromkeys(
        companions, Reason(f"ran with {healed[0]} when that failed")
    )
    widened.spared_tests = selection.spared_tests - companions
    widened.spared_files = selection.spared_files - {tests[test].file for test in companions}
    return Rerun(plan._replace(selection=widened, reorders=False))


def proven_needs(needs: dict[str, str], journal: dict[str, Any]) -> dict[str, str]:
    return {
        test: need for test, need in needs.items() if journal["tests"].get(test, [0, SKIPPED])[1] == PASSED
    }
