"""What configures the whole build. No query shows these dependencies, so they are read from the files."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase

from lazyci.bazel.workspace import BUILD_FILES, ROOT_FILES, STARLARK, Workspace, folders_above
from lazyci.core.errors import LazyCIError
from lazyci.frontends.bazel.labels import Pattern

_GLOBAL_NAMES = (
    *ROOT_FILES,
    *("*.MODULE.bazel", "VENDOR.bazel", "PROJECT.scl", "platform_mappings", "prelude_bazel"),
    *("*.bazelrc", ".bazelrc.*", ".bazelversion", ".bazeliskrc", ".bazelignore"),
    *("*.lock", "*[-_.]lock.json", "*[-_.]lock.yaml", "*[-_.]lock.txt", "*_install.json"),
    *("go.mod", "go.sum", "go.work", "go.work.sum"),
)
_WRAPPER, _PRELUDE = "tools/bazel", "tools/build_rules/prelude_bazel"
# Comments and long strings are matched too, so that the quotes in them start nothing.
_STRING = re.compile(
    r'''#[^\n]*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\''''
    r"""|(?P<is_path>\bpath\s*=\s*)?(?P<quote>["'])(?P<text>(?:\\.|(?!(?P=quote))[^\\\n])*)(?P=quote)"""
)
_FLAG_PIECE = re.compile(r"""[^\s"',=]+""")
_REPOSITORY_FLAGS = (
    "--override_repository",
    "--override_module",
    "--inject_repository",
    "--vendor_dir",
    "--registry",
)


class Settings:
    """The files and targets that the workspace's root files, its rc files and the flags name."""

    def __init__(self, workspace: Workspace, flags: Iterable[str]) -> None:
        self._workspace = workspace
        self.files: dict[str, str] = {_WRAPPER: "Bazel's launcher"}  # each with what names it
        self.folders: dict[str, str] = {}  # of local repositories
        self.targets: dict[Pattern, str] = {}
        self._unread = [*ROOT_FILES, _PRELUDE, ".bazelrc"]
        self._read_flags(" ".join(flags), "the command line")
        for path in self._unread:  # the list grows while it is read
            if path in (*ROOT_FILES, _PRELUDE) or path.endswith((*STARLARK, ".bazel")):
                self._read_starlark(path)
            else:
                for line in workspace.text(path).replace("\\\n", " ").splitlines():
                    self._read_flags(re.sub(r"(?:^|\s)#.*", "", line), path)

    def reason(self, path: str) -> str | None:
        """Why a change to this file can affect any target, if it can."""
        name = posixpath.basename(path)
        if not path.startswith("../") and any(fnmatchcase(name, known) for known in _GLOBAL_NAMES):
            return f"{path} configures the whole build"
        if path in self.files:
            return f"{path} is read by {self.files[path]}"
        folder = next((folder for folder in folders_above(path) if folder in self.folders), None)
        return folder and f"{path} is in a local repository of {self.folders[folder]}"

    def _read_starlark(self, path: str) -> None:
        for loaded in self._workspace.loads(path):
            self._add_file(loaded, path, follow=True)
        for match in _STRING.finditer(self._workspace.text(path)):
            if text := match["text"]:
                if match["is_path"]:
                    self._add_folder(text, path)
                self._add_label(text, path, wildcards=True)

    def _read_flags(self, line: str, source: str) -> None:
        pieces = _FLAG_PIECE.findall(line.replace("%workspace%/", ""))
        follow = bool(pieces) and pieces[0] in ("import", "try-import", "try-import-if-bazel-version")
        flag = ""
        for piece in pieces:
            flag = piece if piece.startswith("--") else flag
            if flag in _REPOSITORY_FLAGS:
                self._add_folder(piece.removeprefix("file://"), source)
            label = re.sub(r"^--(?:no)?(?=[/@])|%\w+$", "", piece)  # a Starlark flag, or an aspect's file
            if label.startswith(("//", "@")):
                self._add_label(label, source, wildcards="toolchain" in flag or "platform" in flag)
            elif os.path.isfile(self._workspace.root / piece) or follow:
                self._add_file(self._workspace.relative(piece), source, follow or flag == "--bazelrc")

    def _add_label(self, text: str, source: str, wildcards: bool) -> None:
        # A macro's relative labels are those of its caller, which is a file of the root package.
        place = self._workspace.place(text, "")
        if not place or text in BUILD_FILES:
            return
        path = posixpath.normpath(posixpath.join(*place))
        self._add_file(path, source, follow=path.endswith((*STARLARK, ".MODULE.bazel")))
        with suppress(LazyCIError):
            pattern = Pattern.parse(text[text.find("//") :] if "//" in text else text)
            if text.startswith(("//", "@", ":")) and (pattern.name or wildcards) and self._exists(pattern):
                self.targets.setdefault(pattern, source)

    def _exists(self, pattern: Pattern) -> bool:
        if pattern.recursive:
            return os.path.isdir(self._workspace.root / pattern.package)
        is_file = pattern.name and os.path.isfile(self._workspace.root / pattern.package / pattern.name)
        return not is_file and self._workspace.is_package(pattern.package)

    def _add_file(self, path: str, source: str, follow: bool) -> None:
        self.files.setdefault(path, source)
        if follow and path not in self._unread:
            self._unread.append(path)

    def _add_folder(self, path: str, source: str) -> None:
        folder = self._workspace.relative(path)
        if folder.strip("./"):  # not the workspace itself, nor a folder above it
            self.folders.setdefault(folder, source)
