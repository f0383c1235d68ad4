"""Where a project begins, and where lazyci keeps its state."""

from __future__ import annotations

import os
from functools import cache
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


def state_path(root: Path) -> Path:
    """Where this checkout's state is, or would be. Under LAZYCI_DIR, each checkout has its own folder."""
    chosen = _chosen_folder(root)
    return _checkout_folder(chosen, root.absolute()) if chosen else root / STATE_FOLDER


@cache
def _checkout_folder(chosen: Path, root: Path) -> Path:
    from hashlib import sha256

    real = root.resolve()
    return chosen / "checkouts" / f"{real.name[:40]}-{sha256(os.fsencode(real)).hexdigest()[:12]}"


def cache_path(root: Path) -> Path:
    """Where the job cache is. The linked worktrees of a repository use that of the main one."""
    if chosen := _chosen_folder(root):
        return chosen / "cache"
    return (_main_state(root) or root / STATE_FOLDER) / "cache"


def moved_state(root: Path) -> frozenset[str]:
    """The folders of state that LAZYCI_DIR puts among the project's files, relative to the root."""
    chosen = _chosen_folder(root)
    return _folders_inside(chosen, root.absolute()) if chosen else frozenset()


@cache
def _folders_inside(chosen: Path, root: Path) -> frozenset[str]:
    chosen, root = chosen.resolve(), root.resolve()
    names = ("cache", "checkouts") if chosen.is_relative_to(root) else ()
    return frozenset((chosen / name).relative_to(root).as_posix() for name in names)


def _chosen_folder(root: Path) -> Path | None:
    named = os.environ.get("LAZYCI_DIR")
    return Path(os.path.abspath(root / os.path.expanduser(named))) if named else None


def _main_state(root: Path) -> Path | None:
    """For a linked worktree, the state folder of the same project in the main one, if it can be written."""
    if (top := git_top_level(root)) is None:
        return None
    try:
        own = top / os.fsdecode((top / ".git").read_bytes()).removeprefix("gitdir:").strip()
        common = (own / os.fsdecode((own / "commondir").read_bytes()).strip()).resolve()
    except (OSError, ValueError):  # the main worktree, or a submodule
        return None
    home = common  # a bare repository has no main worktree
    if common.name == ".git":
        project = common.parent / root.resolve().relative_to(top)
        home = project if project.is_dir() else common.parent
    return home / STATE_FOLDER if os.access(home, os.W_OK) else None


def state_folder(root: Path) -> Path:
    """The checkout's state folder, made if it is missing. It ignores itself in git."""
    folder = state_path(root)
    try:
        folder.mkdir(parents=folder.name != STATE_FOLDER, exist_ok=True)
        _settle(folder / ".gitignore", "*\n")
        version = _settle(folder / "version", f"{STATE_VERSION}\n").strip()
    except OSError as error:
        hint = "make room there, or set LAZYCI_DIR to a folder that can be written"
        raise CannotRunHere(f"cannot keep state in {folder}: {error.strerror}", hint=hint) from None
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


def runs_folder(root: Path) -> Path:
    """Holds a folder for each recent run, with its logs and its `run.json`. Names sort by time."""
    return state_path(root) / "runs"


def user_cache(*parts: str) -> Path:
    """A folder in the user's cache. The number is the version of its layout."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lazyci", "github-1", *parts)
