"""What the goals, as they were typed, name. Readers ask before there is a program."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import split_outside_brackets
from lazyci.core.graph import Graph
from lazyci.core.names import select, select_jobs
from lazyci.core.node import Node


def wanted_names(wanted: Sequence[str]) -> Iterator[str]:
    for goal in wanted:
        for part in split_outside_brackets(goal, ","):
            yield from split_outside_brackets(part, "|")


def wanted_jobs(nodes: Sequence[Node], wanted: Sequence[str]) -> list[Node]:
    """A name that selects nothing is left for the engine to report."""
    graph, ids = Graph.of_names(nodes), set[str]()
    for name in wanted_names(wanted):
        with suppress(LazyCIError):
            ids.update(edge.producer for edge in select(name, graph))
            ids.update(node.id for node in select_jobs(name.partition("[")[0], graph) if node.grows)
    return [node for node in nodes if node.id in ids and not node.virtual]
