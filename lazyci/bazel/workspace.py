"""A Bazel workspace on disk: its root, its packages, and what its Starlark files name."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from lazyci.bazel.read.labels import TargetPattern
from lazyci.core.errors import LazyCIError

ROOT_FILES = ("MODULE.bazel", "REPO.bazel", "WORKSPACE", "WORKSPACE.bazel", "WORKSPACE.bzlmod")
BUILD_FILES = ("BUILD.bazel", "BUILD")
STARLARK = (".bzl", ".scl")
_LOAD = re.compile(r"""\bload\s*\((?:\s|#[^\n]*\n)*r?["']+([^"'\n]+)["']""")
_LABEL = re.compile(r"(?:@@?(?P<repository>[\w.+~-]*))?//(?P<package>[^:]*)(?::(?P<name>.+))?")


class Workspace:
    """The files of a workspace, which are taken to stay as they are while it is asked."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._loads: dict[str, list[tuple[str, str]]] = {}

    @classmethod
    def around(cls, folder: Path) -> Workspace:
        folder = folder.resolve()
        for candidate in (folder, *folder.parents):
            if any((candidate / name).is_file() for name in ROOT_FILES):
                return cls(candidate)
        hint = "run it in a folder that has a MODULE.bazel or WORKSPACE file, or below one"
        raise LazyCIError(f"{folder} is not in a Bazel workspace", hint=hint)

    def package_at(self, folder: Path) -> str:
        """What a pattern that is typed in `folder` is relative to."""
        return "/".join(folder.resolve().relative_to(self.root).parts)

    def spelled_out(self, pattern: str, here: str) -> str:
        """A bare path that is no package names a target of the nearest package above it."""
        sign, text = ("-", pattern[1:]) if pattern.startswith("-") else ("", pattern)
        if not text or ":" in text or text.startswith(("/", "@")) or text.endswith("..."):
            return pattern
        path = posixpath.normpath(posixpath.join(here, text))
        package = None if self.is_package(path) else self.package_of(path)
        return pattern if package is None else f"{sign}//{package}:{path.removeprefix(package).lstrip('/')}"

    def is_package(self, folder: str) -> bool:
        return any(os.path.isfile(self.root / folder / name) for name in BUILD_FILES)

    def may_match(self, pattern: TargetPattern) -> bool:
        """False if the pattern's package or folder is not there, which Bazel takes for an error."""
        if pattern.repository:
            return True
        if not pattern.recursive:
            return self.is_package(pattern.package)
        return any(
            not set(BUILD_FILES).isdisjoint(names) for *_, names in os.walk(self.root / pattern.package)
        )

    def package_of(self, path: str) -> str | None:
        """The nearest package above a path, which need not exist."""
        return None if path.startswith("../") else next(filter(self.is_package, folders_above(path)), None)

    def build_file(self, package: str) -> str:
        paths = [posixpath.join(package, name) for name in BUILD_FILES]
        return paths[0] if os.path.isfile(self.root / paths[0]) else paths[1]

    def text(self, path: str) -> str:
        return text_of(self.root / path)

    def loads(self, path: str) -> list[tuple[str, str]]:
        """The package and name of each file of this workspace that a BUILD or .bzl file loads itself."""
        if path not in self._loads:
            package = self.package_of(path) or ""
            places = (self.place(label, package) for label in _LOAD.findall(self.text(path)))
            self._loads[path] = [place for place in places if place]
        return self._loads[path]

    def all_loads(self, package: str) -> list[tuple[str, str]]:
        """What a package loads, however indirectly."""
        places = list(dict.fromkeys(self.loads(self.build_file(package))))
        seen = set(places)
        for place in places:  # the list grows while it is read
            fresh = set(self.loads(posixpath.join(*place))) - seen
            seen |= fresh
            places += fresh
        return places

    def place(self, label: str, package: str) -> tuple[str, str] | None:
        """The package and name of a label that is written in `package`; None for another repository."""
        match = _LABEL.fullmatch(label)
        if not match:
            return None if label.startswith("@") else (package, label.removeprefix(":"))
        if match["repository"] and match["repository"] not in self._own_names:
            return None
        return match["package"], match["name"] or posixpath.basename(match["package"])

    @cached_property
    def _own_names(self) -> set[str]:
        text = "\n".join(map(self.text, ROOT_FILES))
        calls = re.findall(r"^(?:workspace|module)\s*\(([^)]*)", text, re.MULTILINE)
        return {name for call in calls for name in re.findall(r"""name\s*=\s*["']([^"']+)""", call)}

    def relative(self, path: str | Path) -> str:
        return os.path.relpath(self.root / path, self.root)


def folders_above(path: str) -> Iterator[str]:
    """Nearest first; the last is ''."""
    while path:
        path = path.rpartition("/")[0]
        yield path


def text_of(file: Path) -> str:
    """Nothing, if there is no such file. Bazel takes any bytes, so no encoding is an error."""
    return os.fsdecode(file.read_bytes()) if os.path.isfile(file) else ""
