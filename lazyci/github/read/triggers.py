"""Which event a workflow runs for, and whether its filters let it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.github.read.events import NO_DIFFERENCE, PULL_REQUESTS, EventSource, WorkflowEvent
from lazyci.github.read.model import EVENTS, EVERYDAY_EVENTS, EventTrigger, Workflow
from lazyci.project.changes import UnknownChange, uncommitted
from lazyci.project.globs import Dialect, Globs

_USUAL_PULL_REQUEST_TYPES = ("opened", "synchronize", "reopened")
# A key that gives an event file away, and its event. The first that is found counts.
_TELLTALES = {
    "pull_request": "pull_request",
    "merge_group": "merge_group",
    "release": "release",
    "workflow_run": "workflow_run",
    "comment": "issue_comment",
    "issue": "issues",
    "client_payload": "repository_dispatch",
    "schedule": "schedule",
    "inputs": "workflow_dispatch",
}


class TriggerDecision(NamedTuple):
    """The event that a workflow runs for, and whether GitHub would start it."""

    event: WorkflowEvent
    obstacle: str | None = None  # why GitHub would not start the workflow
    binding: bool = False  # the obstacle follows from what the user said, so even a named job is skipped
    note: str | None = None


def stated_event(event_source: EventSource) -> str | None:
    """The event that the user named, or whose payload they gave."""
    name, payload = event_source.load_options.event, event_source.given_payload
    if name and name not in EVENTS:
        raise LazyCIError(f"GitHub has no event '{name}'", hint=did_you_mean(name, EVENTS))
    if name or payload is None:
        return name
    return next((event for key, event in _TELLTALES.items() if key in payload), "push")


def decide_trigger(
    workflow: Workflow, event_source: EventSource, guess: str | None = None
) -> TriggerDecision:
    """The first likely event that starts the workflow, or else the one that came nearest."""
    stated = stated_event(event_source)
    names = [name] if (name := stated or guess) else _likely_events(workflow, event_source)
    events = [event for name in names for event in _forms(name, workflow, event_source)]
    if not events:
        obstacle = f"{workflow.file} runs on {', '.join(workflow.triggers) or 'no event'}"
        if stated:
            return TriggerDecision(
                WorkflowEvent(stated, event_source), f"{obstacle}, not on {stated}", binding=True
            )
        return TriggerDecision(WorkflowEvent(next(iter(workflow.triggers), "push"), event_source), obstacle)
    misses = []
    for event in events:
        trigger = workflow.triggers[event.name]
        elsewhere = _wrong_type(trigger, event) or _wrong_ref(trigger, event)
        untouched = _untouched(trigger, event)
        if not (elsewhere or untouched):
            return TriggerDecision(event, note=_unfiltered(trigger, event))
        # Someone who names a job that waits for a label, and gives no payload, means it to run.
        is_only_of_type = not (event.given or untouched or _wrong_ref(trigger, event))
        binding = bool((stated and not is_only_of_type) or (untouched and event_source.load_options.base))
        obstacle = f"{workflow.file} does not run on this {event.name}: {elsewhere or untouched}"
        misses.append((bool(elsewhere), TriggerDecision(event, obstacle, binding)))
    return min(misses, key=lambda miss: miss[0])[1]


def _likely_events(workflow: Workflow, event_source: EventSource) -> list[str]:
    if event_source.load_options.inputs and "workflow_dispatch" in workflow.triggers:
        return ["workflow_dispatch"]
    if event_source.hosted_event and event_source.hosted_event in workflow.triggers:
        return [event_source.hosted_event]
    return list(EVERYDAY_EVENTS)


def _forms(name: str, workflow: Workflow, event_source: EventSource) -> Iterator[WorkflowEvent]:
    """A tagged commit is pushed twice: as its tag, and as its branch."""
    if name not in workflow.triggers:
        return
    types = workflow.triggers[name].filters.get("types", _USUAL_PULL_REQUEST_TYPES)
    event = WorkflowEvent(
        name, event_source, action=next((t for t in (*_USUAL_PULL_REQUEST_TYPES, *types) if t in types), "")
    )
    if name == "push" and not event.stated("ref") and event_source.repository.tag:
        asks_for_tags = not {"tags", "tags-ignore"}.isdisjoint(workflow.triggers[name].filters)
        if asks_for_tags or not (event_source.load_options.base or any(uncommitted(event_source.repository))):
            yield WorkflowEvent(name, event_source, tagged=True)
    yield event


def _wrong_type(trigger: EventTrigger, event: WorkflowEvent) -> str | None:
    usual = _USUAL_PULL_REQUEST_TYPES if event.name in PULL_REQUESTS else ()
    types, action = trigger.filters.get("types", usual), event.stated("action")
    if not types or action in types:
        return None
    if action:
        return f"'{action}' is not among its types"
    return f"it waits for {', '.join(types)}" if usual and not {*types} & {*usual} else None


def _wrong_ref(trigger: EventTrigger, event: WorkflowEvent) -> str | None:
    filtered = {key.removesuffix("-ignore") for key in trigger.filters} & {"branches", "tags"}
    if not filtered:
        return None
    if event.name in (*PULL_REQUESTS, "merge_group"):
        kind, name = "branches", event.base_branch
    else:
        kind = "tags" if event.is_tag else "branches"
        name = event.stated("workflow_run.head_branch") or event.ref_name
    if kind not in filtered:
        return f"it runs only for {filtered.pop()}"
    ignoring = kind not in trigger.filters
    key = f"{kind}-ignore" if ignoring else kind
    if _globs(trigger, key, event).matches(name) == ignoring:
        return f"'{name}' {'matches' if ignoring else 'does not match'} {key}: {_listed(trigger, key)}"
    return None


def _filters_paths(trigger: EventTrigger, event: WorkflowEvent) -> bool:
    filtered = "paths" in trigger.filters or "paths-ignore" in trigger.filters
    return filtered and (event.name in PULL_REQUESTS or (event.name == "push" and not event.is_tag))


def _untouched(trigger: EventTrigger, event: WorkflowEvent) -> str | None:
    if not _filters_paths(trigger, event) or isinstance(change := event.event_source.change, UnknownChange):
        return None
    if "paths" in trigger.filters:
        touched = change.matching(_globs(trigger, "paths", event))
        return None if touched else f"no changed file matches paths: {_listed(trigger, 'paths')}"
    if all(map(_globs(trigger, "paths-ignore", event).matches, change.paths)):
        return f"every changed file matches paths-ignore: {_listed(trigger, 'paths-ignore')}"
    return None


def _unfiltered(trigger: EventTrigger, event: WorkflowEvent) -> str | None:
    if _filters_paths(trigger, event) and isinstance(change := event.event_source.change, UnknownChange):
        is_everyday = change is NO_DIFFERENCE and not event.event_source.load_options.event
        return None if is_everyday else f"path filters rule nothing out: {change}"
    return None


def _globs(trigger: EventTrigger, key: str, event: WorkflowEvent) -> Globs:
    # GitHub's starter workflows have this placeholder.
    patterns = (
        event.event_source.default_branch if pattern == "$default-branch" else pattern
        for pattern in trigger.filters[key]
    )
    return Globs(patterns, Dialect.GITHUB_FILTER, trigger.location)


def _listed(trigger: EventTrigger, key: str) -> str:
    return ", ".join(trigger.filters[key])
