"""The `inputs` of a workflow, in their declared types."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.expressions import Contexts, to_text
from lazyci.expressions.values import tidy_number, to_number
from lazyci.github.read.events import WorkflowEvent
from lazyci.github.read.model import Input, Workflow

_EMPTY = {"boolean": False, "number": 0}


def typed_input(name: str, declared: Input, given: Any, contexts: Contexts, location: Location | None) -> Any:
    """`given` is None if nothing was. `contexts` serve the default."""
    value = declared.default.resolve(contexts) if given is None else given
    text = to_text(value)
    if not text:
        return _EMPTY.get(declared.type, "")
    if declared.type == "boolean":
        if text.lower() not in ("true", "false"):
            raise LazyCIError(f"the input '{name}' must be true or false, not '{text}'", location)
        return text.lower() == "true"
    if declared.type == "number":
        if math.isnan(number := to_number(text)):
            raise LazyCIError(f"the input '{name}' must be a number, not '{text}'", location)
        return tidy_number(number)
    if declared.options and given is not None and text not in declared.options:
        message = f"the input '{name}' must be one of {', '.join(declared.options)}, not '{text}'"
        raise LazyCIError(message, location, did_you_mean(text, declared.options))
    return text


def event_inputs(workflow: Workflow, event: WorkflowEvent, contexts: Contexts) -> dict[str, Any]:
    """The inputs of a workflow that no other calls: from --input, else the event file, else the defaults."""
    trigger, given = workflow.triggers.get(event.name), _given(event)
    if trigger is None:
        return {}
    return {
        name: typed_input(name, declared, given.get(name.lower()), contexts, trigger.location)
        for name, declared in trigger.inputs.items()
    }


def dispatch_payload(workflow: Workflow, event: WorkflowEvent) -> dict[str, Any]:
    """Unlike the context `inputs`, the event holds them all as text."""
    contexts = {
        "github": event.context(workflow.name, workflow.file),
        "vars": event.event_source.load_options.variables,
    }
    inputs = event_inputs(workflow, event, contexts)
    return {**event.payload, "inputs": {name: to_text(value) for name, value in inputs.items()}}


def missing_inputs(workflow: Workflow, event: WorkflowEvent) -> list[str]:
    """The required inputs that have no value."""
    trigger, given = workflow.triggers.get(event.name), _given(event)
    return [
        name
        for name, declared in (trigger.inputs if trigger else {}).items()
        if declared.required and declared.type != "boolean"
        if not declared.default.given and name.lower() not in given
    ]


def check_input_names(given: Mapping[str, str], workflows: list[Workflow]) -> None:
    triggers = [trigger for workflow in workflows for trigger in workflow.triggers.values()]
    declared = {name.lower() for trigger in triggers for name in trigger.inputs}
    for name in given:
        if name.lower() not in declared:
            raise LazyCIError(f"no workflow has an input '{name}'", hint=did_you_mean(name, declared))


def _given(event: WorkflowEvent) -> dict[str, Any]:
    in_file = (event.given or {}).get("inputs")
    given = {**(in_file if isinstance(in_file, dict) else {}), **event.event_source.load_options.inputs}
    return {name.lower(): value for name, value in given.items()}
