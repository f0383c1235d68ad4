"""Where the graphs of the work tree and of the base come from: Bazel, or files of saved output."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from lazyci.bazel.client import Bazel
from lazyci.bazel.graph import QueryMethod, QueryOutput, TargetGraph
from lazyci.bazel.implementations import Implementations
from lazyci.bazel.query import Querier, Question
from lazyci.bazel.read.sniff import OutputFormat, format_of
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.bazel.workspace import Workspace
from lazyci.core.errors import LazyCIError, Location
from lazyci.project.text import read_data
from lazyci.store.files import digest

if TYPE_CHECKING:
    from lazyci.bazel.base import BaseCommit
    from lazyci.bazel.fingerprints import Fingerprints


class Sides(Protocol):
    """Gives the graphs of the two sides of a comparison: the work tree and the base."""

    def work_tree(self, question: Question, settings: WorkspaceSettings, scratch: Path) -> TargetGraph: ...

    def base(self, question: Question, like: TargetGraph, commit: BaseCommit) -> Fingerprints:
        """Raises LazyCIError if the base's graph cannot be had."""


class QueriedSides(NamedTuple):
    """Gets both graphs from Bazel.

    The user's own server answers for the work tree, and one that is started for it for the base.
    """

    bazel: Bazel
    flags: Sequence[str]

    def work_tree(self, question: Question, settings: WorkspaceSettings, scratch: Path) -> TargetGraph:
        return Querier(self.bazel, self.flags, settings, question, scratch).best_graph()

    def base(self, question: Question, like: TargetGraph, commit: BaseCommit) -> Fingerprints:
        from lazyci.bazel.fingerprints import Fingerprints, fingerprints

        def ask(workspace: Workspace, scratch: Path) -> bytes:
            bazel = self.bazel._replace(workspace=workspace).with_output_base(scratch / "output")
            settings = WorkspaceSettings(workspace, self.bazel.words[1:], self.flags)
            there = question._replace(patterns=[p for p in question.patterns if workspace.may_match(p)])
            try:
                graph = Querier(bazel, self.flags, settings, there, scratch).graph(like.method)
                return fingerprints(graph, Implementations(workspace, graph), settings, there).encoded()
            finally:
                bazel.call("shutdown")

        return Fingerprints.decoded(commit.answer(["graph", question, like.method], ask))


class SavedSides:
    """Gets the graphs from saved query output. That of the base is optional."""

    def __init__(self, root: Path, flags: Sequence[str], work_tree: Path, base: Path | None) -> None:
        self._root, self._flags = root, flags
        self._work_tree, self._base = _saved(work_tree), _saved(base) if base else None
        self._graph = TargetGraph(root, QueryMethod.SAVED, [self._work_tree])
        if self._base:
            TargetGraph(root, QueryMethod.SAVED, [self._base])  # a damaged file is an error, needed or not
            if format_of(self._base.data) != format_of(self._work_tree.data):
                message = f"its format is not that of {work_tree}, so the two cannot be compared"
                raise LazyCIError(message, Location(self._base.name), "save both with the same command")

    def work_tree(self, question: Question, settings: WorkspaceSettings, scratch: Path) -> TargetGraph:
        return self._graph

    def base(self, question: Question, like: TargetGraph, commit: BaseCommit) -> Fingerprints:
        from lazyci.bazel.fingerprints import Fingerprints, fingerprints

        if (saved := self._base) is None:
            raise LazyCIError("no --base-graph was given")
        if not like.definitions.has_attributes:
            raise LazyCIError("the saved graphs lack the attributes of the rules")

        def ask(workspace: Workspace, scratch: Path) -> bytes:
            graph = TargetGraph(self._root, QueryMethod.SAVED, [saved])
            settings = WorkspaceSettings(workspace, (), self._flags)
            return fingerprints(graph, Implementations(workspace, graph), settings, question).encoded()

        content = digest(saved.data.decode("latin-1"))
        return Fingerprints.decoded(commit.answer(["saved", question, content], ask))


def _saved(path: Path) -> QueryOutput:
    data = read_data(path)
    if not data.strip() or format_of(data) is OutputFormat.GRAPH:
        message = "a drawing does not tell tests from other targets" if data.strip() else "the file is empty"
        raise LazyCIError(message, Location(str(path)), "save the output of bazel query --output=proto")
    return QueryOutput(str(path), data)
