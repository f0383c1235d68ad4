"""Patterns for files as @actions/glob reads them: those of `hashFiles`, of artifacts and of actions/cache.

There are no braces. A later pattern overrules an earlier one, and `!` subtracts.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.project.minimatch import segment_matcher

_ESCAPED = re.compile(r"\\(.)|\[([^!^\\\]])\]")
_WILD = re.compile(r"[*?]|\[.+\]")


class _Pattern(NamedTuple):
    """One line, as segments from the root of the file system."""

    includes: bool
    segments: tuple[str, ...]
    only_folders: bool = False

    def ends(self, parts: Sequence[str]) -> set[int]:
        """How many segments can be used up by the path."""
        segments, reached = self.segments, self._onward({0})
        for part in parts:
            open_ = [at for at in reached if at < len(segments)]
            stays = {at for at in open_ if segments[at] == "**"}
            moves = {at + 1 for at in open_ if at not in stays and segment_matcher(segments[at])(part)}
            reached = self._onward(stays | moves)
        return reached

    def _onward(self, reached: set[int]) -> set[int]:
        for at, segment in enumerate(self.segments):
            if segment == "**" and at in reached:
                reached.add(at + 1)
        return reached


class ActionGlob:
    """The patterns of one input."""

    def __init__(self, lines: Iterable[str], folder: Path, home: Path) -> None:
        stripped = (line.strip() for line in lines)
        self._patterns = [_read(line, folder, home) for line in stripped if line and not line.startswith("#")]

    @property
    def search_paths(self) -> list[str]:
        """The fixed beginnings of the patterns, but for those that lie inside another."""
        fixed = (
            takewhile(lambda s: s is not None, map(_literal, p.segments))
            for p in self._patterns
            if p.includes
        )
        starts = list(dict.fromkeys(Path("/", *map(str, segments)) for segments in fixed))
        return [str(start) for start in starts if not any(other in start.parents for other in starts)]

    def paths(self, *, descendants: bool = True, links: bool = True, hidden: bool = True) -> Iterator[str]:
        """Files and folders, in the order of a walk.

        With `descendants`, all below a match matches too. With `links`, they are followed.
        """
        pending: list[tuple[str, tuple[str, ...]]] = [(start, ()) for start in reversed(self.search_paths)]
        while pending:
            path, above = pending.pop()
            if not (os.path.exists if links else os.path.lexists)(path):
                continue
            if not hidden and os.path.basename(path).startswith("."):
                continue
            is_folder = os.path.isdir(path) and (links or not os.path.islink(path))
            real = os.path.realpath(path) if is_folder and links else path
            if real in above:
                continue
            matches, leads_on = self._judge(path, is_folder, descendants)
            if matches:
                yield path
            if is_folder and leads_on:
                names = sorted(os.listdir(path), key=os.fsencode, reverse=True)
                pending += ((os.path.join(path, name), (*above, real)) for name in names)

    def _judge(self, path: str, is_folder: bool, descendants: bool) -> tuple[bool, bool]:
        """Whether the path matches, and whether something below it may."""
        parts, matches, leads_on = Path(path).parts[1:], False, False
        for pattern in self._patterns:
            size, segments = len(pattern.segments), (*pattern.segments, "*", "**")
            ends = pattern._replace(segments=segments if descendants else pattern.segments).ends(parts)
            if (size in ends and (is_folder or not pattern.only_folders)) or size + 2 in ends:
                matches = pattern.includes
            leads_on = leads_on or (pattern.includes and any(descendants or end < size for end in ends))
        return matches, leads_on


def _read(line: str, folder: Path, home: Path) -> _Pattern:
    body = line.lstrip("! \t")
    includes = line[: len(line) - len(body)].count("!") % 2 == 0
    first, *rest = segments = body.split("/")
    if ".." in segments or "." in rest or not body:
        raise LazyCIError(
            f"GitHub refuses the pattern '{line}': it may not hold '..', nor '.' after its start"
        )
    start = {"": Path("/"), "~": home}.get(first, folder)
    fixed = (re.sub(r"([*?\[\\])", r"\\\1", part) for part in start.parts[1:])
    own = filter(None, rest if first in ("~", ".") else segments)
    return _Pattern(includes, (*fixed, *own), body.endswith("/"))


def _literal(segment: str) -> str | None:
    if _WILD.search(_ESCAPED.sub("_", segment)):
        return None
    return _ESCAPED.sub(lambda match: match[1] or match[2], segment)
