"""What a verdict costs when `lazyci verify` chooses the tests: in a copy, one edited function at a time."""

from __future__ import annotations

import ast
import json
import os
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PurePath
from random import Random
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.execution.workspace import copy_project
from lazyci.project.root import STATE_FOLDER
from lazyci.study.progress import track
from lazyci.study.projection.suite import Suite, metered

HARMLESS_STATEMENT = b"assert True\n"


class SeededEdit(NamedTuple):
    """A harmless edit to one function of the project."""

    file: str
    line: int  # the statement goes in above it
    indent: bytes
    function: str

    def applied(self, source: bytes) -> bytes:
        lines = source.splitlines(keepends=True)
        lines.insert(self.line - 1, self.indent + HARMLESS_STATEMENT)
        return b"".join(lines)


class SelectedRun(NamedTuple):
    """What `lazyci verify` ran after one edit, and what that cost."""

    edit: SeededEdit
    tests: int
    cpu: float  # of the whole command, lazyci's own share included


class SelectionCost(NamedTuple):
    """What `lazyci verify` cost: once to record the suite, and then after each edit."""

    recording_cpu: float  # of the first run, which has no records yet
    runs: list[SelectedRun]


def measure_selection(
    suite: Suite, executed: Mapping[str, Collection[int]], changes: int, seed: int
) -> SelectionCost:
    """Only functions that the suite runs are edited, since any other would select nothing and flatter."""
    copy = _Copy(suite)
    sources = [name for name in sorted(executed) if _is_source(name, suite) and (copy.root / name).is_file()]
    edits = [edit for name in sources for edit in possible_edits(copy.root, name, {*executed[name]})]
    if not edits:
        raise LazyCIError(
            "the tests run no function of this folder; is the project installed from elsewhere?"
        )
    recording_cpu = copy.record()
    sample = sorted(Random(seed).sample(edits, min(changes, len(edits))))
    return SelectionCost(recording_cpu, [copy.verdict(edit) for edit in track(sample, "trying selection")])


def _is_source(name: str, suite: Suite) -> bool:
    path = PurePath(name)
    outside = path.is_absolute() or ".." in path.parts
    return not (outside or name in suite.tests or {"test", "tests", "conftest.py"} & {*path.parts})


def possible_edits(root: Path, name: str, executed: Collection[int]) -> Iterator[SeededEdit]:
    source = (root / name).read_bytes()
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # a template, or syntax newer than this Python's
        return
    lines = source.splitlines()
    for function in ast.walk(tree):
        if not isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
            continue
        body = function.body[ast.get_docstring(function) is not None :]
        if body and body[0].lineno in executed and not getattr(body[0], "decorator_list", None):
            indent = lines[body[0].lineno - 1][: body[0].col_offset]
            if indent.isspace():
                yield SeededEdit(name, body[0].lineno, indent, function.name)


class _Copy:
    def __init__(self, suite: Suite) -> None:
        self._suite, self._records = suite, suite.scratch / "records"
        self.root = suite.scratch / "copy" / suite.root.name
        copy_project(suite.root, self.root)
        # An editable install points at the original, so the copy's folders must come before it.
        own = [Path(entry).resolve() for entry in (*suite.interpreter.path, f"{suite.root}/src")]
        moved = [
            self.root / entry.relative_to(suite.root) for entry in own if entry.is_relative_to(suite.root)
        ]
        entries = [*(str(entry) for entry in moved if entry.is_dir()), os.environ.get("PYTHONPATH")]
        self._env = {"LAZYCI_DIR": "", "PYTHONPATH": os.pathsep.join(filter(None, entries))}

    def record(self) -> float:
        tests, cpu = self._verify("--all")
        if not tests:
            raise LazyCIError("the tests do not run in a copy of the project, which lacks what git ignores")
        shutil.copytree(self.root / STATE_FOLDER, self._records)
        return cpu

    def verdict(self, edit: SeededEdit) -> SelectedRun:
        """Every edit starts from the same records."""
        path = self.root / edit.file
        if not path.resolve().is_relative_to(self.root.resolve()):
            raise LazyCIError(f"{edit.file} is a link to a file outside the project's copy")
        original = path.read_bytes()
        path.write_bytes(edit.applied(original))
        selected = SelectedRun(edit, *self._verify())
        path.write_bytes(original)
        shutil.rmtree(self.root / STATE_FOLDER)
        shutil.copytree(self._records, self.root / STATE_FOLDER)
        return selected

    def _verify(self, *flags: str) -> tuple[int, float]:
        suite, result = self._suite, self._suite.scratch / "verify.json"
        result.unlink(missing_ok=True)
        # With -P, the project's own modules cannot shadow what lazyci imports.
        verify = [sys.executable, "-Pm", "lazyci", "verify", "--keep-going", "--json", str(result), *flags]
        ran = metered(
            [*verify, "--python", suite.interpreter.executable, "--", *suite.options], self.root, self._env
        )
        report = json.loads(result.read_bytes())["verify"] if result.exists() else None
        if not report:
            raise LazyCIError(f"'lazyci verify' gave no result: {ran.output.strip()[-200:]}")
        return report["counts"]["ran"], ran.cpu
