"""The whole workflow for a lazyci.yaml, with one runner for each demanded job."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from lazyci.core.errors import LazyCIError, Problem
from lazyci.core.node import Node
from lazyci.hosted.commands import compact_json
from lazyci.hosted.export.choices import Choices
from lazyci.hosted.export.parts import (
    CHECKOUT,
    NEEDS,
    Job,
    dump,
    expression,
    gate_job,
    literal,
    plan_job,
)
from lazyci.hosted.fleet.files import INBOX, file_outputs
from lazyci.hosted.fleet.layout import Layout, Unit
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB, flag
from lazyci.limits import EXPRESSION_LENGTH

HEADER = (
    "# Written by `lazyci export github`. Edit {file} and export again; `--check` tells when that is due.\n"
)
DEFAULT_MINUTES = 360  # after which GitHub ends a job
SPARE_MINUTES = 10  # for the checkout and the setup


def spread(layout: Layout, file: str, name: str, choices: Choices) -> str:
    """`file` is the lazyci.yaml from the top of the repository."""
    units = layout.units.values()
    # Every runner judges every condition, so all get the variables if any job reads them.
    shared = {"vars": expression("toJSON(vars)")} if any(unit.traits.reads("vars") for unit in units) else {}
    want = expression(f"inputs.want || {literal(choices.want)}" if choices.want else "inputs.want")
    inputs = {"file": file, "want": want, "layout": layout.digest, **shared}
    jobs = {
        PLAN_JOB: plan_job(choices, layout.units, inputs, [unit.id for unit in units if unit.is_matrix]),
        **{unit.id: _job(unit, choices, shared) for unit in units},
        GATE_JOB: gate_job(choices, name, layout.units, shared, checkout=True),
    }
    head = {
        "name": name,
        "on": _triggers(layout, choices.branch, choices.cron),
        "permissions": {"contents": "read"},
    }
    blocks = [dump({"jobs": {job: body}}).removeprefix("jobs:\n") for job, body in jobs.items()]
    return f"{HEADER.format(file=file)}{choices.note}\n{dump(head)}\njobs:\n" + "\n".join(blocks)


def cautions(layout: Layout, choices: Choices) -> Iterator[Problem]:
    """What the user must see to, since lazyci cannot."""
    nodes = layout.program.nodes
    for environment in dict.fromkeys(unit.environment for unit in layout.units.values() if unit.environment):
        yield Problem(
            f"give the environment '{environment}' required reviewers; until then its job is refused"
        )
    needed = {edge.producer for node in layout.program.jobs for edge in node.needs if edge.whole}
    bare = {nodes[name].job: nodes[name].location for name in needed if _hands_nothing(nodes[name])}
    for job, location in sorted(bare.items()):
        hint = "name them under `outputs:` with `path:`; if there are none, write `after:` for `needs:`"
        yield Problem(f"files that '{job}' writes will not reach the jobs that need it", location, hint)
    if "schedule" in layout.program.goals and not choices.cron:
        yield Problem("the goal 'schedule' has no time to run at", hint="export with --cron '0 3 * * *'")


def _hands_nothing(node: Node) -> bool:
    return not (node.virtual or node.outputs or file_outputs(node))


def _triggers(layout: Layout, branch: str, cron: str) -> dict[str, Any]:
    """No trigger has a path filter: a required check that is never started stays pending."""
    goals = layout.program.goals
    names = sorted(
        {name for unit in layout.units.values() for name in unit.traits.names_in("inputs")} - {"want"}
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


def _job(unit: Unit, choices: Choices, shared: dict[str, str]) -> Job:
    first = unit.nodes[0]
    name = expression("matrix.cell") if unit.is_matrix else first.id
    job = {
        "name": name if name != unit.id else None,
        "needs": [PLAN_JOB, *unit.needs],
        "if": _condition(unit),
        "runs-on": choices.labels,
        "timeout-minutes": _minutes(unit),
        "environment": unit.environment,
        "permissions": {"contents": "read", "actions": "read"} if unit.environment else None,
        "strategy": _strategy(unit) if unit.is_matrix else None,
        "outputs": {output: expression(f"steps.job.outputs.{output}") for output in _outputs(unit)},
        "steps": list(_steps(unit, name, choices, shared)),
    }
    return {key: value for key, value in job.items() if value}


def _outputs(unit: Unit) -> list[str]:
    return ["spared"] if unit.is_matrix else ["record", "spared"]


def _condition(unit: Unit) -> str:
    """A skipped or failed need must not skip the job by GitHub's rule: lazyci's rules decide that."""
    terms = ["!cancelled()", f"needs.{PLAN_JOB}.result == 'success'", flag(unit.id)]
    if unit.needs:
        terms.append(f"!contains(join(needs.*.outputs.spared), '<{unit.id}>')")
    return expression(" && ".join(terms))


def _minutes(unit: Unit) -> int | None:
    minutes = math.ceil((unit.traits.timeout or 0) / 60) + SPARE_MINUTES
    return minutes if minutes > DEFAULT_MINUTES else None


def _strategy(unit: Unit) -> dict[str, Any]:
    every_cell = literal(compact_json([node.id for node in unit.nodes]))
    cells = f"fromJSON(needs.{PLAN_JOB}.outputs.cells-{unit.id} || {every_cell})"
    if len(cells) > EXPRESSION_LENGTH:
        message = f"the names of the cells of '{unit.nodes[0].job}' are too long for a GitHub expression"
        raise LazyCIError(message, unit.nodes[0].location, "use shorter matrix values, or split the job")
    group = unit.nodes[0].group
    limit = {"max-parallel": group.max_parallel} if group and group.max_parallel else {}
    return {"fail-fast": bool(group and group.fail_fast), **limit, "matrix": {"cell": expression(cells)}}


def _steps(unit: Unit, name: str, choices: Choices, shared: dict[str, str]) -> Iterator[dict[str, Any]]:
    yield CHECKOUT
    if choices.setup:
        yield {"uses": choices.setup}
    for source in unit.sources:
        inbox = f"{expression('runner.temp')}/{INBOX}"
        wanted = {"pattern": f"lazyci.{source}.*", "merge-multiple": True, "path": inbox}
        yield {"name": f"Get the files of {source}", "uses": "actions/download-artifact@v4", "with": wanted}
    inputs = {"job": name, "needs": NEEDS, **shared, **_records(unit)}
    step = {"id": "job", "uses": choices.action("job"), "with": inputs}
    secrets = {secret: expression(f"secrets.{secret}") for secret in unit.traits.names_in("secrets")}
    for secret in (secret for secret in secrets if not re.fullmatch(r"[A-Za-z_]\w*", secret, re.ASCII)):
        raise LazyCIError(f"GitHub cannot have a secret named '{secret}'", unit.nodes[0].location)
    yield {**step, "env": secrets} if secrets else step
    if unit.makes_files:
        made = {
            "name": expression("steps.job.outputs.artifact"),
            "path": expression("steps.job.outputs.archive"),
        }
        yield {
            "name": "Hand the files on",
            "if": expression("!cancelled() && steps.job.outputs.archive != ''"),
            "uses": "actions/upload-artifact@v4",
            "with": {**made, "overwrite": True, "if-no-files-found": "error"},
        }


def _records(unit: Unit) -> dict[str, str]:
    """The folder whose test records are kept between runs. It may read the matrix, which GitHub lacks."""
    built_in = unit.traits.built_in
    directory = str(built_in.options.get("directory", ".")) if built_in and built_in.name == "verify" else ""
    return {"directory": directory} if directory and "${{" not in directory else {}
