"""The plan as it travels from the plan job to the other jobs and to the gate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

SCHEMA = 1
PLAN_JOB = "lazyci-plan"
GATE_JOB = "lazyci-gate"
UNCHANGED = "none of its inputs, and nothing upstream, has changed"


class PlannedJob(NamedTuple):
    """What the plan demands of one job of the workflow."""

    demanded: bool
    needs: Sequence[str] = ()
    condition: str | None = None  # its own `if`, which may still skip it
    cells: Sequence[str] = ()  # the demanded ones; if none is named, all


class Plan(NamedTuple):
    """What a run was asked for, and what that demands of each job."""

    want: Sequence[str]
    jobs: Mapping[str, PlannedJob]
    base: str | None = None
    unaffected: Sequence[str] = ()  # the jobs, or single cells, that are left out as unchanged
    file: str | None = None  # the lazyci.yaml, if the workflow was exported from one

    def document(self) -> dict[str, object]:
        return {"schema": SCHEMA, **self._asdict()}
