"""A Bazel graph as nodes of a program, priced from recorded timings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from lazyci.bazel.read.actions import ActionGraph, DepSet
from lazyci.bazel.read.labels import comparable
from lazyci.bazel.read.prices import Timing, Timings
from lazyci.bazel.read.targets import Target
from lazyci.core.cost import FREE, Cost
from lazyci.core.node import Edge, Node

Needs: TypeAlias = tuple[Edge, ...]
_MOST_HANDED_ON = 32  # edges that a depset with a single user passes to it, instead of being a join


class GraphNodes(NamedTuple):
    """A Bazel graph as the nodes of a program, with the nodes that each target owns."""

    nodes: list[Node]
    owned: dict[str, list[str]]  # by label, the nodes that a request for it wants
    priced: Counter[str]  # how many nodes each source of timings priced
    working: frozenset[str] = frozenset()  # the nodes of a target graph that have a price


def _prices(
    sources: Iterable[Timings], node_of: Callable[[Timing], int | None]
) -> tuple[dict[int, float], Counter[str]]:
    """Seconds by node. A later source prices only what the earlier ones left."""
    prices: dict[int, float] = {}
    counts: Counter[str] = Counter()
    for timings in sources:
        found: dict[int, float] = {}
        for timing in timings.entries:
            if (index := node_of(timing)) is not None and index not in prices:
                found[index] = found.get(index, 0.0) + timing.seconds
        prices.update(found)
        counts[timings.source] += len(found)
    return prices, counts


def _cost(prices: Mapping[int, float], index: int) -> Cost:
    return Cost(prices[index]) if index in prices else FREE


def _unique(names: Iterable[str]) -> list[str]:
    names = list(names)
    if len(set(names)) == len(names):
        return names
    seen: dict[str, int] = {}
    unique = []
    for name in names:
        count = seen[name] = seen.get(name, 0) + 1
        unique.append(name if count == 1 else f"{name} #{count}")
    return unique


def action_nodes(graph: ActionGraph, sources: Sequence[Timings]) -> GraphNodes:
    """An action is named by its label and primary output. A depset is one join, shared by all its users."""
    actions = graph.actions
    ids = _unique(
        f"{action.label} {action.outputs[0] if action.outputs else action.mnemonic}" for action in actions
    )
    edges = list(map(Edge, ids))
    makers: dict[str, int] = {}
    for index, action in enumerate(actions):
        for path in action.outputs:
            makers.setdefault(path, index)

    def maker(timing: Timing) -> int | None:
        for path in timing.outputs:
            if path in makers:
                return makers[path]
        return None

    prices, priced = _prices(sources, maker)
    nodes, stands_for = _joins(graph, edges)
    owned: dict[str, list[str]] = {}
    for index, action in enumerate(actions):
        needs = list(map(stands_for.__getitem__, action.inputs))
        # Targets can share an action. It runs once, so its twins wait for the one that has the price.
        first = makers[action.outputs[0]] if action.outputs else index
        if first != index and first in prices:
            needs.append((edges[first],))
        node = Node(
            ids[index],
            needs=_merged(needs),
            cost=_cost(prices, index),
            aliases=(action.label,),
            description=action.mnemonic,
        )
        nodes.append(node)
        owned.setdefault(action.label, []).append(node.id)
    return GraphNodes(nodes, owned, priced)


def _joins(graph: ActionGraph, edges: Sequence[Edge]) -> tuple[list[Node], dict[int, Needs]]:
    """The join nodes, and what a user of each depset needs. A join is made only where it saves edges."""
    depsets = {name: _without_implied(depset, graph) for name, depset in graph.depsets.items()}
    users = Counter(chain.from_iterable(action.inputs for action in graph.actions))
    users.update(chain.from_iterable(depset.children for depset in depsets.values()))
    joins: dict[Needs, Node] = {}
    stands_for: dict[int, Needs] = {}
    entered: set[int] = set()
    shared: dict[tuple[int, ...], Needs] = {}  # the actions of one target often have the same children
    stack = list(reversed(depsets))
    while stack:
        name = stack.pop()
        if name in stands_for:
            continue
        producers, children = depsets[name]
        if (needs := shared.get(children)) is None:
            if waiting := [child for child in children if child not in stands_for]:
                if name in entered:
                    raise ValueError(f"the depset {name} contains itself")
                entered.add(name)
                stack += [name, *waiting]
                continue
            needs = shared[children] = _merged(list(map(stands_for.__getitem__, children)))
        if producers:
            needs = _merged([map(edges.__getitem__, producers), needs])
        if len(needs) > (_MOST_HANDED_ON if users[name] == 1 else 2):
            if needs not in joins:
                joins[needs] = Node(f"depset {name}", needs=needs, cost=FREE, virtual=True)
            needs = (Edge(joins[needs].id),)
        stands_for[name] = needs
    return list(joins.values()), stands_for


def _without_implied(depset: DepSet, graph: ActionGraph) -> DepSet:
    """A library's depset holds its output and what that was made from. To wait for the first is enough."""
    producers, children = depset
    if not (producers and children):
        return depset
    inputs = graph.actions[producers[0]].inputs
    implied = set(inputs).union(*(graph.depsets[name].children for name in inputs))
    return DepSet(producers, tuple(child for child in children if child not in implied))


def _merged(groups: Sequence[Iterable[Edge]]) -> Needs:
    if len(groups) == 1 and type(groups[0]) is tuple:
        return groups[0]
    # Keyed by name, which is far cheaper to hash than an edge.
    return tuple({edge.producer: edge for group in groups for edge in group}.values())


def target_nodes(listed: Sequence[Target], sources: Sequence[Timings]) -> GraphNodes:
    """A rule is a job, priced at the sum of its actions. Files and groups only pass demand on."""
    targets = list({(target.label, target.configuration): target for target in listed}.values())
    variants: dict[str, dict[str, int]] = {}
    for index, target in enumerate(targets):
        variants.setdefault(comparable(target.label), {})[target.configuration] = index
    ids = _unique(
        f"{target.label} ({target.configuration})"
        if len(variants[comparable(target.label)]) > 1
        else target.label
        for target in targets
    )
    # Timings name no configuration, so a label's whole price goes to its first one.
    first = {label: min(found.values()) for label, found in variants.items()}
    prices, priced = _prices(sources, lambda timing: first.get(timing.label))
    inputs = [_input_indexes(target, variants) for target in targets]
    working = frozenset(ids[index] for index in prices)
    nodes, owned = [], dict[str, list[str]]()
    for group in _strong_components(inputs):
        members = set(group)
        for index in group:
            target = targets[index]
            node = Node(
                ids[index],
                needs=tuple(Edge(ids[other]) for other in inputs[index] if other not in members),
                cost=_cost(prices, index),
                aliases=(target.label,) if ids[index] != target.label else (),
                description=target.kind,
                virtual=not target.is_rule,
            )
            nodes.append(node)
        whole = ids[group[0]]
        if len(group) > 1:  # a cycle is wanted whole or not at all
            whole = f"cycle through {whole}"
            nodes.append(
                Node(whole, needs=tuple(Edge(ids[index]) for index in group), cost=FREE, virtual=True)
            )
        for index in group:
            ids[index] = whole
            owned.setdefault(targets[index].label, []).append(whole)
    return GraphNodes(nodes, owned, priced, working)


def _input_indexes(target: Target, variants: Mapping[str, Mapping[str, int]]) -> list[int]:
    """Where the output does not tell an input's configuration: the consumer's own, else all of them."""
    told = {label for label, _ in target.configured_inputs}
    wanted = [
        *target.configured_inputs,
        *((label, target.configuration) for label in target.inputs if label not in told),
    ]
    indexes: list[int] = []
    for label, configuration in wanted:
        found = variants.get(comparable(label), {})
        indexes += [found[configuration]] if configuration in found else found.values()
    return list(dict.fromkeys(indexes))


def _strong_components(inputs: Sequence[Sequence[int]]) -> list[list[int]]:
    """Groups that depend on each other, inputs first. `query` merges configurations, so cycles occur."""
    consumers: list[list[int]] = [[] for _ in inputs]
    for index, needed in enumerate(inputs):
        for other in needed:
            consumers[other].append(index)
    finished: list[int] = []
    seen: set[int] = set()
    stack = [(index, False) for index in range(len(inputs))]
    while stack:
        index, leaving = stack.pop()
        if leaving:
            finished.append(index)
        elif index not in seen:
            seen.add(index)
            stack += [(index, True), *((other, False) for other in consumers[index] if other not in seen)]
    groups = []
    for start in reversed(finished):
        if start in seen:
            seen.remove(start)
            group = [start]
            for index in group:  # the list grows while it is read
                fresh = [other for other in inputs[index] if other in seen]
                seen.difference_update(fresh)
                group += fresh
            groups.append(group)
    return groups
