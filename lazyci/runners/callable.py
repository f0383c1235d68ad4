"""A Python function as a job's work."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from lazyci.core.task import Growth, Outcome, State
from lazyci.runners.job import Job


def call(function: Callable[[Job], object], job: Job) -> Outcome:
    """The function returns its values as a mapping, a Growth, a whole Outcome, or False to fail.

    Any other value is that of the job's only output, or else is kept under the name `value`.
    """
    returned = function(job)
    if isinstance(returned, Outcome):
        return returned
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
