"""One job from its first variable to its outputs."""

from __future__ import annotations

import time
from contextlib import ExitStack

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.core.task import Outcome, State
from lazyci.execution.job import Job
from lazyci.execution.process import JobStopped
from lazyci.github.read.catalog import CHECKOUT
from lazyci.github.read.model import GitHubStep
from lazyci.github.run.actions import perform, prepare
from lazyci.github.run.state import Frame, JobState
from lazyci.github.run.steps import run_step
from lazyci.github.run.work import CellWork

DEFAULT_MINUTES = 360


def run_job(work: CellWork, job: Job) -> Outcome:
    state = JobState(work, job)
    frame, written = Frame(state), work.cell.job
    outputs: dict[str, str] = {}
    with ExitStack() as containers:
        try:
            _set_up(frame, containers)
            _run_steps(frame)
            outputs = _outputs(frame)
        except CannotRunHere as error:
            if not state.failure:  # a failure that has been seen is the more useful answer
                raise
            job.log.line(f"lazyci: {error}")
        except LazyCIError as error:
            job.log.line(f"error: {error}")
            state.fail(str(error).replace("\n  hint: ", "; "))
    if state.status == "cancelled" and job.stop.requested:
        raise JobStopped
    values = {**state.artifacts, **outputs}
    if state.failure is None:
        state.details.pop("failed_step", None)  # inside an action that was allowed to fail
        return Outcome(values=values, details=state.details)
    has_checkout = any(step.uses and step.uses.name == CHECKOUT for step in written.steps)
    if not (has_checkout or any(state.machine.workspace.iterdir())):
        job.log.line("lazyci: the workspace is empty: as on GitHub, actions/checkout fills it")
    tolerated = written.may_fail.flag(frame.contexts())
    return Outcome(State.FAILED, state.failure, values, tolerated=tolerated, details=state.details)


def _set_up(frame: Frame, containers: ExitStack) -> None:
    state, contexts = frame.state, frame.contexts()
    cell = state.cell
    state.deadline = time.monotonic() + 60 * (cell.job.timeout.number(contexts) or DEFAULT_MINUTES)
    for table in (cell.workflow_run.workflow.env, cell.job.env):
        state.env.update(table.texts(contexts))
    state.machine.start(cell, contexts, containers)


def _run_steps(frame: Frame) -> None:
    state = frame.state
    steps = list(enumerate(state.cell.job.steps))
    for index, step in steps:
        if _is_demanded(state, index):
            prepare(frame, step, index)
    try:
        for index, step in steps:
            if _is_demanded(state, index):
                run_step(frame, step, index, perform)
            else:
                _leave_out(frame, step, index)
    except CannotRunHere:
        state.status = "failure"  # so that no `post` saves what a half-run job has made
        raise
    finally:
        while state.posts:
            state.posts.pop()()


def _is_demanded(state: JobState, index: int) -> bool:
    outputs, task = state.work.marks.get(index), state.job.task
    return outputs is None or task.fields == task.node.outputs or not set(outputs).isdisjoint(task.fields)


def _leave_out(frame: Frame, step: GitHubStep, index: int) -> None:
    state = frame.state
    state.job.log.line(
        f"==> {step.label}: left out, since it is only for {', '.join(state.work.marks[index])}"
    )
    state.report("steps", {"name": step.label, "outcome": "left out"})
    if step.id:
        frame.steps[step.id] = {"outputs": {}, "outcome": "skipped", "conclusion": "skipped"}


def _outputs(frame: Frame) -> dict[str, str]:
    job, outputs = frame.state.job, {}
    for name, value in frame.state.cell.job.outputs.items():
        text = value.text(frame.contexts(), frame.functions()) if name in job.fields else ""
        if job.log.secrets.mask(text) != text:
            job.log.line(f"warning: the output '{name}' holds a secret, so it is dropped, as on GitHub")
        elif text:
            outputs[name] = text
    return outputs
