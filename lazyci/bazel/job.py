"""The job `uses: bazel`, which is also the whole of `lazyci bazel run`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lazyci.bazel.read.labels import TargetPattern
from lazyci.core.errors import LazyCIError, Location, Problem, did_you_mean, raise_problems
from lazyci.core.names import listing as listing
from lazyci.core.task import Outcome, State

if TYPE_CHECKING:
    from lazyci.bazel.client import Bazel
    from lazyci.bazel.events import BuildResults
    from lazyci.execution.job import Job

OUTPUTS = ("verdict", "coverage", "regression")
EVERY_TARGET = (TargetPattern("", "", recursive=True),)
_LISTS, _TEXTS = ("targets", "flags"), ("base", "bazel", "workspace")
_EVENTS_FLAG = "--build_event_json_file"


class BazelRequest(NamedTuple):
    """What Bazel is handed, and why."""

    patterns: Sequence[str]
    reason: str
    whole: bool = True
    reasons: Mapping[str, Sequence[str]] = {}
    spared: Sequence[str] = ()  # tests that the change does not reach


class BazelWork(NamedTuple):
    """The work of the job: find what the change reaches, and have Bazel test it."""

    patterns: tuple[TargetPattern, ...] = EVERY_TARGET
    flags: tuple[str, ...] = ()
    base: str | None = None
    command: str | None = None
    workspace: str = "."

    def with_arguments(self, words: Sequence[str]) -> BazelWork:
        return self._replace(flags=(*self.flags, *words))

    def obstacle(self) -> str | None:
        from lazyci.bazel.client import bazel_words

        try:
            bazel_words(self.command)
        except LazyCIError as error:
            return error.problems[0].message
        return None

    def run(self, job: Job) -> Outcome:
        from lazyci.bazel.client import Bazel, bazel_words
        from lazyci.bazel.workspace import Workspace

        workspace = Workspace.around(job.root / self.workspace)
        bazel = Bazel(bazel_words(self.command), workspace, partial(_execute, job))
        wanted = job.fields or ("verdict",)
        scope = self._scope(bazel, job, wanted)
        job.log.line(f"lazyci: {scope.reason}")
        if not scope.patterns:
            return _outcome(scope, wanted, None, 0)
        code, build = self._hand_over(bazel, job, "coverage" if "coverage" in wanted else "test", scope)
        return _outcome(scope, wanted, build, code)

    def _scope(self, bazel: Bazel, job: Job, wanted: Sequence[str]) -> BazelRequest:
        from lazyci.bazel.affected import command_patterns
        from lazyci.bazel.client import BazelFailed
        from lazyci.bazel.impact import WorkspaceImpact

        everything = partial(BazelRequest, [str(pattern) for pattern in self.patterns])
        if "regression" in wanted:
            return everything("a regression run wants everything")
        impact = WorkspaceImpact(bazel, self.base, self.flags)
        if impact.everything:
            return everything(f"everything is affected: {impact.everything}")
        if not impact.paths:
            return BazelRequest([], "nothing has changed", whole=False)
        try:
            affected = impact.affected(self.patterns, job.scratch)
        except BazelFailed as error:
            return everything(f"everything is affected: {error.problems[0].message}")
        if affected.everything:
            return everything(affected.summary)
        for remark in affected.remarks:
            job.log.line(f"lazyci: {remark}")
        # Targets without tests are built too: one that no longer compiles must not pass.
        patterns = command_patterns(affected, self.patterns)
        spared = affected.tests(label for label in affected.candidates if label not in affected.reasons)
        return BazelRequest(patterns, affected.summary, False, affected.reasons, spared)

    def _hand_over(
        self, bazel: Bazel, job: Job, command: str, scope: BazelRequest
    ) -> tuple[int, BuildResults]:
        from lazyci.bazel.client import pattern_file_flag
        from lazyci.bazel.events import BuildResults, read_build
        from lazyci.project.text import read_data

        events = bazel.workspace.root / (_own_events_file(self.flags) or job.scratch / "events.json")
        flags = ["--test_output=errors", *self.flags, f"{_EVENTS_FLAG}={events}"]
        events.unlink(missing_ok=True)
        code = bazel.call(command, *flags, pattern_file_flag(scope.patterns, job.scratch))
        try:
            build = read_build(read_data(events), "Bazel's build events")
        except LazyCIError as error:
            job.log.line(f"lazyci: {error}")
            build = BuildResults()
        job.charge(cpu=build.server_cpu)
        return code, build


def _own_events_file(flags: Sequence[str]) -> str | None:
    """Bazel writes one such file, so the user's is read if the flags ask for one."""
    words = [word for flag in flags for word in flag.split("=", 1)]
    return next((words[i + 1] for i in reversed(range(len(words) - 1)) if words[i] == _EVENTS_FLAG), None)


def _execute(job: Job, argv: Sequence[str], folder: Path, output: Path | None) -> int:
    from lazyci.execution.process import Command

    if output:
        argv = ["sh", "-c", 'exec "$@" > "$0"', str(output), *argv]
    return job.execute(Command(argv, folder, {})).code


def _outcome(scope: BazelRequest, wanted: Sequence[str], build: BuildResults | None, code: int) -> Outcome:
    tests = build.tests if build else {}
    details = {
        "scope": "all" if scope.whole else "affected",
        "affected": dict(scope.reasons),
        "spared": list(scope.spared),
        "tests": {label: {**end._asdict(), "logs": list(end.logs)} for label, end in sorted(tests.items())},
    }
    failure = _failure(scope, build, code) if build else None
    counts = Counter(end.status for end in tests.values())
    tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items())) or "no test ran"
    if failure:
        return Outcome(State.FAILED, f"{failure} ({tally})", details=details)
    values = dict.fromkeys(wanted, "pass")
    reason = f"{tally}: {scope.reason}"
    if "coverage" in wanted:
        values["coverage"] = "\n".join(build.coverage if build else ())
        reason += "" if scope.whole else "; coverage is of these tests only, not the total"
        reason += "" if values["coverage"] else "; Bazel reported no coverage file"
    return Outcome(reason=reason, values=values, details=details)


def _failure(scope: BazelRequest, build: BuildResults, code: int) -> str | None:
    from lazyci.bazel.client import NO_TESTS

    failed = sorted(label for label, end in build.tests.items() if end.failed and label not in build.broken)
    faults = [
        f"{listing(names)} {verb}"
        for names, verb in ((sorted(build.broken), "did not build"), (failed, "failed"))
        if names
    ]
    if faults:
        return "; ".join(faults)
    if code == NO_TESTS and scope.whole:
        return "Bazel found no test to run"
    if code not in (0, NO_TESTS):  # a change may well reach targets and no test
        return f"Bazel ended with exit code {code}"
    return None if build.finished else "Bazel's build events are incomplete, so the result is unknown"


def bazel_work(
    options: Mapping[str, object], location: Location | None, base: str | None = None
) -> BazelWork:
    """The work for `uses: bazel`. `options` is its `with:`, and `base` the run's own --base, which wins."""
    problems = []
    for key, value in options.items():
        items = value if key in _LISTS and isinstance(value, list) else [value]
        if key not in (known := (*_LISTS, *_TEXTS)):
            hint = did_you_mean(key, known) or f"choose from {', '.join(known)}"
            problems.append(Problem(f"'{key}' is not an option of the bazel job", location, hint))
        elif not all(isinstance(item, str) for item in items):
            shape = "a list of strings, or one string" if key in _LISTS else "a string"
            problems.append(Problem(f"'{key}' must be {shape}", location, "put it in quotes"))
    raise_problems(problems)
    try:
        patterns = patterns_of(_words(options.get("targets", [])))
        flags = _words(options.get("flags", []))
    except LazyCIError as error:
        raise LazyCIError(error.problems[0].message, location, error.problems[0].hint) from None
    texts = {key: value for key, value in options.items() if isinstance(value, str)}
    return BazelWork(
        patterns, flags, base or texts.get("base"), texts.get("bazel"), texts.get("workspace", ".")
    )


def patterns_of(texts: Sequence[str], here: str = "") -> tuple[TargetPattern, ...]:
    """With no pattern that adds targets, the exclusions start from //..."""
    patterns = tuple(TargetPattern.parse(text, here) for text in texts)
    return patterns if any(not pattern.negative for pattern in patterns) else (*EVERY_TARGET, *patterns)


def _words(value: object) -> tuple[str, ...]:
    import shlex

    try:
        return tuple(value if isinstance(value, list) else shlex.split(str(value)))
    except ValueError as error:
        raise LazyCIError(f"{value!r} cannot be split into words: {error}") from None
