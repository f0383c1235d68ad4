"""The last step of resolution: which jobs the names in `needs` and `dependencies` stand for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from lazyci.core.errors import did_you_mean
from lazyci.core.graph import MOST_SPELLING_HINTS
from lazyci.gitlab.read.model import GitLabJob, GitLabNeed
from lazyci.yamlfile import Checker


def jobs_by_name(jobs: Iterable[GitLabJob]) -> dict[str, list[GitLabJob]]:
    """A job's written name stands for all its cells, and a cell's name for that cell."""
    index: dict[str, list[GitLabJob]] = {}
    for job in jobs:
        for name in {job.name, job.written_name}:
            index.setdefault(name, []).append(job)
    return index


def on_request(index: Mapping[str, Sequence[GitLabJob]]) -> set[str]:
    """Optional manual jobs, and those that GitLab skips for needing one. Later stages wait for neither."""
    jobs = {job.name: job for named in index.values() for job in named}
    found = [job for job in jobs.values() if job.optional]
    dependants: dict[str, list[GitLabJob]] = {}
    for job in jobs.values() if found else ():
        for need in () if job.follows_stages_anyway else job.needs or ():
            if not need.in_parent:
                dependants.setdefault(need.job, []).append(job)
    for job in found:  # the list grows while it is read
        found += (*dependants.pop(job.name, ()), *dependants.pop(job.written_name, ()))
    return {job.name for job in found}


def check_needs(jobs: Sequence[GitLabJob], position: Mapping[str, int], check: Checker) -> None:
    """Report what would make GitLab refuse the pipeline."""
    index = jobs_by_name(jobs)

    def named(job: GitLabJob, need: GitLabNeed, verb: str) -> list[GitLabJob]:
        found = index.get(need.job, [])
        if not found and not need.optional:
            hint = did_you_mean(need.job, index) if len(check.problems) < MOST_SPELLING_HINTS else None
            check.error(
                f"'{job.written_name}' {verb} '{need.job}', but there is no such job", need.location, hint
            )
        elif found and position[found[0].stage] > position[job.stage]:
            check.error(f"'{job.written_name}' {verb} '{need.job}', which is in a later stage", need.location)
        return found

    for job in jobs:
        needs = [need for need in job.needs or () if not need.in_parent]
        needed = {other.name: (need, other) for need in needs for other in named(job, need, "needs")}
        for need, other in needed.values():
            if other.excluded and not (job.excluded or need.optional):
                message = f"'{job.name}' needs '{other.name}', which its rules leave out: {other.excluded}"
                check.error(
                    message, need.location, "GitLab refuses this too; add `optional: true` to the need"
                )
        for need in job.dependencies or ():
            found = named(job, need, "takes artifacts from")
            own_needs = job.needs and not (job.rule and "needs" in job.rule)
            if own_needs and found and not any(other.name in needed for other in found):
                check.error(f"'{need.job}' is in `dependencies`, so it must be in `needs` too", need.location)
        for need in job.trigger.generators if job.trigger else ():
            named(job, need, "includes an artifact of")
