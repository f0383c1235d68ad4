"""The demanded jobs of a .gitlab-ci.yml, each whole in itself, with what its rules decided."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from lazyci.core.node import Node
from lazyci.frontends.gitlab.graph import child_join
from lazyci.frontends.gitlab.inheritance import flattened
from lazyci.frontends.gitlab.model import Job
from lazyci.frontends.pipeline import Setting
from lazyci.frontends.yamlfile import plain
from lazyci.hosted.gitlab.writer import MOST_NEEDS, awaiting_approval, child_pipeline
from lazyci.runners.gitlab.variables import Variables, literal

_SETTLED = ("rules", "only", "except", "parallel", "inherit", "variables", "needs", "dependencies", "when")
_LISTS = ("before_script", "script", "after_script", "services", "tags")


def export_imported(demanded: Sequence[Node], approved: Callable[[Node], bool], setting: Setting) -> str:
    # GitLab makes a child's jobs from the child's own file, so of those only the trigger is written.
    nodes = {node.id: node for node in demanded if node.work.scope.trigger is None}
    wanted_children = {node.work.scope.trigger for node in demanded}
    given = literal(setting.variables)
    shared: dict[str, Any] = {}
    jobs = {}
    for name, node in nodes.items():
        job: Job = node.work.source
        shared |= job.inherited
        written = {**_own_keys(job), **_waiting(node, nodes, setting.ignore_stage_order)}
        if job.needs_approval and not approved(node):
            written |= awaiting_approval()
        if name in wanted_children or node.grows:  # else the child's failure would not reach the parent
            written["trigger"].setdefault("strategy", "depend")
        cell = literal(job.cell.variables) if job.cell.number else {}
        if variables := {**cell, **job.variables, **given}:
            written["variables"] = _as_written(variables)
        jobs[name] = written
    stages = dict.fromkeys(job["stage"] for job in jobs.values())
    return child_pipeline(jobs, list(stages), _as_written(shared))


def _own_keys(job: Job) -> dict[str, Any]:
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
    job: Job = node.work.source
    taken = node.work.scope.takes_from
    awaited = {edge.producer for edge in node.needs}
    needs: list[Any] = [
        name if name in taken else {"job": name, "artifacts": False}
        for name in nodes
        if name in awaited or child_join(name) in awaited
    ]
    freed = ignore_stage_order and not job.follows_stages_anyway and len(needs) <= MOST_NEEDS
    if job.needs is not None or freed:
        return {"needs": [*needs, *map(plain, job.foreign_needs)]}
    return {} if job.dependencies is None else {"dependencies": [name for name in taken if name in nodes]}


def _as_written(variables: Variables) -> dict[str, Any]:
    return {
        name: value if expand or "$" not in value else {"value": value, "expand": False}
        for name, (value, expand) in variables.items()
    }
