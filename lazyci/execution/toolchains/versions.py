"""Finds an installed tool whose version fits a range. Nothing is ever downloaded."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from glob import glob
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere, Location

ANSWER_SECONDS = 30


class Tool(NamedTuple):
    """One installed version of a program."""

    version: tuple[int, ...]
    path: str
    flavour: str = ""

    @property
    def number(self) -> str:
        return ".".join(map(str, self.version))


class StepPlace(NamedTuple):
    """Where the step that asks for a tool is written, and whether it runs in a container."""

    location: Location | None = None
    in_container: bool = False


@cache
def ask_host(*argv: str) -> str | None:
    """What a program of this machine prints, or None if it fails."""
    try:
        ran = subprocess.run(
            argv, stdin=subprocess.DEVNULL, capture_output=True, timeout=ANSWER_SECONDS, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return ran.stdout.decode(errors="replace")


def version_in(text: str | None) -> tuple[int, ...] | None:
    match = re.search(r"(\d+)\.(\d+)\.(\d+)", text or "")
    return tuple(map(int, match.groups())) if match else None


def installed(names: str, homes: Iterable[str]) -> list[str]:
    """The programs on PATH whose names match, then those that the patterns of `homes` find."""
    folders = [folder for folder in os.get_exec_path() if not folder.endswith("/shims")]
    found = [path for folder in folders for path in sorted(glob(f"{folder}/{names}"))]
    found += (path for home in homes for path in sorted(glob(os.path.expanduser(home))))
    return list(dict.fromkeys(os.path.realpath(path) for path in found if os.access(path, os.X_OK)))


def best_fit(tools: Iterable[Tool], wanted: str, place: StepPlace) -> Tool | None:
    """The newest tool within a range, written as for npm or as in `requires-python`."""
    try:
        ranges = [_range(text) for text in wanted.split("||")]
    except (ValueError, AttributeError):
        raise CannotRunHere(f"'{wanted}' is not a version range that lazyci knows", place.location) from None
    fitting = (tool for tool in tools if any(allows(tool.number) for allows in ranges))
    return max(fitting, key=lambda tool: tool.version, default=None)


def _range(text: str) -> Callable[[str], bool]:
    """What npm can spell means what it does there, as in setup-python: `<=3.12` allows 3.12.7."""
    from packaging.specifiers import SpecifierSet
    from semantic_version import NpmSpec, Version

    text = re.sub(r"([<>=~^])\s+", r"\1", re.sub(r"-(?:dev|0)\b|^v", "", text.strip()))
    clauses = text.replace(",", " ").split()
    pythons = [clause for clause in clauses if clause.startswith(("~=", "!="))]
    npms = [clause.removeprefix("==") for clause in clauses if clause not in pythons]
    by_python, by_npm = SpecifierSet(",".join(pythons)), NpmSpec(" ".join(npms) or "*")
    return lambda number: number in by_python and Version(number) in by_npm


def missing(what: str, found: Sequence[Tool], place: StepPlace) -> CannotRunHere:
    where = "the job's image" if place.in_container else "this machine"
    have = ", ".join(dict.fromkeys(f"{tool.flavour}{tool.number}" for tool in sorted(found))) or "none"
    hint = "name an image that has it" if place.in_container else "install it"
    return CannotRunHere(f"it needs {what}, and {where} has {have}", None, hint)
