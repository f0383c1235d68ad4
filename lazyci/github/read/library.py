"""Every file that one request reads, each read once."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from lazyci import limits
from lazyci.core.errors import LazyCIError, Problem, did_you_mean, raise_problems
from lazyci.github.read.actionfile import read_action
from lazyci.github.read.model import ActionMetadata, GitHubStep, Uses, Workflow, WorkflowJob
from lazyci.github.read.reading import GitHubReader
from lazyci.github.read.refusals import refused_secrets
from lazyci.github.read.remote import RepositoryFetcher
from lazyci.github.read.workflowfile import read_workflow


class Library:
    """Reads workflows and local actions, and keeps them and their warnings."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.remote = RepositoryFetcher()
        self.warnings: list[Problem] = []
        self._workflows: dict[Path, Workflow] = {}
        self._actions: dict[str, ActionMetadata | None] = {}
        self._called_jobs = 0

    @property
    def files(self) -> list[Path]:
        return list(self._workflows)

    @property
    def steps(self) -> Iterator[GitHubStep]:
        """Of all the workflows and local actions that have been read."""
        jobs = (job for workflow in self._workflows.values() for job in workflow.jobs.values())
        yield from (step for job in jobs for step in job.steps)
        yield from (step for action in self._actions.values() if action for step in action.steps)

    def workflows(self, paths: list[Path]) -> tuple[list[Workflow], dict[Path, LazyCIError]]:
        """Those that can be read, and the faults of the others."""
        workflows, faults = [], {}
        for path in paths:
            try:
                workflows.append(self._workflow(path, self.root))
            except LazyCIError as error:
                faults[path] = error
        return workflows, faults

    def called(self, job: WorkflowJob, caller: Workflow) -> Workflow:
        """The workflow that a job calls. One in another repository is fetched."""
        assert job.uses
        uses, location = job.uses, job.source.value_location("uses")
        home = caller.home if uses.local else self.remote.fetch(uses.repository, uses.ref)
        if not os.path.isfile(home / uses.path):
            siblings = (f"./{path.relative_to(home)}" for path in home.glob(".github/workflows/*"))
            raise LazyCIError(
                f"there is no workflow {uses.text}", location, did_you_mean(uses.text, siblings)
            )
        workflow = self._workflow(home / uses.path, home, None if home == self.root else uses.text)
        if "workflow_call" not in workflow.triggers:
            raise LazyCIError(f"{workflow.file} cannot be called", location, "add workflow_call to its 'on'")
        _check_arguments(job, workflow)
        self.warnings += (it for it in refused_secrets(job, workflow) if it not in self.warnings)
        return workflow

    def count_called(self, job: WorkflowJob, count: int) -> None:
        self._called_jobs += count
        if self._called_jobs > limits.CALLED_JOBS:
            message = f"called workflows add more than the limit of {limits.CALLED_JOBS:,} jobs"
            raise LazyCIError(message, job.location)

    def local_action(self, uses: Uses, user: Workflow) -> ActionMetadata | None:
        """As it is in the project now. None if it is missing or faulty: the step that uses it will say so."""
        if uses.beside_its_user and user.home != self.root:
            return None
        if uses.path not in self._actions:
            try:
                action = self._actions[uses.path] = read_action(self.root / uses.path, uses.text)
                self.warnings += action.refused if action else ()
            except (LazyCIError, OSError):
                self._actions[uses.path] = None
        return self._actions[uses.path]

    def _workflow(self, path: Path, home: Path, name: str | None = None) -> Workflow:
        path = Path(os.path.abspath(path))
        if path not in self._workflows:
            reader = GitHubReader()
            file = name or str(path.relative_to(home) if path.is_relative_to(home) else path)
            workflow = read_workflow(path, home, file, reader)
            reader.finish()
            self.warnings += reader.warnings
            self._workflows[path] = workflow
        return self._workflows[path]


def _check_arguments(job: WorkflowJob, workflow: Workflow) -> None:
    declared = workflow.triggers["workflow_call"].inputs
    given = job.source.get("with") or {}
    if not isinstance(given, dict):
        return
    problems = [
        Problem(
            f"{workflow.file} has no input '{name}'", job.arguments.location, did_you_mean(name, declared)
        )
        for name in given
        if name.lower() not in map(str.lower, declared)
    ]
    problems += (
        Problem(f"{workflow.file} requires the input '{name}'", job.location, "give it under 'with'")
        for name, wanted in declared.items()
        if wanted.required and not wanted.default.given and name.lower() not in map(str.lower, given)
    )
    raise_problems(problems)
