"""The other names that symbolic links give to changed files."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable

from lazyci.bazel.workspace import Workspace, folders_above

_MOST_HOPS = 40  # as in Linux
_MOST_NAMES = 1000  # of one file; links that lead into each other's folders multiply them


class TooManyNames(Exception):
    """Links give this file more names than can be followed."""


def links_among(workspace: Workspace, paths: Iterable[str]) -> set[str]:
    """Those of the paths, and of the folders above them, that are links."""
    root = os.fspath(workspace.root)
    parts = {part for path in paths for part in (path, *folders_above(path))}
    return {part for part in parts if os.path.islink(f"{root}/{part}")}


def names_through(workspace: Workspace, changed: Collection[str], links: Iterable[str]) -> dict[str, str]:
    """Each path that leads to or through a changed one, with that one. A changed path stands for itself."""
    ending_at: dict[str, list[str]] = {}
    passing: dict[str, list[str]] = {}
    for link in sorted(links):
        *way, end = _way(workspace, link)
        ending_at.setdefault(end, []).append(link)
        for step in way:
            passing.setdefault(step, []).append(link)
    names = {path: path for path in changed}
    for path in changed:
        # A folder on the way is a changed path only if it is a submodule, or was a link or a file.
        found = [(name, frozenset[str]()) for name in dict.fromkeys([path, *passing.get(path, ())])]
        for name, used in found:  # the list grows while it is read
            names.setdefault(name, path)
            found += (
                (f"{link}/{name[len(part) :].lstrip('/')}".rstrip("/"), used | {link})
                for part in (name, *folders_above(name))
                for link in ending_at.get(part, ())
                if link not in used and (part or not name.startswith("../"))
            )
            if len(found) > _MOST_NAMES:
                raise TooManyNames(path)
    return names


def _way(workspace: Workspace, link: str) -> list[str]:
    """Every path that the system looks at to follow a link. The last is where it ends."""
    way, hops = [], 0
    here, ahead = os.fspath(workspace.root), link.split("/")[::-1]
    while ahead and hops <= _MOST_HOPS:
        step = os.path.normpath(os.path.join(here, ahead.pop()))
        way.append(step)
        if os.path.islink(step):
            text, hops = os.readlink(step), hops + 1
            here = "/" if text.startswith("/") else here
            ahead += text.split("/")[::-1]
        else:
            here = step
    return [path if (path := workspace.relative(step)) != "." else "" for step in (*way, here)]
