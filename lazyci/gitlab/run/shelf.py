"""The stored folders of `cache`: their locks, and the bound on their size."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from lazyci import limits
from lazyci.execution.workspace import remove
from lazyci.store.files import Busy, locked, patiently


def held(folder: Path, wait: bool = True) -> AbstractContextManager[None]:
    return locked(_beside(folder, "lock"), patiently if wait else None)


def draft_of(folder: Path) -> Path:
    return _beside(folder, "partial")


def note_use(folder: Path) -> None:
    os.utime(folder)


def note_maker(folder: Path, scratch: Path) -> None:
    """Keep the folder of the job that made these files, which they may name."""
    _beside(folder, "maker").write_bytes(bytes(scratch))


def maker_of(folder: Path) -> str:
    try:
        return os.fsdecode(_beside(folder, "maker").read_bytes())
    except OSError:
        return ""


def make_room(saved: Path) -> None:
    """After a save, drop the least recently used of the folder and its neighbours that pass the bound."""
    _beside(saved, "size").write_text(str(_measure(saved)))
    note_use(saved)
    last_use = {}
    for folder in saved.parent.iterdir():
        with suppress(FileNotFoundError):  # another job is replacing it
            if not folder.name.startswith("."):
                last_use[folder] = folder.stat().st_mtime_ns
    room = limits.GITLAB_CACHE_BYTES
    for folder in sorted(last_use, key=last_use.__getitem__, reverse=True):
        if (size := _size(folder)) <= room:
            room -= size
        else:
            _drop(folder)


def _drop(folder: Path) -> None:
    with suppress(Busy, FileNotFoundError), held(folder, wait=False):
        remove(draft_of(folder))
        folder.rename(draft_of(folder))  # so that a kill leaves no half of it to restore
        remove(draft_of(folder))
        _beside(folder, "size").unlink()
        _beside(folder, "maker").unlink()


def _size(folder: Path) -> int:
    try:
        return int(_beside(folder, "size").read_text())
    except (OSError, ValueError):
        return _measure(folder)


def _measure(folder: Path) -> int:
    size = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                size += os.lstat(os.path.join(parent, name)).st_size
    return size


def _beside(folder: Path, suffix: str) -> Path:
    return folder.with_name(f".{folder.name}.{suffix}")
