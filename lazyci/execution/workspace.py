"""Copies of the project's files, and of the files that one job hands to another."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from lazyci.core.errors import CannotRunHere
from lazyci.execution.scratch import remove_tree
from lazyci.project.git import GitError
from lazyci.project.repository import Repository

LARGEST_RELOCATED = 64 << 20


def copy_project(root: Path, destination: Path, *, standalone: bool = False) -> None:
    """Copy every file that git does not ignore, and give the copy a .git of its own.

    Uncommitted work is staged there, so that `git diff` shows only what the job changes. The copy borrows
    the project's git objects; a `standalone` one holds them itself, as it must inside a container. They
    are copied, not linked, since a job's `chown -R` would reach through a hard link.
    """
    pending = [(root.resolve(), destination)]
    copies = []
    try:
        for source, target in pending:  # submodules join the list while it is read
            repository = Repository(source)
            target.mkdir(parents=True, exist_ok=True)
            for folder in copy_files(source, target, repository.files):
                if (source / folder / ".git").exists():
                    pending.append((source / folder, target / folder))
            if repository.top == source:
                _copy_history(repository, target / ".git", standalone)
                copies.append(target)
        for target in reversed(copies):
            # A file that git refuses, such as a repository without commits, just stays unstaged.
            Repository(target).ask("add", "--all", "--ignore-errors")
    except (OSError, GitError) as error:
        raise CannotRunHere(f"cannot copy the project to {destination}: {error}") from None


def copy_files(source: Path, target: Path, paths: Iterable[str]) -> list[str]:
    """Copy relative paths with their modes and times, links as links. Returns those that were folders.

    What is in the way is replaced, so nothing is ever written through a link.
    """
    folders = []
    made = {""}
    for path in paths:
        origin, copy = f"{source}/{path}", f"{target}/{path}"
        try:
            mode = os.lstat(origin).st_mode
        except (FileNotFoundError, NotADirectoryError):
            continue
        if stat.S_ISDIR(mode):
            _make_folder(target, path, made)
            folders.append(path)
        elif stat.S_ISREG(mode) or stat.S_ISLNK(mode):
            _make_folder(target, path.rpartition("/")[0], made)
            remove(copy)
            shutil.copy2(origin, copy, follow_symlinks=False)
    return folders


def remove(path: str | Path) -> None:
    """Remove a file, link or folder if it is there."""
    if os.path.isdir(path) and not os.path.islink(path):
        remove_tree(Path(path))
    else:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)


def _make_folder(base: Path, folder: str, made: set[str]) -> None:
    missing = []
    while folder not in made:
        missing.append(folder)
        folder = folder.rpartition("/")[0]
    for folder in reversed(missing):
        path = f"{base}/{folder}"
        if os.path.islink(path) or not os.path.isdir(path):
            remove(path)
            os.mkdir(path)
        made.add(folder)


def _copy_history(repository: Repository, target: Path, standalone: bool) -> None:
    """Write a .git by hand. `git clone` takes several times as long, and renames the branches."""
    asked = repository.output("rev-parse", "--absolute-git-dir", "--git-common-dir", "--show-object-format")
    own_name, common_name, object_format = os.fsdecode(asked).splitlines()
    own, common = Path(own_name), repository.root / common_name
    for folder in ("refs/heads", "refs/tags", "objects/info"):
        (target / folder).mkdir(parents=True, exist_ok=True)
    if standalone:
        shutil.copytree(common / "objects", target / "objects", dirs_exist_ok=True)
    else:
        (target / "objects/info/alternates").write_bytes(os.fsencode(common / "objects") + b"\n")
    copy_files(common, target, ["shallow", "info/exclude"])
    copy_files(own, target, ["index", *(path.name for path in own.glob("sharedindex.*"))])
    (target / "packed-refs").write_bytes(
        repository.output("for-each-ref", "--format=%(objectname) %(refname)")
    )
    head = f"ref: refs/heads/{repository.branch}" if repository.branch else repository.sha
    (target / "HEAD").write_bytes(os.fsencode(f"{head}\n"))
    (target / "config").write_bytes(config_text(_settings(object_format, repository.remote_url)))


def _settings(object_format: str, remote_url: str | None) -> list[tuple[str, str]]:
    # No collection of garbage, which would outlive the job.
    settings = [("core.repositoryformatversion", "0"), ("gc.auto", "0")]
    if object_format != "sha1":
        settings += [("core.repositoryformatversion", "1"), ("extensions.objectformat", object_format)]
    if remote_url:
        settings += [
            ("remote.origin.url", remote_url),
            ("remote.origin.fetch", "+refs/heads/*:refs/remotes/origin/*"),
        ]
    return settings


def config_text(settings: Iterable[tuple[str, str]]) -> bytes:
    """A configuration file of git, from keys as `git config` spells them."""

    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

    lines = []
    for key, value in settings:
        section, _, rest = key.partition(".")
        subsection, dot, name = rest.rpartition(".")
        lines.append(f"[{section}{' ' + quoted(subsection) if dot else ''}]\n\t{name} = {quoted(value)}\n")
    return os.fsencode("".join(lines))


def relocate(path: Path, old: str, new: str) -> None:
    """Write one folder's name over another's in a link or a file. For a binary they must be of one length."""
    if path.is_symlink():
        if old in (target := os.readlink(path)):
            path.unlink()
            path.symlink_to(target.replace(old, new))
        return
    status = path.stat()
    if not stat.S_ISREG(status.st_mode) or status.st_size > LARGEST_RELOCATED:
        return
    if os.fsencode(old) in (data := path.read_bytes()):
        path.unlink()  # it may be read-only
        path.write_bytes(data.replace(os.fsencode(old), os.fsencode(new)))
        path.chmod(status.st_mode)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
