"""Turns the names in `needs`, and what expressions read, into edges."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.core.graph import MOST_SPELLING_HINTS, Graph, outputs_hint
from lazyci.core.names import select, select_jobs, unknown_name
from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.native.spec import JobSpec, NeedSpec, NeedsRead
from lazyci.yamlfile import Checker


class Linker:
    """Turns the names in `needs`, and what expressions read, into edges."""

    def __init__(
        self, jobs: Sequence[JobSpec], goals: Collection[str], known: Mapping[str, Node], check: Checker
    ) -> None:
        """`known` holds the nodes of the running program, when `jobs` were emitted into it."""
        self._jobs = {job.name: job for job in jobs}
        self._goals, self._known, self._check = goals, known, check
        self.joins: dict[str, Node] = {}
        self.needed_goals: dict[str, Location] = {}

    def edges(self, need: NeedSpec, consumer: str) -> list[Edge]:
        name, location, kind, serves, fidelity = need
        if (job := self._jobs.get(name)) and not job.more.cells:
            return [Edge(name, None, kind, serves, fidelity, False, location)]
        if name in self._goals:
            self.needed_goals.setdefault(name, location)
            return [Edge(goal_node_id(name), None, kind, serves, None, False, location)]
        try:
            found = select(name, self._outline)
            if "*" in name:
                found = [edge for edge in found if self._outline.nodes[edge.producer].job != consumer]
            found = found or self._missing(name, consumer)
        except LazyCIError as error:
            self._check.problems += (problem._replace(location=location) for problem in error.problems)
            return []
        field_of = (lambda edge: None) if kind is EdgeKind.ORDER else (lambda edge: edge.field)
        edges = [
            Edge(edge.producer, field_of(edge), kind, serves, fidelity, False, location) for edge in found
        ]
        return self._as_one(edges)

    def read_edges(self, reads: Iterable[NeedsRead], declared: Sequence[Edge], kind: EdgeKind) -> list[Edge]:
        """Edges for what is read. Those of kind DATA are left out where a declared need covers them."""
        edges = []
        for read in reads:
            for wanted in self._read(read, declared):
                covering = [
                    edge
                    for edge in declared
                    if edge.producer == wanted.producer and (edge.whole or wanted.field in (None, edge.field))
                ]
                # A need that serves only some outputs does not cover what is read for the others.
                if kind is EdgeKind.DATA and any(_serves_all(edge, read.serves) for edge in covering):
                    continue
                edge_kind = EdgeKind.ORDER if kind is EdgeKind.DATA and not wanted.field else kind
                fidelity = covering[0].fidelity if covering else None
                optional = wanted.optional or any(edge.optional for edge in covering)
                edges.append(
                    wanted._replace(kind=edge_kind, serves=read.serves, fidelity=fidelity, optional=optional)
                )
        return edges

    def _read(self, read: NeedsRead, declared: Sequence[Edge]) -> list[Edge]:
        name, part, output = (*read.path, "*", "*", "*")[:3]
        if part.lower() not in ("outputs", "result", "*"):
            self._check.error(f"a need has no '{part}'", read.location, "it has 'outputs' and 'result'")
            return []
        if goal := _spelling(name, self._goals):
            self.needed_goals.setdefault(goal, read.location)
            return [Edge(goal_node_id(goal), location=read.location)]
        producers = self._producers(name, declared, read.location)
        edges: list[Edge] = []
        for node in producers:
            fields: Sequence[str | None] = [None]
            if part.lower() != "result" and output == "*":
                fields = node.outputs or fields
            elif part.lower() != "result":
                fields = [_spelling(output, node.outputs)]
                if fields == [None] and name != "*":
                    message = f"'{node.job}' has no output '{output}'"
                    self._check.error(message, read.location, outputs_hint(output, node))
            edges += (
                Edge(node.id, field, optional=bool(node.cell), location=read.location) for field in fields
            )
        return edges

    def _producers(self, name: str, declared: Sequence[Edge], location: Location) -> list[Node]:
        nodes = self._outline.nodes
        needed = [nodes[edge.producer] for edge in declared if edge.producer in nodes]
        if name == "*":
            return needed
        if name not in nodes and name not in self._outline.aliases:
            name = _spelling(name, (node.job for node in nodes.values())) or name
        # A job that needs some cells of a matrix reads those cells.
        found = [node for node in needed if node.job == name] or select_jobs(name, self._outline)
        if not found:
            self._check.error(f"needs.{name}: there is no job '{name}'", location, self._hint(name))
        return found

    def _as_one(self, edges: list[Edge]) -> list[Edge]:
        """Several cells or matches are one need, which counts as skipped only if all of them were."""
        if len(edges) < 2:
            return edges
        producers = list({edge.producer: None for edge in edges})
        join_id = f"<all of {' '.join(producers)}>"
        members = tuple(Edge(producer, kind=EdgeKind.ORDER, optional=True) for producer in producers)
        if join_id not in self._known:
            self.joins[join_id] = Node(join_id, needs=members, virtual=True, location=edges[0].location)
        together = edges[0]._replace(producer=join_id, field=None, kind=EdgeKind.ORDER, fidelity=None)
        return [*(edge._replace(optional=True) for edge in edges), together]

    def _missing(self, name: str, consumer: str) -> list[Edge]:
        if "[" in name:
            raise unknown_name(name, self._outline)
        raise LazyCIError(f"'{consumer}' needs '{name}', but there is no such job", hint=self._hint(name))

    def _hint(self, name: str) -> str | None:
        if len(self._check.problems) >= MOST_SPELLING_HINTS:
            return None
        names = [*self._goals, *(node.job for node in self._outline.nodes.values())]
        return did_you_mean(name, names) or did_you_mean(name.rpartition(".")[0], names)

    @cached_property
    def _outline(self) -> Graph:
        """Every job's names and outputs, without edges. Files that need only plain jobs never make it."""
        nodes = [node for node in self._known.values() if not node.virtual]
        for job in self._jobs.values():
            cells = job.more.cells
            nodes += (Node(c.id, outputs=job.outputs, aliases=(job.name,), cell=c.label) for c in cells)
            if not cells:
                nodes.append(Node(job.name, outputs=job.outputs))
        return Graph.of_names(nodes)


def goal_node_id(name: str) -> str:
    return f"<needed goal {name}>"


def _spelling(name: str, known: Iterable[str]) -> str | None:
    """Expressions ignore letter case, and the rest of the file does not."""
    matches = [each for each in known if each.lower() == name.lower()]
    return name if name in matches else next(iter(matches), None)


def _serves_all(edge: Edge, outputs: tuple[str, ...]) -> bool:
    # A step for all outputs may still read such a need behind `want.x &&`, which its author has declared.
    return not edge.serves or set(outputs) <= set(edge.serves)
