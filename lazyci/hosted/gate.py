"""The one required check: whether the jobs that the plan demanded ended as they had to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.expressions import Unknown, parse_condition
from lazyci.hosted.event import Event
from lazyci.hosted.needs import Needs
from lazyci.hosted.plan import Plan, Planned

# The parts of the `github` context that are the same in every job of a run.
SHARED_BY_JOBS = ("event_name", "ref", "ref_name", "ref_type", "head_ref", "base_ref", "repository", "sha")


class Finding(NamedTuple):
    job: str
    state: str
    reason: str
    fault: bool = False


class Verdict(NamedTuple):
    passed: bool
    findings: Sequence[Finding]


def judge(plan: Plan, needs: Needs, event: Event) -> Verdict:
    """A job that the plan does not know counts as demanded, and a failure counts even if undemanded."""
    jobs = {**dict.fromkeys(needs, Planned(demanded=True)), **plan.jobs}
    findings = [_finding(job, jobs, needs, event) for job in jobs]
    return Verdict(not any(finding.fault for finding in findings), findings)


def _finding(job: str, jobs: Mapping[str, Planned], needs: Needs, event: Event) -> Finding:
    planned, need = jobs[job], needs.get(job)
    if not planned.demanded and (need is None or need.result == "skipped"):
        return Finding(job, "never-demanded", "the goal does not need it")
    if need is None:
        return Finding(job, "missing", "it is demanded, but not among the gate's needs", fault=True)
    if need.result != "skipped":
        return Finding(job, need.result, f"it {need.ending}", fault=need.result != "success")
    reason, fault = _why_skipped(planned, jobs, needs, event)
    return Finding(job, "skipped", reason, fault)


def _why_skipped(
    planned: Planned, jobs: Mapping[str, Planned], needs: Needs, event: Event
) -> tuple[str, bool]:
    """Only a job's own condition excuses a skip. A skip that spreads is judged where it began."""
    above = _ancestors(planned, jobs)
    for job in above:
        if job in needs and needs[job].result not in ("success", "skipped"):
            return f"{job} {needs[job].ending}", True
    skipped = [job for job in above if job in needs and needs[job].result == "skipped"]
    if not _uses_status(planned.condition):
        for job in skipped:
            if not jobs[job].demanded:
                return f"it is demanded, but needs {job}, which is not", True
        if skipped:
            return f"it needs {skipped[0]}, which was skipped", False
    if planned.condition is None:
        return "it is demanded, but was skipped", True
    if _holds(planned.condition, planned.needs, needs, event, unbroken=not skipped):
        return f"it is demanded and its condition holds, but it was skipped: {planned.condition}", True
    return f"its condition did not hold: {planned.condition}", False


def _ancestors(planned: Planned, jobs: Mapping[str, Planned]) -> list[str]:
    found = list(planned.needs)
    for job in found:  # the list grows while it is read
        found += (need for need in (jobs[job].needs if job in jobs else ()) if need not in found)
    return found


def _uses_status(condition: str | None) -> bool:
    with suppress(LazyCIError):
        return condition is not None and parse_condition(condition).uses_status
    return False


def _holds(condition: str, own: Sequence[str], needs: Needs, event: Event, unbroken: bool) -> bool:
    """Whether a condition is known to be true. Then its job was skipped for another cause: a cancellation."""
    github = {name: event.variable(name.upper()) for name in SHARED_BY_JOBS}
    known: dict[str, Any] = {"github": _Partial({**github, "event": event.payload})}
    if all(job in needs for job in own):
        known["needs"] = {job: needs[job]._asdict() for job in own}
    answers = {"always": True, "success": unbroken, "failure": False, "cancelled": False}
    functions = {name: answer.__bool__ for name, answer in answers.items()}
    with suppress(LazyCIError):
        expression = parse_condition(condition)
        unknown = {context: _Partial({}) for context, *_ in expression.references()}
        return expression.decide({**unknown, **known}, functions) is True
    return False


class _Partial(Mapping[str, Any]):
    """A context of which only some keys are known here."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        self._known = known

    def __getitem__(self, key: str) -> Any:
        if key not in self._known:
            raise Unknown
        return self._known[key]

    def __iter__(self) -> Iterator[str]:
        raise Unknown

    def __len__(self) -> int:
        raise Unknown
