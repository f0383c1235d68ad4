"""With no event named, `push` is only a guess. It must not be the reason why a wanted job is skipped."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lazyci.core.approval import surely_skipped
from lazyci.core.names import listing
from lazyci.core.node import Node
from lazyci.github.read.instances import WorkflowRun
from lazyci.github.read.triggers import decide_trigger, stated_event
from lazyci.readers.wanted import wanted_jobs

# Events that need no payload to mean something.
_ALTERNATIVES = ("pull_request", "pull_request_target", "merge_group", "schedule", "workflow_dispatch")


class EventChoice(NamedTuple):
    """A workflow's jobs for the event that suits the request best."""

    workflow_run: WorkflowRun
    nodes: list[Node]
    note: str | None = None


def choose_event(
    first: EventChoice, wanted: Sequence[str], make: Callable[[WorkflowRun], list[Node]]
) -> EventChoice:
    workflow_run = first.workflow_run
    event_source, guess = workflow_run.decision.event.event_source, workflow_run.decision.event.name
    if (
        stated_event(event_source)
        or event_source.hosted_event
        or (workflow_run.decision.obstacle and not wanted)
    ):
        return first
    if not (lost := _skipped(first.nodes, wanted)):
        return first
    ids = {name: instance.id for name, instance in workflow_run.instances.items()}
    for name in _ALTERNATIVES if wanted else _ALTERNATIVES[:1]:
        if name == guess or name not in workflow_run.workflow.triggers:
            continue
        other = WorkflowRun(
            workflow_run.workflow,
            decide_trigger(workflow_run.workflow, event_source, name),
            workflow_run.library,
            workflow_run.name,
            ids,
        )
        nodes = make(other)
        still_lost = _skipped(nodes, wanted)
        gained = (lost - still_lost) & {node.job for node in nodes if wanted or not node.irreversible}
        if not gained or (other.decision.obstacle and not wanted):
            continue
        jobs = listing(sorted(gained))
        if wanted and name == "pull_request" and still_lost <= lost:
            return EventChoice(
                other, nodes, f"{workflow_run.workflow.file} runs for {name}, since {guess} would skip {jobs}"
            )
        return first._replace(note=f"{guess} skips {jobs}; --event {name} does not")
    return first


def _skipped(nodes: list[Node], wanted: Sequence[str]) -> set[str]:
    skipped = surely_skipped(nodes)
    asked_for = wanted_jobs(nodes, wanted) if wanted and skipped else nodes
    return {node.job for node in asked_for if node.id in skipped}
