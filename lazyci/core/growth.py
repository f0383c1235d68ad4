"""Growth of a running program: new nodes, and the edges that make old consumers wait for them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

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
    made = _admit(state, growth.nodes, maker)
    goal = every_reversible(made) if growth.goal is None else growth.goal
    goal_nodes = _admit(state, lowering.lower(goal, ended={maker, *state.results}), maker)
    new_ids = [node.id for node in (*made, *goal_nodes)]
    state.grown[maker] = None if growth.stands_in else goal_nodes[0].id
    # A consumer that the new nodes need cannot also wait for them.
    needed = _waited_for(state, new_ids)
    for consumer, edge in consumers:
        node = graph.nodes[consumer]
        if consumer in needed or consumer in state.results or node.awaits:
            continue
        if growth.stands_in and not node.pool:
            _extend(state, node, [_repeated(edge, cell) for cell in made])
        elif edge.whole or growth.stands_in:
            _lead_on(state, node, edge, goal_nodes[0].id)
    return new_ids


def resolve_awaited(state: RunState, lowering: Lowering, node: Node, name: str) -> list[str]:
    """Look a name up again, now that the nodes that might have made it have ended."""
    goal_nodes = _admit(state, lowering.lower(name, ended=state.results), node.id)
    state.graph.nodes[node.id] = resolved = node._replace(awaits=None)
    _extend(state, resolved, [Edge(goal_nodes[0].id, optional=True)])
    return [goal_node.id for goal_node in goal_nodes]


def _admit(state: RunState, nodes: Sequence[Node], origin: str) -> list[Node]:
    """Add nodes. One that wants all of an earlier maker wants its growth too, unless it is part of that."""
    added = state.graph.add(nodes)
    needs = [(node.id, edge) for node in added for edge in node.needs]
    roots = {root for _, edge in needs if edge.whole and (root := state.grown.get(edge.producer))}
    apart = {root for root in roots if origin not in _waited_for(state, [root])}
    for consumer, edge in needs.copy():
        if edge.whole and (root := state.grown.get(edge.producer)) and root in apart:
            needs += ((consumer, new) for new in _lead_on(state, state.graph.nodes[consumer], edge, root))
    state.catch_up(needs)
    return added


def _waited_for(state: RunState, node_ids: Iterable[str]) -> set[str]:
    nodes = state.graph.nodes
    return set(dependencies_first(node_ids, lambda name: () if name in state.results else nodes[name].needs))


def _lead_on(state: RunState, node: Node, edge: Edge, root: str) -> list[Edge]:
    """Make a consumer of a maker want the goal of its growth. Returns the edges that it gains."""
    onward = edge._replace(producer=root, field=None, optional=True)
    if not node.pool:
        _extend(state, node, [onward])
    elif edge.producer in state.root_cause:
        return []  # a failure above the maker has already lost this candidate
    else:
        _replace_candidate(state, node, edge, onward)
    return [onward]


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
