"""How virtual nodes end: a join with the worst of its needs, a pool with the best."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from lazyci.core.answers import answer
from lazyci.core.node import Node
from lazyci.core.task import DELIVERED, Outcome, Result, RootCause, State, worse

MET = Result(Outcome())
MET_UNSEEN = Result(Outcome(values=None))
ASSUMED = Result(Outcome(State.DEMANDED, values=None))
VOID = Result(Outcome(State.SKIPPED, "all that it names was skipped"))
TOLERATED = Result(Outcome(State.FAILED, tolerated=True))


def cancelled(root_cause: RootCause) -> Result:
    return Result(Outcome(State.CANCELLED, str(root_cause)), root_cause)


def join_result(node: Node, results: Mapping[str, Result]) -> Result:
    """For a join whose needs have all ended without a failure, a block or a prune."""
    outcomes = [results[edge.producer].outcome for edge in node.needs if edge.producer in results]
    states = {outcome.state for outcome in outcomes}
    if State.DEMANDED in states:
        return ASSUMED
    if State.FAILED in states:
        return TOLERATED
    if states == {State.SKIPPED}:
        return VOID
    return MET_UNSEEN if any(outcome.values is None for outcome in outcomes) else MET


def makers_of(node: Node, results: Mapping[str, Result], nodes: Mapping[str, Node]) -> list[Node]:
    """The jobs and pools that an ended node stands for: itself, or for a join, all that it joins."""
    reached = [node]
    for member in reached:  # the list grows while it is read
        if member.virtual and not member.pool:
            reached += (nodes[edge.producer] for edge in member.needs if edge.producer in results)
    return [member for member in reached if member.pool or not member.virtual]


def values_of(makers: Iterable[Node], results: Mapping[str, Result]) -> dict[str, object]:
    """Their values as one mapping. As on GitHub, an empty value does not replace an earlier one."""
    values: dict[str, Any] = {}
    for maker in makers:
        for name, value in (results[maker.id].outcome.values or {}).items():
            if name not in values or not (isinstance(value, str) and not value):
                values[name] = value
    return values


def winning_result(
    pool: Node, candidate: Node, results: Mapping[str, Result], nodes: Mapping[str, Node]
) -> Result | None:
    """The pool's result if this candidate, which has ended, meets it."""
    result = results[candidate.id]
    if result.root_cause or result.state not in DELIVERED:
        return None
    makers = makers_of(candidate, results, nodes)
    values = values_of(makers, results)
    unseen = result.outcome.values is None
    if pool.pool and pool.pool.accept and not unseen and not answer(pool.pool.accept, values):
        return None
    reason = next((results[maker.id].outcome.reason for maker in makers if maker.pool), None)
    winners = ", ".join(maker.id for maker in makers if not maker.virtual)
    return Result(Outcome(reason=reason or f"{winners} met the goal", values=None if unseen else values))


def exhausted_result(pool: Node, results: Mapping[str, Result]) -> Result:
    """For a pool whose candidates have all ended, and none has met it."""
    root_cause = None
    for edge in pool.needs:
        result = results[edge.producer]
        if result.state is State.DEMANDED and not result.root_cause:
            return ASSUMED
        if result.root_cause or result.state is not State.SKIPPED:
            root_cause = worse(root_cause, result.root_cause or RootCause(edge.producer, State.FAILED))
    return cancelled(root_cause) if root_cause else VOID
