"""Where a project begins, and where lazyci keeps its state."""

from __future__ import annotations

import os
from pathlib import Path

from lazyci.core.errors import CannotRunHere

STATE_FOLDER = ".lazyci"
STATE_VERSION = 1


def git_top_level(start: Path) -> Path | None:
    """The top of the work tree that holds the folder `start`, or None outside git. Starts no process."""
    start = start.resolve()
    for folder in (start, *start.parents):
        marker = folder / ".git"
        # In a linked worktree or a submodule, .git is a file that points to the real folder.
        if os.path.isfile(marker) or os.path.lexists(marker / "HEAD"):
            return folder
    return None


def state_folder(root: Path) -> Path:
    """The project's state folder, made if it is missing. It ignores itself in git."""
    folder = root / STATE_FOLDER
    try:
        folder.mkdir(exist_ok=True)
        _settle(folder / ".gitignore", "*\n")
        version = _settle(folder / "version", f"{STATE_VERSION}\n").strip()
    except OSError as error:
        raise CannotRunHere(f"cannot keep state in {folder}: {error.strerror}") from None
    if version.isdecimal() and version != str(STATE_VERSION):
        raise CannotRunHere(
            f"{folder} has format {version}, and this lazyci reads format {STATE_VERSION}",
            hint="use the lazyci that wrote it, or delete the folder: it holds only caches and history",
        )
    return folder


def _settle(path: Path, text: str) -> str:
    """The file's content, written first if the file is missing or was left empty by a killed run."""
    if path.exists() and (found := path.read_text("utf-8", "replace")):
        return found
    path.write_text(text, "utf-8")
    return text
