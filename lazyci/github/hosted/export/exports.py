"""Which files an export concerns, and what each must hold."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.expressions import parse_condition
from lazyci.github.hosted.export import cautions
from lazyci.github.hosted.export.gated import gate_workflow, own_block
from lazyci.github.hosted.export.native import HEADER, native_workflow
from lazyci.github.hosted.export.options import NewExportOptions, choose, remembered
from lazyci.github.hosted.export.parts import check_name
from lazyci.github.hosted.export.pins import choose_pins
from lazyci.github.hosted.planning import decide_for_native
from lazyci.github.hosted.workflows import (
    faulty_workflows,
    load_for_workflow,
    read_one_workflow,
    usual_overlay,
    workflow_files,
)
from lazyci.github.read.model import Workflow
from lazyci.github.run.work import origin
from lazyci.hosted.goals import DEFAULT
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import PLAN_JOB, Plan
from lazyci.project.event import dig
from lazyci.project.repository import Repository
from lazyci.project.root import git_top_level
from lazyci.project.text import read_text
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions, Pipeline
from lazyci.yamlfile import load_yaml, parse_yaml

DEFAULT_OUTPUT = ".github/workflows/lazyci.yml"
WORKFLOWS = ".github/workflows"
_WRITTEN = HEADER.partition(". ")[0]


class Export(NamedTuple):
    """One workflow file as it must be."""

    path: Path
    text: str
    check: str  # the name under which its gate reports
    warnings: list[Problem]
    notes: Sequence[Problem] = ()

    @property
    def is_current(self) -> bool:
        return self.path.is_file() and read_text(self.path).rstrip("\n") == self.text.rstrip("\n")


def export_github(
    file: str | None, output: Path | None, given: NewExportOptions, formats: Formats
) -> list[Export]:
    path, root = formats.locate(file, Path.cwd())
    if root != (git_top_level(root) or root):
        hint = "its paths would have to start at the top; or run it in one job, with actions/run"
        raise LazyCIError(
            "only a pipeline at the top of its repository can be exported", Location(str(path)), hint
        )
    is_own = not path.is_dir() and formats.format_of(path) is formats.own
    overlay = path if is_own else usual_overlay(root, formats)
    try:
        pipeline = formats.load(path, LoadOptions(root, read_only=True))
    except LazyCIError:
        workflows, left_out = _beside_faulty_ones(path, root, formats)
        if not (workflows and left_out):
            raise
    else:
        if pipeline.format == "native":
            return [_spread(pipeline, path, output or root / DEFAULT_OUTPUT, root, given)]
        if pipeline.format != "github":
            message = "only a lazyci.yaml or a GitHub workflow can be exported to GitHub"
            raise LazyCIError(message, Location(str(path)))
        workflows, left_out = _worth_gating(_workflows(pipeline, path), pipeline, given), []
    if output and len(workflows) > 1:
        raise LazyCIError("--output takes one workflow, and here are several", hint="name one with -f")
    first, *others = [_adopt(workflow, overlay, output, root, given, formats) for workflow in workflows]
    return [first._replace(warnings=[*left_out, *first.warnings]), *others]


def _spread(pipeline: Pipeline, path: Path, output: Path, root: Path, given: NewExportOptions) -> Export:
    before = read_text(output) if output.is_file() else ""
    if before.strip() and not before.startswith(_WRITTEN):
        message = "lazyci did not write this file, and will not replace it"
        raise LazyCIError(message, Location(os.path.relpath(output)), "name another with --output")
    earlier, layout = remembered(before), WorkflowLayout(pipeline.program, path)
    options = choose(given, earlier, root)
    decide_for_native(layout, Plan([options.want or DEFAULT], {}))  # a misspelt goal is an error now
    # Remembered, because the shallow clone in which `--check` runs may not know it.
    options = options._replace(branch=options.branch or Repository(root).default_branch or "main")
    around = _own_workflows(root)
    pins = choose_pins(options, earlier, before, around)
    text = pins.apply(native_workflow(layout, _from_top(path, root), output.stem, options))
    warnings = [*cautions.about_actions(options, root, text, around), *cautions.for_pipeline(layout, options)]
    return Export(output, text, check_name(output.stem), [*pipeline.warnings, *warnings])


def _workflows(pipeline: Pipeline, path: Path) -> list[Workflow]:
    """Of several, only those that check pull requests: a release must not hang on a goal for changes."""
    found = list({workflow.path: workflow for workflow, _ in map(origin, pipeline.program.jobs)}.values())
    if len(found) > 1 or path.is_dir():
        on_requests = [each for each in found if each.triggers.keys() & set(cautions.CHECKED_EVENTS)]
        found = list(filter(_checks_changes, found)) or on_requests
    if not found:
        raise LazyCIError("no workflow here runs on pull requests", Location(str(path)), "name one with -f")
    return found


def _worth_gating(workflows: list[Workflow], pipeline: Pipeline, given: NewExportOptions) -> list[Workflow]:
    """If the lazyci.yaml speaks of only some workflows, a gate would be a mere cost in the others."""
    saving = [each.path for each in workflows if cautions.can_save(pipeline, each, given.want or "")]
    return [
        each for each in workflows if not saving or each.path in saving or PLAN_JOB in each.source["jobs"]
    ]


def _checks_changes(workflow: Workflow) -> bool:
    """Not so one that labels pull requests, or acts when they are closed. One that is gated stays so."""
    request = workflow.triggers.get("pull_request")
    on_each_commit = request and "synchronize" in request.filters.get("types", ("synchronize",))
    return bool(on_each_commit) or "merge_group" in workflow.triggers or PLAN_JOB in workflow.source["jobs"]


def _beside_faulty_ones(path: Path, root: Path, formats: Formats) -> tuple[list[Workflow], list[Problem]]:
    """The sound workflows that a folder holds or a lazyci.yaml imports, and a warning for each other."""
    if path.is_dir():
        imported = [path]
    else:
        named = dig(load_yaml(path), "import") or []
        imported = [path.parent / str(name) for name in (named if isinstance(named, list) else [named])]
    files = [file for place in imported for file in (workflow_files(place) if place.is_dir() else [place])]
    faults = faulty_workflows(files, root, formats)
    sound = [read_one_workflow(file, root) for file in files if file not in faults]
    firsts = {file.name: error.problems[0] for file, error in faults.items()}
    warnings = [
        first._replace(message=f"{name} is left out: {first.message}") for name, first in firsts.items()
    ]
    return [workflow for workflow in sound if workflow.jobs and _checks_changes(workflow)], warnings


def _adopt(
    workflow: Workflow,
    overlay: Path | None,
    output: Path | None,
    root: Path,
    given: NewExportOptions,
    formats: Formats,
) -> Export:
    text = read_text(workflow.path, workflow.file)
    if text.startswith(_WRITTEN):
        raise LazyCIError(
            "this workflow was exported from a lazyci.yaml", Location(workflow.file), "export that"
        )
    if "workflow_call" in workflow.triggers:
        message = "a workflow that others call cannot be gated: its event and its goal are the caller's"
        raise LazyCIError(message, workflow.triggers["workflow_call"].location, "export the caller")
    if given.setup or given.branch or given.cron:
        raise LazyCIError(
            "--setup, --branch and --cron apply only to a lazyci.yaml; a workflow keeps its own"
        )
    before = read_text(output) if output and output.is_file() else text
    options = choose(given, earlier := remembered(before), root)
    inputs = {"workflow": _from_top(workflow.path, root), "want": options.want}
    if overlay and overlay.resolve() != usual_overlay(root, formats):
        inputs["file"] = _from_top(overlay, root)
    inputs = {name: value for name, value in inputs.items() if value}
    around = [text.replace(own_block(text), ""), *_own_workflows(root)]
    pins = choose_pins(options, earlier, own_block(before), around)
    adopted = gate_workflow(text, workflow.file, workflow.path.stem, inputs, options, pins)
    pipeline = load_for_workflow(overlay, workflow, LoadOptions(root, read_only=True), formats)
    gated = _with_conditions_of(adopted, workflow)
    warnings = [
        *cautions.about_actions(options, root, own_block(adopted), around),
        *cautions.for_workflow(pipeline, gated, options),
    ]
    notes = list(cautions.about_summaries(gated))
    has_queue = any(re.search(r"^[^#\n]*\bmerge_group\b", other, re.MULTILINE) for other in around)
    (warnings if has_queue else notes).extend(cautions.about_queue(workflow))
    return Export(output or workflow.path, adopted, check_name(workflow.path.stem), warnings, notes)


def _with_conditions_of(adopted: str, workflow: Workflow) -> Workflow:
    """The workflow as the plan job will see it, with the places of the file as it is now."""
    written = parse_yaml(adopted, workflow.file)
    jobs = {
        name: job._replace(
            condition=job.condition._replace(
                expression=parse_condition(str(dig(written, "jobs", name, "if")))
            )
        )
        for name, job in workflow.jobs.items()
    }
    return workflow._replace(jobs=jobs)


def _own_workflows(root: Path) -> list[str]:
    """The texts of the repository's workflows and actions, without what lazyci wrote."""
    texts = []
    for file in (*workflow_files(root / WORKFLOWS), *sorted(root.glob(".github/actions/**/action.y*ml"))):
        with suppress(LazyCIError):
            texts.append(read_text(file))
    return [text.replace(own_block(text), "") for text in texts if not text.startswith(_WRITTEN)]


def _from_top(path: Path, root: Path) -> str:
    name = Path(os.path.relpath(path.absolute(), root)).as_posix()
    if name.startswith("../") or "${{" in name or not name.isprintable():
        raise LazyCIError("a runner could not find this file by its name", Location(str(path)))
    return name
