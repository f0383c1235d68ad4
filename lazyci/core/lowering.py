"""Turn a goal into virtual nodes.

`EachOf` and `AllOutputs` become a join, `AnyAcceptable` a pool. The engine then needs no second
mechanism for goals: a met subgoal is a settled node, and releases its cone like any other.
"""

from __future__ import annotations

from collections.abc import Container, Mapping

from lazyci.core.errors import LazyCIError, Problem, raise_problems
from lazyci.core.goal import AllOutputs, AnyAcceptable, EachOf, Goal, GoalLike, split_outside_brackets
from lazyci.core.graph import Graph
from lazyci.core.names import select, unknown_name
from lazyci.core.node import Edge, EdgeKind, Guard, Node, Pool
from lazyci.core.program import Resolver

# An empty goal is void rather than met, so that it cannot win a pool.
NOTHING_LEFT = Guard("it names nothing that must run", lambda _: False)


class Lowering:
    """Turns a goal into virtual nodes, so that the engine has only nodes to deal with."""

    def __init__(self, graph: Graph, goals: Mapping[str, GoalLike], resolver: Resolver | None = None) -> None:
        self._graph = graph
        self._goals = goals
        self._resolver = resolver
        self._count = 0
        self._taken: set[str] = set()
        self.left_out: set[str] = set()

    def lower(self, goal: GoalLike, leave_out: Container[str] = (), ended: Container[str] = ()) -> list[Node]:
        """The virtual nodes for `goal`, its root first.

        Jobs in `leave_out` are dropped from it. An unknown name waits for the nodes that may still
        grow the program, which are those not in `ended`; if there are none, it is an error.
        """
        self._leave_out, self._ended = leave_out, ended
        self._named: dict[str, Edge] = {}
        self._problems: list[Problem] = []
        self._waiting: list[Node] = []
        self._todo: list[tuple[str, Goal, str]] = []
        self._queue(EachOf(goal))
        nodes = []
        for node_id, subgoal, name in self._todo:  # the list grows while it is read
            pool = Pool(subgoal.accept) if isinstance(subgoal, AnyAcceptable) else None
            needs = [edge for part in subgoal.parts for edge in self._edges(part, one=pool is not None)]
            guard = None if needs else NOTHING_LEFT
            nodes.append(
                Node(node_id, None, tuple(needs), guard=guard, virtual=True, pool=pool, description=name)
            )
        raise_problems(self._problems)
        return nodes + self._waiting

    def _edges(self, part: GoalLike, one: bool) -> list[Edge]:
        """The edges for one part of a goal. A pool takes `one` edge for each candidate."""
        if isinstance(part, Goal):
            return [self._queue(part)]
        try:
            edges = [part] if isinstance(part, Edge) else self._resolve(part.strip())
        except LazyCIError as error:
            self._problems += error.problems
            return []
        kept = [edge._replace(optional=True) for edge in edges if edge.producer not in self._leave_out]
        self.left_out.update(edge.producer for edge in edges if edge.producer in self._leave_out)
        return [self._queue(AllOutputs(kept))] if one and len(kept) != 1 else kept

    def _resolve(self, name: str) -> list[Edge]:
        graph = self._graph
        if name not in graph.nodes and name not in graph.aliases:
            if name in self._goals:
                if name not in self._named:
                    self._named[name] = self._queue(EachOf(self._goals[name]), name)
                return [self._named[name]]
            if len(parts := split_outside_brackets(name, ",")) > 1:
                return [self._queue(EachOf(parts))]
            if len(parts := split_outside_brackets(name, "|")) > 1:
                return [self._queue(AnyAcceptable(parts))]
        if not name:
            raise LazyCIError("the goal has an empty name in it", hint="look for a stray ',' or '|'")
        edges = select(name, graph, self._resolver)
        return edges or [self._await(name)]

    def _await(self, name: str) -> Edge:
        graph = self._graph
        growers = [node for node in graph.nodes.values() if node.grows and node.id not in self._ended]
        job = name.partition("[")[0]
        own = [node for node in growers if job in (node.id, *node.aliases)]
        growers = [node for node in growers if not node.irreversible]  # too much to do for a look-up
        if not own and (not growers or job in graph.nodes or job in graph.aliases):
            raise unknown_name(name, graph, self._goals)
        # If a job is skipped, so are its cells. The skip of any other grower must not hide a misspelling.
        needs = tuple(Edge(node.id, kind=EdgeKind.ORDER, optional=not own) for node in own or growers)
        node = Node(self._new_id(), needs=needs, virtual=True, awaits=name)
        self._waiting.append(node)
        return Edge(node.id)

    def _queue(self, goal: Goal, name: str = "") -> Edge:
        node_id = self._new_id(name)
        self._todo.append((node_id, goal, name))
        return Edge(node_id, optional=True)

    def _new_id(self, name: str = "") -> str:
        while True:
            self._count += 1
            node_id = f"<goal {name or self._count}>"
            if node_id not in self._graph.nodes and node_id not in self._taken:
                self._taken.add(node_id)
                return node_id
            name = ""
