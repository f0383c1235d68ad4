"""An unchanged .gitlab-ci.yml as a program."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from lazyci.core.approval import surely_skipped
from lazyci.core.errors import LazyCIError
from lazyci.core.ledger import Ledger
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.gitlab.program.advice import stage_order_advice
from lazyci.gitlab.program.graph import build_program
from lazyci.gitlab.read.context import PipelineContext
from lazyci.gitlab.read.definition import PipelineReader
from lazyci.gitlab.read.inputs import CommandLineInput
from lazyci.gitlab.read.model import PipelineDefinition
from lazyci.gitlab.read.predefined import MERGE_REQUEST
from lazyci.gitlab.run.script import ScriptJob
from lazyci.project.text import read_text
from lazyci.readers.pipeline import LoadOptions, Pipeline, Substitutions
from lazyci.readers.wanted import wanted_jobs


def load(path: Path, load_options: LoadOptions) -> Pipeline:
    if load_options.alone and not load_options.wanted:
        raise LazyCIError("--alone needs the name of a job", hint="as in: lazyci run unit --alone")
    definition, context = read_definition(path, load_options)
    program, notes = build_program(definition, load_options), []
    if other := _for_merge_request(path, load_options, program):
        definition, context, program = other
        notes.append(f"the pipeline runs for {MERGE_REQUEST}, since a push would leave out what is wanted")
    if load_options.alone:
        notes.append("with --alone, a job gets no artifacts and no dotenv variables from the jobs before it")
    _check_skipped_steps(definition, load_options, context)

    def advice(plan: Ledger) -> list[str]:
        unordered = build_program(definition, load_options._replace(ignore_stage_order=True))
        return stage_order_advice(plan, unordered.nodes, offers_alone=bool(load_options.wanted))

    files, warnings = [path, *context.included], list(dict.fromkeys(context.check.warnings))
    return Pipeline(
        program, "gitlab", files, warnings, notes, keep_going=True, advice=advice, cautions=_cautions
    )


def _for_merge_request(
    path: Path, load_options: LoadOptions, program: Program
) -> tuple[PipelineDefinition, PipelineContext, Program] | None:
    """With no event named, `push` is only a guess. It must not be the reason why a wanted job is left out."""
    if load_options.event or "CI_PIPELINE_SOURCE" in {**os.environ, **load_options.variables}:
        return None
    wanted = load_options.wanted_in_full

    def kept(program: Program) -> tuple[set[str], set[str]]:
        jobs = wanted_jobs(program.jobs, wanted) if wanted else program.jobs
        skipped = surely_skipped(list(program.nodes.values()))
        return {job.job for job in jobs if job.id not in skipped}, {job.job for job in jobs}

    on_push, asked_for = kept(program)
    if on_push == asked_for or (on_push and not wanted):
        return None
    try:
        definition, context = read_definition(path, load_options._replace(event=MERGE_REQUEST))
        other = build_program(definition, load_options)
    except LazyCIError:
        return None
    return (definition, context, other) if kept(other)[0] > on_push else None


def _check_skipped_steps(
    definition: PipelineDefinition, load_options: LoadOptions, context: PipelineContext
) -> None:
    skipped = {line for job in definition.jobs for line in job.script_config.skipped}
    for name in load_options.substitutions.skipped_steps:
        if not Substitutions(skipped_steps=(name,)).skips_step(skipped):
            context.check.warn(
                f"no script line answers to '{name}'", None, "give its whole first line, or use *"
            )


def _cautions(node: Node) -> list[str]:
    return node.work.cautions() if isinstance(node.work, ScriptJob) else []


def read_definition(path: Path, load_options: LoadOptions) -> tuple[PipelineDefinition, PipelineContext]:
    """The pipeline that GitLab would create, and the context that has gathered the warnings about it."""
    variables = {**load_options.variables, **load_options.secrets}
    context = PipelineContext.of(
        load_options.root, load_options.event, load_options.base, variables, os.environ
    )
    context = replace(
        context, substitutions=load_options.substitutions, guards_publishing=not load_options.exported
    )
    inside = path.resolve().is_relative_to(load_options.root.resolve())
    name = os.path.relpath(path.resolve(), load_options.root.resolve()) if inside else str(path)
    inputs = {key: CommandLineInput(value) for key, value in load_options.inputs.items()}
    definition = PipelineReader(context).read_file(name, read_text(path, name), inputs)
    if all(job.excluded for job in definition.jobs):
        ref = context.predefined.get("CI_COMMIT_REF_NAME")
        message = f"the rules leave no job for the event '{context.source}' on '{ref}'"
        context.check.warn(message, None, "try another --event, or set a --var")
    return definition, context
