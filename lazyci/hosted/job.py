"""One job of a lazyci.yaml on a runner of its own."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.core.task import DELIVERED, Outcome, State, Task
from lazyci.execution.job import Site
from lazyci.execution.log import SECRET_NAME, SHORTEST_GUESSED_SECRET, Secrets
from lazyci.expressions import to_text
from lazyci.hosted.files import INBOX, OUTBOX, archive_name, file_outputs, pack, unpack
from lazyci.hosted.handover import compact_json, secret_lines
from lazyci.hosted.layout import HostedJob, WorkflowLayout
from lazyci.hosted.plan import Plan
from lazyci.hosted.records import RECORDED, KnownResults
from lazyci.hosted.replay import replay
from lazyci.hosted.waits import cone
from lazyci.limits import HANDED_VALUES_BYTES
from lazyci.runners.live import LiveRunner


class Assignment(NamedTuple):
    """The job that a runner is to run, and all that it knows of the rest."""

    layout: WorkflowLayout
    plan: Plan
    known_results: KnownResults
    job: str
    root: Path
    temp: Path  # holds the folders through which files come and go

    @property
    def hosted_job(self) -> HostedJob:
        return self.layout.jobs[self.layout.job_of[self.job]]

    @property
    def secrets(self) -> list[str]:
        """Those that the job names, and the variables whose names say that they are secret."""
        named = (os.environ.get(name, "") for name in self.hosted_job.traits.names_in("secrets"))
        likely = (text for name, text in os.environ.items() if SECRET_NAME.search(name))
        return [*named, *(text for text in likely if len(text) >= SHORTEST_GUESSED_SECRET)]

    def archive(self, folder: str, job: str) -> Path:
        return self.temp / folder / archive_name(self.layout.job_of[job], self.layout.program.nodes[job])


class JobResult(NamedTuple):
    """How a runner's job ended."""

    outcome: Outcome
    archive: Path | None = None  # the files that it made


def run_own(assignment: Assignment, check_approval: Callable[[], None]) -> JobResult:
    """Run the job if it is still due. `check_approval` raises CannotRunHere unless a person approved."""
    layout, plan, known_results, job, root, _ = assignment
    try:
        _unpack_sources(assignment)  # first, since the job's condition may read them
        replayed = replay(layout, plan, known_results, own=job)
        entry = replayed.ledger.jobs[job]
        if entry.state is not State.DEMANDED:
            state = State.NEVER_DEMANDED if entry.state is State.STOPPED else entry.state
            return JobResult(Outcome(state, entry.reason))
        task = replayed.tasks[job]
        _check_files(assignment, task)
        if task.node.irreversible and job not in replayed.certain:
            raise CannotRunHere("it is irreversible, and whether the goal needs it hangs on other jobs")
        if assignment.hosted_job.environment:
            check_approval()
    except CannotRunHere as error:
        return JobResult(Outcome(State.BLOCKED, str(error).replace("\n  hint: ", "; ")))
    outcome = _execute(task._replace(node=layout.program.nodes[job]), assignment)
    if not file_outputs(task.node).keys() & set(task.fields):
        return JobResult(outcome)
    pack(root, task.node, task.fields, archive := assignment.archive(OUTBOX, job))
    return JobResult(outcome, archive)


def spared_jobs(assignment: Assignment, outcome: Outcome) -> list[str]:
    """The later jobs for which no runner need start, now that this one has ended."""
    layout, plan, known_results, job, *_ = assignment
    if outcome.state in RECORDED:
        known_results = known_results._replace(ended={**known_results.ended, job: outcome})
    jobs = replay(layout, plan, known_results).ledger.jobs
    later = (
        hosted_job for hosted_job in layout.jobs.values() if assignment.hosted_job.id in hosted_job.needs
    )
    return [
        hosted_job.id
        for hosted_job in later
        if all(jobs[node.id].state is not State.DEMANDED for node in hosted_job.nodes)
    ]


def _unpack_sources(assignment: Assignment) -> None:
    """In the order in which they were made, so that a later job's file replaces an earlier one's."""
    layout = assignment.layout
    for job in cone(layout.program.graph, [assignment.job])[:-1]:
        if job in layout.job_of and (archive := assignment.archive(INBOX, job)).is_file():
            unpack(archive, assignment.root)


def _check_files(assignment: Assignment, task: Task) -> None:
    for edge in task.upstream.needs:
        outputs = file_outputs(task.upstream.nodes[edge.producer])
        wanted = outputs if edge.whole else edge.field in outputs
        delivered = task.upstream.results[edge.producer].state in DELIVERED
        if wanted and delivered and not assignment.archive(INBOX, edge.producer).is_file():
            raise CannotRunHere(f"the files of {edge.producer} did not arrive", hint="run all jobs again")


def _execute(task: Task, assignment: Assignment) -> Outcome:
    secrets = Secrets(assignment.secrets)
    with (
        TemporaryDirectory(prefix="lazyci-logs-") as logs,
        closing(Site(assignment.root, Path(logs), secrets, sys.stdout.buffer)) as site,
        LiveRunner(site) as runner,
    ):
        runner.start(task)
        [(_, outcome)] = runner.wait()
    values = dict(outcome.values or {}) if assignment.hosted_job.hands_values else {}
    if fault := _unfit_to_travel(values, secrets, assignment.secrets):
        return outcome._replace(state=State.BLOCKED, reason=fault, values={})
    return outcome._replace(values=values)


def _unfit_to_travel(values: dict[str, object], masked: Secrets, given: list[str]) -> str | None:
    """A bracket is no secret, although a JSON key has it on a line of its own."""
    telling = Secrets(line for secret in given for line in secret_lines(secret)[0])
    brackets = "".join(secret_lines(secret)[1] for secret in given)
    for name, value in values.items():
        bare = to_text(value).translate(dict.fromkeys(map(ord, brackets), "\0"))
        if telling.mask(value) != value or masked.mask(bare) != bare:
            return f"its output '{name}' holds a secret, which cannot be handed to another runner"
    if len(compact_json(values)) > HANDED_VALUES_BYTES:
        return f"its values are larger than {HANDED_VALUES_BYTES // 1024} KiB; hand them on as files"
    return None
