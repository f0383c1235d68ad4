"""An unchanged .gitlab-ci.yml as a program."""

from __future__ import annotations

import os
from pathlib import Path

from lazyci.core.ledger import Ledger
from lazyci.frontends.gitlab.advice import stage_order_advice
from lazyci.frontends.gitlab.context import Context
from lazyci.frontends.gitlab.definition import Reader
from lazyci.frontends.gitlab.graph import build_program
from lazyci.frontends.gitlab.inputs import Typed
from lazyci.frontends.gitlab.model import Definition
from lazyci.frontends.pipeline import Pipeline, Setting
from lazyci.project.text import read_text


def load(path: Path, setting: Setting) -> Pipeline:
    definition, context = read_definition(path, setting)
    warnings = list(dict.fromkeys(context.check.warnings))
    program = build_program(definition, host=setting.host, ignore_stage_order=setting.ignore_stage_order)

    def advice(plan: Ledger) -> list[str]:
        unordered = build_program(definition, host=setting.host, ignore_stage_order=True)
        return stage_order_advice(plan, unordered.nodes)

    return Pipeline(program, "gitlab", [path, *context.included], warnings, keep_going=True, advice=advice)


def read_definition(path: Path, setting: Setting) -> tuple[Definition, Context]:
    """The pipeline that GitLab would create, and the context that has gathered the warnings about it."""
    variables = {**setting.variables, **setting.secrets}
    context = Context.of(setting.root, setting.event, setting.base, variables, os.environ)
    inside = path.resolve().is_relative_to(setting.root.resolve())
    name = os.path.relpath(path.resolve(), setting.root.resolve()) if inside else str(path)
    inputs = {key: Typed(value) for key, value in setting.inputs.items()}
    definition = Reader(context).read_file(name, read_text(path, name), inputs)
    if all(job.excluded for job in definition.jobs):
        ref = context.predefined.get("CI_COMMIT_REF_NAME")
        message = f"the rules leave no job for the event '{context.source}' on '{ref}'"
        context.check.warn(message, None, "try another --event, such as merge_request_event, or set a --var")
    return definition, context
