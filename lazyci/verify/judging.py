"""From what pytest did to the deliverables."""

from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from lazyci.core.errors import LazyCIError
from lazyci.project.atomic import replacing
from lazyci.report.wording import counted
from lazyci.verify.launch import PytestRun
from lazyci.verify.misses import Miss, changes_since
from lazyci.verify.planning import PytestPlan
from lazyci.verify.recorder.results import DESELECTED, FAILED, PASSED
from lazyci.verify.recording import installed_copies
from lazyci.verify.records import StoredRecords
from lazyci.verify.request import REGRESSION
from lazyci.verify.selection import SuiteSelection, select
from lazyci.verify.summary import VerifySummary

_USAGE_ERROR, _NOTHING_COLLECTED = 4, 5


def judge(plan: PytestPlan, ran: PytestRun, summary: VerifySummary) -> None:
    """Green needs pytest, the recorder and the JUnit report all to agree."""
    journal, code = ran.journal, ran.exit.code
    summary.pytest_started = True
    if code == _USAGE_ERROR and not (journal and journal["failures"]):
        raise LazyCIError("pytest refused its arguments or its configuration; its message is above")
    if journal is None:
        summary.faults.append(f"pytest ended before it had finished ({ran.exit})")
        return
    top = plan.project.tree.top
    summary.count(plan, journal["tests"])
    summary.failures = [{**each, "file": os.path.relpath(each["file"], top)} for each in journal["failures"]]
    unfinished = [test for test in journal["expected"] if journal["tests"][test][1] is None]
    if summary.failures:
        summary.faults.append(f"{summary.failures[0]['id']} failed")
    elif code == _NOTHING_COLLECTED:
        _check_not_empty(plan, journal)
    elif code:
        summary.faults.append(f"pytest ended with {ran.exit}")
    elif unfinished or not journal["collected"]:
        summary.faults.append(f"pytest ended early, and {counted(len(unfinished), 'test')} never ran")
    elif failed := _failures_in_junit(journal["junit"]):
        summary.faults.append(f"the JUnit report holds {counted(failed, 'failure')}")
    if summary.failures and unfinished:
        summary.notes.append(
            f"stopped with {counted(len(unfinished), 'test')} still due; --keep-going runs them"
        )
    if journal["unsupported"]:
        parts = ", ".join(journal["unsupported"])
        summary.notes.append(
            f"nothing was recorded, so every test runs: this Python or pytest has changed {parts}"
        )
    if filtered := _due_but_filtered(plan, journal):
        what = counted(filtered, "affected test")
        summary.notes.append(f"pytest's arguments left out {what}, for which this verdict does not vouch")
    if copy := next(installed_copies(plan.project, journal), None):
        summary.notes.append(
            f"the tests import {copy[0]}, an installed copy of {copy[1]}: edits reach them only once it is "
            "installed again (`pip install -e .` avoids that)"
        )
    _add_comparisons(plan, journal, summary)


def _due_but_filtered(plan: PytestPlan, journal: dict[str, Any]) -> int:
    """A misspelt `-k` must not look like a change that reaches no test."""
    if not (plan.spares and plan.project.arguments.filters):
        return 0
    deselected = ((test, row[0]) for test, row in journal["tests"].items() if row[1] == DESELECTED)
    return sum(plan.selection.reason(test, file) is not None for test, file in deselected)


def _check_not_empty(plan: PytestPlan, journal: dict[str, Any]) -> None:
    held_back = any(outcome != DESELECTED for _, outcome, _, _ in journal["tests"].values())
    if not (held_back or (plan.spares and plan.knows_of_tests)):
        cause = (
            "every test is deselected"
            if journal["tests"]
            else f"pytest found no tests in {plan.request.root}"
        )
        raise LazyCIError(cause, hint="an empty suite gives no verdict")


def _failures_in_junit(path: str | None) -> int:
    # The parser takes longer to import than most runs take to judge, so a quick look comes first.
    if not (path and os.path.exists(path) and re.search(rb"<(failure|error)\b", Path(path).read_bytes())):
        return 0
    from junitparser import JUnitXml

    return sum(suite.failures + suite.errors for suite in JUnitXml.fromfile(path))


def _add_comparisons(plan: PytestPlan, journal: dict[str, Any], summary: VerifySummary) -> None:
    request, selection, tests = plan.request, plan.selection, journal["tests"]
    failing = [failure["id"] for failure in summary.failures]
    if request.explain:
        summary.reasons = {test: why_run(plan, test, tests[test][0]) for test in journal["expected"]}
    if REGRESSION in request.want:
        before = {test for test, record in plan.recorded.tests.items() if record.outcome == FAILED}
        before.update(file for file, record in plan.recorded.files.items() if record.broken)
        passing = {test for test, row in tests.items() if row[1] == PASSED}
        passing.update(file for file in journal["opened"] if not journal["files"][file][0])
        summary.regression = {
            "newly_failing": [test for test in failing if test not in before],
            "still_failing": [test for test in failing if test in before],
            "fixed": sorted(before & passing),
        }
    if request.audit:
        spared = {
            name for name in {*summary.tests, *failing} if _is_spared(selection, plan.recorded, name, journal)
        }
        summary.audit = {
            "missed": [test for test in failing if test in spared],
            "selected": len(set(summary.tests) - spared),
            "seconds_saved": round(sum(tests[test][2] or 0 for test in spared if test in tests), 3),
        }


def missed_failures(plan: PytestPlan, journal: dict[str, Any]) -> list[Miss]:
    """The failures of a whole run that the records would have vouched for."""
    project, recorded, request = plan.project, plan.recorded, plan.request
    failing = [each["id"] for each in journal["failures"]]
    passed = [test for test in failing if test in recorded.tests and recorded.tests[test].outcome != FAILED]
    if not (passed and (request.runs_everything or request.all) and not request.tests):
        return []
    selection = plan.selection if request.audit else select(project, plan.records, recorded)
    return [
        Miss(test, changes_since(recorded.tests[test], project, plan.records, recorded))
        for test in passed
        if _is_spared(selection, recorded, test, journal)
    ]


def _is_spared(
    selection: SuiteSelection, recorded: StoredRecords, test: str, journal: dict[str, Any]
) -> bool:
    if test in selection.same_parameters:
        return bool(recorded.tests[test].parameters == journal["parameters"].get(test))
    return selection.reason(test, journal["tests"].get(test, [test])[0]) is None


def why_run(plan: PytestPlan, test: str, file: str) -> str:
    return plan.selection.reason(test, file) or "is not affected, and runs for the audit"


def judge_coverage(plan: PytestPlan, measured: dict[str, Any], summary: VerifySummary) -> None:
    request, settings = plan.request, plan.project.settings
    changed = measured.get("changed", {})
    statements, missing = (sum(len(lines[index]) for lines in changed.values()) for index in (0, 1))
    summary.coverage = {
        "scope": summary.scope,
        "percent": measured.get("percent"),
        "changed_percent": 100 * (statements - missing) / statements if statements else None,
        "changed_missing": {
            os.path.normpath(f"{summary.root}/{file}"): lines for file, (_, lines) in changed.items() if lines
        },
    }
    interpreter = plan.project.interpreter
    if "coverage" not in interpreter.modules and interpreter.version[:2] != sys.version_info[:2]:
        summary.notes.append(
            "coverage.py was borrowed from another Python, where it has only its slow tracer; "
            f"`{interpreter.executable} -m pip install coverage` makes this run several times faster"
        )
    if "error" in measured:
        summary.faults.append(f"no coverage report could be made: {measured['error']}")
        return
    # The project's own threshold is meant for the whole suite. One that is asked for holds for any run.
    standing = _first_set(settings.fail_under, measured["fail_under"]) if plan.is_whole else None
    bounds = (
        ("coverage", summary.coverage["percent"], _first_set(request.fail_under, standing)),
        (
            "coverage of changed lines",
            summary.coverage["changed_percent"],
            _first_set(request.fail_under_changed, settings.fail_under_changed),
        ),
    )
    for what, percent, least in bounds:
        if percent is not None and least and _is_below(percent, least, measured["precision"]):
            summary.faults.append(f"{what} is {percent:.2f}%, below {least:g}%")


def _first_set(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _is_below(percent: float, least: float, precision: int) -> bool:
    from coverage.results import should_fail_under

    # A project's own threshold may lie outside the range, which coverage.py refuses.
    return least > 100 or (least > 0 and should_fail_under(percent, least, precision))


def publish(made: Path, target: Path) -> str:
    """Put a report in its place, whole even if another run does the same."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if made.is_dir():
        shutil.copytree(made, target, dirs_exist_ok=True)
    elif not (target.exists() and made.samefile(target)):
        with replacing(target) as draft:
            shutil.copyfile(made, draft)
    return str(target)
