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
    if not (failed.group and failed.group.fail_fast):
        return []
    siblings = (node for node in state.graph.nodes.values() if node.group == failed.group)
    return [node for node in siblings if node.id != failed.id and node.id not in state.results]
