"""Which ready node is offered first. A lower rank goes earlier, and ids break ties."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from math import inf

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.core.graph import Graph, dependencies_first
from lazyci.core.node import EdgeKind

ORDERS = ("auto", "id", "cheapest", "cheapest-branch")
Rank = tuple[float, ...]


def check_order(order: str) -> None:
    kind, _, seed = order.partition(":")
    if order not in ORDERS and not (kind == "random" and seed):
        hint = did_you_mean(order, ORDERS) or f"choose from {', '.join(ORDERS)}, random:SEED"
        raise LazyCIError(f"'{order}' is not an order", hint=hint)


def rank(order: str, graph: Graph, ids: Iterable[str], estimates: Mapping[str, Cost]) -> dict[str, Rank]:
    """Ranks for `ids`. Paths through other nodes are not looked at."""
    if order == "id":
        return {}
    if order.startswith("random:"):
        from hashlib import blake2b

        return {name: tuple(blake2b(f"{order}:{name}".encode(), digest_size=8).digest()) for name in ids}

    def cost_of(name: str) -> Cost:
        node = graph.nodes[name]
        return Cost(0, 0) if node.virtual else node.whole_cost.filled_from(estimates.get(name, UNKNOWN))

    def price(name: str) -> float:
        scalar = cost_of(name).scalar
        return inf if scalar is None else scalar

    if order == "cheapest":
        return {name: (price(name),) for name in ids}
    members = {name: position for position, name in enumerate(ids)}
    consumers_first = dependencies_first(
        members, lambda name: [edge for edge in graph.nodes[name].needs if edge.producer in members]
    )[::-1]
    if order == "cheapest-branch":
        return {name: (cost,) for name, cost in _paths(graph, consumers_first, price, min).items()}

    def duration(name: str) -> float:
        cost = cost_of(name)
        return next(part for part in (cost.wall, cost.cpu, 1.0) if part is not None)

    longest = _paths(graph, consumers_first, duration, max)
    deciding = _guard_deciders(graph, consumers_first)
    return {
        name: (name not in deciding, graph.nodes[name].irreversible, -longest[name], position)
        for name, position in members.items()
    }


def _paths(
    graph: Graph, consumers_first: list[str], weight: Callable[[str], float], best: Callable[..., float]
) -> dict[str, float]:
    """For each node, the weight of its best path to a node that nothing consumes."""
    paths: dict[str, float] = {}
    for name in consumers_first:
        onward = [paths[consumer] for consumer, _ in graph.consumers[name] if consumer in paths]
        paths[name] = weight(name) + best(onward, default=0.0)
    return paths


def _guard_deciders(graph: Graph, consumers_first: list[str]) -> set[str]:
    deciding: set[str] = set()
    for name in consumers_first:
        needs = graph.nodes[name].needs
        deciding.update(edge.producer for edge in needs if name in deciding or edge.kind is EdgeKind.GUARD)
    return deciding
