"""What a job must wait for beyond its needs: the guards and earlier candidates that can make it needless."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lazyci.core.goal import EachOf
from lazyci.core.graph import Graph, dependencies_first
from lazyci.core.lowering import Lowering
from lazyci.core.node import EdgeKind, Node
from lazyci.core.program import Program


class Wait(NamedTuple):
    """A job, and those whose results decide whether it is needed."""

    job: str
    deciders: list[str]
    binding: bool  # without it the job could run where it must not, and not only run in vain


def with_goals(program: Program) -> Graph:
    """The program's graph, with a virtual node for each part of each named goal."""
    graph = program.graph.copy()
    if program.goals:
        graph.add(Lowering(graph, program.goals).lower(EachOf(program.goals.values())))
    return graph


def cone(graph: Graph, roots: Iterable[str]) -> list[str]:
    """The nodes and all that they need, producers first."""
    return dependencies_first(roots, lambda node_id: graph.nodes[node_id].needs)


def nearest_jobs(graph: Graph, roots: Iterable[str]) -> list[str]:
    """The nodes, with each virtual one replaced by the jobs that it joins."""
    nodes = graph.nodes
    reached = dependencies_first(roots, lambda name: nodes[name].needs if nodes[name].virtual else ())
    return [name for name in reached if not nodes[name].virtual]


def waits(graph: Graph) -> Iterator[Wait]:
    for node in graph.nodes.values():
        if node.pool:
            yield from _for_pool(graph, node)
        elif deciders := [edge.producer for edge in node.needs if edge.kind is EdgeKind.GUARD]:
            yield from _behind(graph, [node.id], deciders, binding=())


def _for_pool(graph: Graph, pool: Node) -> Iterator[Wait]:
    candidates = [edge.producer for edge in pool.needs]
    for index, candidate in enumerate(candidates[1:], start=1):
        jobs = nearest_jobs(graph, [candidate])
        yield from _behind(graph, [candidate, *jobs], candidates[:index], binding=jobs)


def _behind(graph: Graph, roots: list[str], deciders: list[str], binding: Iterable[str]) -> Iterator[Wait]:
    """A job that others use too does not wait, unless it is irreversible."""
    needed_to_decide, bound = set(cone(graph, deciders)), set(binding)
    deciding_jobs, behind = nearest_jobs(graph, deciders), set(roots)
    for node in (graph.nodes[name] for name in reversed(cone(graph, roots)) if name not in needed_to_decide):
        if all(consumer in behind for consumer, _ in graph.consumers[node.id]):
            behind.add(node.id)
        if not node.virtual and (node.id in behind or node.irreversible):
            yield Wait(node.id, deciding_jobs, node.irreversible or node.id in bound)
