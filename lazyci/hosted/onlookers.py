"""The jobs of a workflow that need others without being a reason to run them.

A summary job only judges the results of its needs, as the gate does. Other jobs will not run at all in
this event, or only after a failure. Were these to demand their needs, nothing could ever be left out.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge
from lazyci.frontends.github.model import Job, Workflow
from lazyci.frontends.yamlfile import plain
from lazyci.hosted.conditions import uses_status, value_without_failure
from lazyci.hosted.plan import flag
from lazyci.hosted.scripts import commands_in
from lazyci.project.event import Event

# A summary job that is left out still runs when it has a failure to report, in case it is a required check.
AFTER_TROUBLE = "failure() || contains(needs.*.result, 'cancelled')"
_ALL_RESULTS = re.compile(r"tojson\(\s*needs\s*\)|needs\.\*\.result", re.IGNORECASE)
_ONLY_JUDGE = {"echo", "printf", "exit", "true", "false", ":", "test", "[", "[[", "set", "read", "break"}
_ONLY_JUDGE |= {"continue", "jq", "grep", "cat", "tr", "wc", "tee", "sort"}
_PREPARE = re.compile(r"(?:actions/checkout|actions/setup-\w+|step-security/harden-runner)@", re.IGNORECASE)


def summary_flag(job: str) -> str:
    return f"({flag(job)} || {AFTER_TROUBLE})"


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


def is_gated_as_summary(job: Job) -> bool:
    """Only the newer form of its gate lets it be left out: the older would skip it past a failure too."""
    return job.condition.text.startswith(summary_flag(job.id)) and is_summary(job.source, job.condition.text)


def onlookers(workflow: Workflow, event: Event | None) -> dict[str, str]:
    """By job, why it demands none of its needs. Each comes after its own needs."""
    jobs, found, skipped = workflow.jobs, {}, set[str]()
    for name in dependencies_first(jobs, lambda name: map(Edge, jobs[name].needs)):
        job = jobs[name]
        is_false = job.condition.expression and value_without_failure(job.condition.text, event) is False
        if is_false or (not job.condition.uses_status and skipped.intersection(job.needs)):
            skipped.add(name)
            found[name] = "it will be skipped" + (" unless a job fails" if job.condition.uses_status else "")
        elif is_gated_as_summary(job):
            found[name] = "it only sums up the jobs that it needs, and the gate judges those"
    return {name: reason for name, reason in found.items() if jobs[name].needs}


def _takes_all_results(step: Mapping[str, Any]) -> bool:
    return any(_ALL_RESULTS.search(str(step.get(key))) for key in ("run", "with", "env"))


def _only_judges(step: Mapping[str, Any]) -> bool:
    return "run" in step and _ONLY_JUDGE.issuperset(commands_in(str(step["run"])))
