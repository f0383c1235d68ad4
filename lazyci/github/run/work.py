"""What the nodes of a workflow do. The code that runs steps is imported only when one runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.core.node import Node
from lazyci.core.task import Growth, Outcome, Task
from lazyci.expressions import Unknown
from lazyci.github.read.inputs import missing_inputs
from lazyci.github.read.instances import NO_RESULTS, Cell, JobInstance, Results
from lazyci.github.read.model import GitHubStep, Workflow, WorkflowJob
from lazyci.github.read.placement import wrong_machine
from lazyci.github.read.substitution import names_of

if TYPE_CHECKING:
    from lazyci.execution.job import Job
    from lazyci.runners.recipe import Recipe


class CellWork(NamedTuple):
    """The work of one cell."""

    cell: Cell
    dispensable: frozenset[str]  # the artifacts that are uploaded only if they are demanded
    marks: Mapping[int, tuple[str, ...]] = MappingProxyType({})  # the outputs that a step is only for
    vouched: bool = False  # an overlay says that the job publishes nothing

    def run(self, job: Job) -> Outcome:
        from lazyci.github.run.job import run_job

        if obstacle := self._obstacle(job.task.upstream.results):
            raise CannotRunHere(obstacle)
        return run_job(self, job)

    def obstacle(self) -> str | None:
        from lazyci.github.run.readiness import missing_program

        try:
            return self._obstacle(NO_RESULTS) or missing_program(self.cell)
        except (Unknown, LazyCIError):
            return None

    def recipe(self, task: Task) -> Recipe:
        from lazyci.github.run.recipe import recipe_for

        return recipe_for(self.cell, self.marks, task)

    def _obstacle(self, results: Results) -> str | None:
        top = self.cell.workflow_run.top
        if missing := missing_inputs(top.workflow, top.decision.event):
            return f"{top.workflow.file} requires the input '{missing[0]}': pass --input {missing[0]}=VALUE"
        if lack := wrong_machine(self.cell, results):
            from lazyci.github.run.readiness import narrower_goal

            return "; ".join(filter(None, (lack, narrower_goal(self.cell, results))))
        return None

    def step_names(self) -> list[tuple[str, ...]]:
        return _step_names(self.cell.job)

    def marked(self, marks: Mapping[int, tuple[str, ...]]) -> CellWork:
        """A marked step also runs for any output of the job that reads it."""
        job = self.cell.job

        def readers(step: GitHubStep) -> Iterator[str]:
            return (name for name, value in job.outputs.items() if step.is_read_by(value.references()))

        return self._replace(marks={at: (*names, *readers(job.steps[at])) for at, names in marks.items()})

    def harmless(self) -> CellWork:
        return self._replace(vouched=True)


class StandIn(NamedTuple):
    """Makes the cells of a job once its matrix is known, or once the workflow that it calls is fetched."""

    instance: JobInstance
    grow: Callable[[JobInstance, Results], list[Node]]

    def run(self, job: Job) -> Outcome:
        nodes = self.grow(self.instance, job.task.upstream.results)
        reason = f"it stands for {len(nodes)} job{'' if len(nodes) == 1 else 's'}, known only now"
        return Outcome(reason=reason, growth=Growth(nodes, stands_in=True))

    def followed_by(self, amend: Callable[[list[Node]], list[Node]]) -> StandIn:
        return self._replace(grow=lambda instance, results: amend(self.grow(instance, results)))

    def step_names(self) -> list[tuple[str, ...]]:
        return _step_names(self.instance.job)


def cautions(node: Node) -> list[str]:
    from lazyci.github.run.readiness import cautions_for

    return cautions_for(node.work.cell) if isinstance(node.work, CellWork) else []


def origin(node: Node) -> tuple[Workflow, WorkflowJob]:
    """The workflow that an event starts, and the job in it that is the node or that calls it."""
    work = node.work
    assert isinstance(work, CellWork | StandIn)
    instance = (work.cell.instance if isinstance(work, CellWork) else work.instance).chain[0]
    return instance.workflow_run.workflow, instance.job


def _step_names(job: WorkflowJob) -> list[tuple[str, ...]]:
    return [names_of(step) for step in job.steps]
