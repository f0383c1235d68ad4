"""Checks named goals against the graph, and makes nodes of those that jobs need."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

from lazyci.core.errors import LazyCIError, Location
from lazyci.core.goal import GoalLike
from lazyci.core.graph import Graph, dependencies_first
from lazyci.core.lowering import Lowering
from lazyci.core.node import Edge, Node
from lazyci.native.linker import goal_node_id
from lazyci.native.spec import GoalSpec
from lazyci.native.values import goal_from, names_in
from lazyci.yamlfile import Checker

GoalSpecs = Mapping[str, tuple[GoalSpec, Location]]


def checked_goals(
    specs: GoalSpecs, graph: Graph, check: Checker, inherited: Iterable[str] = ()
) -> dict[str, GoalLike]:
    """The goals, with a problem for each name in them that selects nothing, and for a cycle."""
    goals: dict[str, GoalLike] = {name: goal_from(spec) for name, (spec, _) in specs.items()}
    # Other goals are stood in for here, so that each fault is reported once, where it is.
    lowering = Lowering(graph, dict.fromkeys([*inherited, *goals], Edge("")))
    for spec, _ in specs.values():
        for name, location in names_in(spec):
            try:
                lowering.lower(name)
            except LazyCIError as error:
                check.problems += (problem._replace(location=location) for problem in error.problems)
    try:
        dependencies_first(specs, partial(_subgoals, specs))
    except LazyCIError as cycle:
        check.problems += cycle.problems
    return goals


def needed_goal_nodes(
    needed: Mapping[str, Location], goals: Mapping[str, GoalLike], graph: Graph
) -> list[Node]:
    lowering, nodes = Lowering(graph, goals), []
    for name, location in needed.items():
        root, *rest = lowering.lower(goals[name])
        nodes += [root._replace(id=goal_node_id(name), description=name, location=location), *rest]
    return nodes


def expanded(name: str, specs: GoalSpecs) -> GoalLike:
    """A goal with the goals that it names written out, for use where those names are not known."""
    done: dict[str, GoalLike] = {}
    for each in dependencies_first([name], partial(_subgoals, specs)):
        done[each] = goal_from(specs[each][0], done)
    return done[name]


def _subgoals(specs: GoalSpecs, goal: str) -> list[Edge]:
    return [Edge(name, location=place) for name, place in names_in(specs[goal][0]) if name in specs]
