"""Nodes indexed both ways, and checked at the door."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from lazyci.core.cost import Cost
from lazyci.core.errors import LazyCIError, Problem, did_you_mean, raise_problems
from lazyci.core.node import Barrier, Edge, Guard, Node

MOST_SPELLING_HINTS = 20  # each one scans all names


class Cycle(LazyCIError):
    """The error for nodes that need each other. It names the whole cycle."""

    def __init__(self, names: Sequence[str], closing: Edge) -> None:
        path = " -> ".join([*names, closing.producer])
        super().__init__(f"dependency cycle: {path}", closing.location, "remove one of these needs")
        self.edge = closing


class Graph:
    """The nodes of a program, indexed by id and by their consumers.

    A program owns one that never changes; each run grows its own copy.
    """

    def __init__(self) -> None:
        self.nodes: dict[str, Node] = {}
        self.consumers: dict[str, tuple[tuple[str, Edge], ...]] = {}
        self.plain_needs: dict[str, int] = {}  # how many of a node's edges count whatever is wanted of it
        self.aliases: dict[str, tuple[str, ...]] = {}
        self.guarded: list[str] = []
        self.divisible: set[str] = set()  # the nodes with outputs or variants, of which a part can be wanted

    def copy(self) -> Graph:
        twin = Graph()
        vars(twin).update({name: index.copy() for name, index in vars(self).items()})
        return twin

    def add(self, nodes: Iterable[Node]) -> list[Node]:
        """Add all the nodes, or raise for all their faults and add none. Returns them as stored."""
        new: dict[str, Node] = {}
        problems = []
        for node in nodes:
            if not isinstance(node, Node):
                raise LazyCIError(f"a program is made of nodes, and {node!r} is not one")
            if node.id in new or node.id in self.nodes:
                problems.append(Problem(f"there are two jobs named '{node.id}'", node.location))
            new[node.id] = node
        known: Mapping[str, Node] = ChainMap(new, self.nodes) if self.nodes else new
        for node in new.values():
            new[node.id] = _normalized(node, known)
        problems += _edge_problems(new.values(), known)
        try:
            if not _is_written_in_order(new):
                dependencies_first(new, lambda name: [e for e in new[name].needs if e.producer in new])
        except Cycle as cycle:
            place = cycle.edge.location or new[cycle.edge.producer].location
            problems.append(cycle.problems[0]._replace(location=place))
        raise_problems(problems)
        self._index(new.values())
        return list(new.values())

    @classmethod
    def of_names(cls, nodes: Iterable[Node]) -> Graph:
        """Only the indexes by name, unchecked: for looking names up before there are edges."""
        graph = cls()
        graph._index_names(nodes)
        return graph

    def rewire(self, node_id: str, needs: Sequence[Edge], added: Sequence[Edge]) -> None:
        """Give a node new `needs`, of which `added` are the ones that it did not have."""
        self.nodes[node_id] = self.nodes[node_id]._replace(needs=tuple(needs))
        self.plain_needs[node_id] += sum(not edge.serves for edge in added)
        for edge in added:
            self.consumers[edge.producer] += ((node_id, edge),)

    def _index(self, nodes: Collection[Node]) -> None:
        consumers: dict[str, list[tuple[str, Edge]]] = {}
        self._index_names(nodes)
        for node in nodes:
            name = node.id
            self.consumers[name] = ()
            plain = 0
            for edge in node.needs:
                plain += not edge.serves
                consumers.setdefault(edge.producer, []).append((name, edge))
            self.plain_needs[name] = plain
            if node.guard:
                self.guarded.append(name)
            if node.outputs or node.variants:
                self.divisible.add(name)
        for producer, edges in consumers.items():
            self.consumers[producer] += tuple(edges)

    def _index_names(self, nodes: Iterable[Node]) -> None:
        aliases: dict[str, list[str]] = {}
        for node in nodes:
            self.nodes[node.id] = node
            for alias in node.aliases:
                aliases.setdefault(alias, []).append(node.id)
        for alias, names in aliases.items():
            self.aliases[alias] = (*self.aliases.get(alias, ()), *names)


def dependencies_first(starts: Iterable[str], needs_of: Callable[[str], Iterable[Edge]]) -> list[str]:
    """The starts and all that they need, each node after its needs. A cycle is an error."""
    ordered: list[str] = []
    finished: dict[str, bool] = {}
    for start in starts:
        if start in finished:
            continue
        finished[start] = False
        path = [(start, iter(needs_of(start)))]
        while path:
            name, edges = path[-1]
            for edge in edges:
                seen = finished.get(edge.producer)
                if seen is None:
                    finished[edge.producer] = False
                    path.append((edge.producer, iter(needs_of(edge.producer))))
                    break
                if not seen:
                    names = [step for step, _ in path]
                    raise Cycle(names[names.index(edge.producer) :], edge)
            else:
                finished[name] = True
                ordered.append(name)
                path.pop()
    return ordered


def _is_written_in_order(nodes: Mapping[str, Node]) -> bool:
    """Whether each node comes after its needs, which rules a cycle out without a search."""
    to_come = set(nodes)
    for name, node in nodes.items():
        for edge in node.needs:
            if edge.producer in to_come:
                return False
        to_come.remove(name)
    return True


def _normalized(node: Node, known: Mapping[str, Node]) -> Node:
    """Accept the shorthands that people write in Python, and turn what conditions read into edges."""
    if not isinstance(node.cost, Cost):
        node = node._replace(cost=Cost(**node.cost) if isinstance(node.cost, Mapping) else Cost(node.cost))
    if not isinstance(node.outputs, tuple):
        node = node._replace(outputs=tuple(node.outputs))
    if not (node.inputs is None or isinstance(node.inputs, tuple)):
        node = node._replace(inputs=_several(node.inputs))
    if type(node.needs) is not tuple or str in map(type, node.needs):
        node = node._replace(needs=tuple(_as_edge(need, known) for need in _several(node.needs)))
    if node.guard or node.prune_if or node.barrier:
        if not isinstance(node.barrier, Barrier | None):
            raise LazyCIError(
                f"the barrier of '{node.id}' is not a Barrier", hint="write Barrier(approve=True)"
            )
        conditions = (node.guard, node.prune_if, node.barrier and node.barrier.evidence)
        if not all(isinstance(condition, Guard | None) for condition in conditions):
            raise LazyCIError(f"a condition of '{node.id}' is not a Guard", hint="lazyci.when() makes one")
        reads = [edge for condition in conditions if condition for edge in condition.reads]
        node = node._replace(needs=tuple(dict.fromkeys([*node.needs, *reads])))
    return node


def _several(items: Any) -> tuple[Any, ...]:
    """One item stands for a list of one, and is not taken apart."""
    return (items,) if isinstance(items, str | Edge | Node) else tuple(items)


def _as_edge(need: Edge | Node | str, known: Mapping[str, Node]) -> Edge:
    if isinstance(need, Node):
        return Edge(need.id)
    if isinstance(need, Edge):
        return need
    producer, _, field = need.rpartition(".")
    return Edge(producer, field) if need not in known and producer in known else Edge(need)


def _edge_problems(nodes: Iterable[Node], known: Mapping[str, Node]) -> Iterator[Problem]:
    hints_left = MOST_SPELLING_HINTS
    for node in nodes:
        for edge in node.needs:
            producer = known.get(edge.producer)
            if producer is None:
                hints_left -= 1
                hint = (
                    did_you_mean(edge.producer, (n.job for n in known.values())) if hints_left > 0 else None
                )
                message = f"'{node.job}' needs '{edge.producer}', but there is no such job"
                yield Problem(message, edge.location or node.location, hint)
            elif edge.field is not None and edge.field not in producer.outputs:
                message = f"'{node.job}' needs '{edge.field}', which is not an output of '{producer.job}'"
                yield Problem(message, edge.location or node.location, outputs_hint(edge.field, producer))
            elif edge.fidelity is not None and producer.variants and not _can_serve(producer, edge):
                message = f"no variant of '{producer.job}' gives '{edge}' at fidelity {edge.fidelity:g}"
                yield Problem(message, edge.location or node.location, "lower the fidelity, or add a variant")


def _can_serve(producer: Node, edge: Edge) -> bool:
    fields = set(producer.outputs if edge.whole else [edge.field] if edge.field else [])
    return any(
        variant.fidelity >= (edge.fidelity or 0)
        and (variant.provides is None or fields <= {*variant.provides})
        for variant in producer.variants
    )


def outputs_hint(field: str, node: Node) -> str:
    listing = f"its outputs are {', '.join(node.outputs)}" if node.outputs else "it declares no outputs"
    return did_you_mean(field, node.outputs) or listing
