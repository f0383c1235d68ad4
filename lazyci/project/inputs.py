"""Which files are a job's `inputs`. The cache, `--base` and `--watch` all ask here."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from lazyci.project.globs import Globs, Listing

NOT_IGNORED = "!git:ignored"  # as a pattern, it subtracts what git ignores from the patterns before it
# Tools rewrite these beside the sources that they read.
TOOL_CACHES = ("__pycache__", ".pytest_cache", ".mypy_cache", ".ruff_cache")
MOST_LINK_HOPS = 40  # as on Linux


def without_tool_caches(paths: list[str], patterns: Sequence[str]) -> list[str]:
    """A tool's cache counts only if a pattern names it."""
    listing, named = "\0".join(paths), "\0".join(patterns).replace(".pyc", "__pycache__")
    for name in TOOL_CACHES:
        if name in listing and name not in named:
            paths = [path for path in paths if f"/{name}/" not in f"/{path}"]
    return paths


class InputFiles:
    """The files that some patterns name, through links, as a job reads them. It looks at the disk once."""

    def __init__(self, root: Path, patterns: Sequence[str]) -> None:
        self._root, self._patterns = root, tuple(patterns)
        self._globs = Globs(pattern for pattern in patterns if pattern != NOT_IGNORED)

    @property
    def paths(self) -> list[str]:
        return self._listing.files

    def touched_by(self, changed: Collection[str], folders: Collection[str] = ()) -> bool:
        """Whether a change to these paths, which need no longer exist, can have changed the inputs.

        `folders` are those of them that are or were links or repositories: anything below may differ.
        """
        if self._any_match(changed, folders):
            return True
        for route, real, hops in self._detours:
            if not hops.isdisjoint(changed) or any(f"{real}/".startswith(f"{path}/") for path in changed):
                return True
            inside = "" if real == "." else f"{real}/"
            files, below = (
                [f"{route}/{path[len(inside) :]}" for path in paths if path.startswith(inside)]
                for paths in (changed, folders)
            )
            if self._any_match(files, below):
                return True
        return False

    def real_paths(self) -> Iterator[str]:
        """Where the files lie once links are resolved, and the links on the way, relative to the root."""
        detours = {route: real for route, real, _ in self._detours}
        yield from (hop for _, _, hops in self._detours for hop in hops)
        for path in self.paths:
            route = path if detours else ""
            while route and route not in detours:
                route = route.rpartition("/")[0]
            yield os.path.normpath(detours[route] + path[len(route) :]) if route else path

    def _any_match(self, files: Iterable[str], folders: Iterable[str]) -> bool:
        matching = without_tool_caches(list(filter(self._globs.matches, files)), self._patterns)
        return bool(matching) or any(map(self._globs.may_match_below, folders))

    @cached_property
    def _detours(self) -> list[tuple[str, str, frozenset[str]]]:
        """Each path that leads elsewhere: the path, where it leads, and the links that it passes."""
        root = os.path.realpath(self._root)
        routes = ((route, *_resolved(root, route)) for route in {*self._listing.links, *self._globs.starts})
        return [(route, real, hops) for route, real, hops in routes if hops]

    @cached_property
    def _listing(self) -> Listing:
        patterns = self._patterns
        if NOT_IGNORED not in patterns:
            files, links = self._globs.listing(self._root)
        else:
            files, links = self._globs.listing(self._root, _ignored(self._root, self._globs.starts))
            added_back = Globs(patterns[len(patterns) - patterns[::-1].index(NOT_IGNORED) :])
            more = added_back.listing(self._root)
            files, links = sorted({*files, *more.files}), [*links, *more.links]
        return Listing(without_tool_caches(files, patterns), links)


def unmatched_patterns(patterns: Sequence[str], paths: Collection[str]) -> list[str]:
    """The patterns that should add files, and match none of these."""
    adding = [pattern for pattern in patterns if not pattern.startswith("!")]
    if len(adding) == 1 and paths:
        return []
    return [p for p in adding if p not in paths and not any(map(Globs([p]).matches, paths))]


def meant_from(root: Path, folder: str, pattern: str) -> str | None:
    """The pattern as written from the root, if it matches files when it is read from `folder`."""
    meant = f"{os.path.normpath(folder)}/{pattern.removeprefix('./')}"
    return meant if folder and "${{" not in folder and Globs([meant]).files(root) else None


def _ignored(root: Path, starts: Collection[str]) -> frozenset[str]:
    """The ignored files and folders. Where git cannot say, nothing is ignored."""
    from lazyci.project.git import GitError
    from lazyci.project.repository import Repository

    asking = ("-C", str(root), "--literal-pathspecs", "ls-files", "-zoi", "--exclude-standard", "--directory")
    # git fails on a path that lies inside an ignored folder, so it is given the top folders.
    tops = sorted({start.partition("/")[0] or "." for start in starts} - {".."})
    try:
        return frozenset(path.rstrip("/") for path in Repository(root).records(*asking, "--", *tops))
    except GitError:
        return frozenset()


def _resolved(root: str, path: str) -> tuple[str, frozenset[str]]:
    """Like realpath, but with the links that were passed. All paths are relative to the root."""
    at, hops, rest, left = root, set(), path.split("/")[::-1], MOST_LINK_HOPS
    while rest:
        step = os.path.normpath(os.path.join(at, rest.pop()))
        if left and os.path.islink(step):
            hops.add(os.path.relpath(step, root))
            target, left = os.readlink(step), left - 1
            rest += target.split("/")[::-1]
            at = "/" if target.startswith("/") else at
        else:
            at = step
    return os.path.relpath(at, root), frozenset(hops)
