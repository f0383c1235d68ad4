"""The live demanded set, kept by reference counts.

Each open node that is demanded holds a reference on each of its needs. The graph has no cycles, so a
count that falls to zero means exactly that the goal no longer reaches the node, and a whole run costs
O(V+E) instead of one traversal for each offer.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Container, Iterable, Sequence

from lazyci.core.graph import Graph
from lazyci.core.node import Edge, Node, Variant
from lazyci.core.policy import Projection
from lazyci.core.projection import EVERYTHING, Want, choose_variant, fields_for, want_of


class Closure:
    """The nodes that some roots reach along the edges that `edges_of` names at the moment."""

    def __init__(self, edges_of: Callable[[str], Sequence[Edge]]) -> None:
        self._edges_of = edges_of
        self._held: dict[str, Sequence[Edge]] = {}
        self._stale: deque[str] = deque()
        self.references: dict[str, int] = {}  # has a key for every node that was ever reached
        self.first_reached: dict[str, tuple[str | None, Edge]] = {}  # by which consumer and edge

    def __contains__(self, node_id: str) -> bool:
        return bool(self.references.get(node_id))

    def hold(self, edges: Iterable[Edge], consumer: str | None = None) -> None:
        references = self.references
        for edge in edges:
            count = references.get(edge.producer)
            if not count:
                if count is None:
                    self.first_reached[edge.producer] = consumer, edge
                self._stale.append(edge.producer)
            references[edge.producer] = (count or 0) + 1

    def release(self, edges: Iterable[Edge]) -> None:
        references = self.references
        for edge in edges:
            references[edge.producer] -= 1
            if not references[edge.producer]:
                self._stale.append(edge.producer)

    def touch(self, node_id: str) -> None:
        """Say that `edges_of` may now answer differently for this node."""
        if node_id in self.references:
            self._stale.append(node_id)

    def refresh(self) -> list[str]:
        """Bring the set up to date. Returns the nodes whose standing may have changed."""
        changed = []
        while self._stale:
            node_id = self._stale.popleft()
            changed.append(node_id)
            before = self._held.get(node_id, ())
            now = self._edges_of(node_id) if self.references[node_id] else ()
            if now is not before and now != before:
                self._held[node_id] = now
                if now:
                    self.hold(now, node_id)
                if before:
                    self.release(before)
        return changed


class Demand(Closure):
    """The closure of the open goal, field by field, cut at the nodes that have ended."""

    def __init__(self, graph: Graph, projection: Projection, ended: Container[str]) -> None:
        super().__init__(lambda node_id: () if node_id in ended else self.needs(node_id))
        self._graph = graph
        self._projection = projection
        self._wants: dict[str, Counter[Want]] = {}
        self._static_wants: dict[str, tuple[int, frozenset[Want]]] = {}

    def hold(self, edges: Iterable[Edge], consumer: str | None = None) -> None:
        super().hold(edges, consumer)
        self._count_wants(edges, +1)

    def release(self, edges: Iterable[Edge]) -> None:
        super().release(edges)
        self._count_wants(edges, -1)

    def keep(self, node_id: str, fields: Iterable[str]) -> None:
        """Have the node make these fields whenever it runs."""
        self._count_wants([Edge(node_id, field) for field in fields], +1)

    def needs(self, node_id: str) -> Sequence[Edge]:
        """The edges that count, given what is wanted of the node."""
        node = self._graph.nodes[node_id]
        if len(node.needs) == self._graph.plain_needs[node_id]:
            return node.needs
        fields = set(fields_for(node, self.wants(node)))
        return tuple(edge for edge in node.needs if not edge.serves or not fields.isdisjoint(edge.serves))

    def projected(self, node: Node) -> tuple[tuple[str, ...], Variant | None]:
        """The fields to materialize, and the variant to use if one can serve them."""
        if not (node.outputs or node.variants):
            return (), None
        wants = self.wants(node)
        return fields_for(node, wants), choose_variant(node, wants)

    def wants(self, node: Node) -> frozenset[Want]:
        if self._projection is Projection.NONE:
            return EVERYTHING
        if self._projection is Projection.GOAL:
            return frozenset(self._wants.get(node.id, ())) or EVERYTHING
        consumers = self._graph.consumers[node.id]
        counted, wants = self._static_wants.get(node.id, (0, EVERYTHING))
        if counted != len(consumers):
            wants = frozenset(want_of(edge) for _, edge in consumers)
            self._static_wants[node.id] = len(consumers), wants
        return wants

    def _count_wants(self, edges: Iterable[Edge], step: int) -> None:
        divisible = self._graph.divisible
        for edge in edges if divisible else ():
            if edge.producer in divisible:
                wants = self._wants.setdefault(edge.producer, Counter())
                want = want_of(edge)
                wants[want] += step
                if wants[want] == max(step, 0):  # the first such want came, or the last one left
                    self._stale.append(edge.producer)
                    if step < 0:
                        del wants[want]
