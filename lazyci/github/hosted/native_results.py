"""What the `needs` context tells of the jobs of an exported lazyci.yaml."""

from __future__ import annotations

from collections.abc import Iterator

from lazyci.core.node import Node
from lazyci.core.task import Outcome, State
from lazyci.github.hosted.needs import NeedResult, Needs
from lazyci.hosted.layout import HostedJob, WorkflowLayout
from lazyci.hosted.plan import Plan, PlannedJob
from lazyci.hosted.records import RECORDED, KnownResults, fails_runner, read_record


def gather(layout: WorkflowLayout, plan: Plan, needs: Needs) -> KnownResults:
    known_results = KnownResults({}, {})
    for job in (job for job in layout.jobs.values() if job.id in needs):
        need = needs[job.id]
        for node, outcome in _cells(job, need, plan) if job.is_matrix else _single(job, need):
            known_results.ended[node.id] = outcome
        loss = f"its job {need.ending}"
        if need.result == "success":
            loss = "its job handed on no result; GitHub drops an output that looks like a secret"
        known_results.lost.update((node.id, loss) for node in job.nodes if node.id not in known_results.ended)
    return known_results


def _single(job: HostedJob, need: NeedResult) -> Iterator[tuple[Node, Outcome]]:
    node = job.nodes[0]
    if (outcome := read_record(node, need.outputs.get("record"))) is None:
        return
    # A job can still fail after its record is written, as when its files cannot be uploaded.
    if outcome.state in RECORDED and need.result == ("failure" if fails_runner(node, outcome) else "success"):
        yield node, outcome


def _cells(job: HostedJob, need: NeedResult, plan: Plan) -> Iterator[tuple[Node, Outcome]]:
    """A cell that may fail does not fail its runner, so there a failure means that something else broke."""
    planned = plan.jobs.get(job.id, PlannedJob(demanded=False))
    sent = set(planned.cells or (node.id for node in job.nodes)) if planned.demanded else set()
    for node in (node for node in job.nodes if node.id in sent):
        if need.result == "success":
            yield node, Outcome()
        elif need.result == "failure" and not node.may_fail:
            yield node, Outcome(State.FAILED, f"a cell of {node.job} failed")
