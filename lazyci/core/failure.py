"""What a failure means for the rest of a run."""

from __future__ import annotations

from lazyci.core.node import EdgeKind, Node
from lazyci.core.state import RunState


def is_indispensable(state: RunState, node_id: str, root: str) -> bool:
    """Whether the goal demands the node, right now, by a path that has no alternative.

    Its failure then fails the run, even if a guard further down goes on to skip what needed it.
    """
    reached, seen = [node_id], {node_id}
    for producer in reached:  # the list grows while it is read
        for consumer, edge in state.graph.consumers[producer]:
            if consumer in seen or consumer in state.results or consumer not in state.demand:
                continue
            if state.graph.nodes[consumer].pool or edge.kind is EdgeKind.WATCH:
                continue
            if not edge.serves or edge in state.demand.needs(consumer):
                seen.add(consumer)
                reached.append(consumer)
    return root in seen


def demanded_handlers(state: RunState) -> list[str]:
    """The demanded jobs that are meant to run after a failure."""
    guarded = (state.graph.nodes[node_id] for node_id in state.graph.guarded if node_id in state.demand)
    return [node.id for node in guarded if node.guard and node.guard.handles_failure]


def doomed_siblings(state: RunState, failed: Node) -> list[Node]:
    """The open cells of a matrix that fails fast."""
    fails_fast = failed.group is not None and failed.group.fail_fast
    if not (fails_fast or failed.branches):
        return []

    def is_doomed(node: Node) -> bool:
        in_other_cell = (node.branches.get(matrix, cell) != cell for matrix, cell in failed.branches.items())
        return (fails_fast and node.group == failed.group) or any(in_other_cell)

    siblings = filter(is_doomed, state.graph.nodes.values())
    return [node for node in siblings if node.id != failed.id and node.id not in state.results]
