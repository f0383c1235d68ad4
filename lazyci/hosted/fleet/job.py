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
from lazyci.hosted.commands import compact_json
from lazyci.hosted.fleet.files import INBOX, OUTBOX, archive_name, file_outputs, pack, unpack
from lazyci.hosted.fleet.layout import Layout, Unit
from lazyci.hosted.fleet.records import RECORDED, Knowledge
from lazyci.hosted.fleet.replay import replay
from lazyci.hosted.fleet.waits import cone
from lazyci.hosted.plan import Plan
from lazyci.limits import HANDED_VALUES_BYTES
from lazyci.runners.job import Site
from lazyci.runners.live import LiveRunner
from lazyci.runners.log import Secrets


class Assignment(NamedTuple):
    layout: Layout
    plan: Plan
    knowledge: Knowledge
    job: str
    root: Path
    temp: Path  # holds the folders through which files come and go

    @property
    def unit(self) -> Unit:
        return self.layout.units[self.layout.unit_of[self.job]]

    def archive(self, folder: str, job: str) -> Path:
        return self.temp / folder / archive_name(self.layout.unit_of[job], self.layout.program.nodes[job])


class Ended(NamedTuple):
    outcome: Outcome
    archive: Path | None = None  # the files that it made


def run_own(assignment: Assignment, check_approval: Callable[[], None]) -> Ended:
    """Run the job if it is still due. `check_approval` raises CannotRunHere unless a person approved."""
    layout, plan, knowledge, job, root, _ = assignment
    try:
        _unpack_sources(assignment)  # first, since the job's condition may read them
        replayed = replay(layout, plan, knowledge, own=job)
        entry = replayed.ledger.jobs[job]
        if entry.state is not State.DEMANDED:
            state = State.NEVER_DEMANDED if entry.state is State.STOPPED else entry.state
            return Ended(Outcome(state, entry.reason))
        task = replayed.tasks[job]
        _check_files(assignment, task)
        if task.node.irreversible and job not in replayed.certain:
            raise CannotRunHere("it is irreversible, and whether the goal needs it hangs on other jobs")
        if assignment.unit.environment:
            check_approval()
    except CannotRunHere as error:
        return Ended(Outcome(State.BLOCKED, str(error).replace("\n  hint: ", "; ")))
    outcome = _execute(task._replace(node=layout.program.nodes[job]), assignment)
    if not file_outputs(task.node).keys() & set(task.fields):
        return Ended(outcome)
    pack(root, task.node, task.fields, archive := assignment.archive(OUTBOX, job))
    return Ended(outcome, archive)


def spared_units(assignment: Assignment, outcome: Outcome) -> list[str]:
    """The later jobs for which no runner need start, now that this one has ended."""
    layout, plan, knowledge, job, *_ = assignment
    if outcome.state in RECORDED:
        knowledge = knowledge._replace(ended={**knowledge.ended, job: outcome})
    jobs = replay(layout, plan, knowledge).ledger.jobs
    later = (unit for unit in layout.units.values() if assignment.unit.id in unit.needs)
    return [
        unit.id for unit in later if all(jobs[node.id].state is not State.DEMANDED for node in unit.nodes)
    ]


def _unpack_sources(assignment: Assignment) -> None:
    """In the order in which they were made, so that a later job's file replaces an earlier one's."""
    layout = assignment.layout
    for job in cone(layout.program.graph, [assignment.job])[:-1]:
        if job in layout.unit_of and (archive := assignment.archive(INBOX, job)).is_file():
            unpack(archive, assignment.root)


def _check_files(assignment: Assignment, task: Task) -> None:
    for edge in task.upstream.needs:
        outputs = file_outputs(task.upstream.nodes[edge.producer])
        wanted = outputs if edge.whole else edge.field in outputs
        delivered = task.upstream.results[edge.producer].state in DELIVERED
        if wanted and delivered and not assignment.archive(INBOX, edge.producer).is_file():
            raise CannotRunHere(f"the files of {edge.producer} did not arrive", hint="run all jobs again")


def _execute(task: Task, assignment: Assignment) -> Outcome:
    secrets = Secrets(os.environ.get(name, "") for name in assignment.unit.traits.names_in("secrets"))
    secrets.add_likely(os.environ)
    with (
        TemporaryDirectory(prefix="lazyci-logs-") as logs,
        closing(Site(assignment.root, Path(logs), secrets, sys.stdout.buffer)) as site,
        LiveRunner(site) as runner,
    ):
        runner.start(task)
        [(_, outcome)] = runner.wait()
    values = dict(outcome.values or {}) if assignment.unit.hands_values else {}
    if fault := _unfit_to_travel(values, secrets):
        return outcome._replace(state=State.BLOCKED, reason=fault, values={})
    return outcome._replace(values=values)


def _unfit_to_travel(values: dict[str, object], secrets: Secrets) -> str | None:
    for name, value in values.items():
        if secrets.mask(value) != value:
            return f"its output '{name}' holds a secret, which cannot be handed to another runner"
    if len(compact_json(values)) > HANDED_VALUES_BYTES:
        return f"its values are larger than {HANDED_VALUES_BYTES // 1024} KiB; hand them on as files"
    return None
