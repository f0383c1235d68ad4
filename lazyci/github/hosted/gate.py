"""The one required check: whether the jobs that the plan demanded ended as they had to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lazyci.github.hosted.conditions import uses_status, value_without_failure
from lazyci.github.hosted.needs import Needs
from lazyci.hosted.plan import Plan, PlannedJob
from lazyci.project.event import RunnerEvent


class JobVerdict(NamedTuple):
    """How one job ended, and whether that turns the gate red."""

    job: str
    state: str
    reason: str
    fault: bool = False


class Verdict(NamedTuple):
    """The gate's answer."""

    passed: bool
    findings: Sequence[JobVerdict]


def judge(plan: Plan, needs: Needs, event: RunnerEvent) -> Verdict:
    """A job that the plan does not know counts as demanded, and a failure counts even if undemanded."""
    jobs = {**dict.fromkeys(needs, PlannedJob(demanded=True)), **plan.jobs}
    findings = [_finding(job, jobs, needs, event) for job in jobs]
    return Verdict(not any(finding.fault for finding in findings), findings)


def _finding(job: str, jobs: Mapping[str, PlannedJob], needs: Needs, event: RunnerEvent) -> JobVerdict:
    planned, need = jobs[job], needs.get(job)
    if not planned.demanded and (need is None or need.result == "skipped"):
        return JobVerdict(job, "never-demanded", "the goal does not need it")
    if need is None:
        return JobVerdict(
            job, "missing", "it is demanded, but not among the gate's needs; export again", fault=True
        )
    if need.result != "skipped":
        return JobVerdict(job, need.result, f"it {need.ending}", fault=need.result != "success")
    reason, fault = _why_skipped(planned, jobs, needs, event)
    return JobVerdict(job, "skipped", reason, fault)


def _why_skipped(
    planned: PlannedJob, jobs: Mapping[str, PlannedJob], needs: Needs, event: RunnerEvent
) -> tuple[str, bool]:
    """Only a job's own condition excuses a skip. A skip that spreads is judged where it began."""
    above = _ancestors(planned, jobs)
    for job in above:
        if job in needs and needs[job].result not in ("success", "skipped"):
            return f"{job} {needs[job].ending}", True
    skipped = [job for job in above if job in needs and needs[job].result == "skipped"]
    if not uses_status(planned.condition):
        for job in skipped:
            if not jobs[job].demanded:
                return f"it is demanded, but needs {job}, which is not", True
        if skipped:
            return f"it needs {skipped[0]}, which was skipped", False
    if planned.condition is None:
        return "it is demanded, but was skipped", True
    own = {job: needs[job] for job in planned.needs} if needs.keys() >= set(planned.needs) else None
    if value_without_failure(planned.condition, event, own, success=not skipped):  # so the run was cancelled
        return f"it is demanded and its condition holds, but it was skipped: {planned.condition}", True
    return f"its condition did not hold: {planned.condition}", False


def _ancestors(planned: PlannedJob, jobs: Mapping[str, PlannedJob]) -> list[str]:
    found = list(planned.needs)
    for job in found:  # the list grows while it is read
        found += (need for need in (jobs[job].needs if job in jobs else ()) if need not in found)
    return found
