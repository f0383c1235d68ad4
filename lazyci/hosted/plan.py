"""The plan as it travels from the plan job to the other jobs and to the gate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.hosted.handover import unpack
from lazyci.hosted.needs import Needs

SCHEMA = 1
PLAN_JOB = "lazyci-plan"
GATE_JOB = "lazyci-gate"
UNCHANGED = "none of its inputs, and nothing upstream, has changed"


class Planned(NamedTuple):
    """One job of the workflow."""

    demanded: bool
    needs: Sequence[str] = ()
    condition: str | None = None  # its own `if`, which may still skip it
    cells: Sequence[str] = ()  # the demanded ones; if none is named, all


class Plan(NamedTuple):
    """What a run was asked for, and what that demands of each job."""

    want: Sequence[str]
    jobs: Mapping[str, Planned]
    base: str | None = None
    unaffected: Sequence[str] = ()  # the jobs, or single cells, that are left out as unchanged
    file: str | None = None  # the lazyci.yaml, if the workflow was exported from one

    def document(self) -> dict[str, object]:
        return {"schema": SCHEMA, **self._asdict()}


def flag(job: str) -> str:
    """A job's gate. Only an explicit `false` skips, since GitHub drops an output that looks like a secret."""
    return f"needs.{PLAN_JOB}.outputs.run-{job} != 'false'"


def handed_plan(needs: Needs, plan_job: str = PLAN_JOB) -> Plan:
    """The plan of a plan job that succeeded. Anything else is an error, which leaves the gate red."""
    if plan_job not in needs:
        hint = "add it to `needs`, or name the plan job in the input 'plan-job'"
        raise LazyCIError(f"the plan job '{plan_job}' is not among this job's needs", hint=hint)
    if needs[plan_job].result != "success":
        raise LazyCIError(f"the plan job {needs[plan_job].ending}, so it is not known what had to run")
    document = unpack(needs[plan_job].outputs.get("plan"))
    if document is None:
        hint = "it needs `outputs: plan: ${{ steps.ID.outputs.plan }}`; GitHub drops one that holds a secret"
        raise LazyCIError(f"the job '{plan_job}' handed on no plan", hint=hint)
    try:
        if document.pop("schema") == SCHEMA:
            jobs = {job: Planned(*planned) for job, planned in document.pop("jobs").items()}
            return Plan(jobs=jobs, **document)
    except (KeyError, TypeError, AttributeError):
        pass
    raise LazyCIError("the plan is in another format", hint="use one version of lazyci's actions in all jobs")
