"""How a job ended, as it travels in a job output, and what may be concluded when it does not arrive."""

from __future__ import annotations

from typing import NamedTuple

from lazyci.core.cost import Cost
from lazyci.core.node import Node
from lazyci.core.task import Outcome, State
from lazyci.expressions import to_text
from lazyci.hosted.handover import pack, unpack
from lazyci.hosted.plan import SCHEMA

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
