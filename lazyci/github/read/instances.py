"""Workflows in one request: a WorkflowRun holds JobInstances, each has Cells, and a Cell may call more.

None of them holds state of a run. What depends on other jobs is a function of the results so far, and
raises Unknown until those jobs have ended.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from lazyci import limits
from lazyci.core.errors import LazyCIError
from lazyci.core.node import EMPTY
from lazyci.core.task import DELIVERED, Result
from lazyci.expressions import Lazy, Unknown
from lazyci.github.read.events import WorkflowEvent
from lazyci.github.read.inputs import dispatch_payload, event_inputs, typed_input
from lazyci.github.read.library import Library
from lazyci.github.read.model import Workflow, WorkflowJob
from lazyci.github.read.triggers import TriggerDecision
from lazyci.readers.matrix import cell_labels, cell_names, expand_matrix

Results = Mapping[str, Result]
NO_RESULTS: Results = EMPTY


class WorkflowRun:
    """A workflow, as its event starts it or as one cell calls it."""

    def __init__(
        self,
        workflow: Workflow,
        decision: TriggerDecision,
        library: Library,
        name: str,
        ids: Mapping[str, str],
        caller: Cell | None = None,
    ) -> None:
        self.workflow, self.decision, self.library, self.caller = workflow, decision, library, caller
        self.name = name  # of the workflow at the top
        self.load_options = decision.event.event_source.load_options
        self.callers: tuple[Cell, ...] = (*caller.workflow_run.callers, caller) if caller else ()
        self.top: WorkflowRun = caller.workflow_run.top if caller else self
        self.github: Lazy = self.top.github if caller else self.github_for(decision.event)
        self.instances = {job.id: JobInstance(self, job, ids[job.id]) for job in workflow.jobs.values()}

    def github_for(self, event: WorkflowEvent) -> Lazy:
        workflow = self.top.workflow
        github = event.context(workflow.name, workflow.file)
        is_dispatch = event.name == "workflow_dispatch"
        return github.plus(event=partial(dispatch_payload, workflow, event)) if is_dispatch else github

    def contexts(self, results: Results) -> Lazy:
        base = Lazy({"github": lambda: self.github, "vars": lambda: self.load_options.variables})
        return base.plus(inputs=partial(self._inputs, base, results), secrets=partial(self._secrets, results))

    def _inputs(self, base: Lazy, results: Results) -> Mapping[str, Any]:
        caller = self.caller
        if caller is None:
            return event_inputs(self.workflow, self.decision.event, base)
        declared = self.workflow.triggers["workflow_call"].inputs

        def value(name: str) -> Any:
            argument = caller.job.arguments.part(name)
            given = argument.resolve(caller.contexts(results))
            return typed_input(name, declared[name], given, base.plus(inputs=dict), argument.location)

        return Lazy({name: partial(value, name) for name in declared})

    def _secrets(self, results: Results) -> Mapping[str, str]:
        if self.caller is None:
            return self.load_options.secrets
        passed, outer = self.caller.job.secrets, self.caller.contexts(results)
        if passed.tree == "inherit":
            return dict(outer["secrets"])
        return {"GITHUB_TOKEN": self.github["token"], **passed.texts(outer)}


class JobInstance:
    """A job in one WorkflowRun, with all its cells. While those are unknown, one node stands in for them."""

    def __init__(self, workflow_run: WorkflowRun, job: WorkflowJob, node_id: str) -> None:
        self.workflow_run, self.job, self.id = workflow_run, job, node_id
        self._expansions: dict[str, tuple[Cell, ...]] = {}

    @property
    def needs(self) -> list[JobInstance]:
        return [self.workflow_run.instances[name] for name in self.job.needs]

    @property
    def chain(self) -> list[JobInstance]:
        """The jobs that call it, outermost first, and itself."""
        return [*(cell.instance for cell in self.workflow_run.callers), self]

    def ancestors(self) -> list[JobInstance]:
        """All that it needs in its own workflow, however indirectly."""
        found = self.needs
        seen = set(found)
        for instance in found:  # the list grows while it is read
            found += [need for need in instance.needs if need not in seen]
            seen.update(instance.needs)
        return found

    def contexts(self, results: Results) -> Lazy:
        return self.workflow_run.contexts(results).plus(needs=lambda: _jobs_context(self.needs, results))

    def cells(self, results: Results) -> tuple[Cell, ...] | None:
        """None until the node that stands in for them has made them."""
        if self._fixed_cells is not None:
            return self._fixed_cells
        ended = results.get(self.id)
        return self.expand(results) if ended and ended.state in DELIVERED and ended.outcome.growth else None

    def leaves(self, results: Results) -> Iterator[Cell | JobInstance]:
        """What it comes to in the program: cells that run steps, and jobs that are not expanded yet."""
        cells = self.cells(results)
        if cells is None:
            yield self
        for cell in cells or ():
            yield from cell.leaves(results)

    @cached_property
    def _fixed_cells(self) -> tuple[Cell, ...] | None:
        if self.job.uses and not self.job.uses.local:
            return None  # it is fetched only if it is demanded
        try:
            cells = self._cells(self._strategy(NO_RESULTS), self.id)
        except (Unknown, LazyCIError):  # a faulty matrix fails its own job, and only if that is demanded
            return None
        return self._with_calls(cells)

    def expand(self, results: Results) -> tuple[Cell, ...]:
        strategy = self._strategy(results)
        if (key := repr(strategy)) not in self._expansions:
            # The stand-in has the job's own id, so a job without a matrix needs another for its steps.
            sole_id = self.id if self.job.uses else f"{self.id}[]"
            self._expansions[key] = self._with_calls(self._cells(strategy, sole_id))
        return self._expansions[key]

    def _strategy(self, results: Results) -> dict[str, Any]:
        written = self.job.strategy
        if not written.given:
            return {"fail-fast": True, "max-parallel": None}
        contexts = self.contexts(results)
        fail_fast, width = written.part("fail-fast"), written.part("max-parallel").number(contexts)
        strategy: dict[str, Any] = {
            "fail-fast": fail_fast.resolve(contexts) is None or fail_fast.flag(contexts),
            "max-parallel": width and max(int(width), 1),
        }
        if written.part("matrix").given:
            strategy["matrix"] = written.part("matrix").resolve(contexts)
        return strategy

    def _cells(self, strategy: dict[str, Any], sole_id: str) -> tuple[Cell, ...]:
        rules = {name: strategy[name] for name in ("fail-fast", "max-parallel")}
        values: list[Any] = [None]
        names = [sole_id]
        if "matrix" in strategy:
            values = expand_matrix(strategy["matrix"], self.job.strategy.location)
            names = cell_names(self.id, cell_labels(strategy["matrix"], values))
        cells = tuple(
            Cell(self, name, matrix, {**rules, "job-index": index, "job-total": len(values)})
            for index, (name, matrix) in enumerate(zip(names, values, strict=True))
        )
        for cell in cells:
            cell.siblings = cells
        return cells

    def _with_calls(self, cells: tuple[Cell, ...]) -> tuple[Cell, ...]:
        workflow_run, job = self.workflow_run, self.job
        if workflow_run.caller:
            workflow_run.library.count_called(job, len(cells))
        if job.uses is None:
            return cells
        workflow = workflow_run.library.called(job, workflow_run.workflow)
        stack = [instance.workflow_run.workflow for instance in self.chain]
        if any(workflow is outer for outer in stack):
            cycle = " -> ".join(outer.file for outer in (*stack, workflow))
            raise LazyCIError(f"workflows call each other in a cycle: {cycle}", job.location)
        if len(stack) >= limits.WORKFLOW_DEPTH:
            raise LazyCIError(
                f"workflows nest more than the limit of {limits.WORKFLOW_DEPTH} deep", job.location
            )
        for cell in cells:
            ids = {name: f"{cell.id}/{name}" for name in workflow.jobs}
            cell.called = WorkflowRun(
                workflow, workflow_run.decision, workflow_run.library, workflow_run.name, ids, cell
            )
        return cells

    def result(self, results: Results) -> str:
        """What `needs.JOB.result` reads."""
        words = set()
        for leaf in self.leaves(results):
            if leaf.id not in results or results[leaf.id].word is None:
                raise Unknown
            words.add(results[leaf.id].word)
        return next((word for word in ("failure", "cancelled", "success") if word in words), "skipped")

    def outputs(self, results: Results) -> Mapping[str, Any]:
        """What `needs.JOB.outputs` reads. Of the cells that set an output, the last one counts."""
        cells = self.cells(results)
        if cells is None:
            _values(self.id, results)
            return {}
        each = [cell.outputs(results) for cell in cells]

        def last_set(name: str) -> Any:
            return next(filter(None, [outputs.get(name) for outputs in reversed(each)]), "")

        return Lazy({name: partial(last_set, name) for outputs in each for name in outputs})


class Cell:
    """One combination of a job's matrix, or the whole of a job that has none."""

    def __init__(
        self, instance: JobInstance, node_id: str, matrix: dict[str, Any] | None, strategy: dict[str, Any]
    ) -> None:
        self.instance, self.workflow_run, self.job, self.id = (
            instance,
            instance.workflow_run,
            instance.job,
            node_id,
        )
        self.matrix, self.strategy = matrix, strategy
        self.siblings: tuple[Cell, ...] = ()  # all the cells of its job, itself among them
        self.called: WorkflowRun | None = None

    def contexts(self, results: Results) -> Lazy:
        strategy = {
            **self.strategy,
            "max-parallel": self.strategy["max-parallel"] or self.strategy["job-total"],
        }
        return self.instance.contexts(results).plus(matrix=lambda: self.matrix, strategy=lambda: strategy)

    def leaves(self, results: Results) -> Iterator[Cell | JobInstance]:
        if self.called is None:
            yield self
            return
        for instance in self.called.instances.values():
            yield from instance.leaves(results)

    def outputs(self, results: Results) -> Mapping[str, Any]:
        called = self.called
        if called is None:
            values = _values(self.id, results)
            return {name: values[name] for name in self.job.outputs if name in values}
        jobs = _jobs_context(list(called.instances.values()), results)
        contexts = called.contexts(results).plus(jobs=lambda: jobs)
        declared = called.workflow.triggers["workflow_call"].outputs
        return Lazy({name: partial(value.text, contexts) for name, value in declared.items()})


def _jobs_context(instances: list[JobInstance], results: Results) -> Lazy:
    def entry(instance: JobInstance) -> Lazy:
        return Lazy(
            {"result": partial(instance.result, results), "outputs": partial(instance.outputs, results)}
        )

    return Lazy({instance.job.id: partial(entry, instance) for instance in instances})


def _values(node_id: str, results: Results) -> Mapping[str, Any]:
    values = results[node_id].outcome.values if node_id in results else None
    if values is None:
        raise Unknown
    return values
