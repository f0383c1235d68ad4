"""A program: a checked, immutable graph of nodes, and the goals that its author named."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType

from lazyci.core.goal import AllOutputs, GoalLike
from lazyci.core.graph import Graph
from lazyci.core.node import EMPTY, Edge, Node

# A format's own way to name nodes, such as Bazel's patterns: ids, or None to leave the name to lazyci.
Resolver = Callable[[str], Sequence[str] | None]


class Program:
    """Nodes, and the goals that can be wanted by name."""

    def __init__(
        self, nodes: Iterable[Node], goals: Mapping[str, GoalLike] = EMPTY, resolver: Resolver | None = None
    ) -> None:
        self.graph = Graph()
        self.graph.add(nodes)
        self.nodes: Mapping[str, Node] = MappingProxyType(self.graph.nodes)
        self.goals: Mapping[str, GoalLike] = MappingProxyType(dict(goals))
        self.resolver = resolver

    @property
    def jobs(self) -> list[Node]:
        """The nodes that do work, in the order in which they were written."""
        return [node for node in self.graph.nodes.values() if not node.virtual]

    @property
    def default_goal(self) -> GoalLike:
        return self.goals["default"] if "default" in self.goals else every_reversible(self.jobs)


class _EveryJob(AllOutputs):
    def __str__(self) -> str:
        return "every job that is not irreversible" if self.parts else "nothing, as every job is irreversible"


def every_reversible(nodes: Iterable[Node]) -> AllOutputs:
    return _EveryJob([Edge(node.id) for node in nodes if not (node.irreversible or node.virtual)])
