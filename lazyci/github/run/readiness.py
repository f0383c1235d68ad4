"""What this machine is sure to lack for a job, as far as that shows before the job runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.toolchains import interpreters
from lazyci.execution.toolchains.versions import StepPlace
from lazyci.expressions import Unknown
from lazyci.github.read import catalog
from lazyci.github.read.builtininputs import unhonoured_inputs
from lazyci.github.read.effects import PlannedStep, early_contexts, planned_steps
from lazyci.github.read.instances import NO_RESULTS, Cell, Results
from lazyci.github.read.placement import fits, image_for, narrowing, wrong_architecture
from lazyci.readers.scripts.effects import lasting_changes, warning_of

if TYPE_CHECKING:
    from lazyci.github.run.state import JobState


def missing_program(cell: Cell) -> str | None:
    """A missing Docker engine or interpreter, in words."""
    if _needs_docker(cell):
        from lazyci.execution.docker import engine_obstacle

        if missing := engine_obstacle():
            return missing
    missing = _missing_interpreter(cell)
    return missing and "; ".join(filter(None, (missing, narrower_goal(cell, NO_RESULTS))))


def cautions_for(cell: Cell) -> list[str]:
    """What the job would do to this machine, and the inputs of built-in actions that would be ignored."""
    steps = list(planned_steps(cell, early_contexts(cell, NO_RESULTS)))
    found = []
    with suppress(Unknown, LazyCIError):
        if not _has_container(cell):
            found += warning_of([change for step in steps for change in lasting_changes(step.script)])
    for step in steps:
        given = step.step.arguments.tree
        found += unhonoured_inputs(step.action, given if isinstance(given, dict) else ())
    return list(dict.fromkeys(found))


@contextmanager
def with_narrower_goal(state: JobState) -> Iterator[None]:
    """Where a cell lacks its interpreter, point to the cells that have theirs."""
    try:
        yield
    except CannotRunHere as error:
        problem = error.problems[0]
        if not state.machine.container and (
            goal := narrower_goal(state.cell, state.job.task.upstream.results)
        ):
            error.problems[0] = problem._replace(hint=", or ".join(filter(None, (problem.hint, goal))))
        raise


def narrower_goal(cell: Cell, results: Results) -> str | None:
    """What to ask for in place of a cell that cannot run, if another can."""
    others = (other for other in cell.siblings if other is not cell and fits(other, results))
    return narrowing(cell, [other for other in others if not _missing_interpreter(other)])


def _certain_steps(cell: Cell) -> list[PlannedStep]:
    ahead = planned_steps(cell, early_contexts(cell, NO_RESULTS))
    return [step for step in ahead if step.step is cell.job.steps[step.position] and step.is_certain]


def _has_container(cell: Cell) -> bool:
    if cell.workflow_run.load_options.host:
        return False
    own = cell.job.container.resolve(early_contexts(cell, NO_RESULTS))
    return bool(_image_in(own) or image_for(cell, NO_RESULTS))


def _image_in(definition: object) -> object:
    return definition.get("image") if isinstance(definition, dict) else definition


def _needs_docker(cell: Cell) -> bool:
    try:
        if _has_container(cell) or any(p.step.uses and p.step.uses.image for p in _certain_steps(cell)):
            return True
        services = cell.job.services.resolve(early_contexts(cell, NO_RESULTS))
    except (Unknown, LazyCIError):
        return False
    return isinstance(services, dict) and any(map(_image_in, services.values()))


@lru_cache(maxsize=1024)  # every cell of a matrix asks about all the others
def _missing_interpreter(cell: Cell) -> str | None:
    try:
        for step in () if _has_container(cell) else _certain_steps(cell):
            _choose_interpreters(step)
    except CannotRunHere as error:
        return error.problems[0].message
    except (Unknown, LazyCIError):
        pass
    return None


def _choose_interpreters(step: PlannedStep) -> None:
    place = StepPlace(step.step.location)
    is_setup = step.action in (catalog.SETUP_PYTHON, catalog.SETUP_NODE)
    if is_setup and (lack := wrong_architecture(step.argument("architecture") or "")):
        raise CannotRunHere(lack)
    if step.action == catalog.SETUP_PYTHON and (free := step.argument("freethreaded")) is not None:
        for line in map(str.strip, (step.argument("python-version") or "").splitlines()):
            if line and not line.startswith("#"):
                interpreters.choose_python(interpreters.host_pythons(), line, free.lower() == "true", place)
    elif step.action == catalog.SETUP_NODE and (wanted := step.argument("node-version")):
        interpreters.choose_node(interpreters.host_nodes(), wanted, place)
