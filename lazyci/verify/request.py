"""What `lazyci verify` is asked to do."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.project.root import git_top_level
from lazyci.verify.pytest_config import SETTINGS_FILES

VERDICT, COVERAGE, REGRESSION = DELIVERABLES = ("verdict", "coverage", "regression")
COVERAGE_FORMATS = ("xml", "html", "lcov")
SHARD_KEYS = ("duration", "name")
MOST_SHARDS = 1024


class Shard(NamedTuple):
    """One of several parts of a suite."""

    number: int
    total: int

    @classmethod
    def parse(cls, text: str) -> Shard:
        found = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,4})", text.strip())
        if not found or not 1 <= int(found[1]) <= int(found[2]) <= MOST_SHARDS:
            raise LazyCIError(
                f"'{text}' is not a shard", hint=f"write I/N with 1 <= I <= N <= {MOST_SHARDS}, as in 2/4"
            )
        return cls(int(found[1]), int(found[2]))


class VerifyRequest(NamedTuple):
    """What the user asked `verify` for."""

    root: Path  # the folder in which pytest runs
    want: tuple[str, ...] = (VERDICT,)
    base: str | None = None
    tests: tuple[str, ...] = ()  # run these, instead of choosing
    python: str | None = None
    args: tuple[str, ...] = ()  # for pytest
    all: bool = False  # choose nothing: run the whole suite
    keep_going: bool = False
    audit: bool = False
    explain: bool = False
    shard: Shard | None = None
    shard_by: str = SHARD_KEYS[0]
    fail_under: float | None = None
    fail_under_changed: float | None = None
    coverage_formats: tuple[str, ...] = COVERAGE_FORMATS
    reports: Path | None = None
    color: bool = False

    @property
    def runs_everything(self) -> bool:
        return self.audit or REGRESSION in self.want

    @property
    def stops_early(self) -> bool:
        return not (self.keep_going or self.runs_everything or COVERAGE in self.want)


def find_root(start: Path) -> Path:
    """The nearest folder with a Python project's settings; else the git top level; else `start`."""
    start, top = start.resolve(), git_top_level(start)
    for folder in (start, *start.parents):
        if folder == top or any((folder / name).is_file() for name in (*SETTINGS_FILES, "setup.py")):
            return folder
    return start
