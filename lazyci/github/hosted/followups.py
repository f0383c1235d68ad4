"""The jobs of a workflow that need others without being a reason to run them.

A summary job only judges the results of its needs, as the gate does. Other jobs will not run at all in
this event, or only after a failure, or merely wait for the end. Were these to demand their needs, nothing
could ever be left out.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge
from lazyci.github.hosted.conditions import uses_status, value_without_failure
from lazyci.github.hosted.needs import flag
from lazyci.github.hosted.scripts import commands_in
from lazyci.github.read.model import Workflow, WorkflowJob
from lazyci.hosted.plan import PLAN_JOB
from lazyci.project.event import RunnerEvent
from lazyci.yamlfile import plain

# A summary job that is left out still runs when it has a failure to report, in case it is a required check.
AFTER_FAILURE = "failure() || contains(needs.*.result, 'cancelled')"
_ALL_RESULTS = re.compile(r"tojson\(\s*needs\s*\)|needs\.\*\.result", re.IGNORECASE)
_ONLY_JUDGE = {"echo", "printf", "exit", "true", "false", ":", "test", "[", "[[", "set", "read", "break"}
_ONLY_JUDGE |= {"continue", "jq", "grep", "cat", "tr", "wc", "tee", "sort"}
_ONE_RESULT = re.compile(r"needs(?:\.[\w-]+|\[.*?\])\.result", re.IGNORECASE)
_FETCHES = re.compile(r"artifact|cache|download", re.IGNORECASE)
_PREPARE = re.compile(r"(?:actions/checkout|actions/setup-\w+|step-security/harden-runner)@", re.IGNORECASE)


class FollowUp(NamedTuple):
    """Why a job demands none of its needs, and when it runs all the same."""

    reason: str
    runs_with: Callable[[Iterable[bool]], bool]  # from whether each of its needs is demanded


def summary_flag(job: str) -> str:
    return f"({flag(job)} || {AFTER_FAILURE})"


def is_summary(body: Mapping[str, Any], condition: str) -> bool:
    """Whether a job runs whatever its needs did, and does nothing but look at their results."""
    steps = plain(body.get("steps"))
    if not (isinstance(steps, list) and all(isinstance(step, dict) for step in steps) and body.get("needs")):
        return False
    if body.get("environment") or not uses_status(condition) or value_without_failure(condition) is False:
        return False
    own = [step for step in steps if not _PREPARE.match(str(step.get("uses")))]
    # With the project's files at hand, even `grep` and `test` may be checking those.
    has_files = any(str(step.get("uses")).lower().startswith("actions/checkout@") for step in steps)
    return bool(own) and all(
        _takes_all_results(step) or (not has_files and _only_judges(step)) for step in own
    )


def is_gated_as_summary(job: WorkflowJob) -> bool:
    """Only the newer form of its gate lets it be left out: the older would skip it past a failure too."""
    return job.condition.text.startswith(summary_flag(job.id)) and is_summary(job.source, job.condition.text)


def follow_up_jobs(workflow: Workflow, event: RunnerEvent | None) -> dict[str, FollowUp]:
    """By job. Each comes after its own needs."""
    jobs, found, skipped = workflow.jobs, {}, set[str]()
    for name in jobs_above(workflow, jobs):
        job = jobs[name]
        is_false = job.condition.expression and value_without_failure(job.condition.text, event) is False
        if is_false and job.condition.uses_status:
            skipped.add(name)
            found[name] = FollowUp("it will be skipped unless a job fails", any)
        elif is_false or (not job.condition.uses_status and skipped.intersection(job.needs)):
            skipped.add(name)
            found[name] = FollowUp("it will be skipped", all)
        elif is_gated_as_summary(job):
            found[name] = FollowUp("it only sums up the jobs that it needs, and the gate judges those", all)
        elif is_last(job, workflow) and _takes_nothing(job):
            found[name] = FollowUp("it takes nothing from the jobs before it", lambda _: True)
    return {name: each for name, each in found.items() if jobs[name].needs}


def jobs_above(workflow: Workflow, names: Iterable[str]) -> list[str]:
    """The jobs and all that they need, each after its needs."""
    return dependencies_first(names, lambda name: map(Edge, workflow.jobs[name].needs))


def is_last(job: WorkflowJob, workflow: Workflow) -> bool:
    """Whether it waits for all the other jobs, and runs however they end."""
    return job.condition.uses_status and len(jobs_above(workflow, [job.id])) == len(workflow.jobs) > 2


def _takes_nothing(job: WorkflowJob) -> bool:
    """It must cope with needs that made nothing, since it also runs after they have failed."""
    is_unconditional = (
        "always()" in job.condition.text.lower() and "failure()" not in job.condition.text.lower()
    )
    reads = (*job.references, *job.condition.references())
    reads_needs = any(path[0] == "needs" and path[1:2] != (PLAN_JOB,) for path in reads)
    return is_unconditional and not (job.uses or reads_needs or _FETCHES.search(str(job.source.get("steps"))))


def _takes_all_results(step: Mapping[str, Any]) -> bool:
    return any(_ALL_RESULTS.search(str(step.get(key))) for key in ("run", "with", "env"))


def _only_judges(step: Mapping[str, Any]) -> bool:
    given = " ".join(str(step.get(key)) for key in ("run", "with", "env"))
    if _ONE_RESULT.search(given) and ".outputs" not in given:
        return True
    return "run" in step and _ONLY_JUDGE.issuperset(commands_in(str(step["run"])))
