"""GitHub's `needs` context, through which the plan and each job's result reach later jobs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.hosted.handover import json_object, unpack
from lazyci.hosted.plan import PLAN_JOB, SCHEMA, Plan, PlannedJob
from lazyci.project.event import dig

SOME_OUTPUTS = "some-outputs"


class NeedResult(NamedTuple):
    """How a job that this one needs has ended."""

    result: str  # success, failure, cancelled or skipped
    outputs: Mapping[str, Any]
    has_all_outputs: bool = True  # an export may hand the gate only those that conditions read

    @property
    def ending(self) -> str:
        words = {"success": "succeeded", "failure": "failed", "cancelled": "was cancelled"}
        return {**words, "skipped": "was skipped"}.get(self.result, "has no result")


Needs = Mapping[str, NeedResult]


def read_needs(text: str) -> Needs:
    context = json_object(text)
    if context is None:
        raise LazyCIError("the input 'needs' is not a JSON object", hint="pass `needs: ${{ toJSON(needs) }}`")
    return {job: _need(need) for job, need in context.items()}


def _need(entry: object) -> NeedResult:
    every, some = dig(entry, "outputs"), dig(entry, SOME_OUTPUTS)
    outputs = every if isinstance(every, dict) else some if isinstance(some, dict) else {}
    return NeedResult(str(dig(entry, "result")), outputs, isinstance(every, dict))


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
            jobs = {job: PlannedJob(*planned) for job, planned in document.pop("jobs").items()}
            return Plan(jobs=jobs, **document)
    except (KeyError, TypeError, AttributeError):
        pass
    raise LazyCIError("the plan is in another format", hint="use one version of lazyci's actions in all jobs")
