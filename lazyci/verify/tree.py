"""The work tree as it is now: its files, their digests, and the module names that they answer to."""

from __future__ import annotations

import os
import time
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from lazyci.project.git import GitError, run_git_directly
from lazyci.project.root import git_top_level
from lazyci.verify.recorder import facts

_IMPORTABLE = (".py", ".so", ".pyd")
_SETTLING_SECONDS = 3
_MOST_DIGESTED, _LARGEST_DIGESTED = 5000, 16 << 20  # past these, sizes and times stand for contents
_PACKAGE_LISTS = (".package-lock.json", ".yarn-integrity", ".yarn-state.yml", ".modules.yaml")
_NOT_WALKED = frozenset({*facts.LITTER, ".tox", ".nox", "node_modules"})


class WorkTree:
    """Paths are relative to the project's root; the rest of the repository starts with `../`."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.top = git_top_level(root) or self.root
        self.remembered: dict[str, list[Any]] = {}  # from earlier runs: a file's stamp, then its content
        self._contents: dict[str, list[Any]] = {}

    @cached_property
    def files(self) -> list[str]:
        """All that git does not ignore, without caches and virtual environments."""
        listed = self._listed_by_git()
        found = []
        for path in ["."] if listed is None else listed:
            place = f"{self.root}/{path}"
            if os.path.isfile(place):
                found.append(path)
            elif os.path.isdir(place):  # a submodule, or a link to a folder
                found += self._walk(path)
        return sorted(without_litter(set(found)))

    def _listed_by_git(self) -> list[str] | None:
        listed = self._list("-co")
        # A project that its repository ignores as a whole is not described by that repository.
        return listed if any(not path.startswith("..") for path in listed) else None

    def _list(self, *options: str) -> list[str]:
        output = self.git("ls-files", "-z", *options, "--exclude-standard", "--", ":/")
        return [path.rstrip("/") for path in output.split("\0")[:-1]]

    def git(self, *words: str) -> str:
        """What git prints, or nothing if it fails."""
        # Importing GitPython would take a third of the time that an unaffected change may cost.
        try:
            return os.fsdecode(run_git_directly(self.root, words))
        except GitError:
            return ""

    @cached_property
    def _listed(self) -> frozenset[str]:
        return frozenset(self.files)

    def is_ignored(self, path: str) -> bool:
        return path not in self._listed

    def ignored_files(self) -> dict[str, str]:
        """What git ignores, apart from caches and installed packages, each with its state."""
        paths: list[str] = []
        for entry in without_litter(self._list("-oi", "--directory")):
            name = entry.rpartition("/")[2]
            if name == "node_modules":  # each package manager keeps a list of what it has put there
                paths += [f"{entry}/{each}" for each in _PACKAGE_LISTS]
            elif name not in _NOT_WALKED and not name.endswith(".egg-info"):
                paths += self._walk(entry) if os.path.isdir(self.place(entry)) else [entry]
        found = [
            path for path in without_litter(paths) if self.is_ignored(path) and not path.endswith(".pyc")
        ]
        if len(found) > _MOST_DIGESTED:
            return {path: str(self._stamp(path, settled=False)) for path in found}
        for path in found:
            self._contents.pop(path, None)
        return {path: self._brief(path) for path in found}

    def inventory(self) -> dict[str, str]:
        return {path: self._brief(path) for path in self.files}

    def _brief(self, path: str) -> str:
        stamp = self._stamp(path, settled=False)
        return f"{stamp[1]} {stamp[2]}" if stamp and stamp[1] > _LARGEST_DIGESTED else self.content(path)

    def _walk(self, start: str) -> Iterator[str]:
        for folder, children, names in os.walk(self.root / start):
            if "pyvenv.cfg" in names or "conda-meta" in children:
                children[:] = names[:] = []
            children[:] = [name for name in children if name not in _NOT_WALKED]
            yield from (os.path.relpath(f"{folder}/{name}", self.root) for name in names)

    @cached_property
    def modules(self) -> list[str]:
        return [path for path in self.files if path.endswith(_IMPORTABLE)]

    def place(self, path: str) -> str:
        return os.path.join(self.root, path)

    def read(self, path: str) -> bytes | None:
        try:
            with open(self.place(path), "rb") as file:
                return file.read()
        except OSError:
            return None

    def content(self, path: str) -> str:
        if path not in self._contents:
            stamp, known = self._stamp(path), self.remembered.get(path)
            unchanged = stamp and known and known[0] == stamp
            self._contents[path] = known if known and unchanged else [stamp, facts.content(self.place(path))]
        return str(self._contents[path][1])

    def _stamp(self, path: str, settled: bool = True) -> list[int] | None:
        """None for a file that changed so lately that its next change could leave the same times."""
        try:
            found = os.stat(self.place(path))
        except (OSError, ValueError):
            return None
        if settled and found.st_ctime >= time.time() - _SETTLING_SECONDS:
            return None
        return [found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns]

    def worth_remembering(self) -> dict[str, list[Any]]:
        return {path: entry for path, entry in self._contents.items() if entry[0]}

    def digest(self, paths: Iterable[str]) -> str:
        return facts.digest("\0".join(f"{path}\0{self.content(path)}" for path in paths))

    def untouched_since(self, paths: Iterable[str], nanoseconds: int) -> bool:
        try:
            return all(os.stat(self.place(path)).st_ctime_ns <= nanoseconds for path in paths)
        except OSError:
            return False


def without_litter(paths: Collection[str]) -> Iterator[str]:
    """Leave out what tools make, in a project that does not tell git to ignore it."""
    environments = tuple(path.removesuffix("pyvenv.cfg") for path in paths if path.endswith("/pyvenv.cfg"))
    for path in paths:
        if (
            facts.LITTER.isdisjoint(path.split("/"))
            and not path.startswith(environments)
            and ".egg-info/" not in path
        ):
            yield path


def module_names(modules: Collection[str]) -> set[tuple[str, str]]:
    """Each (name, path) under which a file or a folder can be imported.

    Any folder that is not itself a package may be on `sys.path`.
    """
    packages = {path.rpartition("/")[0] for path in modules if f"/{path}".endswith("/__init__.py")}
    folders = {path[:index] for path in modules for index, letter in enumerate(path) if letter == "/"}
    found = set()
    for path in (*modules, *(folders - packages)):
        parts = path.split("/")
        names = [*parts[:-1], parts[-1].partition(".")[0]]
        if names[-1] == "__init__":
            names.pop()
        for start in range(len(names)):
            if "/".join(parts[:start]) not in packages or start == 0:
                found.add((".".join(names[start:]), path))
    return found
