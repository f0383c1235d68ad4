"""Reads one workflow file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge
from lazyci.github.read.model import EventTrigger, Workflow, WorkflowJob
from lazyci.github.read.reading import BEFORE_MATRIX, GitHubReader, has_expression
from lazyci.github.read.refusals import refused_in_workflow
from lazyci.github.read.values import Value
from lazyci.readers.matrix import expand_matrix
from lazyci.yamlfile import YamlMap, load_yaml

FILTERS = ("branches", "tags", "paths")
# `lazyci export github` adds these to do on GitHub what the engine does here.
EXPORTED_JOBS = ("lazyci-plan", "lazyci-gate")

_SHARED_KEYS = {"name", "permissions", "concurrency", "cache-mode"}
_WORKFLOW_KEYS = {*_SHARED_KEYS, "run-name", "on", "env", "defaults", "jobs"}
_SHARED_JOB_KEYS = {*_SHARED_KEYS, "needs", "if", "strategy"}
_CALL_KEYS = {*_SHARED_JOB_KEYS, "uses", "with", "secrets"}
_JOB_KEYS = {
    *_SHARED_JOB_KEYS,
    *("runs-on", "steps", "outputs", "env", "defaults", "environment", "container", "services"),
    *("continue-on-error", "timeout-minutes", "snapshot"),
}
_FILTER_KEYS = ("types", *FILTERS, *(f"{name}-ignore" for name in FILTERS))
_TRIGGER_KEYS = {*_FILTER_KEYS, "inputs", "outputs", "secrets", "workflows", "names", "versions"}
_JOB_ID = re.compile(r"[^\W\d][\w-]*")
_PLACEHOLDER = re.compile(r"\$[a-z-]+")  # GitHub fills these in when it makes a workflow from a template


def read_workflow(path: Path, home: Path, file: str, reader: GitHubReader) -> Workflow:
    """The faults are left in the reader."""
    source = reader.as_mapping(load_yaml(path, file), Location(file, 1, 1), "a workflow")
    reader.keys(source, _WORKFLOW_KEYS, "the workflow", warn=True)
    if not source:
        reader.warn("the workflow is empty", Location(file))
    elif reader.require(source, "jobs", "a workflow") and source["jobs"] == {}:
        reader.error("a workflow needs at least one job", source.key_location("jobs"))
    entries = reader.mapping(source, "jobs")
    ids = {name.lower(): name for name in entries}
    jobs = {name: _job(name, entries, ids, reader) for name in entries if name not in EXPORTED_JOBS}
    _check_cycles(jobs, reader)
    reader.warnings += refused_in_workflow(source)
    return Workflow(
        path,
        home,
        file,
        source,
        name=reader.text(source, "name", file),
        triggers=_triggers(source, reader),
        env=reader.table(source, "env", ("github", "secrets", "inputs", "vars")),
        defaults=reader.table(reader.mapping(source, "defaults"), "run"),
        jobs=jobs,
    )


def _triggers(source: YamlMap, reader: GitHubReader) -> dict[str, EventTrigger]:
    events = source.get("on")
    if isinstance(events, YamlMap):
        return {name: _trigger(name, events, reader) for name in events}
    if source and not events:
        reader.warn("the workflow has no 'on', so GitHub would never run it", source.location)
    return {name: EventTrigger(source.value_location("on")) for name in reader.texts(source, "on")}


def _trigger(name: str, events: YamlMap, reader: GitHubReader) -> EventTrigger:
    if name == "schedule":
        return EventTrigger(events.key_location(name))
    if not isinstance(events[name], YamlMap | None):
        reader.warn(
            f"what follows '{name}' is not a mapping, so it filters nothing", events.key_location(name)
        )
        return EventTrigger(events.key_location(name))
    entry = reader.mapping(events, name)
    reader.keys(entry, _TRIGGER_KEYS, f"the trigger '{name}'", warn=True)
    filters = {key: tuple(reader.texts(entry, key)) for key in _FILTER_KEYS if entry.get(key)}
    for key in FILTERS:
        if key in filters and f"{key}-ignore" in filters:
            message = f"'{key}' and '{key}-ignore' cannot both filter one event"
            reader.error(message, entry.key_location(key), f"keep '{key}', and exclude with '!'")
    outputs = reader.outputs(entry, ("github", "jobs", "vars", "inputs"))
    return EventTrigger(events.key_location(name), filters, reader.inputs(entry), outputs)


def _job(name: str, entries: YamlMap, ids: Mapping[str, str], reader: GitHubReader) -> WorkflowJob:
    entry, location = reader.mapping(entries, name), entries.key_location(name)
    if not _JOB_ID.fullmatch(name):
        hint = "start with a letter or '_', and go on with letters, digits, '-' and '_'"
        reader.error(f"'{name}' cannot be the id of a job", location, hint)
    elif ids[name.lower()] != name:
        reader.error(f"the jobs '{name}' and '{ids[name.lower()]}' differ only in letter case", location)
    reader.keys(entry, _CALL_KEYS if "uses" in entry else _JOB_KEYS, f"job '{name}'", warn=True)
    condition = reader.condition(entry, "if", BEFORE_MATRIX)
    reader.references = []
    job = WorkflowJob(
        name,
        location,
        entry,
        name=reader.text(entry, "name"),
        needs=_needs(name, entry, ids, reader),
        condition=condition,
        strategy=_strategy(entry, reader),
        references=(),
    )
    job = _with_call(job, reader) if "uses" in entry else _with_steps(job, reader)
    return job._replace(references=tuple(dict.fromkeys(reader.references)))


def _with_call(job: WorkflowJob, reader: GitHubReader) -> WorkflowJob:
    entry = job.source
    uses = reader.uses(entry)
    if uses is None or uses.image or "steps" in entry:
        reader.error("a job's 'uses' must name a workflow file, and rules out 'steps'", job.location)
    return job._replace(
        uses=uses,
        arguments=reader.table(entry, "with"),
        secrets=Value("inherit") if entry.get("secrets") == "inherit" else reader.table(entry, "secrets"),
    )


def _with_steps(job: WorkflowJob, reader: GitHubReader) -> WorkflowJob:
    entry = job.source
    if not entry.get("steps"):
        reader.error(f"job '{job.id}' needs 'steps' or 'uses'", job.location)
    elif not entry.get("runs-on"):
        reader.warn(f"job '{job.id}' has no 'runs-on', which GitHub requires", job.location)
    outputs = reader.mapping(entry, "outputs")
    return job._replace(
        runs_on=reader.value(entry, "runs-on"),
        steps=reader.steps(entry),
        outputs={name: reader.scalar(outputs, name) for name in outputs},
        env=reader.table(entry, "env"),
        defaults=reader.table(reader.mapping(entry, "defaults"), "run"),
        environment=reader.value(entry, "environment"),
        container=reader.value(entry, "container"),
        services=reader.table(entry, "services"),
        may_fail=reader.scalar(entry, "continue-on-error"),
        timeout=reader.scalar(entry, "timeout-minutes"),
    )


def _needs(name: str, entry: YamlMap, ids: Mapping[str, str], reader: GitHubReader) -> tuple[str, ...]:
    needs = []
    for value, location in reader.sequence(entry, "needs", single=True).located():
        need = reader.as_text(value, location, "each item of 'needs'")
        if need is not None and need.lower() in ids:
            needs.append(ids[need.lower()])
        elif need is not None:
            hint = did_you_mean(need, ids.values())
            reader.error(f"'{name}' needs '{need}', but there is no such job", location, hint)
    return tuple(need for need in dict.fromkeys(needs) if need not in EXPORTED_JOBS)


def _strategy(entry: YamlMap, reader: GitHubReader) -> Value:
    strategy = reader.table(entry, "strategy", BEFORE_MATRIX)
    written = entry.get("strategy")
    if not isinstance(written, YamlMap):
        return strategy
    reader.keys(written, ("matrix", "fail-fast", "max-parallel"), "'strategy'", warn=True)
    matrix, location = written.get("matrix"), written.value_location("matrix")
    if isinstance(matrix, str) and _PLACEHOLDER.fullmatch(matrix):
        reader.warn(f"the matrix is still the placeholder {matrix}, so this job will fail", location)
    elif matrix is not None and not has_expression(repr(matrix)):
        try:
            expand_matrix(strategy.part("matrix").tree, location)
        except LazyCIError as error:
            reader.problems += error.problems
    return strategy


def _check_cycles(jobs: Mapping[str, WorkflowJob], reader: GitHubReader) -> None:
    def needs_of(name: str) -> list[Edge]:
        job = jobs[name]
        return [Edge(need, location=job.source.value_location("needs")) for need in job.needs]

    try:
        dependencies_first(jobs, needs_of)
    except LazyCIError as cycle:
        reader.problems += cycle.problems
