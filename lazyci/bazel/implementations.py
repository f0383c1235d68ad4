"""The Starlark code behind a rule or a macro, followed name by name through the files that it loads.

Bazel's own hash of a rule's implementation covers whole files with their comments, so it says far too much.
"""

from __future__ import annotations

import ast
import posixpath
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from lazyci.bazel.graph import TargetGraph
from lazyci.bazel.read.labels import split
from lazyci.bazel.read.targets import Target
from lazyci.bazel.starlark import StarlarkFile, dump, literal, names_in
from lazyci.bazel.workspace import STARLARK, Workspace, text_of
from lazyci.store.files import digest

File = tuple[str, str, str]  # repository, package and name


class Implementation(NamedTuple):
    """All the code that some global names depend on."""

    digest: str
    words: frozenset[str]  # the names of fields and methods in it, and its strings
    own_words: frozenset[str]  # those of them that stand in the workspace's own files
    whole: bool  # false if a part of it could not be read


class _Part(NamedTuple):
    """One global name of one file."""

    digest: str
    words: frozenset[str]
    uses: list[tuple[File, str]]
    whole: bool


class Implementations:
    """The Starlark files of one graph, each parsed when it is first needed."""

    def __init__(self, workspace: Workspace, graph: TargetGraph) -> None:
        self._workspace, self._graph = workspace, graph
        self._files: dict[File, StarlarkFile] = {}
        self._parts: dict[tuple[File, str], _Part] = {}
        self._found: dict[tuple[tuple[File, str], ...], Implementation] = {}
        self._loads: dict[tuple[str, str], list[File]] = {}
        self._rules: dict[tuple[str, str, str], Implementation | None] = {}

    def of_rule(self, rule: Target) -> Implementation | None:
        """A rule's class is the global name that it was given. None for a class that Bazel itself has."""
        repository, package, _ = split(rule.label)
        key = (repository, package, rule.kind)
        if key not in self._rules:
            files = [f for f in self.loaded_by(repository, package) if rule.kind in self._file(f).assigned]
            named = [
                (f, rule.kind) for f in files if rule.kind in self._file(f).code or not self._file(f).tree
            ]
            self._rules[key] = self._of(named) if named else None
        return self._rules[key]

    def of_macros(self, package: str) -> Implementation:
        """All that a BUILD file of the workspace loads."""
        file = ("", package, posixpath.basename(self._workspace.build_file(package)))
        return self._of((file, name) for name in self._file(file).loads)

    def build_file(self, package: str) -> StarlarkFile:
        return self._file(("", package, posixpath.basename(self._workspace.build_file(package))))

    def loaded_by(self, repository: str, package: str) -> list[File]:
        """The workspace's own load statements are read too, since query output may leave some out."""
        if (repository, package) not in self._loads:
            files = {split(label) for label in self._graph.loads.get((repository, package), ())}
            if not repository:
                files.update(("", *place) for place in self._workspace.all_loads(package))
            self._loads[repository, package] = sorted(files)
        return self._loads[repository, package]

    def mention(self, word: str) -> bool:
        """Whether any loaded file holds this text, which is quick to tell."""
        files = {file for place in self._graph.packages for file in self.loaded_by(*place)}
        return any(word in self._file(file).text for file in files)

    def _of(self, names: Iterable[tuple[File, str]]) -> Implementation:
        start = tuple(sorted(names))
        if start not in self._found:
            parts = {key: self._part(*key) for key in start}
            waiting = list(parts.values())
            for part in waiting:  # the list grows while it is read
                for key in part.uses:
                    if key not in parts:
                        parts[key] = self._part(*key)
                        waiting.append(parts[key])
            self._found[start] = Implementation(
                digest(" ".join(sorted(part.digest for part in waiting))),
                frozenset(word for part in waiting for word in part.words),
                frozenset(word for (file, _), part in parts.items() if not file[0] for word in part.words),
                all(part.whole for part in waiting),
            )
        return self._found[start]

    def _part(self, file: File, name: str) -> _Part:
        if (file, name) not in self._parts:
            self._parts[file, name] = self._read_part(file, name)
        return self._parts[file, name]

    def _read_part(self, file: File, name: str) -> _Part:
        source = self._file(file)
        if not source.tree:
            return _Part(digest(source.text), frozenset(), [], False)
        if name in source.loads and name not in source.code:
            label, original = source.loads[name]
            files = [other for other in self._meant_by(label, file) if self._may_define(other, original)]
            whole = any(other[0] or self._workspace.place(label, file[1]) for other in files)
            text = repr((file[1:], name, label, original))
            return _Part(digest(text), frozenset(), [(other, original) for other in files], whole)
        nodes = source.code.get(name, [])
        known = source.code.keys() | source.loads.keys()
        used = [(file, other) for node in nodes for other in names_in(node) & known]
        text = repr((file[1:], name, [dump(node) for node in nodes]))
        return _Part(digest(text), frozenset(word for node in nodes for word in _words(node)), used, True)

    def _may_define(self, file: File, name: str) -> bool:
        source = self._file(file)
        return name in source.text and (not source.tree or name in source.code or name in source.loads)

    def _meant_by(self, label: str, loader: File) -> list[File]:
        """Each repository has its own names for the others, so `@r//p:f` stands for p:f in any of them."""
        if not label.startswith("@"):
            place = self._workspace.place(label, loader[1])
            return [(loader[0], *place)] if place else []
        place = self._workspace.place("//" + label.partition("//")[2], "")
        if not place:
            return []
        is_own = loader[0] or self._workspace.place(label, "")
        return [*([("", *place)] if is_own else []), *self._external.get(place, ())]

    @cached_property
    def _external(self) -> dict[tuple[str, str], list[File]]:
        files: dict[tuple[str, str], list[File]] = {}
        for file in sorted({split(label) for labels in self._graph.loads.values() for label in labels}):
            if file[0] and file[2].endswith(STARLARK):
                files.setdefault(file[1:], []).append(file)
        return files

    def _file(self, file: File) -> StarlarkFile:
        if file not in self._files:
            repository, package, name = file
            root = self._graph.repositories.get(repository) if repository else self._workspace.root
            text = text_of(root / package / name) if root else ""
            self._files[file] = StarlarkFile(self._graph.portable_text(text) if repository else text)
        return self._files[file]


def _words(node: ast.AST) -> Iterator[str]:
    for part in ast.walk(node):
        if isinstance(part, ast.Attribute):
            yield part.attr
        elif text := literal(part):
            yield text
