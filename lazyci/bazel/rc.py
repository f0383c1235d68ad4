"""Bazel's rc files, and the flags that they give to a build."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from lazyci.bazel.workspace import Workspace

COMMAND_LINE = "the command line"
_SYSTEM_FILE = "/etc/bazel.bazelrc"
_IMPORTS = ("import", "try-import", "try-import-if-bazel-version")
_BUILDING = ("always", "common", "build", "test", "coverage")
_HOSTS = {"darwin": "macos", "win32": "windows"}


class RcLine(NamedTuple):
    """One line of a bazelrc file: the flags that it gives to a command."""

    source: str
    command: str  # such as build, or build:ci
    words: Sequence[str]


def lines_of(text: str) -> list[list[str]]:
    """The words of each line that has any."""
    lines = []
    for line in text.replace("\\\r\n", "").replace("\\\n", "").split("\n"):
        try:
            lines.append(shlex.split(line, comments=True))
        except ValueError:  # Bazel lets a quote end with its line
            lines.append(line.split())
    return [words for words in lines if words]


def values_of(flag: str, words: Sequence[str]) -> list[str]:
    """What a flag is given, as `--flag=value` or as `--flag value`."""
    return [
        word if previous == flag else word.partition("=")[2]
        for previous, word in pairwise(["", *words])
        if previous == flag or word.startswith(f"{flag}=")
    ]


class RcFiles:
    """The system's, the workspace's and the user's rc files, followed by the command line."""

    def __init__(self, workspace: Workspace, startup: Sequence[str], flags: Sequence[str]) -> None:
        self._workspace, self._flags = workspace, flags
        self.files: dict[str, str] = {}  # relative to the workspace, each with what names it
        self.lines: list[RcLine] = []
        usual = {"system": _SYSTEM_FILE, "workspace": ".bazelrc", "home": os.path.expanduser("~/.bazelrc")}
        for kind, path in usual.items():
            if f"--no{kind}_rc" not in startup:
                self._read(path, "Bazel")
        for path in values_of("--bazelrc", startup):
            self._read(path, COMMAND_LINE)
        self.lines += [RcLine(COMMAND_LINE, "startup", startup), RcLine(COMMAND_LINE, "", flags)]

    def _read(self, path: str, source: str) -> None:
        path = self._workspace.relative(path.replace("%workspace%", os.fspath(self._workspace.root)))
        if path in self.files:
            return
        self.files[path] = source
        for command, *words in lines_of(self._workspace.text(path)):
            if command in _IMPORTS and words:
                self._read(words[-1], path)
            else:
                self.lines.append(RcLine(path, command, words))

    @cached_property
    def build_flags(self) -> list[str]:
        """The flags of a build in the order of their effect, with each --config spelled out."""
        words = [*self._section(""), *self._flags]
        if any(word.startswith("--enable_platform_specific_config") for word in words):
            words = [*self._section(""), f"--config={_HOSTS.get(sys.platform, sys.platform)}", *self._flags]
        return list(self._expanded(words, frozenset()))

    def _section(self, suffix: str) -> list[str]:
        lines = (line for command in _BUILDING for line in self.lines if line.command == command + suffix)
        return [word for line in lines for word in line.words]

    def _expanded(self, words: Sequence[str], entered: frozenset[str]) -> Iterator[str]:
        for previous, word in pairwise(["", *words]):
            name = word if previous == "--config" else word.partition("--config=")[2]
            if name and name not in entered:
                yield from self._expanded(self._section(f":{name}"), entered | {name})
            elif word != "--config":
                yield word
