"""What the result of a job depends on, for the cache. Only a job with `inputs` from an overlay is asked."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Task
from lazyci.expressions import Lazy, Reference, hash_files, to_text
from lazyci.expressions.values import MISSING, member
from lazyci.github.read import catalog
from lazyci.github.read.effects import PlannedStep, early_contexts, job_effects, planned_steps
from lazyci.github.read.events import PULL_REQUESTS
from lazyci.github.read.instances import Cell
from lazyci.github.read.placement import image_for
from lazyci.runners.recipe import Recipe, named_variables
from lazyci.yamlfile import plain

# Scripts in the project may read these without the workflow showing it.
_ALWAYS_READ = (("github", "event_name"), ("github", "ref"), ("matrix",))


def recipe_for(cell: Cell, marks: Mapping[int, tuple[str, ...]], task: Task) -> Recipe:
    results, workflow = task.upstream.results, cell.workflow_run.workflow
    ahead = job_effects(cell, results)
    if not {*ahead.uploads} <= ahead.dispensable - {*task.fields}:
        raise LazyCIError("it uploads an artifact, which the cache does not keep")
    if cell.job.services.given:
        raise LazyCIError("it has services")
    contexts = cell.contexts(results)
    steps = list(planned_steps(cell, early_contexts(cell, results)))
    shared = [workflow.source.get(key) for key in ("env", "defaults")]
    definition = repr(plain([cell.job.source, *shared], as_written=True))
    texts = [definition, *(step.step.run.source for step in steps)]
    parts = {"its definition": definition, "its marks": repr(sorted(marks.items())), **named_variables(texts)}
    event = cell.workflow_run.decision.event
    if event.name in PULL_REQUESTS and (event.name != "pull_request" or event.event_source.base_has_moved):
        parts["the base"] = str(event.event_source.base_commit)  # its files are checked out too
    if any(cell.workflow_run.load_options.substitutions):
        raise LazyCIError("steps are skipped or replaced")
    for step in steps:
        parts.update(_action_parts(step, cell))
    for path in _references(cell, steps, texts):
        parts[f"the value of {'.'.join(path)}"] = _read(contexts, path)
    return Recipe(parts, image=_image(cell, contexts, task))


def _action_parts(planned: PlannedStep, cell: Cell) -> dict[str, str]:
    uses, library = planned.step.uses, cell.workflow_run.library
    if uses is None or planned.action in catalog.SELF_CONTAINED_ACTIONS:
        return {}
    if planned.action == catalog.CHECKOUT and planned.argument("repository") == planned.argument("ref") == "":
        return {}
    if planned.action == catalog.UPLOAD and planned.argument("name") is not None:
        return {}
    if (
        uses.local
        and (action := library.local_action(uses, cell.workflow_run.workflow))
        and action.using != "docker"
    ):
        return {f"the action {uses.text}": hash_files(action.folder, ["**"])}
    if planned.opaque and re.fullmatch(r"[0-9a-f]{40}", uses.ref) and not cell.job.needs:
        return {}
    raise LazyCIError(f"what {uses.text} does can change while the job's inputs do not")


def _references(cell: Cell, steps: list[PlannedStep], texts: list[str]) -> Iterator[Reference]:
    """Each up to its first filter or computed index."""
    workflow = cell.workflow_run.workflow
    paths = [*_ALWAYS_READ, *cell.job.references, *workflow.env.references(), *workflow.defaults.references()]
    for action in (
        cell.workflow_run.library.local_action(p.step.uses, workflow)
        for p in steps
        if p.step.uses and p.step.uses.local
    ):
        paths += (path for path in (action.references if action else ()) if path[0] != "inputs")
    for name in re.findall(r"\bGITHUB_([A-Z_]+)", " ".join(texts)):
        paths.append(("github", "event" if name == "EVENT_PATH" else name.lower()))
    return (path[: path.index("*")] if "*" in path else path for path in paths)


def _read(contexts: Lazy, path: Reference) -> str:
    """What only the running job has, such as `steps` and `github.workspace`, reads as absent."""
    value: object = contexts
    for name in path:
        value = member(value, name)
    return "" if value is MISSING else json.dumps(value, default=dict)


def _image(cell: Cell, contexts: Lazy, task: Task) -> str | None:
    if cell.workflow_run.load_options.host:
        return None
    written = cell.job.container.resolve(contexts)
    own = to_text(written.get("image") if isinstance(written, Mapping) else written)
    return own or image_for(cell, task.upstream.results)
