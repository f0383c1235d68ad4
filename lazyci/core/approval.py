"""The jobs that cannot run until someone approves a job above them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import split_outside_brackets
from lazyci.core.graph import Graph, dependencies_first
from lazyci.core.names import select_jobs
from lazyci.core.node import EMPTY, Node
from lazyci.core.task import Outcome, Result, State, Upstream

FOLLOWS = "it follows a job that needs approval"


def followers(nodes: Sequence[Node], approved: Iterable[str]) -> dict[str, str]:
    """Each such job, with the reason for leaving it out of the default goal."""
    if not any(node.irreversible for node in nodes):
        return {}
    graph, skipped = Graph.of_names(nodes), surely_skipped(nodes)
    names = (name for value in approved for name in (value, *split_outside_brackets(value, ",")))
    released = {node.id for name in names for node in select_jobs(name, graph)}
    held_by: dict[str, str] = {}
    for node in _in_order(nodes):
        if node.id in skipped:
            continue
        if node.irreversible and node.id not in released:
            held_by[node.id] = node.job
        elif holder := next((held_by[e.producer] for e in node.needs if e.producer in held_by), None):
            held_by[node.id] = holder
    return {
        node.id: f"{FOLLOWS}: {held_by[node.id]}"
        for node in nodes
        if node.id in held_by and not (node.virtual or node.irreversible)
    }


def surely_skipped(nodes: Sequence[Node]) -> set[str]:
    """The jobs whose conditions, or those of their needs, are false before anything has run."""
    skipped: dict[str, Result] = {}
    for node in _in_order(nodes):
        inherits = not (node.guard and node.guard.handles_failure)
        lacks_a_need = inherits and any(edge.producer in skipped and not edge.optional for edge in node.needs)
        if lacks_a_need or _is_false(node, skipped):
            skipped[node.id] = Result(Outcome(State.SKIPPED))
    return set(skipped)


def _in_order(nodes: Sequence[Node]) -> list[Node]:
    by_id = {node.id: node for node in nodes}
    ordered = dependencies_first(by_id, lambda name: [e for e in by_id[name].needs if e.producer in by_id])
    return [by_id[name] for name in ordered]


def _is_false(node: Node, results: Mapping[str, Result]) -> bool:
    try:
        return node.guard is not None and node.guard.test(Upstream(node.needs, results, EMPTY)) is False
    except LazyCIError:
        return False
