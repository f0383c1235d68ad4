"""What the `needs` context tells of the jobs of an exported lazyci.yaml."""

from __future__ import annotations

from collections.abc import Iterator

from lazyci.core.node import Node
from lazyci.core.task import Outcome, State
from lazyci.github.hosted.needs import Need, Needs
from lazyci.hosted.layout import Layout, Unit
from lazyci.hosted.plan import Plan, Planned
from lazyci.hosted.records import RECORDED, KnownResults, fails_runner, read_record


def gather(layout: Layout, plan: Plan, needs: Needs) -> KnownResults:
    knowledge = KnownResults({}, {})
    for unit in (unit for unit in layout.units.values() if unit.id in needs):
        need = needs[unit.id]
        for node, outcome in _cells(unit, need, plan) if unit.is_matrix else _single(unit, need):
            knowledge.ended[node.id] = outcome
        loss = f"its job {need.ending}"
        if need.result == "success":
            loss = "its job handed on no result; GitHub drops an output that looks like a secret"
        knowledge.lost.update((node.id, loss) for node in unit.nodes if node.id not in knowledge.ended)
    return knowledge


def _single(unit: Unit, need: Need) -> Iterator[tuple[Node, Outcome]]:
    node = unit.nodes[0]
    if (outcome := read_record(node, need.outputs.get("record"))) is None:
        return
    # A job can still fail after its record is written, as when its files cannot be uploaded.
    if outcome.state in RECORDED and need.result == ("failure" if fails_runner(node, outcome) else "success"):
        yield node, outcome


def _cells(unit: Unit, need: Need, plan: Plan) -> Iterator[tuple[Node, Outcome]]:
    """A cell that may fail does not fail its runner, so there a failure means that something else broke."""
    planned = plan.jobs.get(unit.id, Planned(demanded=False))
    sent = set(planned.cells or (node.id for node in unit.nodes)) if planned.demanded else set()
    for node in (node for node in unit.nodes if node.id in sent):
        if need.result == "success":
            yield node, Outcome()
        elif need.result == "failure" and not node.may_fail:
            yield node, Outcome(State.FAILED, f"a cell of {node.job} failed")
