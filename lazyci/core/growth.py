"""Growth of a running program: new nodes, and the edges that make old consumers wait for them."""

from __future__ import annotations

from collections.abc import Sequence

from lazyci.core.graph import dependencies_first
from lazyci.core.lowering import Lowering
from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.core.program import every_reversible
from lazyci.core.state import RunState
from lazyci.core.task import Growth


def grow(state: RunState, lowering: Lowering, maker: str, growth: Growth) -> list[str]:
    """Add what `maker` has made, before its own result is recorded. Returns the new ids."""
    graph = state.graph
    consumers = graph.consumers[maker]
    made = _admit(state, growth.nodes)
    goal = every_reversible(made) if growth.goal is None else growth.goal
    goal_nodes = _admit(state, lowering.lower(goal, ended={maker, *state.results}))
    new_ids = [node.id for node in (*made, *goal_nodes)]
    # A consumer that the new nodes need cannot also wait for them.
    needed = set(dependencies_first(new_ids, lambda n: () if n in state.results else graph.nodes[n].needs))
    for consumer, edge in consumers:
        node = graph.nodes[consumer]
        if consumer in needed or consumer in state.results or node.awaits:
            continue
        if not (edge.whole or growth.stands_in):
            continue
        onward = edge._replace(producer=goal_nodes[0].id, field=None, optional=True)
        if node.pool:
            _replace_candidate(state, node, edge, onward)
        elif growth.stands_in:
            _extend(state, node, [_repeated(edge, cell) for cell in made])
        else:
            _extend(state, node, [onward])
    return new_ids


def resolve_awaited(state: RunState, lowering: Lowering, node: Node, name: str) -> list[str]:
    """Look a name up again, now that the nodes that might have made it have ended."""
    goal_nodes = _admit(state, lowering.lower(name, ended=state.results))
    state.graph.nodes[node.id] = resolved = node._replace(awaits=None)
    _extend(state, resolved, [Edge(goal_nodes[0].id, optional=True)])
    return [goal_node.id for goal_node in goal_nodes]


def _admit(state: RunState, nodes: Sequence[Node]) -> list[Node]:
    added = state.graph.add(nodes)
    state.catch_up(added)
    return added


def _repeated(edge: Edge, cell: Node) -> Edge:
    if edge.field is None or edge.field in cell.outputs:
        return edge._replace(producer=cell.id)
    kind = EdgeKind.ORDER if edge.kind is EdgeKind.DATA else edge.kind
    return edge._replace(producer=cell.id, field=None, kind=kind)


def _extend(state: RunState, node: Node, edges: Sequence[Edge]) -> None:
    state.graph.rewire(node.id, [*node.needs, *edges], edges)
    state.touch(node.id)


def _replace_candidate(state: RunState, pool: Node, old: Edge, new: Edge) -> None:
    state.handed_over.add((pool.id, old))
    state.graph.rewire(pool.id, [new if edge == old else edge for edge in pool.needs], [new])
    state.candidates.pop(pool.id, None)
    state.touch(pool.id)
