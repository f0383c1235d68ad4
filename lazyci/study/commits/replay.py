"""Check out each commit in two scratch clones: one for `lazyci verify`, and one for plain pytest."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.project.repository import Repository
from lazyci.project.root import git_top_level
from lazyci.study.progress import track
from lazyci.study.projection.suite import metered
from lazyci.verify.graph import RecordedRun, numbers_in
from lazyci.verify.interpreter import Interpreter, find_interpreter
from lazyci.verify.recorder.facts import IMPORT_TIME
from lazyci.verify.records import RecordStore
from lazyci.verify.request import find_root
from lazyci.verify.settings import read_settings
from lazyci.verify.sources import SourceParser
from lazyci.verify.tree import WorkTree

_ANY_EXIT = range(-64, 256)  # an old commit may not even start in today's environment
# The replay is the same on a laptop and in CI, and keeps its records in the clone.
_UNSET = dict.fromkeys(
    ("LAZYCI_DIR", "GITHUB_ACTIONS", "GITHUB_EVENT_NAME", "GITLAB_CI", "CI_PIPELINE_SOURCE"), ""
)
_GENERATED = (".py", ".so", ".pyd", ".mo")  # ignored files that an install or a build has made
_PLUGIN = "_lazyci_outcomes"
_PLUGIN_SOURCE = """
import json, os
found = {}
def pytest_runtest_logreport(report):
    outcome, seconds = found.get(report.nodeid, ("passed", 0))
    found[report.nodeid] = report.outcome if outcome == "passed" else outcome, seconds + report.duration
def pytest_unconfigure(config):
    if not hasattr(config, "workerinput"):
        with open(os.path.join(os.path.dirname(__file__), "outcomes.json"), "w") as file:
            json.dump(found, file)
"""


class ReplayedCommit(NamedTuple):
    """What was measured at one commit."""

    sha: str
    subject: str
    changes_python: bool
    seconds: dict[str, float]  # of each test, in plain pytest
    reasons: dict[str, str]  # for each test that verify ran
    floor: set[str]  # the new tests, and those that enter a changed function
    changes: dict[str, str]  # how each test's outcome changed, if it did
    cpu: float
    plain_cpu: float
    false_failures: list[str]  # the tests that failed under verify alone

    @property
    def missed(self) -> dict[str, str]:
        return {test: change for test, change in self.changes.items() if test not in self.reasons}


class Clone:
    """A copy of the repository that shares its objects, and whose modules come first on the import path."""

    def __init__(self, root: Path, top: Path, folder: Path, interpreter: Interpreter) -> None:
        Repository(top).output("clone", "--quiet", "--shared", "--no-checkout", ".", str(folder))
        self._git, self.root = Repository(folder), folder / root.relative_to(top)
        self._original, self._folder = WorkTree(root), folder
        entries = [
            Path(entry).resolve() for entry in interpreter.path if entry not in interpreter.site_folders
        ]
        own = [each for each in (*entries, root / "src") if each.is_relative_to(top) and each.is_dir()]
        path = [*(str(folder / each.relative_to(top)) for each in own), os.environ.get("PYTHONPATH")]
        self.env = {**_UNSET, "PYTHONPATH": os.pathsep.join(filter(None, dict.fromkeys(path)))}

    def check_out(self, sha: str) -> None:
        self._git.output("-c", "core.hooksPath=/dev/null", "checkout", "--quiet", "--force", "--detach", sha)
        self.root.mkdir(parents=True, exist_ok=True)  # the project may be younger than its repository
        self._copy_generated_files()

    def _copy_generated_files(self) -> None:
        for path in self._original.ignored_files():
            target = self.root / path
            if path.endswith(_GENERATED) and target.parent.is_dir() and not target.exists():
                shutil.copy2(self._original.place(path), target)


class CommitReplay:
    """Runs `verify` and plain pytest at each commit, and compares them."""

    def __init__(self, start: Path, python: str | None, words: Sequence[str], scratch: Path) -> None:
        self.root, self._words, self._scratch = find_root(start), list(words), scratch
        top = git_top_level(self.root)
        if top is None or Repository(top).commit("HEAD") is None:
            raise LazyCIError(
                f"{self.root} is in no git repository with commits, so there is nothing to replay"
            )
        settings = read_settings(self.root)
        self._top, self._git, self._standing_words = top, Repository(top), list(settings.args)
        self._interpreter = find_interpreter(self.root, python or settings.python)
        self._lazy, self._plain = self.clone("verify"), self.clone("pytest")
        (scratch / "plugin").mkdir()
        (scratch / "plugin" / f"{_PLUGIN}.py").write_text(_PLUGIN_SOURCE)
        self.notes: list[str] = []
        self._has_failed = False

    def clone(self, name: str) -> Clone:
        return Clone(self.root, self._top, self._scratch / name / self._top.name, self._interpreter)

    def commits(self, count: int) -> Iterator[ReplayedCommit]:
        lines = self._git.output(
            "log", "--first-parent", f"-{count + 1}", "--format=%H %s", "--no-show-signature"
        )
        history = [line.partition(" ")[::2] for line in lines.decode(errors="replace").splitlines()][::-1]
        if len(history) < 2:
            raise LazyCIError(
                "there is only one commit, so there is no change to replay",
                hint="a shallow clone needs `git fetch --unshallow`",
            )
        if len(history) <= count:
            self.notes.append("The history has no more commits than these.")
        outcomes: dict[str, Any] = {}
        for index, (sha, subject) in enumerate(track(history, "replaying commits")):
            self._lazy.check_out(sha)
            self._plain.check_out(sha)
            changed = self._changed_modules(history[index - 1][0], sha) if index else []
            entering = self._entering(history[index - 1][0], changed)
            report, cpu = self._verify(*([] if index else ["--all"]))
            before, (outcomes, plain_cpu) = outcomes, self.run_pytest(self._plain)
            if not index:
                self._check_imports()
                continue
            reasons = (
                {test: (report["reasons"] or {}).get(test, "") for test in report["tests"]} if report else {}
            )
            earlier, reasons = _under_present_ids(before, outcomes), _under_present_ids(reasons, outcomes)
            pairs = {test: (earlier.get(test, ["absent"])[0], outcomes[test][0]) for test in outcomes}
            failed = [failure["id"] for failure in report["failures"]] if report else []
            yield ReplayedCommit(
                sha[:8],
                subject,
                bool(changed),
                {test: seconds for test, (_, seconds) in outcomes.items()},
                reasons,
                entering | (outcomes.keys() - before.keys()),
                {test: f"{was}, then {now}" for test, (was, now) in pairs.items() if was != now},
                cpu,
                plain_cpu,
                [test for test in failed if outcomes.get(test, ["absent"])[0] == "passed"],
            )

    def _changed_modules(self, parent: str, sha: str) -> list[str]:
        return self._git.records("diff", "--name-only", "--no-renames", "-z", parent, sha, "--", "*.py")

    def _entering(self, parent: str, changed: list[str]) -> set[str]:
        """The recorded tests that themselves ran a function whose body differs from the parent's."""
        tree, functions = WorkTree(self._lazy.root), {}
        with SourceParser(self._interpreter) as sources:
            for path in changed:
                name = os.path.relpath(self._top / path, self.root)
                found = sources.changed(self._git.content_at(parent, path), tree.read(name))
                functions[name] = (found or set()) - {IMPORT_TIME}
        recorded = RecordStore(self._lazy.root).read({}) if any(functions.values()) else None
        numbers = {
            key: {
                n
                for path, names in functions.items()
                for name, n in RecordedRun(data).functions.get(path, {}).items()
                if name in names
            }
            for key, data in (recorded.recordings if recorded else {}).items()
        }
        return {
            test
            for test, record in (recorded.tests if recorded else {}).items()
            if record.recording
            and not numbers[record.recording].isdisjoint(numbers_in(record.members or b""))
        }

    def _check_imports(self) -> None:
        for data in RecordStore(self._lazy.root).read({}).recordings.values():
            for path, *_ in data["sources"]:
                if Path(path).is_relative_to(self._top):
                    hint = "put the folder that holds its package on PYTHONPATH, as a relative path"
                    raise LazyCIError(
                        f"in a clone, the tests still import {path} from your checkout", hint=hint
                    )

    def _verify(self, *flags: str) -> tuple[dict[str, Any] | None, float]:
        result = self._scratch / "verify.json"
        result.unlink(missing_ok=True)
        # With -P, the project's own modules cannot shadow what lazyci imports.
        command = [
            sys.executable,
            "-Pm",
            "lazyci",
            "verify",
            "--keep-going",
            "--explain",
            "--json",
            str(result),
        ]
        words = [*flags, "--python", self._interpreter.executable, "--", *self._words]
        cpu = metered([*command, *words], self._lazy.root, self._lazy.env, _ANY_EXIT).cpu
        return json.loads(result.read_bytes())["verify"] if result.exists() else None, cpu

    def run_pytest(self, clone: Clone, *options: str) -> tuple[dict[str, Any], float]:
        """The outcome and duration of each test that ran, and the CPU time."""
        result, env = self._scratch / "plugin" / "outcomes.json", clone.env
        result.unlink(missing_ok=True)
        path = os.pathsep.join(filter(None, [env["PYTHONPATH"], str(result.parent)]))
        command = [self._interpreter.executable, "-m", "pytest", "-p", _PLUGIN, "--maxfail=0"]
        words = ["--continue-on-collection-errors", *self._standing_words, *self._words, *options]
        ran = metered([*command, *words], clone.root, {**env, "PYTHONPATH": path}, _ANY_EXIT)
        outcomes = json.loads(result.read_bytes()) if result.exists() else {}
        lines = ran.output.strip().splitlines()
        if clone is self._plain and not outcomes and lines and not self._has_failed:
            self._has_failed = True
            cause = next((line[1:] for line in reversed(lines) if line.startswith("E ")), lines[-1])
            self.notes.append(f"The first commit at which no test ran says: {cause.strip()}.")
        return outcomes, ran.cpu


def _under_present_ids(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """An id made from the clock or an address differs each time, and takes the place of one that went."""
    gone: dict[str, list[Any]] = {}
    for test in (test for test in before if test not in now and "[" in test):
        gone.setdefault(test.partition("[")[0], []).append(before[test])
    new = (test for test in now if test not in before)
    same = {test: value for test, value in before.items() if test in now}
    return same | {test: old.pop(0) for test in new if (old := gone.get(test.partition("[")[0]))}
