"""Errors and warnings on stderr, each with its source line and a caret where the place is known."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from itertools import islice

from lazyci.core.errors import Location, Problem

LONGEST_EXCERPT = 200


def print_problems(problems: Iterable[Problem], level: str) -> None:
    for message, location, hint in problems:
        lines = [f"{location}: {level}: {message}" if location else f"{level}: {message}"]
        if location and level == "error":
            lines += _excerpt(location)
        if hint:
            lines.append(f"  hint: {hint}")
        print("\n".join(lines), file=sys.stderr)


def _excerpt(location: Location) -> list[str]:
    if not location.line:
        return []
    try:
        with open(location.file, encoding="utf-8-sig") as file:
            line = next(islice(file, location.line - 1, None), "").rstrip()
    except (OSError, UnicodeError):
        return []
    if not line or len(line) > LONGEST_EXCERPT or not line.isprintable():
        return []
    caret = [f"  | {' ' * (location.column - 1)}^"] if location.column else []
    return [f"  | {line}", *caret]
