"""Prices a workflow's jobs from its past runs, and tells what a goal would have saved."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from lazyci.expressions import Template
from lazyci.github.hosted.runs import PastJob
from lazyci.github.read.model import WorkflowJob
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB

SCHEMA = 1
LEAST_OVERHEAD = 2  # billed minutes in each run: one for the plan job, and one for the gate
_OWN_JOB = re.compile(rf"{PLAN_JOB}|{GATE_JOB}(?: \(.*\))?")


class JobPrice(NamedTuple):
    """What one job cost in the past runs."""

    demanded: bool
    runs: int
    median_seconds: float | None
    minutes: int


class WorkflowPrice(NamedTuple):
    """What a workflow cost in its past runs, and how much of that a goal does not demand."""

    runs: int
    jobs: Mapping[str, JobPrice]
    unmatched: Mapping[str, int]  # the minutes of past jobs that are no job of the file
    minutes: int
    saved_minutes: int
    overhead_minutes: int
    net_saved_minutes: int

    def document(self) -> dict[str, object]:
        return {
            "schema": SCHEMA,
            **self._asdict(),
            "jobs": {name: job._asdict() for name, job in self.jobs.items()},
        }


def price(
    jobs: Mapping[str, WorkflowJob], demanded: Collection[str], runs: Sequence[Sequence[PastJob]]
) -> WorkflowPrice:
    """Minutes are counted as GitHub bills them: each job's, rounded up.

    A past job that could be several of today's counts as saved only if none of them is demanded.
    """
    patterns = {job.id: _name_pattern(job) for job in jobs.values()}
    seconds: dict[str, list[float]] = {job: [0.0] * len(runs) for job in jobs}
    minutes, unmatched = dict.fromkeys(jobs, 0), dict[str, int]()
    # What the plan and the gate were billed in each run that had them.
    own = [sum(math.ceil(job.seconds / 60) for job in run if _OWN_JOB.fullmatch(job.name)) for run in runs]
    for index, run in enumerate(runs):
        for name, spent in (job for job in run if not _OWN_JOB.fullmatch(job.name)):
            owners = _owners(name, jobs, patterns)
            if owner := next((job for job in owners if job in demanded), next(iter(owners), None)):
                seconds[owner][index] += spent
                minutes[owner] += math.ceil(spent / 60)
            else:
                unmatched[name] = unmatched.get(name, 0) + math.ceil(spent / 60)
    saved = sum(minutes[job] for job in jobs if job not in demanded)
    overhead = sum(billed or LEAST_OVERHEAD for billed, run in zip(own, runs, strict=True) if run)
    return WorkflowPrice(
        runs=len(runs),
        jobs={job: _job_price(job in demanded, seconds[job], minutes[job]) for job in jobs},
        unmatched=unmatched,
        minutes=sum(minutes.values()) + sum(unmatched.values()) + sum(own),
        saved_minutes=saved,
        overhead_minutes=overhead,
        net_saved_minutes=saved - overhead,
    )


def _job_price(demanded: bool, seconds: Iterable[float], minutes: int) -> JobPrice:
    ran = [each for each in seconds if each]
    return JobPrice(demanded, len(ran), median(ran) if ran else None, minutes)


def _name_pattern(job: WorkflowJob) -> re.Pattern[str]:
    """GitHub shows a job by its name, followed by its matrix values and by the job that it calls."""
    parts = Template(job.name or job.id).parts
    name = "".join(re.escape(part) if isinstance(part, str) else ".*" for part in parts)
    values = r"(?: \(.*)?" if job.strategy.given else ""
    return re.compile(
        re.sub(r"(?:\.\*)+", ".*", name) + values + (r"(?: / .*)?" if job.uses else ""), re.DOTALL
    )


def _owners(name: str, jobs: Mapping[str, WorkflowJob], patterns: Mapping[str, re.Pattern[str]]) -> list[str]:
    exact = [job.id for job in jobs.values() if (job.name or job.id) == name]
    matching = [job for job, pattern in patterns.items() if pattern.fullmatch(name)]
    # A name that is one whole expression fits anything, so it takes only what no other name fits.
    return exact or [job for job in matching if not patterns[job].fullmatch("")] or matching
