"""Seeded one-token faults that a subject's whole suite catches."""

from __future__ import annotations

import ast
import io
import json
import random
import re
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from verify_subjects import Subject

KINDS = ("function body", "import time", "data file")
SWAPS = {
    "==": "!=",
    "!=": "==",
    "<": ">=",
    ">": "<=",
    "<=": ">",
    ">=": "<",
    "+": "-",
    "-": "+",
    "+=": "-=",
    "and": "or",
    "or": "and",
    "not": "",
    "True": "False",
    "False": "True",
    "break": "continue",
}
LONGEST_RUN_SECONDS = 150
MOST_ATTEMPTS = 60  # in a row without a catch


class Fault(NamedTuple):
    kind: str
    file: str
    line: int
    column: int
    old: str
    new: str
    failing: list[str] = []  # the JUnit names of the tests that it breaks

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    def applied_to(self, text: str) -> str:
        lines = text.split("\n")
        line = lines[self.line - 1]
        lines[self.line - 1] = line[: self.column] + self.new + line[self.column + len(self.old) :]
        return "\n".join(lines)


@contextmanager
def planted(subject: Subject, fault: Fault) -> Iterator[None]:
    path = subject.root / fault.file
    original = path.read_bytes()
    try:
        _write(path, fault.applied_to(original.decode()).encode())
        yield
    finally:
        _write(path, original)


def _write(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    # Python tells an edit by size and second, so it would miss some of these. Other caches go by content.
    for stale in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
        if "lazyci" not in stale.name:
            stale.unlink()


def caught_faults(subject: Subject, kind: str, seed: int) -> Iterator[Fault]:
    """The seed's faults in order, without those that the suite lets pass. Trials are kept on disk."""
    cache = subject.folder / f"faults-{seed}-{kind.replace(' ', '-')}.json"
    trials = [Fault(*row) for row in json.loads(cache.read_text())] if cache.exists() else []
    drawn, last_catch = _drawn(subject, kind, random.Random(f"{seed} {kind}")), 0
    for index, fault in zip(count(), drawn):
        if index == len(trials):
            trials.append(fault._replace(failing=_broken_by(subject, fault)))
            cache.write_text(json.dumps(trials))
        if trials[index].failing:
            last_catch = index
            yield trials[index]
        elif index - last_catch > MOST_ATTEMPTS:
            return


def _broken_by(subject: Subject, fault: Fault) -> list[str]:
    report = subject.folder / "junit.xml"
    report.unlink(missing_ok=True)
    with planted(subject, fault):
        words = ("--tb=no", "--continue-on-collection-errors", f"--junitxml={report}")
        ran = subject.pytest(*words, seconds=LONGEST_RUN_SECONDS)
    if ran.code <= 0:  # not caught, or it hangs
        return []
    return failing_in(report) or ["pytest itself"]


def failing_in(report: Path) -> list[str]:
    cases = ElementTree.parse(report).iter("testcase") if report.exists() else ()
    chosen = (case for case in cases if any(child.tag in ("failure", "error") for child in case))
    return [f"{case.get('classname')}::{case.get('name')}" for case in chosen]


def _drawn(subject: Subject, kind: str, chance: random.Random) -> Iterator[Fault]:
    """A file first and then a token in it, so that large files do not crowd out the others."""
    patterns = subject.release.data if kind == "data file" else (f"{subject.release.package}/**/*.py",)
    paths = sorted({path for pattern in patterns for path in subject.root.glob(pattern) if path.is_file()})
    seen = set()
    for _ in range(100 * len(paths)):
        path = chance.choice(paths)
        file, text = str(path.relative_to(subject.root)), path.read_bytes().decode(errors="replace")
        sites = _word_sites(text) if kind == "data file" else _token_sites(text, kind == "function body")
        if (
            "\ufffd" not in text
            and (found := list(sites))
            and (file, site := chance.choice(found)) not in seen
        ):
            seen.add((file, site))
            yield Fault(kind, file, *site)


def _word_sites(text: str) -> Iterator[tuple[int, int, str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        yield from ((number, word.start(), word[0], f"{word[0]}x") for word in re.finditer(r"\w+", line))


def _token_sites(text: str, in_functions: bool) -> Iterator[tuple[int, int, str, str]]:
    bodies: set[int] = set()
    documentation: set[int] = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            bodies.update(range(node.body[0].lineno, (node.end_lineno or 0) + 1))
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            documentation.update(range(node.lineno, (node.end_lineno or 0) + 1))
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        line, column = token.start
        new = _mutated(token)
        if (
            new is not None
            and line == token.end[0]
            and line not in documentation
            and (line in bodies) == in_functions
        ):
            yield line, column, token.string, new


def _mutated(token: tokenize.TokenInfo) -> str | None:
    if token.type == tokenize.NUMBER and token.string.isdecimal():
        return str(int(token.string) + 1)
    if token.type == tokenize.STRING and token.string[-3:] not in ('"""', "'''"):
        return f"{token.string[:-1]}x{token.string[-1]}"
    return SWAPS.get(token.string)
