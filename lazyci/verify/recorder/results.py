"""How each test ended, read from pytest's reports."""

from __future__ import annotations

import os
from typing import Any

PASSED, FAILED, SKIPPED, DESELECTED = "passed", "failed", "skipped", "deselected"
BY_MARK = "lazyci_skipped_by_mark"  # set on a report, which xdist carries over with its attributes
_LONGEST_MESSAGE = 2000


class Outcomes:
    """Each test's outcome, duration and failure, from pytest's reports."""

    def __init__(self) -> None:
        self.outcomes: dict[str, str] = {}
        self.seconds: dict[str, float] = {}
        self.failures: dict[str, dict[str, Any]] = {}
        self.skips: dict[str, str] = {}  # why each test was skipped, unless one of its marks decided that
        self._so_far: dict[str, str] = {}

    def add(self, report: Any, rootdir: str) -> None:
        """A test has an outcome once it has failed or been torn down: an interrupted one has none."""
        test = report.nodeid
        self.seconds[test] = self.seconds.get(test, 0.0) + report.duration
        if report.failed:
            self.outcomes[test] = FAILED
            self.add_failure(report, rootdir)
        elif report.when == "teardown":
            if test in self._so_far:
                self.outcomes.setdefault(test, self._so_far.pop(test))
        elif report.skipped or (report.passed and report.when == "call"):
            self._so_far[test] = SKIPPED if report.skipped else PASSED
            if report.skipped and not getattr(report, BY_MARK, False):
                reason = report.longrepr[-1] if isinstance(report.longrepr, (tuple, list)) else ""
                self.skips[test] = f"{report.when}: {getattr(report, 'wasxfail', reason)}"[:_LONGEST_MESSAGE]

    def add_failure(self, report: Any, rootdir: str) -> None:
        file, line, _ = getattr(report, "location", None) or (report.nodeid, None, "")
        failure = {
            "id": report.nodeid,
            "file": os.path.normpath(os.path.join(rootdir, file)),
            "line": _line_in(report.longrepr, file) or (None if line is None else line + 1),
            "message": _message(report.longrepr)[:_LONGEST_MESSAGE],
        }
        self.failures.setdefault(report.nodeid, failure)


def _line_in(failure: Any, file: str) -> int | None:
    """The innermost line of the traceback that lies in the test's own file."""
    entries = getattr(getattr(failure, "reprtraceback", None), "reprentries", ())
    places = [
        *(getattr(entry, "reprfileloc", None) for entry in entries),
        getattr(failure, "reprcrash", None),
    ]
    lines = [place.lineno for place in places if place and f"/{place.path}".endswith(f"/{file}")]
    return lines[-1] if lines else None


def _message(failure: Any) -> str:
    text = str(getattr(getattr(failure, "reprcrash", None), "message", None) or failure)
    raised = [line[1:].strip() for line in text.splitlines() if line.startswith("E ")]
    return raised[-1] if raised else text.strip()
