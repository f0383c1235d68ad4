"""A job's `if`, and GitHub's rules for skips and status functions, as a guard of the engine."""

from __future__ import annotations

from collections.abc import Iterator

from lazyci.core.errors import LazyCIError
from lazyci.core.node import Edge, EdgeKind, Guard
from lazyci.core.task import Upstream
from lazyci.expressions import Functions, Unknown
from lazyci.github.program.edges import reads
from lazyci.github.read.instances import JobInstance, Results


def guard_of(instance: JobInstance, results: Results) -> Guard | None:
    """A called job runs only if the conditions of all its callers hold too."""
    decision, chain = instance.workflow_run.decision, instance.chain
    if decision.obstacle and decision.binding:
        return Guard("its workflow is triggered", lambda _: False, reason=decision.obstacle)
    uses_status = any(link.job.condition.uses_status for link in chain)
    # Otherwise the engine's own rule, that a failure or a skip spreads along an edge, is GitHub's too.
    checks_success = uses_status or any(
        map(_hides_root_cause, (need for link in chain for need in link.needs))
    )
    texts = [link.job.condition.text for link in chain if link.job.condition.expression]
    if not (texts or checks_success):
        return None
    reason = ""
    if checks_success and not uses_status:
        reason = " or ".join(["a job above it was skipped", *(f"its condition is false: {t}" for t in texts)])
        texts.insert(0, "success()")

    def test(upstream: Upstream) -> bool | None:
        answer: bool | None = True
        for link in chain:
            functions = _status_functions(link, upstream.results)
            if not checks_success:
                functions = {**functions, "success": lambda: True}
            try:
                holds = link.job.condition.decide(link.contexts(upstream.results), functions)
            except LazyCIError:
                # GitHub would not get as far as this condition unless all before it go well.
                if answer is None or not upstream.complete:
                    return None
                raise
            if holds is False:
                return False
            answer = answer and holds
        return answer

    edges = [edge for link in chain for edge in _condition_reads(link, results)]
    return Guard(", and ".join(texts), test, tuple(dict.fromkeys(edges)), uses_status, reason)


def _hides_root_cause(instance: JobInstance) -> bool:
    """Whether a job can succeed although something in or above it did not."""
    return instance.job.uses is not None or instance.job.condition.uses_status


def _status_functions(instance: JobInstance, results: Results) -> Functions:
    def any_is(*words: str) -> bool:
        seen = set(_results_above(instance, results))
        if seen.isdisjoint(words) and None in seen:
            raise Unknown
        return not seen.isdisjoint(words)

    return {
        "success": lambda: not any_is("failure", "cancelled", "skipped"),
        "failure": lambda: any_is("failure"),
        "cancelled": lambda: False,  # an interrupted run starts no further job
        "always": lambda: True,
    }


def _results_above(instance: JobInstance, results: Results) -> Iterator[str | None]:
    """Of the jobs above this one; None for one that has not ended. A plain success vouches for its needs."""
    pending = instance.needs
    seen = set(pending)
    for above in pending:  # the list grows while it is read
        try:
            word = above.result(results)
        except Unknown:
            yield None
            continue
        yield word
        if word != "success" or above.job.condition.uses_status:
            pending += [need for need in above.needs if need not in seen]
            seen.update(above.needs)


def _condition_reads(instance: JobInstance, results: Results) -> Iterator[Edge]:
    condition = instance.job.condition
    for edge in reads(instance.workflow_run, instance.needs, condition.references(), results):
        yield edge._replace(kind=EdgeKind.GUARD)
        if edge.whole:
            yield edge
    if condition.expression and "failure" in condition.expression.calls:
        # failure() also sees a job behind one that was skipped, so that job has to run.
        for above in instance.ancestors():
            yield from (Edge(leaf.id, kind=EdgeKind.ORDER, optional=True) for leaf in above.leaves(results))
