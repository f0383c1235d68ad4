"""Tell the project's files from those of Python, of installed packages and of the test tools."""

from __future__ import annotations

import os
from types import FrameType
from typing import Any, NamedTuple

from .facts import LITTER
from .paths import absolute, relative, without_links

PROJECT, STANDARD, TOOL, INSTALLED = "project", "standard", "tool", "installed"
TOOLS = ("_pytest", "pytest", "pluggy", "coverage", "pytest_cov", "xdist", "execnet", "py")
_SYSTEM = ("/proc/", "/sys/", "/dev/")


class Caller(NamedTuple):
    """Who is behind a call into the standard library."""

    owner: str
    passed: set[str]  # the names of the functions in between
    file: str


_BY_TOOL = Caller(TOOL, set(), "")


class FileOwners:
    """Tells whose a file or a frame is, and what records call it."""

    def __init__(self, order: dict[str, Any]) -> None:
        self.root: str = order["root"]
        self._top = order["top"].rstrip("/") + "/"
        self._sites = _prefixes(order["site_folders"])
        self._standard = _prefixes(order["standard_folders"])
        self._own = _prefixes([os.path.dirname(__file__), order["scratch"]])
        self._tools = tuple(f"{site}{tool}/" for site in self._sites for tool in TOOLS)
        self._owners: dict[str, str] = {}
        self._names: dict[str, str | None] = {}

    def owner(self, file: str) -> str:
        """Whose file it is. Made-up names, as of templates and doctests, are the project's."""
        found = self._owners.get(file)
        if found is None:
            if file.startswith(self._own + self._tools):
                found = INSTALLED if file.endswith("/pytester.py") else TOOL
            elif file.startswith(self._sites):
                found = INSTALLED
            else:
                found = STANDARD if file.startswith((*self._standard, "<frozen ")) else PROJECT
            self._owners[file] = found
        return found

    def name(self, path: str) -> str | None:
        """The path as records hold it: relative within the repository. None if it is not followed."""
        if path not in self._names:
            self._names[path] = self._name(path) if self.owner(path) == PROJECT else None
        return self._names[path]

    def _name(self, path: str) -> str | None:
        if path.startswith(_SYSTEM):
            return None
        real = path if f"{path}/".startswith(self._top) else without_links(path)  # a link may lead into it
        name = relative(real, self.root) if f"{real}/".startswith(self._top) else path
        return name if LITTER.isdisjoint(name.split("/")) else None

    def package(self, file: str) -> str:
        """The top-level name in site-packages that an installed file lies under."""
        site = max((site for site in self._sites if file.startswith(site)), key=len, default="")
        return file[len(site) :].partition("/")[0].removesuffix(".py")

    def has_project_frame(self, frame: FrameType | None) -> bool:
        while frame is not None:
            file = frame.f_code.co_filename
            if self.owner(file) == PROJECT and not file.startswith("<"):
                return True
            frame = frame.f_back
        return False

    def module_name(self, path: str) -> str | None:
        return self.name(absolute(path))

    def first_caller(self, frame: FrameType | None, quiet: frozenset[str] = frozenset()) -> Caller:
        if self._is_called_by_tool(frame):
            return _BY_TOOL
        passed: set[str] = set()
        while frame is not None:
            code = frame.f_code
            owner = self.owner(code.co_filename)
            if owner != STANDARD:
                return Caller(owner, passed, code.co_filename)
            if code.co_name in quiet:
                return Caller(TOOL, passed, "")
            passed.add(code.co_name)
            frame = frame.f_back
        return Caller(STANDARD, passed, "")

    def _is_called_by_tool(self, frame: FrameType | None) -> bool:
        """The commonest case, told without a frame's code, each look at which raises an audit event."""
        known = self._owners.get
        while frame is not None:
            file = frame.f_globals.get("__file__")
            owner = type(file) is str and (known(file) or self.owner(file))
            if owner != STANDARD:
                return owner == TOOL
            frame = frame.f_back
        return False


def _prefixes(folders: list[str]) -> tuple[str, ...]:
    return tuple({form.rstrip("/") + "/" for folder in folders for form in (folder, without_links(folder))})
