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
from lazyci.github.read.instances import NO_RESULTS, Cell, Results, Unit
from lazyci.github.read.model import Job as WrittenJob
from lazyci.github.read.model import Step, Workflow
from lazyci.github.read.placement import misplacement
from lazyci.github.read.substitution import names_of

if TYPE_CHECKING:
    from lazyci.execution.job import Job
    from lazyci.runners.recipe import Recipe


class Steps(NamedTuple):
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
        from lazyci.github.run.readiness import shortage

        try:
            return self._obstacle(NO_RESULTS) or shortage(self.cell)
        except (Unknown, LazyCIError):
            return None

    def recipe(self, task: Task) -> Recipe:
        from lazyci.github.run.recipe import recipe_for

        return recipe_for(self.cell, self.marks, task)

    def _obstacle(self, results: Results) -> str | None:
        top = self.cell.scope.top
        if missing := missing_inputs(top.workflow, top.firing.event):
            return f"{top.workflow.file} requires the input '{missing[0]}': pass --input {missing[0]}=VALUE"
        if lack := misplacement(self.cell, results):
            from lazyci.github.run.readiness import narrower_goal

            return "; ".join(filter(None, (lack, narrower_goal(self.cell, results))))
        return None

    def step_names(self) -> list[tuple[str, ...]]:
        return _step_names(self.cell.job)

    def marked(self, marks: Mapping[int, tuple[str, ...]]) -> Steps:
        """A marked step also runs for any output of the job that reads it."""
        job = self.cell.job

        def readers(step: Step) -> Iterator[str]:
            return (name for name, value in job.outputs.items() if step.is_read_by(value.references()))

        return self._replace(marks={at: (*names, *readers(job.steps[at])) for at, names in marks.items()})

    def harmless(self) -> Steps:
        return self._replace(vouched=True)


class StandIn(NamedTuple):
    """Makes the cells of a job once its matrix is known, or once the workflow that it calls is fetched."""

    unit: Unit
    grow: Callable[[Unit, Results], list[Node]]

    def run(self, job: Job) -> Outcome:
        nodes = self.grow(self.unit, job.task.upstream.results)
        reason = f"it stands for {len(nodes)} job{'' if len(nodes) == 1 else 's'}, known only now"
        return Outcome(reason=reason, growth=Growth(nodes, stands_in=True))

    def followed_by(self, amend: Callable[[list[Node]], list[Node]]) -> StandIn:
        return self._replace(grow=lambda unit, results: amend(self.grow(unit, results)))

    def step_names(self) -> list[tuple[str, ...]]:
        return _step_names(self.unit.job)


def cautions(node: Node) -> list[str]:
    from lazyci.github.run.readiness import cautions_for

    return cautions_for(node.work.cell) if isinstance(node.work, Steps) else []


def origin(node: Node) -> tuple[Workflow, WrittenJob]:
    """The workflow that an event starts, and the job in it that is the node or that calls it."""
    work = node.work
    assert isinstance(work, Steps | StandIn)
    unit = (work.cell.unit if isinstance(work, Steps) else work.unit).chain[0]
    return unit.scope.workflow, unit.job


def _step_names(job: WrittenJob) -> list[tuple[str, ...]]:
    return [names_of(step) for step in job.steps]
