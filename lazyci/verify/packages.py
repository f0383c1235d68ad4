"""The installed distributions, and which imports a change among them can reach."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from lazyci.verify.interpreter import Interpreter
from lazyci.verify.recorder.facts import digest

_METADATA = (".dist-info", ".egg-info", ".egg-link")
# What holds a path of this machine is left out of a digest, so that records stay portable.
_LOCAL = ("../", ".pth,", ".pyc,", ".dist-info/", "__editable__", "_editable_impl")


class InstalledPackages:
    """The distributions in the project's environment, with their versions."""

    def __init__(self, interpreter: Interpreter, repository: Path) -> None:
        self.versions: dict[str, str] = {}  # one from a local file can change within a version
        self.own: dict[str, str] = {}  # installed in editable mode from this repository
        self._metadata: dict[str, Path] = {}
        names: set[str] = set()
        for folder in interpreter.path:
            entries = _entries(folder)
            endings = _METADATA if folder in interpreter.site_folders else _METADATA[:1]
            found = [entry for entry in entries if entry.endswith(endings)]
            if found and not Path(folder).is_relative_to(repository) or folder in interpreter.site_folders:
                names.update(
                    entry.partition(".")[0] for entry in entries if "-" not in entry.partition(".")[0]
                )
            for entry in found:
                self._add(Path(folder, entry), repository)
        self.top_levels = sorted(name for name in names if not name.startswith(("__", "_editable")))

    def _add(self, metadata: Path, repository: Path) -> None:
        name, _, version = metadata.name.rpartition(".")[0].partition("-")
        if (name := name.lower()) in self._metadata:
            return
        self._metadata[name] = metadata
        origin = _read(f"{metadata}/direct_url.json")
        if origin and _is_editable_within(origin, repository):
            self.own[name] = version
        else:
            self.versions[name] = version + (_local_build(metadata) if origin else "")

    def version(self, name: str) -> str:
        return self.versions.get(name.lower()) or self.own.get(name.lower()) or "absent"

    @cached_property
    def entry_points(self) -> str:
        return digest("\0".join(self._entry_points(name) for name in sorted(self._metadata)))

    @property
    def own_plugins(self) -> str:
        """The plugins that the project itself gives pytest."""
        return digest(
            "\0".join(text for name in self.own if "[pytest11]" in (text := self._entry_points(name)))
        )

    def _entry_points(self, name: str) -> str:
        return _read(f"{self._metadata[name]}/entry_points.txt")

    def changed_imports(
        self, versions: Mapping[str, str], top_levels: list[str]
    ) -> tuple[dict[str, str], str | None]:
        """Each top-level name that has changed, with its package; and a package that any test may feel."""
        if versions == self.versions and top_levels == self.top_levels:
            return {}, None
        found = {name: name for name in set(top_levels) ^ set(self.top_levels)}
        has_gone = bool(set(top_levels) - set(self.top_levels))
        for name in sorted({name for name, _ in versions.items() ^ self.versions.items()}):
            if name not in self.versions and has_gone:
                continue
            provided = self._provided_by(name) if name in self.versions else None
            if provided is None or (name not in versions and "[pytest11]" in self._entry_points(name)):
                return found, name
            found.update(dict.fromkeys(provided, name))
        return found, None

    def _provided_by(self, name: str) -> set[str] | None:
        """None if its files are not listed, or if Python runs one of them as it starts."""
        metadata = self._metadata[name]
        lines = (_read(f"{metadata}/RECORD") or _read(f"{metadata}/top_level.txt")).splitlines()
        entries = {line.partition(",")[0].partition("/")[0] for line in lines}
        if not entries or any(
            entry.endswith(".pth") or entry.startswith("sitecustomize") for entry in entries
        ):
            return None
        return {entry.partition(".")[0] for entry in entries if not entry.endswith(_METADATA)}


def _entries(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _read(path: str) -> str:
    try:
        with open(path, encoding="utf-8", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _is_editable_within(origin: str, repository: Path) -> bool:
    try:
        found = json.loads(origin)
        folder = Path(unquote(found["url"].removeprefix("file://"))).resolve()
        return bool(found["dir_info"]["editable"]) and folder.is_relative_to(repository)
    except (ValueError, KeyError, TypeError, AttributeError):
        return False


def _local_build(metadata: Path) -> str:
    lines = [
        line for name in ("RECORD", "entry_points.txt") for line in _read(f"{metadata}/{name}").splitlines()
    ]
    return "+" + digest("\n".join(line for line in lines if not any(part in line for part in _LOCAL)))[:8]
