"""What a result leaves untested: jobs that could not run here, and steps that the user had skipped."""

from __future__ import annotations

from lazyci.core.ledger import Entry, Ledger
from lazyci.core.task import DELIVERED, State

CANNOT_RUN_HERE = 3


def not_run(ledger: Ledger) -> list[Entry]:
    """The demanded jobs that were blocked, or that waited for one that was."""
    root_causes = ((ledger.jobs.get(name), result.root_cause) for name, result in ledger.results.items())
    return [
        job
        for job, root_cause in root_causes
        if job and job.demanded and root_cause and root_cause.state is State.BLOCKED
    ]


def passed_in_part(ledger: Ledger) -> bool:
    """Whether some job passed, none failed, and all that kept the goal from being met were blocked jobs."""
    if ledger.exit_code != CANNOT_RUN_HERE or ledger.fault:
        return False
    demanded = [job for job in ledger.jobs.values() if job.demanded]
    if any(
        job.state is State.PRUNED or (job.state is State.FAILED and not job.tolerated) for job in demanded
    ):
        return False
    return any(job.state in DELIVERED and not job.node.grows for job in demanded) and bool(not_run(ledger))


def exit_code(ledger: Ledger, partial: bool) -> int:
    return 0 if partial and passed_in_part(ledger) else ledger.exit_code


def remarks_on(ledger: Ledger, key: str) -> dict[str, list[Entry]]:
    """Each entry of a list in the jobs' details, such as `skipped_steps`, with the jobs that have it."""
    found: dict[str, list[Entry]] = {}
    for job in ledger.jobs.values():
        for name in dict.fromkeys(job.details.get(key, ())):
            found.setdefault(name, []).append(job)
    return found
