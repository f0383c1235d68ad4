"""`import:` in lazyci.yaml: goals, inputs, costs and `for` marks over an unchanged GitHub or GitLab file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from lazyci.core.cost import Cost
from lazyci.core.errors import Location, did_you_mean
from lazyci.core.graph import Graph, outputs_hint
from lazyci.core.names import listing, select_jobs, unknown_name
from lazyci.core.node import Barrier, Node
from lazyci.core.program import Program
from lazyci.native.goals import checked_goals
from lazyci.native.reader import check_top_level
from lazyci.native.values import names_in, read_cost, read_goals, read_patterns
from lazyci.readers.formats import Formats
from lazyci.readers.overlays import GuardsPublishing, MarksSteps, NamesSteps, StandsIn
from lazyci.readers.pipeline import LoadOptions, Pipeline, Substitutions
from lazyci.yamlfile import Checker, YamlList, YamlMap

TOP_KEYS = ("import", "version", "goals", "jobs", "skip-actions", "skip-steps", "replace-actions")
JOB_KEYS = ("inputs", "cost", "outputs", "irreversible", "steps")


class Mark(NamedTuple):
    """A step that runs only for some outputs."""

    step: str
    outputs: tuple[str, ...]
    location: Location


class JobOverlay(NamedTuple):
    """What an overlay adds to some jobs: one entry under its `jobs`."""

    name: str  # a job, a cell or a glob
    location: Location
    inputs: tuple[str, ...] | None
    cost: Cost
    outputs: tuple[str, ...]
    irreversible: bool | None
    marks: tuple[Mark, ...]


def load(document: YamlMap, path: Path, load_options: LoadOptions, formats: Formats) -> Pipeline:
    check = Checker()
    check_top_level(check, document, TOP_KEYS, "a file with 'import'")
    jobs, named = check.mapping(document, "jobs"), read_goals(check, document)
    job_overlays = [_read_job_overlay(check, jobs, name) for name in jobs]
    load_options = load_options._replace(
        substitutions=load_options.substitutions.over(_read_substitutions(check, document, path.parent)),
        named_goals={name: [part for part, _ in names_in(spec)] for name, (spec, _) in named.items()},
    )
    imported = _load_imports(check, document, path, load_options, formats)
    nodes = _amended(job_overlays, list(imported.program.nodes.values()))
    graph = Graph.of_names(nodes)
    for job_overlay in job_overlays:
        _check_job_overlay(check, job_overlay, graph)
    for name, (_, location) in named.items():
        if name in graph.nodes or name in graph.aliases:
            check.error(f"'{name}' names both a goal and a job", location, "rename the goal")
    goals = checked_goals(named, graph, check, imported.program.goals)
    check.finish()
    return imported._replace(
        program=Program(nodes, {**imported.program.goals, **goals}, imported.program.resolver),
        files=[path, *imported.files],
        unchanged_since=None,
        names_default="default" in goals,
    )


def _load_imports(
    check: Checker, document: YamlMap, path: Path, load_options: LoadOptions, formats: Formats
) -> Pipeline:
    location, found = document.value_location("import"), {}
    check.require(document, "import", "an overlay")
    for name in check.texts(document, "import"):
        places = (
            place
            for place in (path.parent / name, load_options.root / name)
            if "\0" not in name and place.exists()
        )
        if (place := next(places, None)) is None:
            check.error(f"there is no file {name} to import", location)
        else:
            found[place] = formats.format_of(place)
    kinds = set(found.values())
    kind = kinds.pop() if len(kinds) == 1 else None
    if not check.problems and not (kind and kind.importable and (kind.load_together or len(found) == 1)):
        check.error("'import' takes GitHub workflows, or one GitLab pipeline", location)
    check.finish()
    if kind and kind.load_together:
        return kind.load_together(list(found), load_options)
    return formats.load(next(iter(found)), load_options)


def _read_substitutions(check: Checker, document: YamlMap, folder: Path) -> Substitutions:
    replaced = {}
    for action, name in check.text_map(document, "replace-actions").items():
        if os.path.isdir(folder / name) and name:
            replaced[action] = (folder / name).resolve()
        else:
            check.error(f"there is no folder '{name}'", document["replace-actions"].value_location(action))
    actions, steps = (tuple(check.texts(document, key)) for key in ("skip-actions", "skip-steps"))
    return Substitutions(actions, steps, replaced)


def _read_job_overlay(check: Checker, jobs: YamlMap, name: str) -> JobOverlay:
    entry = check.mapping(jobs, name)
    check.keys(entry, JOB_KEYS, f"the imported job '{name}'")
    outputs = entry.get("outputs")
    return JobOverlay(
        name,
        jobs.key_location(name),
        read_patterns(check, entry, "inputs") if "inputs" in entry else None,
        read_cost(check, entry),
        tuple(outputs if isinstance(outputs, YamlMap) else check.texts(entry, "outputs")),
        check.boolean(entry, "irreversible") if "irreversible" in entry else None,
        tuple(_read_marks(check, entry)),
    )


def _read_marks(check: Checker, entry: YamlMap) -> list[Mark]:
    """`steps` maps the name of a step to `{for: ...}`, or lists entries with `for` and an `id` or `name`."""
    steps = entry.get("steps")
    if isinstance(steps, YamlList):
        listed = [check.as_mapping(step, place, "a step") for step, place in steps.located()]
        named = [(check.text(step, "id") or check.text(step, "name"), step, step.location) for step in listed]
    else:
        table = check.mapping(entry, "steps")
        named = [(name, check.mapping(table, name), table.key_location(name)) for name in table]
    for _, step, location in named:
        check.keys(step, ("for", "id", "name") if isinstance(steps, YamlList) else ("for",), "a step's mark")
        if not step.get("for"):
            check.error("a marked step needs 'for', with at least one output", location)
    return [Mark(name, tuple(check.texts(step, "for")), location) for name, step, location in named]


def _amended(job_overlays: Sequence[JobOverlay], nodes: Sequence[Node]) -> list[Node]:
    """Where entries overlap, the later one wins."""
    graph, by_id = Graph.of_names(nodes), {node.id: node for node in nodes}
    marks: dict[str, dict[int, tuple[str, ...]]] = {}
    for job_overlay in job_overlays:
        for node in _selected(job_overlay, graph):
            by_id[node.id] = _with(job_overlay, by_id[node.id])
            for mark in job_overlay.marks:
                marks.setdefault(node.id, {}).update(dict.fromkeys(_positions(mark, node), mark.outputs))
    for name, node in by_id.items():
        if isinstance(node.work, StandsIn):
            by_id[name] = node._replace(work=node.work.followed_by(partial(_amended, job_overlays)))
        elif marks.get(name) and isinstance(node.work, MarksSteps):
            by_id[name] = node._replace(work=node.work.marked(marks[name]))
    return list(by_id.values())


def _selected(job_overlay: JobOverlay, graph: Graph) -> list[Node]:
    return [node for node in select_jobs(job_overlay.name, graph) if not node.virtual]


def _with(job_overlay: JobOverlay, node: Node) -> Node:
    node = node._replace(outputs=tuple(dict.fromkeys([*node.outputs, *job_overlay.outputs])))
    if job_overlay.inputs is not None:
        node = node._replace(inputs=job_overlay.inputs)
    if job_overlay.cost.known and not node.grows:
        node = node._replace(cost=job_overlay.cost)
    if job_overlay.irreversible:
        return node._replace(irreversible=True, barrier=node.barrier or Barrier())
    if job_overlay.irreversible is False:
        work = node.work.harmless() if isinstance(node.work, GuardsPublishing) else node.work
        return node._replace(irreversible=False, barrier=None, work=work)
    return node


def _step_names(node: Node) -> Sequence[tuple[str, ...]]:
    return node.work.step_names() if isinstance(node.work, NamesSteps) else ()


def _positions(mark: Mark, node: Node) -> list[int]:
    return [position for position, names in enumerate(_step_names(node)) if mark.step in names]


def _check_job_overlay(check: Checker, job_overlay: JobOverlay, graph: Graph) -> None:
    nodes = _selected(job_overlay, graph)
    if not nodes:
        owner = job_overlay.name.partition("[")[0].partition("/")[0]
        if not any(node.grows for node in select_jobs(owner, graph)):
            hint = unknown_name(job_overlay.name, graph).problems[0].hint
            check.error(f"the imported pipeline has no job '{job_overlay.name}'", job_overlay.location, hint)
        return
    steps = [names for node in nodes for names in _step_names(node)]
    for mark in job_overlay.marks:
        if not any(mark.step in names for names in steps):
            known = listing(dict.fromkeys(names[0] for names in steps if names))
            hint = did_you_mean(mark.step, (name for names in steps for name in names)) or f"it has {known}"
            check.error(f"'{job_overlay.name}' has no step '{mark.step}'", mark.location, hint)
        elif any(len(_positions(mark, node)) > 1 for node in nodes):
            message = f"several steps of '{job_overlay.name}' answer to '{mark.step}'"
            check.error(message, mark.location, "name the step by its id or its name")
        for output in mark.outputs:
            if not any(output in node.outputs for node in nodes):
                hint = f"{outputs_hint(output, nodes[0])}; 'outputs' here can add one"
                check.error(f"'{job_overlay.name}' has no output '{output}'", mark.location, hint)
