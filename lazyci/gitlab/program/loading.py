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
from lazyci.gitlab.read.context import Context
from lazyci.gitlab.read.definition import Reader
from lazyci.gitlab.read.inputs import Typed
from lazyci.gitlab.read.model import Definition
from lazyci.gitlab.read.predefined import MERGE_REQUEST
from lazyci.gitlab.run.script import ScriptJob
from lazyci.project.text import read_text
from lazyci.readers.pipeline import Pipeline, Setting, Substitutions
from lazyci.readers.wanted import wanted_jobs


def load(path: Path, setting: Setting) -> Pipeline:
    if setting.alone and not setting.wanted:
        raise LazyCIError("--alone needs the name of a job", hint="as in: lazyci run unit --alone")
    definition, context = read_definition(path, setting)
    program, notes = build_program(definition, setting), []
    if other := _for_merge_request(path, setting, program):
        definition, context, program = other
        notes.append(f"the pipeline runs for {MERGE_REQUEST}, since a push would leave out what is wanted")
    if setting.alone:
        notes.append("with --alone, a job gets no artifacts and no dotenv variables from the jobs before it")
    _check_skipped_steps(definition, setting, context)

    def advice(plan: Ledger) -> list[str]:
        unordered = build_program(definition, setting._replace(ignore_stage_order=True))
        return stage_order_advice(plan, unordered.nodes, offers_alone=bool(setting.wanted))

    files, warnings = [path, *context.included], list(dict.fromkeys(context.check.warnings))
    return Pipeline(
        program, "gitlab", files, warnings, notes, keep_going=True, advice=advice, cautions=_cautions
    )


def _for_merge_request(
    path: Path, setting: Setting, program: Program
) -> tuple[Definition, Context, Program] | None:
    """With no event named, `push` is only a guess. It must not be the reason why a wanted job is left out."""
    if setting.event or "CI_PIPELINE_SOURCE" in {**os.environ, **setting.variables}:
        return None
    wanted = setting.wanted_in_full

    def kept(program: Program) -> tuple[set[str], set[str]]:
        jobs = wanted_jobs(program.jobs, wanted) if wanted else program.jobs
        skipped = surely_skipped(list(program.nodes.values()))
        return {job.job for job in jobs if job.id not in skipped}, {job.job for job in jobs}

    on_push, asked_for = kept(program)
    if on_push == asked_for or (on_push and not wanted):
        return None
    try:
        definition, context = read_definition(path, setting._replace(event=MERGE_REQUEST))
        other = build_program(definition, setting)
    except LazyCIError:
        return None
    return (definition, context, other) if kept(other)[0] > on_push else None


def _check_skipped_steps(definition: Definition, setting: Setting, context: Context) -> None:
    skipped = {line for job in definition.jobs for line in job.routine.skipped}
    for name in setting.substitutions.skipped_steps:
        if not Substitutions(skipped_steps=(name,)).skips_step(skipped):
            context.check.warn(
                f"no script line answers to '{name}'", None, "give its whole first line, or use *"
            )


def _cautions(node: Node) -> list[str]:
    return node.work.cautions() if isinstance(node.work, ScriptJob) else []


def read_definition(path: Path, setting: Setting) -> tuple[Definition, Context]:
    """The pipeline that GitLab would create, and the context that has gathered the warnings about it."""
    variables = {**setting.variables, **setting.secrets}
    context = Context.of(setting.root, setting.event, setting.base, variables, os.environ)
    context = replace(context, substitutions=setting.substitutions, guards_publishing=not setting.exported)
    inside = path.resolve().is_relative_to(setting.root.resolve())
    name = os.path.relpath(path.resolve(), setting.root.resolve()) if inside else str(path)
    inputs = {key: Typed(value) for key, value in setting.inputs.items()}
    definition = Reader(context).read_file(name, read_text(path, name), inputs)
    if all(job.excluded for job in definition.jobs):
        ref = context.predefined.get("CI_COMMIT_REF_NAME")
        message = f"the rules leave no job for the event '{context.source}' on '{ref}'"
        context.check.warn(message, None, "try another --event, or set a --var")
    return definition, context
