"""The demanded jobs of a .gitlab-ci.yml, each whole in itself, with what its rules decided."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from lazyci import session
from lazyci.core.errors import LazyCIError
from lazyci.core.ledger import Entry
from lazyci.core.node import Node
from lazyci.core.task import State
from lazyci.gitlab.hosted.writer import (
    MOST_NEEDS,
    awaiting_approval,
    check_exportable,
    child_pipeline,
    written_variables,
)
from lazyci.gitlab.program.graph import child_join
from lazyci.gitlab.read.expansion import literal
from lazyci.gitlab.read.inheritance import flattened
from lazyci.gitlab.read.model import GitLabJob
from lazyci.gitlab.run.script import ScriptJob
from lazyci.gitlab.run.trigger import TriggerJob
from lazyci.readers.pipeline import LoadOptions
from lazyci.yamlfile import plain

_SETTLED = ("rules", "only", "except", "parallel", "inherit", "variables", "needs", "dependencies", "when")
_LISTS = ("before_script", "script", "after_script", "services", "tags")


def export_imported(
    request: session.Request, approved: Callable[[Node], bool], load_options: LoadOptions
) -> str:
    demanded = _demanded(request)
    # GitLab makes a child's jobs from the child's own file, so of those only the trigger is written.
    nodes = {
        name: entry.node
        for name, entry in demanded.items()
        if _work(entry.node).job_variables.trigger is None
    }
    wanted_children = {_work(entry.node).job_variables.trigger for entry in demanded.values()}
    given = literal(load_options.variables)
    shared: dict[str, Any] = {}
    jobs = {}
    for name, node in nodes.items():
        work, job = _work(node), _source(node)
        shared |= job.inherited
        written = {**_own_keys(job), **_waiting(node, nodes, load_options.ignore_stage_order)}
        if isinstance(work, ScriptJob) and work.marks:
            written |= {
                "before_script": [],
                "script": list(work.lines_for(demanded[name].fields)) or [":"],
            }
        if node.irreversible and not approved(node):
            written |= awaiting_approval()
        if name in wanted_children or node.grows:  # else the child's failure would not reach the parent
            written["trigger"].setdefault("strategy", "depend")
        cell = literal(job.cell.variables) if job.cell.number else {}
        if variables := {**cell, **job.variables, **given}:
            written["variables"] = written_variables(variables)
        jobs[name] = written
    stages = dict.fromkeys(job["stage"] for job in jobs.values())
    return child_pipeline(jobs, list(stages), shared)


def _work(node: Node) -> ScriptJob | TriggerJob:
    assert isinstance(node.work, ScriptJob | TriggerJob)
    return node.work


def _source(node: Node) -> GitLabJob:
    source = _work(node).source
    assert source is not None
    return source


def _demanded(request: session.Request) -> dict[str, Entry]:
    # This machine's cache is not the runners'.
    approving = request.options._replace(approve=lambda _: True)
    ledger = session.plan(request._replace(cache=False, options=approving))
    if any(node.pool and ledger.was_demanded(node.id) for node in ledger.nodes.values()):
        hint = "on GitLab all its jobs would have to pass: name one candidate"
        raise LazyCIError("a goal of the form 'any' cannot be exported from a .gitlab-ci.yml", hint=hint)
    check_exportable(ledger)
    return {name: entry for name, entry in ledger.jobs.items() if entry.state is State.DEMANDED}


def _own_keys(job: GitLabJob) -> dict[str, Any]:
    written: dict[str, Any] = {"stage": job.stage}
    for key, value in job.config.items():
        if key in _LISTS:
            if items := flattened(value, job.location):
                written[key] = plain(items, as_written=True)
        elif key not in _SETTLED:
            written[key] = plain(value)
    rule: Mapping[str, Any] = job.rule or {}
    written |= {
        key: plain(rule[key]) for key in ("start_in", "interruptible", "allow_failure") if key in rule
    }
    if job.when not in ("on_success", "manual"):
        written["when"] = job.when
    if job.when != "delayed":
        written.pop("start_in", None)
    if job.when == "manual" and not job.may_fail:
        written.setdefault("allow_failure", False)
    if "variables" in job.config.get("inherit", {}):
        written["inherit"] = {"variables": list(job.inherited) or False}
    return written


def _waiting(node: Node, nodes: Mapping[str, Node], ignore_stage_order: bool) -> dict[str, Any]:
    """The `needs` or `dependencies` of a job, down to single cells."""
    job = _source(node)
    if job.needs is None and job.dependencies is None and not ignore_stage_order:
        return {}
    taken = set(_work(node).job_variables.takes_from)
    awaited = {*taken, *(edge.producer for edge in node.needs)}
    needs: list[Any] = [
        name if name in taken else {"job": name, "artifacts": False}
        for name in nodes
        if name in awaited or child_join(name) in awaited
    ]
    freed = ignore_stage_order and not job.follows_stages_anyway and len(needs) <= MOST_NEEDS
    if job.needs is not None or freed:
        return {"needs": [*needs, *map(plain, job.foreign_needs)]}
    return {} if job.dependencies is None else {"dependencies": [name for name in nodes if name in taken]}
