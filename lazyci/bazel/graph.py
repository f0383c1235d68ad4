"""The target graph of one checkout, merged from the outputs of query and cquery."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lazyci.bazel.read.actions import ActionGraph
from lazyci.bazel.read.graphs import read_graph
from lazyci.bazel.read.labels import as_unicode, split
from lazyci.bazel.read.targets import SOURCE, Target
from lazyci.bazel.workspace import BUILD_FILES, STARLARK
from lazyci.core.errors import LazyCIError, Location

if TYPE_CHECKING:
    from lazyci.bazel.read.definitions import TargetDefinitions


class QueryMethod(Enum):
    """How a graph was made. Only two that were made alike can be compared."""

    QUERY = "query"
    BOTH = "query and cquery"  # cquery adds the toolchains that Bazel resolves
    CQUERY = "cquery"  # query failed
    PARTIAL = "query --keep_going"  # both failed
    SAVED = "saved output"


class QueryOutput(NamedTuple):
    """What one query printed."""

    name: str
    data: bytes


class TargetGraph:
    """Targets by label. One that has several configurations has the inputs of all of them."""

    def __init__(self, root: Path, method: QueryMethod, outputs: Sequence[QueryOutput]) -> None:
        self.method, self._root, self._outputs = method, root, outputs
        self.targets: dict[str, Target] = {}
        self.resolved: dict[str, set[str]] = {}  # the inputs that cquery found, toolchains among them
        self.is_configured = False
        self.output_base: Path | None = None  # for a graph in which no location shows it
        for name, data in outputs:
            graph = read_graph(data, name) if data else []
            if isinstance(graph, ActionGraph):
                raise LazyCIError("this is an action graph", Location(name), "save the output of bazel query")
            for target in graph:
                self._add(target)
        for label, inputs in self.resolved.items():
            target = self.targets[label]
            self.targets[label] = target._replace(
                inputs=tuple(dict.fromkeys([*target.inputs, *sorted(inputs)]))
            )

    def _add(self, target: Target) -> None:
        self.is_configured |= bool(target.configuration)
        if target.configured_inputs:
            self.resolved.setdefault(target.label, set()).update(dict(target.configured_inputs))
        known = self.targets.setdefault(target.label, target)
        if known is not target:  # buildfiles() and drawings repeat a target, without all that is known of it
            inputs = tuple(dict.fromkeys([*known.inputs, *target.inputs]))
            self.targets[target.label] = known._replace(inputs=inputs, loads=known.loads or target.loads)

    @cached_property
    def definitions(self) -> TargetDefinitions:
        """Each target's, from the first output that has it."""
        from lazyci.bazel.read.definitions import TargetDefinitions, read_definitions

        each = [read_definitions(data, name, self.portable) for name, data in self._outputs if data]
        return TargetDefinitions(
            {label: definition for found in reversed(each) for label, definition in found.by_label.items()},
            any(found.has_attributes for found in each),
            any(found.has_selects for found in each),
        )

    @cached_property
    def packages(self) -> dict[tuple[str, str], list[str]]:
        """The labels of each repository and package."""
        packages: dict[tuple[str, str], list[str]] = {}
        for label in self.targets:
            packages.setdefault(split(label)[:2], []).append(label)
        return packages

    @cached_property
    def loads(self) -> dict[tuple[str, str], tuple[str, ...]]:
        """The .bzl files of each repository and package, however indirectly it loads them."""
        return {split(label)[:2]: target.loads for label, target in self.targets.items() if target.loads}

    @property
    def external(self) -> Path | None:
        """The folder that Bazel fetches repositories into."""
        if self.output_base:
            return self.output_base / "external"
        return next((root.parent for root in self._located.values() if root.parent.name == "external"), None)

    @cached_property
    def repositories(self) -> dict[str, Path]:
        """The folder of each external repository, as far as it can be found on this machine."""
        roots = dict(self._located)
        unlocated = {split(label)[0] for labels in self.loads.values() for label in labels} - {"", *roots}
        if unlocated and self.external:
            folders = {path.name.replace("~", "+"): path for path in self.external.iterdir() if path.is_dir()}
            for name in unlocated:
                own = re.compile(rf"{re.escape(name)}(?:\+[^+]*)?|.*\+{re.escape(name)}")
                if len(alike := [folders[name]] if name in folders else _matching(own, folders)) == 1:
                    roots[name] = alike[0]
        return roots

    @cached_property
    def _located(self) -> dict[str, Path]:
        """A location is that of the package's BUILD file or, in later versions, of a source file itself."""
        roots: dict[str, Path] = {}
        for (repository, package), labels in (
            () if self.method is QueryMethod.SAVED else self.packages.items()
        ):
            for target in (
                map(self.targets.__getitem__, labels) if repository and repository not in roots else ()
            ):
                name = split(target.label)[2]
                # buildfiles() gives a file the location of whichever package led to it.
                if target.kind == SOURCE and not target.loads and name.endswith((*STARLARK, *BUILD_FILES)):
                    continue
                path = re.sub(r":\d+:\d+$", "", as_unicode(target.location))
                tails = ("/" + f"{package}/{file}".lstrip("/") for file in (name, *BUILD_FILES))
                if tail := next(filter(path.endswith, tails), None):
                    roots[repository] = Path(path.removesuffix(tail))
                    break
        return roots

    def portable(self, data: bytes) -> bytes:
        """Without the absolute paths in which two checkouts of one commit differ."""
        for place, pattern, name in self._places:
            data = pattern.sub(name, data) if place in data else data
        return data

    def portable_text(self, text: str) -> str:
        return os.fsdecode(self.portable(os.fsencode(text)))

    @cached_property
    def _places(self) -> list[tuple[bytes, re.Pattern[bytes], bytes]]:
        places = {self.external.parent: b"output_base"} if self.external else {}
        places[self._root] = b"workspace"
        paths = ((os.fsencode(path), name) for path, name in places.items())
        return [
            (path, re.compile(rb"(?<!/)" + re.escape(path) + rb"(?![\w.-])"), name) for path, name in paths
        ]


def _matching(pattern: re.Pattern[str], folders: dict[str, Path]) -> list[Path]:
    return [path for name, path in folders.items() if pattern.fullmatch(name)]
