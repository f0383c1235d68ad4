"""A job's files, into the cache and back. Nothing is ever read or written through a link."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from lazyci.execution.log import Secrets
from lazyci.project.atomic import drafted, replacing
from lazyci.store.entries import CacheEntry, blob_of
from lazyci.store.files import Corrupt
from lazyci.store.local import LocalStore, file_chunks
from lazyci.store.needs import NotCacheable
from lazyci.store.snapshots import (
    FOLDER,
    LINK,
    OTHER,
    PROGRAM,
    FileSnapshot,
    Marks,
    marks_digest,
    output_globs,
)

Patterns = Mapping[str, Sequence[str]]  # of each output


class Restoration(NamedTuple):
    """What it takes to make the files on disk those of an entry."""

    write: Marks
    remove: Sequence[str]
    folders: Collection[str]  # the empty ones of the entry, which stay

    @property
    def paths(self) -> list[str]:
        return [*self.write, *self.remove]


def files_digest(marks: Marks) -> str:
    """Equal to the digest of a snapshot, which knows no folders."""
    return marks_digest({path: mark for path, mark in marks.items() if mark != FOLDER})


def listed(root: Path, patterns: Sequence[str], marks: Marks) -> Marks:
    """An output's files with its empty folders, if they are all such as the cache can hold."""
    marks = {**marks, **dict.fromkeys(empty_folders(root, patterns), FOLDER)}
    if odd := [path for path, mark in marks.items() if mark == OTHER]:
        raise NotCacheable(f"its output {odd[0]} is not a file, a link or a folder")
    if link := _linked_folder(root, marks, ()):
        raise NotCacheable(f"its output lies behind the link {link}")
    if leaking := [path for path, mark in marks.items() if mark.startswith(f"{LINK}{root}/")]:
        raise NotCacheable(f"its output {leaking[0]} links into this checkout by an absolute path")
    return marks


def store_files(root: Path, marks: Marks, store: LocalStore, secrets: Secrets) -> dict[str, int]:
    """Returns the size of each blob."""
    sizes = {}
    for path, mark in marks.items():
        if (blob := blob_of(mark)) and blob not in sizes:
            try:
                chunks = without_secrets(file_chunks(root / path), secrets, path)
                _, sizes[blob] = store.add_blob(chunks, blob)
            except (Corrupt, FileNotFoundError):
                raise NotCacheable(f"its output {path} changed after it ended") from None
    return sizes


def without_secrets(chunks: Iterable[bytes], secrets: Secrets, name: str) -> Iterator[bytes]:
    tail = b""
    for chunk in chunks:
        if secrets.longest:
            window = tail + chunk
            if secrets.mask_bytes(window) != window:
                raise NotCacheable(f"{name} holds a secret")
            tail = window[-secrets.longest :]
        yield chunk


def plan_restoration(
    root: Path, scan: Callable[[tuple[str, ...]], FileSnapshot], entry: CacheEntry, patterns: Patterns
) -> Restoration:
    """Raises NotCacheable unless a real run, on the files that are there, is known to end like the entry."""
    stored: Marks = {}
    present: Marks = {}
    for output, globs in patterns.items():
        if (marks := entry.files.get(output)) is None:
            raise Corrupt(f"it lacks the output {output}")
        snapshot = scan(tuple(globs))
        if snapshot.digest == files_digest(marks):
            present |= {path: mark for path, mark in marks.items() if mark != FOLDER}
        else:
            present |= snapshot.marks
        _check_declared({path: mark for path, mark in marks.items() if path not in present}, globs)
        stored |= marks
    folders = {path for path, mark in stored.items() if mark == FOLDER}
    present |= {path: FOLDER for path in folders if _is_folder(root / path)}
    plan = Restoration(
        dict(stored.items() - present.items()), sorted(present.keys() - stored.keys()), folders
    )
    if not (plan.write or plan.remove):
        return plan
    if link := _linked_folder(root, [*stored, *plan.remove], plan.remove):
        raise NotCacheable(f"{link} is a link, and outputs are never restored through one")
    _check_foreseeable(entry, plan, present)
    if plan.remove and (tracked := _tracked(root).intersection(plan.remove)):
        raise NotCacheable(f"{min(tracked)} lies among its outputs and is tracked by git, but is not stored")
    return plan


def _check_foreseeable(entry: CacheEntry, plan: Restoration, present: Marks) -> None:
    """Whether a job keeps, reads, remakes or removes a file among its outputs shows only in a real run."""
    for path in entry.found:
        if path in plan.write:
            fate = "something else has changed it" if path in present else "is gone"
            raise NotCacheable(f"{path} lay among its outputs without being written by it, and {fate}")
    for path in entry.rewritten:
        if path in plan.write and path not in present:
            raise NotCacheable(f"{path} was there before its stored run, and is gone")
    removed, cleared = set(entry.removed), tuple(path for path in entry.removed if path.endswith("/"))
    # A real run would write through a link that stands where a file was.
    swapped = (p for p, mark in plan.write.items() if (present.get(p, mark)[0] == LINK) != (mark[0] == LINK))
    for path in (*plan.remove, *swapped):
        if path not in removed and not path.startswith(cleared):
            raise NotCacheable(f"{path} lies among its outputs, and its stored run did not meet it")


def restore(root: Path, plan: Restoration, store: LocalStore, set_aside: Path) -> None:
    """Every file is verified before the first is touched. What a real run would remove is moved away."""
    with ExitStack() as stack:
        drafts = {path: stack.enter_context(drafted(store.drafts)) for path in plan.write}
        for path, mark in plan.write.items():
            _draft(drafts[path], mark, store)
        for path in plan.remove:
            _move(root / path, set_aside / path)
            with suppress(OSError):  # as far up as folders have become empty
                while (path := path.rpartition("/")[0]) and path not in plan.folders:
                    os.rmdir(root / path)
        for path, mark in plan.write.items():
            target = root / path
            if mark == FOLDER:
                target.unlink(missing_ok=True)
                target.mkdir(parents=True)
                continue
            if _is_folder(target):
                for folder, _, _ in os.walk(target, topdown=False):
                    os.rmdir(folder)
            _move(drafts[path], target)


def _draft(draft: Path, mark: str, store: LocalStore) -> None:
    if blob := blob_of(mark):
        with open(
            os.open(draft, os.O_WRONLY | os.O_CREAT, 0o777 if mark[0] == PROGRAM else 0o666), "wb"
        ) as file:
            file.writelines(store.blob_chunks(blob))
    elif mark[0] == LINK:
        draft.symlink_to(mark[1:])


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with replacing(target) as draft:
            shutil.copy2(source, draft, follow_symlinks=False)
        source.unlink()


def _check_declared(marks: Marks, patterns: Sequence[str]) -> None:
    globs = output_globs(patterns)
    for path, mark in marks.items():
        if not (globs.matches(path) or (mark == FOLDER and globs.matches(f"{path}/\0"))):
            raise Corrupt(f"it holds {path}, which is not among the job's outputs")


def empty_folders(root: Path, patterns: Sequence[str]) -> Iterator[str]:
    """Those under a folder that a pattern names outright."""
    globs = output_globs(patterns)
    for start in (pattern.removesuffix("/**") for pattern in patterns):
        for parent, folders, files in os.walk(root / start) if _is_folder(root / start) else ():
            path = os.path.relpath(parent, root)
            if ".git" in folders + files:
                raise NotCacheable(f"its output {path} holds a git repository")
            if not (folders or files) and globs.matches(f"{path}/\0"):
                yield path


def _linked_folder(root: Path, paths: Iterable[str], leaving: Collection[str]) -> str | None:
    """A link that stands where one of the paths has a folder, and that is not about to be moved away."""
    seen, leaving = {""}, set(leaving)
    for path in paths:
        while (path := path.rpartition("/")[0]) not in seen:
            seen.add(path)
            if path not in leaving and os.path.islink(root / path):
                return path
    return None


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not os.path.islink(path)


def _tracked(root: Path) -> set[str]:
    from lazyci.project.git import GitError
    from lazyci.project.repository import Repository

    with suppress(GitError):
        return set(Repository(root).records("ls-files", "-z"))
    return set()
