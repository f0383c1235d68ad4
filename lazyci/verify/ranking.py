"""The order of test files in a run that stops at its first failure."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from functools import cache
from typing import Any

from lazyci.verify.planning import PytestPlan
from lazyci.verify.reasons import Reason
from lazyci.verify.selection import LAST_FAILED, NEW, STILL_AS_FAILED

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_STEM = 5  # letters; `render` and `rendering` are one word
_EMPTY_WORDS = frozenset({"test", "py", "init", "src", "get", "to", "from", "is"})


def ranks(plan: PytestPlan) -> dict[str, int]:
    """From 1, likeliest to fail first. A file that is not listed has rank 0."""
    selection, tests = plan.selection, plan.recorded.tests
    reasons = defaultdict(set, {file: {reason} for file, reason in selection.files.items()})
    chosen = defaultdict(list)
    for test, reason in selection.tests.items():
        reasons[tests[test].file].add(reason)
        chosen[tests[test].file].append(test)
    sizes = Counter(record.file for record in tests.values())
    likeness = _likeness(selection.tests)

    def odds(file: str) -> tuple[Any, ...]:
        causes = {reason.path for reason in reasons[file]}
        return (
            reasons[file].isdisjoint((LAST_FAILED, STILL_AS_FAILED)),
            not (NEW in reasons[file] or file in causes),
            not any(_words(_tail(cause)) & _words(_tail(file)) for cause in causes),
            -max((likeness[test] for test in chosen[file]), default=0),
            -len(chosen[file]) / (sizes[file] or 1),
        )

    # Equal odds keep pytest's order, in which one test's effect on another shows as it would in a whole run.
    in_order = sorted(reasons, key=lambda file: file.split("/"))
    return {file: rank for rank, file in enumerate(sorted(in_order, key=odds), 1)}


def _likeness(tests: dict[str, Reason]) -> dict[str, float]:
    """How much each test's name has of the changed function's. A word counts the more, the rarer it is."""
    shared = {
        test: _words(test.partition("[")[0]) & _words(reason.function) for test, reason in tests.items()
    }
    counts = Counter(word for words in shared.values() for word in words)
    return {test: sum(counts[word] ** -0.5 for word in words) for test, words in shared.items()}


def _tail(path: str) -> str:
    """With its folder, so that `test_json_tag.py` is a namesake of `json/tag.py`."""
    return "/".join(path.split("/")[-2:])


@cache
def _words(name: str) -> frozenset[str]:
    return frozenset(word.lower().removesuffix("s")[:_STEM] for word in _WORD.findall(name)) - _EMPTY_WORDS
