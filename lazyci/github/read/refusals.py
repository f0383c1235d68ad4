"""Warnings of what GitHub would refuse although lazyci can run it, by the schemas of GitHub's runner."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from lazyci.core.errors import LazyCIError, Location, Problem, did_you_mean
from lazyci.expressions import Template, parse_condition
from lazyci.github.read.model import EVENTS, Workflow, WorkflowJob
from lazyci.yamlfile import YamlList, YamlMap

_STATUS = {"success", "failure", "cancelled", "always"}
_WORKFLOW = {"github", "inputs", "vars"}
_JOB = {*_WORKFLOW, "needs", "strategy", "matrix"}
_RUNNER = {*_JOB, "secrets", "steps", "job", "runner", "env"}
_STEP = {*_RUNNER, "hashfiles"}
_COMPOSITE = _STEP - {"needs", "secrets", "vars"}
_CREDENTIALS = {*_JOB, "secrets", "env"}

# For each key, the contexts and special functions that it may use. '*' stands for any other key.
Allowed = Collection[str] | Mapping[str, Any]
_CONTAINER: Allowed = {"*": _JOB, "env": _RUNNER, "credentials": _CREDENTIALS}
_STEP_RULES: dict[str, Any] = {
    "*": _STEP,
    "if": {*_STEP, *_STATUS} - {"secrets"},
    "shell": (),
    "id": (),
    "uses": (),
}
_STEP_RULES["parallel"] = _STEP_RULES
_JOB_RULES: Allowed = {
    "*": _JOB,
    "if": {*_JOB, *_STATUS},
    "env": {*_JOB, "secrets"},
    "secrets": {*_JOB, "secrets"},
    "defaults": {*_JOB, "env"},
    "environment": {"*": _JOB, "url": _RUNNER - {"secrets"}},
    "outputs": _RUNNER,
    "container": _CONTAINER,
    "services": {"*": _CONTAINER},
    "steps": _STEP_RULES,
    "snapshot": {*_STEP, *_STATUS},
    "permissions": (),
}
_CALL_RULES: Allowed = {
    "*": (),
    "inputs": {"*": {"*": (), "default": _WORKFLOW}},
    "outputs": {*_WORKFLOW, "jobs"},
}
_WORKFLOW_RULES: Allowed = {
    "*": _WORKFLOW,
    "on": {"*": (), "workflow_call": _CALL_RULES},
    "env": {*_WORKFLOW, "secrets"},
    "defaults": (),
    "jobs": {"*": _JOB_RULES},
}
_ACTION_RULES: Allowed = {"*": _COMPOSITE, "if": {*_COMPOSITE, *_STATUS}, "id": (), "uses": ()}

_SCOPES = (
    *(
        "actions",
        "artifact-metadata",
        "attestations",
        "checks",
        "code-quality",
        "contents",
        "copilot-requests",
    ),
    *("deployments", "discussions", "id-token", "issues", "models", "packages", "pages", "pull-requests"),
    *("repository-projects", "security-events", "statuses", "vulnerability-alerts"),
)
_INPUT_TYPES = {
    "workflow_call": ("string", "boolean", "number"),
    "workflow_dispatch": ("string", "boolean", "number", "choice", "environment"),
}
_STEP_ID = re.compile(r"(?!__)[A-Za-z_][\w-]*")


def refused_in_workflow(source: YamlMap) -> Iterator[Problem]:
    yield from _expressions(source, "", _WORKFLOW_RULES, source.location)
    yield from _events(source)
    yield from _permissions(source)
    for job in _mappings(source.get("jobs")):
        yield from _permissions(job)
        yield from _steps(job.get("steps"))


def refused_in_action(steps: object, location: Location) -> Iterator[Problem]:
    yield from _expressions(steps, "steps", _ACTION_RULES, location)
    yield from _steps(steps)


def refused_secrets(job: WorkflowJob, called: Workflow) -> Iterator[Problem]:
    given, events = job.source.get("secrets") or {}, called.source.get("on")
    trigger = events.get("workflow_call") if isinstance(events, YamlMap) else None
    declared = trigger.get("secrets") or {} if isinstance(trigger, YamlMap) else {}
    if not (isinstance(given, dict) and isinstance(declared, dict)):
        return
    for name in given:
        if name.lower() not in map(str.lower, declared):
            yield _refusal(f"the secret '{name}', which {called.file} does not declare", job.location)
    for name, entry in declared.items():
        if (
            isinstance(entry, dict)
            and entry.get("required") is True
            and name.lower() not in map(str.lower, given)
        ):
            yield _refusal(f"a call without the secret '{name}', which {called.file} requires", job.location)


def _refusal(what: str, location: Location, hint: str | None = None) -> Problem:
    return Problem(f"GitHub refuses {what}", location, hint)


def _mappings(value: object) -> list[YamlMap]:
    items = value.values() if isinstance(value, YamlMap) else value if isinstance(value, YamlList) else ()
    return [item for item in items if isinstance(item, YamlMap)]


def _expressions(value: object, key: str, allowed: Allowed, location: Location) -> Iterator[Problem]:
    if isinstance(value, YamlMap):
        for name in value:
            if isinstance(allowed, Mapping):
                inner = allowed.get(name, allowed["*"])
                yield from _expressions(value[name], name, inner, value.value_location(name))
            else:
                yield from _expressions(value[name], f"{key}.{name}", allowed, value.value_location(name))
    elif isinstance(value, YamlList):
        for item, place in value.located():
            yield from _expressions(item, key, allowed, place)
    elif isinstance(value, str) and (key == "if" or "${{" in value) and not key.endswith("description"):
        while isinstance(allowed, Mapping):
            allowed = allowed["*"]
        for name in sorted(_names_used(value, key).difference(allowed)):
            what = (
                f"{name.replace('files', 'Files')}()"
                if name in (*_STATUS, "hashfiles")
                else f"the context '{name}'"
            )
            usable = ", ".join(sorted(set(allowed) & _RUNNER))
            hint = f"it can use {usable}" if usable else "it takes no expression"
            yield _refusal(f"{what} in '{key}'", location, hint)


def _names_used(text: str, key: str) -> set[str]:
    try:
        expressions = (parse_condition(text),) if key == "if" else Template(text).expressions
    except LazyCIError:
        return set()  # the reader reports it
    contexts = {path[0] for expression in expressions for path in expression.references()}
    return contexts | {
        name for expression in expressions for name in expression.calls & {*_STATUS, "hashfiles"}
    }


def _events(source: YamlMap) -> Iterator[Problem]:
    events, place = source.get("on"), source.value_location("on")
    for name in (
        [events] if isinstance(events, str) else events if isinstance(events, YamlMap | YamlList) else ()
    ):
        if isinstance(name, str) and name not in EVENTS and not name.startswith("project"):
            yield _refusal(f"the event '{name}'", place, did_you_mean(name, EVENTS))
    if not isinstance(events, YamlMap):
        return
    for entry in _mappings(events.get("schedule")):
        cron = str(entry.get("cron"))
        if len(cron.split()) != 5 and not cron.startswith("$"):  # a placeholder in GitHub's templates
            yield _refusal(f"the schedule '{cron}'", entry.location, "write five fields, such as '0 6 * * 1'")
    for event, types in _INPUT_TYPES.items():
        trigger = events.get(event)
        for entry in _mappings(trigger.get("inputs")) if isinstance(trigger, YamlMap) else ():
            if entry.get("type", "string" if event == "workflow_dispatch" else None) not in types:
                yield _refusal(
                    f"an input of {event} without a type that it knows", entry.location, _one_of(types)
                )
            elif entry.get("type") == "choice" and not entry.get("options"):
                yield _refusal("a choice without 'options'", entry.location)


def _permissions(owner: YamlMap) -> Iterator[Problem]:
    written = owner.get("permissions")
    if isinstance(written, str) and written not in ("read-all", "write-all"):
        yield _refusal(
            f"the permissions '{written}'", owner.value_location("permissions"), "write read-all or write-all"
        )
    if isinstance(written, YamlMap):
        for scope, level in written.items():
            if scope not in _SCOPES:
                yield _refusal(
                    f"the permission '{scope}'",
                    written.key_location(scope),
                    did_you_mean(scope, _SCOPES),
                )
            elif level not in (levels := ("read", "write", "none")):
                yield _refusal(
                    f"the permission level '{level}'", written.value_location(scope), _one_of(levels)
                )


def _steps(steps: object) -> Iterator[Problem]:
    for step in _mappings(steps):
        for kind, keys in (("uses", ("shell", "working-directory")), ("run", ("with",))):
            for key in (key for key in keys if kind in step and key in step):
                yield _refusal(f"'{key}' in a step that has '{kind}'", step.key_location(key))
        if isinstance(name := step.get("id"), str) and not _STEP_ID.fullmatch(name) and "${{" not in name:
            hint = "start with a letter or one '_', and go on with letters, digits, '-' and '_'"
            yield _refusal(f"the id '{name}'", step.value_location("id"), hint)
        for table in (key for key in ("env", "with") if isinstance(step.get(key), YamlMap)):
            for key in (key for key, value in step[table].items() if isinstance(value, dict | list)):
                yield _refusal(
                    f"a list or a mapping as the value of '{key}'", step[table].value_location(key)
                )


def _one_of(words: Collection[str]) -> str:
    return f"write one of {', '.join(words)}"
