"""What a running job remembers from step to step, and the contexts that it shows them."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from math import inf
from pathlib import Path
from typing import Any

from lazyci.execution.job import Job
from lazyci.execution.origin import ProjectSource
from lazyci.expressions import Functions, Lazy, hash_workspace_files
from lazyci.github.read.events import WorkflowEvent
from lazyci.github.run.machine import Machine
from lazyci.github.run.work import CellWork

Position = tuple[int, ...]  # of a step: its index in the job, then in each composite action around it


class JobState:
    """One running job."""

    def __init__(self, work: CellWork, job: Job) -> None:
        self.work, self.cell, self.job = work, work.cell, job
        self.machine = Machine(
            job, work.cell.workflow_run.github["repository"], work.cell.workflow_run.load_options.shared_home
        )
        self.status = "success"  # or failure, or cancelled
        self.failure: str | None = None  # the first thing that went wrong
        self.deadline = inf
        self.env: dict[str, str] = {}
        self.path: list[str] = []  # what steps have put before PATH, last first
        self.saved: dict[
            Position, dict[str, str]
        ] = {}  # GITHUB_STATE of each action whose first part has run
        self.posts: list[Callable[[], object]] = []
        self.artifacts: dict[str, str] = {}
        self.details: dict[str, Any] = {}
        self.commands_run = 0

    def fail(self, reason: str, status: str = "failure") -> None:
        self.failure = self.failure or reason
        if self.status != "cancelled":
            self.status = status

    def report(self, key: str, entry: Any) -> None:
        """Add to a list in the job's JSON."""
        self.details.setdefault(key, []).append(entry)

    @cached_property
    def event(self) -> WorkflowEvent:
        """With the commits that this run's checkouts get."""
        event = self.cell.workflow_run.decision.event
        with ProjectSource.of(self.job).push() as push:
            return self.job.site.shared(f"event {id(event)}", partial(event.at, push)) if push else event

    @cached_property
    def github(self) -> dict[str, Any]:
        github = dict(self.cell.workflow_run.github_for(self.event))
        event_path = self.machine.files / "event.json"
        event_path.write_text(json.dumps(github["event"]))
        workspace = str(self.machine.workspace)
        return {**github, "job": self.cell.job.id, "workspace": workspace, "event_path": str(event_path)}


@dataclass
class Frame:
    """The job's own steps, or those of one use of a composite action."""

    state: JobState
    position: Position = ()
    inputs: Mapping[str, str] | None = None  # None for the job's own
    env: Mapping[str, str] = field(default_factory=dict)  # of the steps that lead here
    action: Mapping[str, str] = field(default_factory=dict)  # github.action_path and its like
    deadline: float = inf
    home: Path | None = None  # the copy of the repository that holds the action; None for the workflow's own
    steps: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None

    @property
    def status(self) -> str:
        """Inside a composite action, only its own steps count."""
        if not self.position or self.state.status == "cancelled":
            return self.state.status
        return "failure" if self.failure else "success"

    def contexts(self) -> Lazy:
        state = self.state
        contexts = state.cell.contexts(state.job.task.upstream.results).plus(
            github=lambda: {**state.github, **self.action},
            env=lambda: {**state.env, **self.env},
            job=lambda: {"status": state.status, **state.machine.job_context()},
            runner=state.machine.runner_context,
            steps=lambda: self.steps,
        )
        return contexts if self.inputs is None else contexts.plus(inputs=lambda: self.inputs)

    def functions(self, status: str | None = None) -> Functions:
        workspace: Path = self.state.machine.workspace
        return {
            "success": lambda: (status or self.status) == "success",
            "failure": lambda: (status or self.status) == "failure",
            "cancelled": lambda: (status or self.status) == "cancelled",
            "always": lambda: True,
            "hashFiles": lambda *patterns: hash_workspace_files(workspace, patterns),
        }
