"""How a job ended, as it travels in a job output, and what may be concluded when it does not arrive."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from lazyci.core.cost import Cost
from lazyci.core.node import Node
from lazyci.core.task import Outcome, State
from lazyci.expressions import to_text
from lazyci.hosted.handover import pack, unpack
from lazyci.hosted.layout import Layout, Unit
from lazyci.hosted.needs import Need, Needs
from lazyci.hosted.plan import SCHEMA, Plan, Planned

LONGEST_REASON = 300
# The endings that a job decides by itself. The others follow from those of other jobs.
RECORDED = (State.MATERIALIZED, State.FAILED, State.SKIPPED, State.BLOCKED, State.PRUNED)


class KnownResults(NamedTuple):
    """What a runner knows of other jobs. Of a job in neither part it knows nothing yet."""

    ended: dict[str, Outcome]
    lost: dict[str, str]  # their runners are done and left no result: how that came


def record(node: Node, outcome: Outcome) -> dict[str, object]:
    return {
        "schema": SCHEMA,
        "job": node.id,
        "state": outcome.state.value,
        "reason": outcome.reason[:LONGEST_REASON],
        "values": dict(outcome.values or {}),
        "cost": outcome.cost,
    }


def packed_record(node: Node, outcome: Outcome, brackets: str = "") -> str:
    """For a job output. The reason stays behind in the job's log, since it may quote anything."""
    reason = "" if outcome.state is State.MATERIALIZED else "see the log of its job"
    written = record(node, outcome._replace(reason=reason, values={}))
    return pack(written, {name: to_text(value) for name, value in (outcome.values or {}).items()}, brackets)


def read_record(node: Node, text: object) -> Outcome | None:
    found = unpack(text) or {}
    if (found.get("schema"), found.get("job")) != (SCHEMA, node.id):
        return None
    try:
        return Outcome(
            State(found["state"]), str(found["reason"]), dict(found["values"]), Cost(*found["cost"])
        )
    except (KeyError, TypeError, ValueError):
        return None


def fails_runner(node: Node, outcome: Outcome) -> bool:
    if outcome.state is State.FAILED:
        return not node.may_fail
    return outcome.state in (State.BLOCKED, State.PRUNED, State.STOPPED)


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
