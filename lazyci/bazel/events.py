"""What a build's event stream (--build_event_json_file) says of its tests and targets."""

from __future__ import annotations

from typing import Any, NamedTuple
from urllib.parse import unquote

from lazyci.bazel.read.labels import normalized
from lazyci.bazel.read.records import expecting, field, json_records, text_field

PASSED, FLAKY, SKIPPED, NOT_RUN = "passed", "flaky", "skipped", "not run"
_BEST_FIRST = (SKIPPED, PASSED, FLAKY, NOT_RUN)  # any other status is worse than these


class TestResult(NamedTuple):
    """How one test ended, as Bazel's build events report it."""

    status: str  # Bazel's own word in lower case, such as "timeout"
    seconds: float | None = None
    cached: bool = False
    logs: tuple[str, ...] = ()  # of failed attempts

    @property
    def failed(self) -> bool:
        return self.status not in _BEST_FIRST


class BuildResults:
    """Collects the results of a build from its events: tests, broken targets and coverage files."""

    def __init__(self) -> None:
        self.tests: dict[str, TestResult] = {}
        self.broken: set[str] = set()  # targets that did not build
        self.coverage: list[str] = []  # LCOV files: one a test, or Bazel's combined report
        self.server_cpu = 0.0
        self.finished = False
        self._configured_tests: set[str] = set()

    def take(self, event: Any) -> None:
        for kind, subject in event.get("id", {}).items():
            if label := text_field(subject, "label"):
                self._take_target_event(kind, normalized(label), event)
            elif kind == "buildToolLogs":
                combined = _files(field(field(event, kind), "log"), "coverage_report.lcov")
                self.coverage = combined or self.coverage
            elif kind == "buildMetrics":
                timing = field(field(event, kind), "timingMetrics")
                self.server_cpu = int(field(timing, "cpuTimeInMs", 0)) / 1000
            elif kind == "buildFinished":
                self.finished = True

    def _take_target_event(self, kind: str, label: str, event: Any) -> None:
        aborted = text_field(field(event, "aborted"), "reason")
        if aborted == "SKIPPED":
            if label in self._configured_tests:
                self._end(label, TestResult(SKIPPED))
        elif kind == "testSummary":
            self._end(label, _test_end(field(event, kind)))
        elif kind == "testResult":
            self.coverage += _files(field(field(event, kind), "testActionOutput"), "test.lcov")
        elif field(field(event, "configured"), "testSize"):
            self._configured_tests.add(label)
        elif aborted.endswith("_FAILURE") or (
            "completed" in event and not field(event["completed"], "success")
        ):
            self.broken.add(label)

    def _end(self, label: str, end: TestResult) -> None:
        """A test can run in several configurations. The worst end counts."""
        self.tests[label] = max(end, self.tests.get(label, end), key=_badness)


def _badness(end: TestResult) -> int:
    return len(_BEST_FIRST) if end.failed else _BEST_FIRST.index(end.status)


def read_build(data: bytes, name: str) -> BuildResults:
    build = BuildResults()
    with expecting("build event stream", name):
        for event in json_records(data, name):
            build.take(event)
    return build


def _test_end(summary: Any) -> TestResult:
    status = text_field(summary, "overallStatus")
    if status in ("", "NO_STATUS", "INCOMPLETE", "TOOL_HALTED_BEFORE_TESTING"):
        return TestResult(NOT_RUN)
    duration = text_field(summary, "totalRunDuration").removesuffix("s")
    seconds = float(duration) if duration else int(field(summary, "totalRunDurationMillis", 0)) / 1000
    cached = 0 < int(field(summary, "totalNumCached", 0)) >= int(field(summary, "totalRunCount", 1))
    return TestResult(
        status.lower().replace("_", " "), seconds, cached, tuple(_files(field(summary, "failed")))
    )


def _files(listed: Any, name: str | None = None) -> list[str]:
    """Local files as paths, and remote ones as their addresses."""
    uris = (text_field(file, "uri") for file in listed if name in (None, field(file, "name")))
    return [unquote(uri.removeprefix("file://")) for uri in uris if uri]
