"""Costs and states in words."""

from __future__ import annotations

from lazyci.core.cost import Cost
from lazyci.core.task import State

STATE_STYLES = {
    State.MATERIALIZED: "green",
    State.DEMANDED: "green",
    State.REUSED: "cyan",
    State.FAILED: "red",
    State.STOPPED: "yellow",
    State.CANCELLED: "yellow",
    State.PRUNED: "yellow",
    State.BLOCKED: "yellow",
    State.SKIPPED: "dim",
    State.NEVER_DEMANDED: "dim",
}


def seconds_text(seconds: float) -> str:
    return f"{seconds:,.{2 if seconds < 10 else 1}f} s"


def cost_text(cost: Cost) -> str:
    """Wall time is given only where there is no CPU time, to keep lines short."""
    parts = [
        cost.cpu is not None and f"{seconds_text(cost.cpu)} CPU",
        cost.cpu is None and cost.wall is not None and f"{seconds_text(cost.wall)} wall",
        cost.container and f"{seconds_text(cost.container)} in containers",
        cost.dollars is not None and f"${cost.dollars:,.{2 if cost.dollars >= 0.1 else 4}f}",
        cost.tokens is not None and f"{cost.tokens:,.0f} tokens",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
