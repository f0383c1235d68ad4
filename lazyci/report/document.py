"""A run, a plan or a replay as JSON."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from lazyci.core.cost import Cost
from lazyci.core.ledger import Entry, Ledger
from lazyci.core.node import Node
from lazyci.core.task import PAID, State
from lazyci.report.partial import passed_in_part

if TYPE_CHECKING:

    class LedgerDocument(TypedDict):
        """What --json writes for a run, a plan or a replay."""

        schema: int
        kind: str
        satisfied: bool | None
        goal: str
        policy: str
        order: str
        projection: str
        jobs: dict[str, dict[str, object]]
        joins: dict[str, dict[str, object]]
        bill: Mapping[str, float | None]
        planned: Mapping[str, float | None]
        parts: Mapping[str, Mapping[str, float | None]]
        mr: float | None
        wasted_mr: float | None
        rounds: int | None
        interrupted: bool
        notes: list[str]
        partial: bool


SCHEMA = 1
MOST_JOBS_INDENTED = 100


def ledger_document(ledger: Ledger, kind: str = "run", notes: Sequence[str] = ()) -> LedgerDocument:
    """`kind` is run, plan or replay."""
    return {
        "schema": SCHEMA,
        "kind": kind,
        "satisfied": ledger.satisfied,
        "goal": goal_text(ledger),
        "policy": ledger.policy.permission.value,
        "order": ledger.policy.order,
        "projection": ledger.policy.projection.value,
        "jobs": {name: _job(entry) for name, entry in ledger.jobs.items()},
        "joins": {name: _join(node) for name, node in ledger.nodes.items() if node.virtual},
        "bill": ledger.bill.as_dict(),
        "planned": ledger.planned.as_dict(),
        "parts": {state.value: cost.as_dict() for state, cost in ledger.parts.items()},
        "mr": ledger.mr,
        "wasted_mr": ledger.wasted_mr,
        "rounds": ledger.rounds,
        "interrupted": ledger.interrupted,
        "notes": list(notes),
        "partial": passed_in_part(ledger),
    }


def goal_text(ledger: Ledger, longest: int = 200) -> str:
    text = str(ledger.goal)
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def write_json(document: Mapping[str, object], destination: str) -> None:
    """Write to a file, or to stdout for `-`."""
    # Indenting takes Python's slow encoder, and nobody reads a large document by eye.
    jobs = document.get("jobs")
    indent = None if isinstance(jobs, Sized) and len(jobs) > MOST_JOBS_INDENTED else 2
    text = json.dumps(document, default=_plain, indent=indent) + "\n"
    if destination == "-":
        sys.stdout.write(text)
    else:
        Path(destination).parent.mkdir(parents=True, exist_ok=True)
        Path(destination).write_text(text, encoding="utf-8")


def shown_cost(entry: Entry) -> Cost:
    """What a job cost; for one that was not run, what it would have cost."""
    return entry.paid if entry.state in PAID or entry.state is State.REUSED else entry.planned


def omitted(entry: Entry) -> list[str]:
    """The outputs that a job left out, if it ran or was reused."""
    if not entry.node.outputs or not (entry.state in PAID or entry.state is State.REUSED):
        return []
    return [output for output in entry.node.outputs if output not in entry.fields]


def _job(entry: Entry) -> dict[str, object]:
    job: dict[str, object] = {
        "state": str(entry.state),
        "reason": entry.reason,
        "fields": list(entry.fields),
        "cost": shown_cost(entry).as_dict(),
        "planned": entry.planned.as_dict(),
        "needs": _needs(entry.node),
    }
    if entry.state is State.NEVER_DEMANDED and not entry.node.irreversible:
        return job
    extras = {
        "outputs": entry.values,
        "omitted": omitted(entry),
        "variant": entry.variant,
        "tolerated": entry.tolerated,
        "speculative": entry.speculative,
        "irreversible": entry.node.irreversible,
    }
    return {**entry.details, **job, **{key: value for key, value in extras.items() if value}}


def _join(node: Node) -> dict[str, object]:
    return {"needs": _needs(node), "any": node.pool is not None}


def _needs(node: Node) -> list[str]:
    return list({edge.producer: None for edge in node.needs})


def _plain(value: object) -> object:
    """Python jobs may hand on values that JSON has no form for."""
    return dict(value) if isinstance(value, Mapping) else str(value)
