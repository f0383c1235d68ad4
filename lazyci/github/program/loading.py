"""Joins workflows into one program: their names, their goals, and which of them the event starts."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from lazyci.core.approval import followers
from lazyci.core.errors import LazyCIError, Location
from lazyci.core.goal import AllOutputs, GoalLike
from lazyci.core.node import Node
from lazyci.core.program import Program, every_reversible
from lazyci.github.program.edges import output_edges
from lazyci.github.program.faults import pass_over
from lazyci.github.program.guessing import EventChoice, choose_event
from lazyci.github.program.nodes import NodeMaker
from lazyci.github.read.events import EventSource
from lazyci.github.read.inputs import check_input_names, missing_inputs
from lazyci.github.read.instances import NO_RESULTS, WorkflowRun
from lazyci.github.read.library import Library
from lazyci.github.read.model import EVERYDAY_EVENTS, Workflow
from lazyci.github.read.substitution import unused_substitutions
from lazyci.github.read.triggers import decide_trigger, stated_event
from lazyci.github.run.work import cautions
from lazyci.readers.pipeline import LoadOptions, Pipeline


def load_workflows(paths: Sequence[Path], load_options: LoadOptions) -> Pipeline:
    library, event_source = Library(load_options.root), EventSource(load_options)
    readable, faults = library.workflows([file for path in paths for file in _files(path)])
    workflows = _started_by_events(readable)
    pass_over(
        faults, workflows, load_options.wanted
    )  # before anything else is blamed for what those files lack
    if not workflows:
        raise LazyCIError("there is no workflow with a job here", Location(str(paths[0])))
    check_input_names(load_options.inputs, workflows)
    workflow_runs = _workflow_runs(workflows, event_source, library)
    _check_inputs(workflow_runs, event_source)
    maker, nodes, notes = NodeMaker(NO_RESULTS), {}, []

    def make(workflow_run: WorkflowRun) -> list[Node]:
        return [
            maker.node(leaf)
            for instance in workflow_run.instances.values()
            for leaf in instance.leaves(NO_RESULTS)
        ]

    for workflow_run in workflow_runs:
        try:
            chosen = choose_event(
                EventChoice(workflow_run, make(workflow_run)), load_options.wanted_in_full, make
            )
        except LazyCIError as error:  # in a call, or in the workflow that it calls
            faults[workflow_run.workflow.path] = error
        else:
            nodes[chosen.workflow_run] = chosen.nodes
            notes += [chosen.workflow_run.decision.note, chosen.note]
    left_out = pass_over(faults, [workflow_run.workflow for workflow_run in nodes], load_options.wanted)
    return Pipeline(
        Program(_with_short_names([node for made in nodes.values() for node in made]), _goals(nodes)),
        "github",
        library.files,
        [*library.warnings, *left_out, *unused_substitutions(library.steps, load_options.substitutions)],
        notes=list(dict.fromkeys(filter(None, notes))),
        cautions=cautions,
        keep_going=True,
        idle=dict(_idle(nodes)),
    )


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.suffix in (".yml", ".yaml") and not file.is_dir())


def _started_by_events(workflows: list[Workflow]) -> list[Workflow]:
    """A workflow that is only ever called has its jobs under its callers."""
    uses = ((workflow.home, job.uses) for workflow in workflows for job in workflow.jobs.values())
    called = {os.path.abspath(home / used.path) for home, used in uses if used and used.local}
    kept = [w for w in workflows if not w.is_only_called or str(w.path) not in called]
    return [workflow for workflow in kept or workflows if workflow.jobs]


def _workflow_runs(
    workflows: list[Workflow], event_source: EventSource, library: Library
) -> list[WorkflowRun]:
    """A job keeps its own id unless another workflow has one like it."""
    stems = Counter(workflow.path.stem for workflow in workflows)
    counts = Counter(name for workflow in workflows for name in workflow.jobs)
    workflow_runs = []
    for workflow in workflows:
        name = workflow.path.stem if stems[workflow.path.stem] == 1 else workflow.path.name
        ids = {job: job if counts[job] == 1 else f"{name}:{job}" for job in workflow.jobs}
        workflow_runs.append(
            WorkflowRun(workflow, decide_trigger(workflow, event_source), library, name, ids)
        )
    return workflow_runs


def _check_inputs(workflow_runs: list[WorkflowRun], event_source: EventSource) -> None:
    """Refuse now what the user could have typed better, rather than in the first job that reads it."""
    started = [workflow_run for workflow_run in workflow_runs if not workflow_run.decision.obstacle]
    if event_source.load_options.inputs:
        for workflow_run in started:
            workflow_run.contexts(NO_RESULTS)["inputs"]
    if len(started) == 1 and stated_event(event_source):
        workflow, event = started[0].workflow, started[0].decision.event
        for name in missing_inputs(workflow, event):
            location = workflow.triggers[event.name].location
            raise LazyCIError(f"the input '{name}' is required", location, f"pass --input {name}=VALUE")


def _with_short_names(nodes: list[Node]) -> list[Node]:
    """A called job also answers to its own id, unless that means something else already."""
    taken = {name for node in nodes for name in (node.id, *node.aliases, *node.outputs)}
    named = []
    for node in nodes:
        _, called, own = node.job.rpartition("/")
        named.append(node._replace(aliases=(*node.aliases, own)) if called and own not in taken else node)
    return named


def _goals(nodes: dict[WorkflowRun, list[Node]]) -> dict[str, GoalLike]:
    """Each workflow by its file name, and each output of a called workflow."""
    everything = [node for made in nodes.values() for node in made]
    taken = {"default", *(name for node in everything for name in (node.id, *node.aliases, *node.outputs))}
    goals: dict[str, GoalLike] = {}
    for workflow_run, made in nodes.items():
        approved = workflow_run.load_options.approved
        held = (
            followers(made, approved)
            if approved is not None and workflow_run.name in workflow_run.load_options.wanted
            else {}
        )
        goal = every_reversible(node for node in made if node.id not in held)
        if len(nodes) > 1 and workflow_run.name not in taken and goal.parts:
            goals[workflow_run.name] = AllOutputs(goal.parts)
        for instance in workflow_run.instances.values():
            cells = instance.cells(NO_RESULTS) or ()
            called = cells[0].called if cells else None
            for name in called.workflow.triggers["workflow_call"].outputs if called else ():
                edges = [edge for cell in cells for edge in output_edges(cell, name, NO_RESULTS)]
                goals[f"{instance.id}.{name}"] = AllOutputs(edges or instance.id)
    return goals


def _idle(nodes: dict[WorkflowRun, list[Node]]) -> Iterator[tuple[str, str]]:
    """The jobs that a request without a goal leaves out. If no workflow runs on a push, none is."""
    if any(event in workflow_run.workflow.triggers for workflow_run in nodes for event in EVERYDAY_EVENTS):
        for workflow_run, made in nodes.items():
            if workflow_run.decision.obstacle:
                yield from ((node.id, workflow_run.decision.obstacle) for node in made)
