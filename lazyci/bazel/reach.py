"""From what changed to the targets that it reaches, with a reason for each."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Iterable
from functools import cached_property

from lazyci.bazel.graph import TargetGraph
from lazyci.bazel.implementations import Implementations
from lazyci.bazel.read.labels import path_of
from lazyci.bazel.read.targets import SOURCE
from lazyci.bazel.workspace import BUILD_FILES, STARLARK, Workspace, folders_above


class ReachedTargets:
    """The targets that a change touches directly, and all that depend on them."""

    def __init__(self, workspace: Workspace, graph: TargetGraph, code: Implementations) -> None:
        self._workspace, self._graph, self._code = workspace, graph, code
        self.causes: dict[str, str] = {}
        self.sources: dict[str, list[str]] = {}
        for label, target in graph.targets.items():
            if target.kind == SOURCE and (path := path_of(label)) is not None:
                # The name "." makes the package's whole folder a source.
                self.sources.setdefault("" if path == "." else path.removesuffix("/."), []).append(label)

    def mark(self, labels: Iterable[str], cause: str) -> None:
        for label in labels:
            self.causes.setdefault(label, cause)

    def add_input(self, consumer: str, label: str) -> None:
        self._consumers.setdefault(label, []).append(consumer)

    def cause_for(self, path: str) -> str:
        return f"{path} changed" if os.path.lexists(self._workspace.root / path) else f"{path} was deleted"

    def readers(self, path: str) -> list[str]:
        """The source targets that a file is, or lies in."""
        labels = [label for part in (path, *folders_above(path)) for label in self.sources.get(part, ())]
        if not labels and not path.isascii():  # in case Bazel spells the name in another encoding than git
            return self.package(self._workspace.package_of(path))
        return labels

    def package(self, name: str | None) -> list[str]:
        return [] if name is None else self._graph.packages.get(("", name), [])

    def defined_by(self, path: str, is_new: bool) -> list[str]:
        """The targets of each package that a file can have a say in."""
        if path.endswith(STARLARK):
            places = self._loaders.get(path, [])
            labels = [label for place in places for label in self._graph.packages[place]]
            return labels + self.package(self._workspace.package_of(path)) if is_new else labels
        labels = self.package(self._workspace.package_of(path))
        folder, name = posixpath.split(path)
        if name in BUILD_FILES and folder and is_new:  # it takes files away from the package above
            return labels + self.package(self._workspace.package_of(folder))
        return labels

    def dependants(self, labels: Iterable[str]) -> dict[str, str | None]:
        """These and all that depend on them, each with the input through which it was reached.

        Breadth first, so that each chain of inputs is a shortest.
        """
        found: dict[str, str | None] = dict.fromkeys(labels)
        queue = list(found)
        for label in queue:  # the list grows while it is read
            for consumer in self._consumers.get(label, ()):
                if consumer not in found:
                    found[consumer] = label
                    queue.append(consumer)
        return found

    def why(self, label: str, reached: dict[str, str | None]) -> list[str]:
        """The change, then each rule on the way from it to `label`."""
        chain, targets = [label], self._graph.targets
        while (previous := reached[chain[-1]]) is not None:
            chain.append(previous)
        rules = [s for s in reversed(chain) if s == label or (s in targets and targets[s].is_rule)]
        return [self.causes[chain[-1]], *rules]

    @cached_property
    def _loaders(self) -> dict[str, list[tuple[str, str]]]:
        """For each .bzl file of the workspace, the repositories and packages that load it."""
        loaders: dict[str, list[tuple[str, str]]] = {}
        for place in self._graph.packages:
            for repository, package, name in self._code.loaded_by(*place):
                if not repository:
                    loaders.setdefault(posixpath.join(package, name), []).append(place)
        return loaders

    @cached_property
    def _consumers(self) -> dict[str, list[str]]:
        consumers: dict[str, list[str]] = {}
        for label, target in self._graph.targets.items():
            for needed in target.inputs:
                consumers.setdefault(needed, []).append(label)
        return consumers
