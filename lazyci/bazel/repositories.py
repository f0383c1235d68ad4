"""The files of the workspace that Bazel read to make external repositories, by its own records."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lazyci.bazel.graph import TargetGraph
from lazyci.bazel.read.labels import as_unicode
from lazyci.bazel.settings import LOCK_FILE
from lazyci.bazel.workspace import Workspace, folders_above, text_of
from lazyci.project.atomic import write_whole
from lazyci.project.repository import Repository

_RECORD = re.compile(r"(FILE|DIRENTS|DIRTREE):(\S+)")
_LOCK_TABLES = {
    "recordedFileInputs": "FILE",
    "accumulatedFileDigests": "FILE",
    "recordedDirentsInputs": "DIRENTS",
}


def recorded_reader(workspace: Workspace, graph: TargetGraph, paths: Iterable[str]) -> str | None:
    """Why one of these files can change a repository, if Bazel has noted that one was made from it."""
    readers: dict[tuple[str, str], str] = {}
    for reader, kind, spelled in (*_in_markers(graph), *_in_lock_file(workspace), *_links(graph)):
        if (path := _path(workspace, spelled)) is not None:
            readers.setdefault((kind, path), reader)
    for path in paths if readers else ():
        # A repository can link to a whole folder, which Bazel notes as a file.
        keys = [
            (kind, part) for part in (path, *folders_above(path)) for kind in ("FILE", "DIRTREE", "DIRENTS")
        ]
        if reader := next(filter(None, map(readers.get, keys)), ""):
            return f"{path} is read by {reader}"
    return None


def _in_markers(graph: TargetGraph) -> Iterator[tuple[str, str, str]]:
    """Bazel keeps one beside each repository, to know when to fetch it again."""
    for marker in sorted(graph.external.glob("@*.marker")) if graph.external else ():
        for match in filter(None, map(_RECORD.match, text_of(marker).split("\n"))):
            yield f"the repository {marker.stem}", match[1], match[2].replace("\\s", " ")


def _in_lock_file(workspace: Workspace) -> Iterator[tuple[str, str, str]]:
    with suppress(ValueError, AttributeError, TypeError, RecursionError):  # Bazel judges the file itself
        for name, variants in json.loads(workspace.text(LOCK_FILE)).get("moduleExtensions", {}).items():
            for result in variants.values():
                found = [(kind, path) for key, kind in _LOCK_TABLES.items() for path in result.get(key, ())]
                found += ((m[1], m[2]) for m in map(_RECORD.match, result.get("recordedInputs", ())) if m)
                yield from ((f"the module extension {name}", kind, path) for kind, path in found)


def _links(graph: TargetGraph) -> Iterator[tuple[str, str, str]]:
    """A local repository is a link to its folder, or a folder of links."""
    for name, root in graph.repositories.items():
        with suppress(OSError):
            for entry in [root] if root.is_symlink() else filter(Path.is_symlink, root.iterdir()):
                yield f"the repository @{name}", "DIRTREE", os.path.realpath(entry)


def _path(workspace: Workspace, spelled: str) -> str | None:
    """Versions write a label, a path after `@@//`, or an absolute path."""
    repository, is_label, rest = as_unicode(spelled).partition("//")
    if not is_label:
        path = workspace.relative(repository)
        return None if not path.strip("./") else path
    is_own = not repository.strip("@") or workspace.place(f"{repository}//:any", "")
    return rest.replace(":", "/").strip("/") if is_own else None


@contextmanager
def lock_file_kept(workspace: Workspace) -> Iterator[None]:
    """Bazel 7 and later write MODULE.bazel.lock on any command. A question must not become a change."""
    file = workspace.root / LOCK_FILE
    before = file.read_bytes() if file.is_file() else None
    try:
        yield
    finally:
        with suppress(OSError):
            if file.is_file() and file.read_bytes() != before:
                if Repository(workspace.root).ask("check-ignore", "--", os.fspath(file)):
                    pass
                elif before is None:
                    file.unlink()
                else:
                    write_whole(file.resolve(), before)
