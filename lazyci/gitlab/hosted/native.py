"""The demanded jobs of a lazyci.yaml. Each GitLab job has lazyci run one, so that it keeps its meaning."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from lazyci import session
from lazyci.core.goal import Goal
from lazyci.core.node import Node
from lazyci.core.task import State
from lazyci.execution.job import file_stem
from lazyci.gitlab.hosted import step
from lazyci.gitlab.hosted.writer import (
    MOST_NEEDS,
    awaiting_approval,
    check_exportable,
    child_pipeline,
    written_variables,
)
from lazyci.gitlab.read.expansion import literal, slug
from lazyci.gitlab.read.inheritance import TOP_LEVEL_KEYS
from lazyci.hosted.files import INBOX, archive_name, file_outputs
from lazyci.hosted.goals import DEFAULT
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.records import KnownResults
from lazyci.hosted.replay import replay
from lazyci.readers.pipeline import LoadOptions

GATE = "lazyci gate"
LONGEST_NAME = 255
_RESERVED = (*TOP_LEVEL_KEYS, "types", "pages", "spec", "true", "false", "nil", GATE)


class RunnerSetup(NamedTuple):
    """How the exported jobs get lazyci on their runners."""

    image: str | None = None
    install: str | None = None  # what pip installs

    def job_keys(self) -> dict[str, Any]:
        install = (
            [shlex.join(["python3", "-m", "pip", "install", "--quiet", self.install])] if self.install else []
        )
        return {**({"image": self.image} if self.image else {}), "script": [*install, "lazyci hosted gitlab"]}


def export_native(
    request: session.Request,
    approved: Callable[[Node], bool],
    load_options: LoadOptions,
    path: Path,
    runner: RunnerSetup,
) -> str:
    exported = _exported(request, load_options, path)
    layout = exported.layout(request.program, path)
    ledger = replay(layout, exported.plan, KnownResults({}, {})).ledger
    check_exportable(ledger)
    demanded = {name: entry.node for name, entry in ledger.jobs.items() if entry.state is State.DEMANDED}
    # With a pool, a failure need not fail the goal. Then a last job judges all the results.
    gated = any(node.pool and ledger.was_demanded(node.id) for node in ledger.nodes.values())
    above = {name: step.jobs_above(layout, name) & demanded.keys() for name in demanded}
    depths: dict[str, int] = {}
    jobs = {}
    for name in sorted(demanded, key=lambda name: len(above[name])):
        node = layout.program.nodes[name]
        depths[name] = 1 + max((depths[other] for other in above[name]), default=0)
        jobs[_job_name(name)] = {
            "stage": _stage(depths[name]),
            **_needs(node, above, layout),
            **_conditions(node, approved, gated),
            **_seat(node, layout),
            "variables": written_variables(literal({step.JOB_VARIABLE: name})),
            **runner.job_keys(),
            "artifacts": {"when": "always", "paths": _artifacts(node, layout)},
        }
    stages = [_stage(depth) for depth in sorted(set(depths.values()))]
    if gated:
        stages.append("gate")
        jobs[GATE] = {"stage": "gate", **runner.job_keys()}
    return child_pipeline(jobs, stages, literal({step.REQUEST_VARIABLE: str(exported)}))


def _exported(request: session.Request, load_options: LoadOptions, path: Path) -> step.ExportedRequest:
    parts = request.goal.parts if isinstance(request.goal, Goal) else [request.goal or DEFAULT]
    return step.ExportedRequest(
        os.path.relpath(path.resolve(), load_options.root.resolve()),
        [str(part) for part in parts],
        sorted(request.options.unaffected),
        load_options.base,
        load_options.event,
        dict(load_options.variables),
        dict(load_options.inputs),
        load_options.host,
    )


def _needs(node: Node, above: dict[str, set[str]], layout: WorkflowLayout) -> dict[str, Any]:
    needs = above[node.id]
    # Records are handed on from job to job, except by those that GitLab skips after a failure.
    if not _runs_after_failure(node):
        indirect = set().union(*(above[other] for other in needs))
        needs = {
            other for other in needs if other not in indirect or file_outputs(layout.program.nodes[other])
        }
    # Without `needs`, a job waits for the earlier stages and gets all their artifacts.
    return {"needs": sorted(map(_job_name, needs))} if len(needs) <= MOST_NEEDS else {}


def _conditions(node: Node, approved: Callable[[Node], bool], gated: bool) -> dict[str, Any]:
    if node.barrier and node.barrier.approve and not approved(node):
        return awaiting_approval()
    keys: dict[str, Any] = {"when": "always"} if _runs_after_failure(node) else {}
    return {**keys, "allow_failure": {"exit_codes": step.JOB_FAILED}} if node.may_fail or gated else keys


def _seat(node: Node, layout: WorkflowLayout) -> dict[str, str]:
    """`max-parallel`: the cells take turns on that many resource groups."""
    if not (node.group and node.group.max_parallel):
        return {}
    cells = layout.program.graph.aliases.get(node.job, (node.id,))
    return {"resource_group": f"{slug(node.group.name)}-{cells.index(node.id) % node.group.max_parallel}"}


def _artifacts(node: Node, layout: WorkflowLayout) -> list[str]:
    archive = f"{step.FOLDER}/{INBOX}/{archive_name(layout.job_of[node.id], node)}"
    return [step.RECORDS, archive] if file_outputs(node) else [step.RECORDS]


def _runs_after_failure(node: Node) -> bool:
    return node.guard is not None and node.guard.handles_failure


def _job_name(node_id: str) -> str:
    usable = node_id not in _RESERVED and not node_id.startswith(".") and len(node_id) <= LONGEST_NAME
    return node_id if usable else f"job {file_stem(node_id)}"


def _stage(depth: int) -> str:
    return f"step {depth}"
