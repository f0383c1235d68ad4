"""Questions about workflow runs: approvals, and what past jobs took."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple
from urllib.parse import quote

from lazyci.project.event import dig
from lazyci.project.pastruns import workflow_runs
from lazyci.project.rest import GitHubClient


class PastJob(NamedTuple):
    """A job that held a runner in a past run."""

    name: str  # as GitHub shows it, such as `test (3.12)`
    seconds: float


def is_approved(client: GitHubClient, run_id: str, environment: str) -> bool:
    """Whether a reviewer let this run into the environment."""
    reviews = client.items(f"actions/runs/{quote(run_id, safe='')}/approvals")
    approved = (dig(review, "environments") for review in reviews if dig(review, "state") == "approved")
    return any(
        str(dig(reviewed, "name")).lower() == environment.lower()
        for environments in approved
        if isinstance(environments, list)
        for reviewed in environments
    )


def past_runs(client: GitHubClient, workflow: str, count: int, **filters: str) -> Iterator[list[PastJob]]:
    """For each of the latest completed runs, the jobs that held a runner, in all its attempts."""
    for run in islice(workflow_runs(client, workflow, status="completed", **filters), count):
        jobs = client.items(f"actions/runs/{dig(run, 'id')}/jobs", "jobs", filter="all")
        # A later attempt lists the jobs that it did not repeat once more, with their old times.
        once = {(str(dig(job, "name")), str(dig(job, "started_at"))): job for job in jobs}
        yield [PastJob(name, seconds) for (name, _), job in once.items() if (seconds := _seconds(job)) > 0]


def _seconds(job: object) -> float:
    # One that was cancelled while it was queued has times, but no steps.
    if dig(job, "conclusion") == "skipped" or dig(job, "steps") == []:
        return 0
    try:
        start, end = (datetime.fromisoformat(str(dig(job, key))) for key in ("started_at", "completed_at"))
        return (end - start).total_seconds()
    except (TypeError, ValueError):
        return 0
