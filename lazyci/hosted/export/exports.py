"""Which files an export concerns, and what each must hold."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.frontends.detect import format_of, load_file, locate
from lazyci.frontends.github import origin
from lazyci.frontends.github.model import Workflow
from lazyci.frontends.pipeline import Pipeline, Setting
from lazyci.hosted.export.adopt import adopt
from lazyci.hosted.export.choices import PLACEHOLDER, Choices, choose
from lazyci.hosted.export.parts import check_name
from lazyci.hosted.export.spread import HEADER, cautions, spread
from lazyci.hosted.fleet.layout import Layout
from lazyci.hosted.goals import DEFAULT, named_goals
from lazyci.hosted.plan import Plan
from lazyci.hosted.planning import decide_for_fleet, decide_for_workflow
from lazyci.hosted.workflows import load_for_workflow, usual_overlay
from lazyci.project.repository import Repository
from lazyci.project.root import git_top_level
from lazyci.project.text import read_text

DEFAULT_OUTPUT = ".github/workflows/lazyci.yml"
CHECKED_EVENTS = ("pull_request", "pull_request_target", "merge_group")
_WRITTEN = HEADER.partition(". ")[0]
Given = Mapping[str, str | None]


class Export(NamedTuple):
    path: Path
    text: str
    check: str  # the name under which its gate reports
    warnings: list[Problem]

    @property
    def is_current(self) -> bool:
        return self.path.is_file() and read_text(self.path).rstrip("\n") == self.text.rstrip("\n")


def export_github(file: str | None, output: Path | None, given: Given) -> list[Export]:
    path, root = locate(file, Path.cwd())
    if root != (git_top_level(root) or root):
        hint = "its paths would have to start at the top; or run it in one job, with actions/run"
        raise LazyCIError(
            "only a pipeline at the top of its repository can be exported", Location(str(path)), hint
        )
    pipeline = load_file(path, Setting(root, read_only=True))
    if pipeline.format == "native":
        return [_spread(pipeline, path, output or root / DEFAULT_OUTPUT, root, given)]
    if pipeline.format != "github":
        raise LazyCIError(
            "only a lazyci.yaml or a GitHub workflow can be exported to GitHub", Location(str(path))
        )
    workflows = _workflows(pipeline, path)
    if output and len(workflows) > 1:
        raise LazyCIError("--output takes one workflow, and here are several", hint="name one with -f")
    overlay = path if not path.is_dir() and format_of(path) == "native" else usual_overlay(root)
    return [_adopt(workflow, overlay, output, root, given) for workflow in workflows]


def _spread(pipeline: Pipeline, path: Path, output: Path, root: Path, given: Given) -> Export:
    earlier = read_text(output) if output.is_file() else ""
    if earlier.strip() and not earlier.startswith(_WRITTEN):
        message = "lazyci did not write this file, and will not replace it"
        raise LazyCIError(message, Location(os.path.relpath(output)), "name another with --output")
    choices, layout = choose(given, earlier, root), Layout(pipeline.program, path)
    decide_for_fleet(layout, Plan([choices.want or DEFAULT], {}))  # a misspelt goal is an error now
    # Remembered, because the shallow clone in which `--check` runs may not know it.
    choices = choices._replace(branch=choices.branch or Repository(root).default_branch or "main")
    text = spread(layout, _from_top(path, root), output.stem, choices)
    return Export(
        output,
        text,
        check_name(output.stem),
        [*pipeline.warnings, *_placeholder(choices), *cautions(layout, choices)],
    )


def _workflows(pipeline: Pipeline, path: Path) -> list[Workflow]:
    """Of several, only those that check pull requests: a release must not hang on a goal for changes."""
    found = list({workflow.path: workflow for workflow, _ in map(origin, pipeline.program.jobs)}.values())
    if len(found) > 1 or path.is_dir():
        found = [
            workflow for workflow in found if any(event in workflow.triggers for event in CHECKED_EVENTS)
        ]
    if not found:
        raise LazyCIError("no workflow here runs on pull requests", Location(str(path)), "name one with -f")
    return found


def _adopt(workflow: Workflow, overlay: Path | None, output: Path | None, root: Path, given: Given) -> Export:
    text = read_text(workflow.path, workflow.file)
    if text.startswith(_WRITTEN):
        raise LazyCIError(
            "this workflow was exported from a lazyci.yaml", Location(workflow.file), "export that"
        )
    if "workflow_call" in workflow.triggers:
        message = "a workflow that others call cannot be gated: its event and its goal are the caller's"
        raise LazyCIError(message, workflow.triggers["workflow_call"].location, "export the caller")
    if any(map(given.get, ("setup", "branch", "cron"))):
        raise LazyCIError(
            "--setup, --branch and --cron apply only to a lazyci.yaml; a workflow keeps its own"
        )
    choices = choose(given, read_text(output) if output and output.is_file() else text, root)
    inputs = {"workflow": _from_top(workflow.path, root), "want": choices.want}
    if overlay and overlay.resolve() != usual_overlay(root):
        inputs["file"] = _from_top(overlay, root)
    adopted = adopt(text, workflow.file, workflow.path.stem, {k: v for k, v in inputs.items() if v}, choices)
    pipeline = load_for_workflow(overlay, workflow, Setting(root, read_only=True))
    warnings = [*_placeholder(choices), *_filters(workflow), *_never_run(pipeline, workflow, choices)]
    return Export(output or workflow.path, adopted, check_name(workflow.path.stem), warnings)


def _placeholder(choices: Choices) -> Iterator[Problem]:
    if choices.actions == PLACEHOLDER:
        hint = "say where they are with --actions OWNER/NAME/actions@REF, or --actions ./PATH"
        yield Problem("the workflow has a placeholder for the address of lazyci's actions", hint=hint)


def _filters(workflow: Workflow) -> Iterator[Problem]:
    for trigger in (workflow.triggers[event] for event in CHECKED_EVENTS if event in workflow.triggers):
        if trigger.filters.keys() & {"paths", "paths-ignore"}:
            hint = (
                "remove the filter, and give the jobs `inputs:` in a lazyci.yaml that imports this workflow"
            )
            yield Problem(
                "where this path filter applies, the gate stays pending for ever", trigger.location, hint
            )


def _never_run(pipeline: Pipeline, workflow: Workflow, choices: Choices) -> Iterator[Problem]:
    goals = named_goals(pipeline)
    by_event = [event for event in (*workflow.triggers, "tag") if event in goals]
    want = [choices.want] if choices.want else [DEFAULT, *by_event]
    jobs = decide_for_workflow(pipeline.program, workflow, Plan(want, {})).plan.jobs
    for job in (job for job, planned in jobs.items() if not planned.demanded):
        hint = "if it must, add it to the goal 'default', or to a goal named after its event"
        yield Problem(f"'{job}' will run only when a label asks for it", workflow.jobs[job].location, hint)


def _from_top(path: Path, root: Path) -> str:
    name = Path(os.path.relpath(path.absolute(), root)).as_posix()
    if name.startswith("../") or "${{" in name or not name.isprintable():
        raise LazyCIError("a runner could not find this file by its name", Location(str(path)))
    return name
