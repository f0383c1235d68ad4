"""What the changed files say by themselves, before Bazel is asked."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterable, Iterator

from lazyci.bazel.links import TooManyNames, links_among, names_through
from lazyci.bazel.rc import lines_of
from lazyci.bazel.settings import LOCK_FILE, WorkspaceSettings
from lazyci.bazel.starlark import meaning
from lazyci.bazel.workspace import BUILD_FILES, ROOT_FILES, STARLARK, Workspace
from lazyci.project.changes import Change
from lazyci.project.repository import Repository

_LINK, _ABSENT = "120000", "000000"  # git's modes
_MOST_COMPARED = 200  # files; each costs a call of git, and so many are hardly all comments


def is_starlark(path: str) -> bool:
    return path.endswith(STARLARK) or posixpath.basename(path) in BUILD_FILES


class Edits:
    """The changed paths of a workspace, under every name that links give them."""

    def __init__(self, workspace: Workspace, settings: WorkspaceSettings, change: Change) -> None:
        self._workspace, self._settings, self._change = workspace, settings, change
        self._repository = Repository(workspace.root)
        self.base = change.merge_base
        self._old_modes = dict(self._modes_at_base())
        self._changed = sorted(path for path in change.paths if not self._is_bazels_own(path))
        self._origins = {path: path for path in self._changed}
        self._links: set[str] = set()
        self._too_linked: str | None = None
        readable = [path for path in self._changed if self._is_code(path)]
        # Only comments or layout changed in these, which matters only to a target that reads them as data.
        self.inert = {path for path in readable[:_MOST_COMPARED] if self._means_the_same(path)}
        if self._changed:
            self._links = {*self._tracked_links(), *links_among(workspace, self._changed)}
            self.follow_links([*settings.global_files, *settings.repository_files, *settings.folders])

    def follow_links(self, paths: Iterable[str]) -> None:
        """Take in the links on the way to these paths, which git may not know of."""
        self._links |= links_among(self._workspace, paths)
        links = (link for link in self._links if not self._is_bazels_own(link))
        try:
            self._origins = names_through(self._workspace, self._changed, links)
        except TooManyNames as error:
            self._too_linked = f"links give {error} too many names to follow"

    @property
    def paths(self) -> list[str]:
        return sorted(self._origins)

    @property
    def meaningful(self) -> list[str]:
        return [path for path in self.paths if path not in self.inert]

    @property
    def starlark(self) -> list[str]:
        """The BUILD and .bzl files that say something else now."""
        return [path for path in self.meaningful if is_starlark(path) and not path.startswith("../")]

    def is_new(self, path: str) -> bool:
        return self._old_modes.get(self._origins[path], _ABSENT) == _ABSENT

    def came_or_went(self, path: str) -> bool:
        """A link that changed may have begun or ceased to lead anywhere."""
        origin = self._origins[path]
        is_link = origin in self._links or self._old_modes.get(origin) == _LINK
        return is_link or self.is_new(path) or not os.path.exists(self._workspace.root / path)

    def may_have_defined_toolchain(self, path: str) -> bool:
        """By the words that the file held at the base."""
        old = self._repository.content_at(self.base, self._origins[path]) if is_starlark(path) else None
        return bool(old and re.search(rb"(?:toolchain|platform)\w*\s*\(", old))

    @property
    def everything(self) -> str | None:
        """Why no target can be ruled out, if that is so."""
        return self._too_linked or next(filter(None, map(self._global_reason, self.meaningful)), None)

    @property
    def repositories(self) -> str | None:
        """Why the external repositories may differ, if the files say so."""
        return next(filter(None, map(self._settings.repository_reason, self.meaningful)), None)

    def _global_reason(self, path: str) -> str | None:
        if self._is_folder(path) and (not path.startswith("../") or self._holds_settings(path)):
            return f"{self._origins[path]} is a submodule or a link to a folder, so any file in it may differ"
        return self._settings.global_reason(path)

    def _holds_settings(self, folder: str) -> bool:
        named = (*self._settings.global_files, *self._settings.folders)
        inside = any(f"{path}/".startswith(f"{folder}/") for path in named)
        return inside or any(folder.startswith(f"{path}/") for path in self._settings.folders)

    def _is_folder(self, path: str) -> bool:
        """Now, or at the base."""
        file = self._workspace.root / path
        if path in self._change.folders or os.path.isdir(file):
            return True
        if self._old_modes.get(self._origins[path]) != _LINK:
            return False
        origin = self._origins[path]
        old = os.fsdecode(self._repository.content_at(self.base, origin) or b"")
        return not os.path.isfile((self._workspace.root / origin).parent / old)

    def _is_code(self, path: str) -> bool:
        is_root = path in ROOT_FILES or path.endswith(".MODULE.bazel")
        return is_starlark(path) or is_root or self._settings.is_rc_file(path)

    def _means_the_same(self, path: str) -> bool:
        file = self._workspace.root / path
        if self._old_modes.get(path, _ABSENT) in (_ABSENT, _LINK) or file.is_symlink() or not file.is_file():
            return False
        old = self._repository.content_at(self.base, path)
        reading = lines_of if self._settings.is_rc_file(path) else meaning
        return old is not None and reading(os.fsdecode(old)) == reading(self._workspace.text(path))

    def _is_bazels_own(self, path: str) -> bool:
        """What Bazel leaves in a workspace, where the project does not tell git to ignore it."""
        if path == LOCK_FILE:  # if git has none, it only repeats what MODULE.bazel says
            return path not in self._old_modes
        file = self._workspace.root / path
        return path.startswith("bazel-") and file.is_symlink() and "/execroot/" in os.readlink(file)

    def _modes_at_base(self) -> Iterator[tuple[str, str]]:
        """Of the tracked files that may differ."""
        records = self._repository.records("diff-index", "-z", "--no-renames", self.base, "--")
        for header, path in zip(records[::2], records[1::2], strict=True):
            yield self._from_top(path), header[1:7]

    def _tracked_links(self) -> Iterator[str]:
        for record in self._repository.records("ls-files", "-z", "--stage"):
            if record.startswith(_LINK):
                yield self._from_top(record.partition("\t")[2])

    def _from_top(self, path: str) -> str:
        top = self._repository.top
        return path if top in (None, self._repository.root) else self._workspace.relative(f"{top}/{path}")
