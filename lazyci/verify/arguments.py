"""Sort pytest's arguments by what they mean for records."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

# These change what is shown, the order or the processes, but not what a test does.
_NEUTRAL_FLAGS = re.compile(
    r"-[qvxls]+|-r[a-zA-Z]+|-n(\d+|auto|logical)|--(quiet|verbose|exitfirst|showlocals|no-header|no-summary|"
    r"full-trace|disable-warnings|no-cov|cov|cov-branch|cov-append|ff|failed-first|nf|new-first|cache-clear|"
    r"continue-on-collection-errors)"
)
_NEUTRAL_OPTIONS = re.compile(
    r"-[nr]|--(numprocesses|dist|maxfail|capture|tb|color|durations|durations-min|junit-?xml|basetemp|show-capture|"
    r"cov|cov-report|cov-config|cov-fail-under|cov-context)"
)
_FILTERS = ("-k", "-m", "--deselect")
# With these, pytest does not see every file, or not every test in one.
NARROWING_FLAGS = ("--lf", "--last-failed", "--sw", "--stepwise", "--sw-skip", "--stepwise-skip", "--pyargs")
_NARROWING_OPTIONS = ("--ignore", "--ignore-glob")
_NO_TEST_RUNS = ("--co", "--collect-only", "--collectonly", "--setup-plan", "--setup-only", "--fixtures")


class PytestArguments(NamedTuple):
    """pytest's arguments, sorted by what each means for the records."""

    context: list[str]  # may change what a test does, so records hold only under the same ones
    filters: list[str]  # deselect tests
    paths: list[str]
    narrowing: list[str]

    @property
    def sees_whole_files(self) -> bool:
        return not any("::" in path for path in self.paths) and not set(self.narrowing) & set(NARROWING_FLAGS)

    @property
    def sees_all_files(self) -> bool:
        return not (self.paths or self.narrowing)

    @property
    def runs_no_tests(self) -> str | None:
        return next((word for word in self.context if word in _NO_TEST_RUNS), None)


def sort_arguments(words: Sequence[str], root: Path) -> PytestArguments:
    """Whatever is not known to be harmless counts as context."""
    found = PytestArguments([], [], [], [])
    remaining = iter(words)
    previous = ""
    for word in remaining:
        name = word.partition("=")[0] if word.startswith("--") else word[:2]
        if _NEUTRAL_FLAGS.fullmatch(word):
            pass
        elif _NEUTRAL_OPTIONS.fullmatch(name):
            _with_value(word, name, remaining)
        elif name in _FILTERS:
            found.filters.extend(_with_value(word, name, remaining))
        elif name in _NARROWING_OPTIONS:
            found.narrowing.extend(_with_value(word, name, remaining))
        elif word in NARROWING_FLAGS:
            found.narrowing.append(word)
        elif not word.startswith("-") and _exists(root, word.partition("::")[0]):
            found.paths.append(word)
            if found.context and previous == found.context[-1] and previous.startswith("-"):
                found.context.append(word)  # it may be that option's value
        else:
            found.context.append(word)
        previous = word
    return found


def _with_value(word: str, name: str, remaining: Iterator[str]) -> list[str]:
    return [word, next(remaining, "")] if word == name else [word]


def _exists(root: Path, path: str) -> bool:
    try:
        return (root / path).exists()
    except (OSError, ValueError):
        return False


def measures_coverage(words: Sequence[str]) -> bool:
    """Whether the words turn pytest-cov on."""
    return any(word.partition("=")[0] == "--cov" for word in words) and "--no-cov" not in words
