"""What configures the whole build. No query shows these dependencies, so they are read from the files."""

from __future__ import annotations

import ast
import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cached_property

from lazyci.bazel.rc import RcFiles, RcLine, values_of
from lazyci.bazel.read.labels import TargetPattern
from lazyci.bazel.starlark import (
    StarlarkFile,
    calls,
    code_behind,
    computed_strings,
    dump,
    literal,
    meaning,
    parsed,
)
from lazyci.bazel.workspace import BUILD_FILES, ROOT_FILES, STARLARK, Workspace, folders_above
from lazyci.core.errors import LazyCIError
from lazyci.project.repository import Repository

LOCK_FILE = "MODULE.bazel.lock"
STATUS_FLAG = "--workspace_status_command"
_GLOBAL_NAMES = (
    *("REPO.bazel", "VENDOR.bazel", "PROJECT.scl", "platform_mappings"),
    *(".bazelversion", ".bazeliskrc", ".bazelignore"),
)
_RC_NAMES = ("*.bazelrc", ".bazelrc.*")
# Rules for package managers are given one of these, and find the others by themselves.
_MANIFESTS = (
    *(
        "*.lock",
        "*[-_.]lock.json",
        "*[-_.]lock.yaml",
        "*[-_.]lock.txt",
        "*_install.json",
        "*requirements*.txt",
    ),
    *("go.mod", "go.sum", "go.work", "go.work.sum", "Cargo.toml", "pyproject.toml", "Package.swift"),
    *("Package.resolved", "package.json", "pnpm-workspace.yaml", ".npmrc", ".yarnrc", "*.patch"),
)
_WRAPPER, PRELUDE = "tools/bazel", "tools/build_rules/prelude_bazel"
# Comments and long strings are matched too, so that the quotes in them start nothing.
_STRING = re.compile(
    r'''#[^\n]*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\''''
    r"""|(?P<is_path>\bpath\s*=\s*)?(?P<quote>["'])(?P<text>(?:\\.|(?!(?P=quote))[^\\\n])*)(?P=quote)"""
)
_LABEL_FROM_OUTSIDE = re.compile(r"(?<![\w@])@@?//[\w/.+-]*(?::[\w/.+-]+)?")
_FOREIGN_CODE = re.compile(r"""\b(?:load|use_extension|use_repo_rule)\s*\((?:\s|#.*\n)*["'](@[^"'\n]+)""")
_COMPUTED_PATH = re.compile(
    r"workspace_root|__workspace_dir__|\.dirname\b|\.realpath\b|\bdirname |/\.\.(?!\.)"
)
_COMPUTED_LABEL = re.compile(
    r"""\bLabel\s*\((?!\s*(?:"[^"\n]*"|'[^'\n]*')\s*,?\s*\))|_label\s*\(|\.relative\s*\("""
)
_REGISTERING = ("register_toolchains", "register_execution_platforms")
_FLAG_PIECE = re.compile(r"""[^\s"',=]+""")
_REPOSITORY_FLAGS = (
    *("--override_repository", "--override_module", "--inject_repository", "--vendor_dir", "--registry"),
)
_PLATFORM_FLAGS = ("--platforms", "--host_platform", "--extra_execution_platforms", "--extra_toolchains")


class WorkspaceSettings:
    """The files and targets that the workspace's root files, its rc files and the flags name."""

    def __init__(self, workspace: Workspace, startup: Sequence[str], flags: Sequence[str]) -> None:
        self._workspace = workspace
        self.rc = RcFiles(workspace, startup, flags)
        # Each of these comes with what names it.
        self.global_files = {_WRAPPER: "Bazel's launcher", **self.rc.files}
        self.repository_files: dict[str, str] = {}
        self.folders: dict[str, str] = {}  # of local repositories
        self.targets: dict[TargetPattern, str] = {}
        self._absolute_folders: dict[str, str] = {}
        self._flag_code = [PRELUDE]
        for line in self.rc.lines:
            self._read_flags(line)
        self.global_files[PRELUDE] = "every BUILD file"
        self._read_starlark(self._flag_code, self.global_files)
        self.repository_code = [*ROOT_FILES]  # and the Starlark files that they lead to
        self._read_starlark(self.repository_code, self.repository_files)

    def global_reason(self, path: str) -> str | None:
        """Why a change to this file can affect any target, if it can."""
        if _is_named(path, (*_GLOBAL_NAMES, *_RC_NAMES)) and (
            path in self.rc.files or not self._is_local(path)
        ):
            return f"{path} configures the whole build"
        if path in self.global_files:
            return f"{path} is read by {self.global_files[path]}"
        # A checkout of the base would use the very same folder, so no comparison could show the change.
        folder = next(filter(self._absolute_folders.__contains__, folders_above(path)), None)
        return folder and f"{path} is in a repository that {self.folders[folder]} names by its absolute path"

    def repository_reason(self, path: str) -> str | None:
        """Why a change to this file can change an external repository, if it can."""
        if path in (*ROOT_FILES, LOCK_FILE):
            return f"{path} defines the external repositories"
        if named := next(filter(self.repository_files.__contains__, (path, *folders_above(path))), None):
            return f"{path} is read by {self.repository_files[named]}"
        if folder := self._is_local(path):
            return f"{path} is in a local repository of {self.folders[folder]}"
        if self._foreign_code and _is_named(path, _MANIFESTS):
            return f"{path} may be read by {self._foreign_code[0]}"
        if source := next((by for pattern, by in self._computed_labels if fnmatchcase(path, pattern)), None):
            return f"{path} may be read by {source}"
        return self._computing and f"{path} may be read by {self._computing}, which computes paths"

    def is_rc_file(self, path: str) -> bool:
        return path in self.rc.files or _is_named(path, _RC_NAMES)

    def _is_local(self, path: str) -> str | None:
        return next(filter(self.folders.__contains__, folders_above(path)), None)

    @cached_property
    def hides_toolchains(self) -> bool:
        """Whether toolchains can be registered that only Bazel's own resolution can name."""
        modules = any("bazel_dep" in text for text in self._texts.values())
        flags = (w for line in self.rc.lines if not line.source.startswith("../") for w in line.words)
        # Such as --run_under or --crosstool_top.
        tools = any(
            re.search(r"(?:^|[=,]|^--)@[\w.+~@-]+//", w) and not w.startswith(_PLATFORM_FLAGS) for w in flags
        )
        return modules or tools or bool(self._foreign_code) or any(map(self._is_computed, _REGISTERING))

    def external_targets(self, comparing_repositories: bool) -> list[TargetPattern]:
        """The toolchains and platforms of other repositories that a query should take in.

        Those of other people's rules cost large downloads and do not lead back into the workspace.
        """
        named = (value for flag in _PLATFORM_FLAGS for value in values_of(flag, self.rc.build_flags))
        texts = [text for value in named for text in value.split(",")]
        if not self._foreign_code:
            texts += (
                literal(arg) or "" for name in _REGISTERING for c in self._calls(name) for arg in c.args
            )
        elif not comparing_repositories:
            return []
        external = (text for text in texts if text.startswith("@") and not self._workspace.place(text, ""))
        return list(dict.fromkeys(filter(None, map(_pattern, external))))

    @cached_property
    def registrations(self) -> str:
        """What the root files say that holds for every target: the order of toolchains, and some names."""
        said = [dump(call) for name in (*_REGISTERING, "flag_alias") for call in self._calls(name)]
        naming = (
            keyword for name in ("workspace", "module") for c in self._calls(name) for keyword in c.keywords
        )
        said += (dump(keyword) for keyword in naming if keyword.arg in ("name", "repo_name"))
        if self._is_computed("register_execution_platforms"):  # not even cquery shows which one was chosen
            said += map(meaning, self._texts.values())
        return repr(said)

    def packages_with_toolchains(self) -> list[str]:
        """Those whose BUILD files may define a toolchain or a platform, found without loading any."""
        files = Repository(self._workspace.root).files
        is_macro = re.compile(r"\bnative\s*\.\s*(?:toolchain|platform)\b").search
        is_rule = re.compile(r"^[^#\n]*?\b(?:\w*(?:toolchain|platform)s?)\s*\(", re.MULTILINE).search
        macros = {path for path in files if path.endswith(STARLARK) and is_macro(self._workspace.text(path))}
        ignored = {line.strip().rstrip("/") for line in self._workspace.text(".bazelignore").split("\n")} - {
            ""
        }
        ignored.update(*(value.split(",") for value in values_of("--deleted_packages", self.rc.build_flags)))
        others = {posixpath.dirname(path) for path in files if posixpath.basename(path) in ROOT_FILES} - {""}
        packages = {posixpath.dirname(path) for path in files if posixpath.basename(path) in BUILD_FILES}
        return [
            package
            for package in sorted(packages)
            if (ignored | others).isdisjoint([package, *folders_above(package)])
            and (
                is_rule(self._workspace.text(self._workspace.build_file(package)))
                or (macros and any(posixpath.join(*p) in macros for p in self._workspace.all_loads(package)))
            )
        ]

    @cached_property
    def _texts(self) -> dict[str, str]:
        return {path: text for path in self.repository_code if (text := self._workspace.text(path))}

    @cached_property
    def _trees(self) -> dict[str, ast.Module | None]:
        return {path: parsed(text) for path, text in self._texts.items()}

    def _calls(self, name: str) -> Iterator[ast.Call]:
        for tree in filter(None, self._trees.values()):
            yield from calls(tree, name)

    def _is_computed(self, function: str) -> bool:
        """Whether it is called other than with plain strings, at the top level of a root file."""
        for path, tree in self._trees.items():
            if function in self._texts[path]:
                if not tree or path.endswith(STARLARK):
                    return True
                plain = {s.value for s in tree.body if isinstance(s, ast.Expr)}
                if any(c not in plain or not all(map(literal, c.args)) for c in calls(tree, function)):
                    return True
        return False

    @cached_property
    def _foreign_code(self) -> list[str]:
        """The files of other repositories, Bazel's own aside, that help to define repositories."""
        labels = (label for text in self._texts.values() for label in _FOREIGN_CODE.findall(text))
        return [
            label
            for label in labels
            if not label.startswith("@bazel_tools//") and not self._workspace.place(label, "")
        ]

    @cached_property
    def _computed_labels(self) -> list[tuple[str, str]]:
        """Patterns for the paths of the labels that a root file puts together, each with that file."""
        roots = {path: parsed(text) for path, text in self._texts.items() if not path.endswith(STARLARK)}
        return [
            (posixpath.join(*place), path)
            for path, tree in roots.items()
            for text in (computed_strings(tree) if tree else ())
            if text.strip("*") and (place := self._workspace.place(text, ""))
        ]

    @property
    def has_repository_code(self) -> bool:
        return bool(self._foreign_code) or any(path.endswith(STARLARK) for path in self._texts)

    @cached_property
    def _computing(self) -> str | None:
        """A file whose code can read any file unseen."""
        texts = self._texts
        if not any(_COMPUTED_PATH.search(text) or _COMPUTED_LABEL.search(text) for text in texts.values()):
            return None
        for path in filter(texts.__contains__, ROOT_FILES):
            if "__workspace_dir__" in texts[path]:
                return path
        files = {path: StarlarkFile(text) for path, text in texts.items()}
        for maker in ("repository_rule", "module_extension"):
            # Bazel's markers show a rule's computed labels, but only if the query fetched the repository.
            unseen = maker == "module_extension" or self.hides_toolchains
            for path, code in code_behind(maker, files):
                if _COMPUTED_PATH.search(code) or (unseen and _COMPUTED_LABEL.search(code)):
                    return path
        return None

    def _read_starlark(self, code: list[str], files: dict[str, str]) -> None:
        for path in code:  # the list grows while it is read
            text = self._workspace.text(path)
            named = [posixpath.join(*place) for place in self._workspace.loads(path)]
            labelled: set[str] = set()
            # A relative label is of the file's own package in Label(), and of the root package elsewhere.
            packages = dict.fromkeys(["", self._workspace.package_of(path) or ""])
            for match in _STRING.finditer(text):
                if string := match["text"]:
                    if match["is_path"]:
                        self._add_folder(string, path)
                    found = [*filter(None, (self._add_label(string, p, path, True) for p in packages))]
                    named += found
                    labelled.update(found if ":" in string and not string.endswith(":.") else ())
            for source in (text, *(self._workspace.text(name) for name in set(named) if "BUILD" in name)):
                for label in _LABEL_FROM_OUTSIDE.findall(source):  # in the BUILD file of another repository
                    self._add_label(label, "", path, False)
            for name in named:
                if name.endswith((*STARLARK, ".MODULE.bazel")) and name not in code:
                    code.append(name)
                # Any word may be the name of a folder, so only a label counts as naming one.
                if name in labelled or not os.path.isdir(self._workspace.root / name):
                    files.setdefault(name, path)

    def _read_flags(self, line: RcLine) -> None:
        flag = ""
        for piece in _FLAG_PIECE.findall(" ".join(line.words).replace("%workspace%/", "")):
            flag = piece if piece.startswith("--") else flag
            if flag in _REPOSITORY_FLAGS:
                self._add_folder(piece.removeprefix("file://"), line.source)
            label = re.sub(r"^--(?:no)?(?=[/@])|%\w+$", "", piece)  # a Starlark flag, or an aspect's file
            path = None
            if label.startswith(("//", "@")):
                path = self._add_label(label, "", line.source, "toolchain" in flag or "platform" in flag)
            elif flag != STATUS_FLAG and os.path.isfile(self._workspace.root / piece):
                path = self._workspace.relative(piece)
            if path:
                self.global_files.setdefault(path, line.source)
                if path.endswith(STARLARK) and path not in self._flag_code:
                    self._flag_code.append(path)

    def _add_label(self, text: str, package: str, source: str, wildcards: bool) -> str | None:
        """Note the targets that a string may name, and return the file that it may name."""
        place = self._workspace.place(text, package)
        if not place or text in BUILD_FILES:
            return None
        pattern = _pattern(text[text.find("//") :] if "//" in text else text, package)
        is_label = text.startswith(("//", "@", ":"))
        if pattern and is_label and (pattern.name or wildcards) and self._exists(pattern):
            self.targets.setdefault(pattern, source)
        return posixpath.normpath(posixpath.join(*place))

    def _exists(self, pattern: TargetPattern) -> bool:
        if pattern.recursive:
            return os.path.isdir(self._workspace.root / pattern.package)
        is_file = pattern.name and os.path.isfile(self._workspace.root / pattern.package / pattern.name)
        return not is_file and self._workspace.is_package(pattern.package)

    def _add_folder(self, path: str, source: str) -> None:
        folder = self._workspace.relative(path)
        if folder.strip("./"):  # not the workspace itself, nor a folder above it
            self.folders.setdefault(folder, source)
            if os.path.isabs(path):
                self._absolute_folders.setdefault(folder, source)


def _is_named(path: str, names: Sequence[str]) -> bool:
    return not path.startswith("../") and any(fnmatchcase(posixpath.basename(path), n) for n in names)


def _pattern(text: str, package: str = "") -> TargetPattern | None:
    with suppress(LazyCIError):
        return TargetPattern.parse(text, package)
    return None
