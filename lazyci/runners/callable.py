"""A Python function as a job's work."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Coroutine, Generator, Mapping

from lazyci.core.node import EMPTY
from lazyci.core.task import Growth, Outcome, State
from lazyci.runners.job import Job

ENGINE_STATES = (State.NEVER_DEMANDED, State.CANCELLED, State.DEMANDED)


def call(function: Callable[[Job], object], job: Job) -> Outcome:
    """The function returns its values as a mapping, a Growth, a whole Outcome, or False to fail.

    Any other value is that of the job's only output, or else is kept under the name `value`.
    """
    returned = function(job)
    if isinstance(returned, Coroutine):
        import asyncio

        returned = asyncio.run(returned)
    if isinstance(returned, Generator | AsyncGenerator):
        return Outcome(State.FAILED, "it returned a generator, whose work is not done; return a list")
    if isinstance(returned, Outcome):
        return _checked(returned, job)
    if isinstance(returned, Growth):
        return Outcome(growth=returned)
    if returned is False:
        return Outcome(State.FAILED, "it returned False")
    if returned is None:
        return Outcome()
    if isinstance(returned, Mapping):
        return Outcome(values=dict(returned))
    outputs = job.task.node.outputs
    return Outcome(values={outputs[0] if len(outputs) == 1 else "value": returned})


def _checked(outcome: Outcome, job: Job) -> Outcome:
    """Unknown values, and the states of jobs that did not run, would pass for a success."""
    state = State(outcome.state)
    if state in ENGINE_STATES or (state is State.STOPPED and not job.stop.requested):
        return Outcome(State.FAILED, f"a job cannot end itself as {state}")
    return outcome._replace(state=state, values=outcome.values or EMPTY)
