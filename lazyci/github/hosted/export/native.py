"""The whole workflow for a lazyci.yaml, with one runner for each demanded job."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from lazyci.core.errors import LazyCIError
from lazyci.github.hosted.export.options import ExportOptions
from lazyci.github.hosted.export.parts import (
    CHECKOUT,
    NEEDS,
    JobYaml,
    dump,
    expression,
    gate_job,
    json_block,
    literal,
    plan_job,
)
from lazyci.github.hosted.needs import flag
from lazyci.hosted.files import INBOX
from lazyci.hosted.handover import compact_json
from lazyci.hosted.layout import HostedJob, WorkflowLayout
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB
from lazyci.limits import EXPRESSION_LENGTH

HEADER = (
    "# Written by `lazyci export github`. Edit {file} and export again; `--check` tells when that is due.\n"
)
DEFAULT_MINUTES = 360  # after which GitHub ends a job
SPARE_MINUTES = 10  # for the checkout and the setup


def native_workflow(layout: WorkflowLayout, file: str, name: str, options: ExportOptions) -> str:
    """`file` is the lazyci.yaml from the top of the repository."""
    hosted_jobs = layout.jobs.values()
    shared, digest = _variables(layout)
    want = expression(f"inputs.want || {literal(options.want)}" if options.want else "inputs.want")
    inputs = {"file": file, "want": want, "layout": digest, **shared}
    jobs = {
        PLAN_JOB: plan_job(
            options,
            layout.jobs,
            inputs,
            [hosted_job.id for hosted_job in hosted_jobs if hosted_job.is_matrix],
        ),
        **{hosted_job.id: _job(hosted_job, options, shared) for hosted_job in hosted_jobs},
        GATE_JOB: gate_job(options, name, layout.jobs, shared, checkout=True),
    }
    head = {
        "name": name,
        "on": _triggers(layout, options.branch, options.cron),
        "permissions": {"contents": "read"},
    }
    blocks = [dump({"jobs": {job: body}}).removeprefix("jobs:\n") for job, body in jobs.items()]
    return f"{HEADER.format(file=file)}{options.note}\n{dump(head)}\njobs:\n" + "\n".join(blocks)


def _variables(layout: WorkflowLayout) -> tuple[dict[str, str], str]:
    """The input for every runner, since each judges every condition; and the digest that goes with it."""
    if layout.variables == []:
        return {}, layout.digest
    # All of a repository's variables together may be more than one variable of a process can hold.
    named = layout.variables and json_block(
        {name: expression(f"toJSON(vars.{name})") for name in layout.variables}
    )
    if named:
        return {"vars": named}, layout.digest_with_variables
    return {"vars": expression("toJSON(vars)")}, layout.digest


def _triggers(layout: WorkflowLayout, branch: str, cron: str) -> dict[str, Any]:
    """No trigger has a path filter: a required check that is never started stays pending."""
    goals = layout.program.goals
    names = sorted(
        {name for job in layout.jobs.values() for name in job.traits.names_in("inputs")} - {"want"}
    )
    asked = {"want": {"description": "The goal; by default, the event's", "type": "string"}}
    asked |= {name: {"description": f"inputs.{name}", "type": "string"} for name in names}
    types = ["opened", "synchronize", "reopened", *(["labeled", "unlabeled"] if goals else [])]
    return {
        "push": {"branches": [branch], **({"tags": ["**"]} if "tag" in goals else {})},
        "pull_request": {"types": types},
        "merge_group": {},
        **({"schedule": [{"cron": cron}]} if cron else {}),
        "workflow_dispatch": {"inputs": asked},
    }


def _job(hosted_job: HostedJob, options: ExportOptions, shared: dict[str, str]) -> JobYaml:
    first = hosted_job.nodes[0]
    name = expression("matrix.cell") if hosted_job.is_matrix else first.id
    job = {
        "name": name,
        "needs": [PLAN_JOB, *hosted_job.needs],
        "if": _condition(hosted_job),
        "runs-on": options.labels,
        "timeout-minutes": _minutes(hosted_job),
        "environment": hosted_job.environment,
        "permissions": {"contents": "read", "actions": "read"} if hosted_job.environment else None,
        "strategy": _strategy(hosted_job) if hosted_job.is_matrix else None,
        "outputs": {output: expression(f"steps.job.outputs.{output}") for output in _outputs(hosted_job)},
        "steps": list(_steps(hosted_job, name, options, shared)),
    }
    return {key: value for key, value in job.items() if value}


def _outputs(job: HostedJob) -> list[str]:
    return ["spared"] if job.is_matrix else ["record", "spared"]


def _condition(job: HostedJob) -> str:
    """A skipped or failed need must not skip the job by GitHub's rule: lazyci's rules decide that."""
    terms = ["!cancelled()", f"needs.{PLAN_JOB}.result == 'success'", flag(job.id)]
    if job.needs:
        terms.append(f"!contains(join(needs.*.outputs.spared), '<{job.id}>')")
    return expression(" && ".join(terms))


def _minutes(job: HostedJob) -> int | None:
    minutes = math.ceil((job.traits.timeout or 0) / 60) + SPARE_MINUTES
    return minutes if minutes > DEFAULT_MINUTES else None


def _strategy(job: HostedJob) -> dict[str, Any]:
    every_cell = literal(compact_json([node.id for node in job.nodes]))
    cells = f"fromJSON(needs.{PLAN_JOB}.outputs.cells-{job.id} || {every_cell})"
    # Where the names are too long for an expression, each cell gets a runner and finds out for itself.
    listed = expression(cells) if len(cells) < EXPRESSION_LENGTH else [node.id for node in job.nodes]
    group = job.nodes[0].group
    limit = {"max-parallel": group.max_parallel} if group and group.max_parallel else {}
    return {"fail-fast": bool(group and group.fail_fast), **limit, "matrix": {"cell": listed}}


def _steps(
    job: HostedJob, name: str, options: ExportOptions, shared: dict[str, str]
) -> Iterator[dict[str, Any]]:
    yield CHECKOUT
    if options.setup:
        yield {"uses": options.setup}
    for source in job.sources:
        inbox = f"{expression('runner.temp')}/{INBOX}"
        wanted = {"pattern": f"lazyci.{source}.*", "merge-multiple": True, "path": inbox}
        yield {"name": f"Get the files of {source}", "uses": "actions/download-artifact", "with": wanted}
    inputs = {"job": name, "needs": NEEDS, **shared, **_records(job)}
    step = {"id": "job", "uses": options.action("job"), "with": inputs}
    secrets = {secret: expression(f"secrets.{secret}") for secret in job.traits.names_in("secrets")}
    for secret in (secret for secret in secrets if not re.fullmatch(r"[A-Za-z_]\w*", secret, re.ASCII)):
        raise LazyCIError(f"GitHub cannot have a secret named '{secret}'", job.nodes[0].location)
    yield {**step, "env": secrets} if secrets else step
    if job.makes_files:
        made = {
            "name": expression("steps.job.outputs.artifact"),
            "path": expression("steps.job.outputs.archive"),
        }
        yield {
            "name": "Hand the files on",
            "if": expression("!cancelled() && steps.job.outputs.archive != ''"),
            "uses": "actions/upload-artifact",
            "with": {**made, "overwrite": True, "if-no-files-found": "error"},
        }


def _records(job: HostedJob) -> dict[str, str]:
    """The folder whose test records are kept between runs. It may read the matrix, which GitHub lacks."""
    built_in = job.traits.built_in
    directory = str(built_in.options.get("directory", ".")) if built_in and built_in.name == "verify" else ""
    return {"directory": directory} if directory and "${{" not in directory else {}
