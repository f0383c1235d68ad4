"""The commit barrier. It is the same under every policy."""

from __future__ import annotations

from collections.abc import Callable

from lazyci.core.answers import answer
from lazyci.core.node import Node
from lazyci.core.task import Upstream


def refusal(node: Node, upstream: Upstream, approve: Callable[[Node], bool] | None) -> str | None:
    """Why an irreversible node may not run now, or None if its barrier is released."""
    barrier = node.barrier
    if barrier is None or not (barrier.approve or barrier.evidence):
        return "it is irreversible and has no barrier, so it can never run"
    if barrier.evidence:
        holds = answer(barrier.evidence.test, _unforgiving(upstream))
        if holds is False or (holds is None and not _is_simulated(upstream)):
            return f"its barrier does not hold: {barrier.evidence.text}"
    # Last, so that nobody is asked to approve what the evidence refuses anyway.
    if barrier.approve and not (approve and answer(approve, node, strict=True)):
        return f"it is irreversible and needs approval: --approve {_quoted(node.job)}"
    return None


def _unforgiving(upstream: Upstream) -> Upstream:
    """A job that was allowed to fail, and did, is no evidence of success."""
    needed = {edge.producer: upstream.results[edge.producer] for edge in upstream.needs}
    plain = {name: r._replace(outcome=r.outcome._replace(tolerated=False)) for name, r in needed.items()}
    return upstream._replace(results={**upstream.results, **plain})


def _is_simulated(upstream: Upstream) -> bool:
    """Only plans and replays have results with unknown values, and they act on nothing."""
    return any(upstream.results[edge.producer].outcome.values is None for edge in upstream.needs)


def _quoted(name: str) -> str:
    from shlex import quote

    return quote(name)
