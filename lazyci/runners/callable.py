"""A Python function as a job's work."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Generator, Mapping

from lazyci.core.answers import awaited
from lazyci.core.cost import Cost
from lazyci.core.node import EMPTY
from lazyci.core.task import Growth, Outcome, State
from lazyci.execution.job import Job

ENGINE_STATES = (State.NEVER_DEMANDED, State.CANCELLED, State.DEMANDED)


def call(function: Callable[[Job], object], job: Job) -> Outcome:
    """The function returns its values as a mapping, a Growth, a whole Outcome, or False to fail.

    Any other value is that of the job's only output, or else is kept under the name `value`.
    """
    returned = awaited(function(job))
    if isinstance(returned, Generator | AsyncGenerator):
        return Outcome(State.FAILED, "it returned a generator, whose work is not done; return a list")
    if isinstance(returned, Outcome):
        return _checked(returned, job)
    if isinstance(returned, Growth):
        return _checked(Outcome(growth=returned), job)
    if returned is False or (type(returned).__name__ in ("bool", "bool_") and not returned):  # also NumPy's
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
    if not (isinstance(outcome.values or EMPTY, Mapping) and isinstance(outcome.details, Mapping)):
        return Outcome(State.FAILED, "the values and the details of its Outcome must be mappings")
    # What a generator of nodes raises, or does, belongs to this job.
    growth = outcome.growth and outcome.growth._replace(nodes=list(outcome.growth.nodes))
    cost = outcome.cost if isinstance(outcome.cost, Cost) else Cost(cpu=float(outcome.cost))
    return outcome._replace(
        state=state, reason=str(outcome.reason), values=outcome.values or EMPTY, growth=growth, cost=cost
    )
