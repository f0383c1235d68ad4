"""From a goal and a change to a flag, the demanded cells and the demanded outputs for each job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from lazyci.core.engine import Engine
from lazyci.core.graph import dependencies_first
from lazyci.core.ledger import Ledger
from lazyci.core.node import Edge, Guard, Node
from lazyci.core.policy import Options
from lazyci.core.program import Program
from lazyci.core.task import State
from lazyci.frontends.github import origin
from lazyci.frontends.github.model import Workflow
from lazyci.hosted.fleet.layout import Layout
from lazyci.hosted.fleet.records import Knowledge
from lazyci.hosted.fleet.replay import replay
from lazyci.hosted.fleet.traits import Traits
from lazyci.hosted.fleet.waits import nearest_jobs
from lazyci.hosted.goals import goal_of
from lazyci.hosted.plan import UNCHANGED, Plan, Planned
from lazyci.runners.replay import PlanRunner
from lazyci.session import LIVE_POLICY


class Decision(NamedTuple):
    plan: Plan
    ledger: Ledger
    members: Mapping[str, Sequence[Node]]  # the nodes that each job of the workflow stands for

    def outputs(self) -> dict[str, Any]:
        """An empty matrix is an error on GitHub, so a job that is not demanded lists all its cells."""
        jobs, entries = self.plan.jobs, self.ledger.jobs
        cells = {
            job: [node for node in nodes if node.id in jobs[job].cells] or nodes
            for job, nodes in self.members.items()
            if any(node.cell for node in nodes)
        }
        fields = {
            job: [field for node in nodes for field in entries[node.id].fields]
            for job, nodes in self.members.items()
        }
        return {
            "jobs": {job: planned.demanded for job, planned in jobs.items()},
            "cells": {job: [node.id for node in nodes] for job, nodes in cells.items()},
            "matrix": {job: {"include": [dict(node.cell) for node in nodes]} for job, nodes in cells.items()},
            "outputs": {job: list(dict.fromkeys(names)) for job, names in fields.items()},
        }


def decide_for_fleet(layout: Layout, asked: Plan) -> Decision:
    """For a workflow that was exported from a lazyci.yaml. `asked` lacks only its jobs."""
    ledger = replay(layout, asked, Knowledge({}, {})).ledger
    members = {unit.id: unit.nodes for unit in layout.units.values()}
    jobs = {job: _planned(nodes, ledger) for job, nodes in members.items()}
    return Decision(asked._replace(jobs=jobs), ledger, members)


def decide_for_workflow(program: Program, workflow: Workflow, asked: Plan) -> Decision:
    """For an existing workflow. Its conditions and environments stay GitHub's to judge."""
    program = _left_to_github(program)
    ledger = _ledger(program, asked)
    members = nodes_by_job(workflow, program)
    planned = {name: _planned(nodes, ledger) for name, nodes in members.items()}
    roots = [name for name, nodes in members.items() if planned[name].demanded or not nodes]
    # GitHub skips a job whose need is skipped, even one that only a part of it needs.
    demanded = set(dependencies_first(roots, lambda name: map(Edge, workflow.jobs[name].needs)))
    jobs = {
        name: Planned(
            name in demanded,
            job.needs,
            job.condition.text if job.condition.expression else None,
            planned[name].cells,
        )
        for name, job in workflow.jobs.items()
    }
    return Decision(asked._replace(jobs=jobs, unaffected=()), ledger, members)


def decide_by_name(program: Program, traits: Mapping[str, Traits], asked: Plan) -> Decision:
    """For a workflow written by hand, whose jobs have the names of the pipeline's."""
    unseen = {job for job, its in traits.items() if its.decides_alone or its.reads("vars")}
    program = Program(
        (_undecided(n) if n.job in unseen else n for n in program.nodes.values()), program.goals
    )
    ledger = _ledger(program, asked)
    members: dict[str, list[Node]] = {}
    for node in program.jobs:
        members.setdefault(node.job, []).append(node)
    jobs = {}
    for job, nodes in members.items():
        edges = (edge for node in nodes for edge in node.needs if not edge.serves)
        needs = {program.nodes[name].job for name in nearest_jobs(program.graph, (e.producer for e in edges))}
        guard = nodes[0].guard
        jobs[job] = _planned(nodes, ledger)._replace(needs=sorted(needs), condition=guard and guard.text)
    return Decision(asked._replace(jobs=jobs, unaffected=()), ledger, members)


def _left_to_github(program: Program) -> Program:
    nodes = (_undecided(node)._replace(irreversible=False, barrier=None) for node in program.nodes.values())
    return Program(nodes, program.goals, program.resolver)


def _undecided(node: Node) -> Node:
    """A condition that reads what the plan job cannot see must not rule its job out."""
    return node._replace(guard=node.guard and Guard(node.guard.text, lambda _: None))


def nodes_by_job(workflow: Workflow, program: Program) -> dict[str, list[Node]]:
    """For each job, its cells and the jobs of any workflow that it calls."""
    members: dict[str, list[Node]] = {job: [] for job in workflow.jobs}
    for node in program.jobs:
        source, job = origin(node)
        if source.path == workflow.path:
            members[job.id].append(node)
    return members


def _ledger(program: Program, asked: Plan) -> Ledger:
    unaffected = dict.fromkeys(asked.unaffected, UNCHANGED)
    options = Options(race=False, fuse=False, approve=lambda node: True, unaffected=unaffected)
    return Engine(program, goal_of(asked.want, program), PlanRunner(), LIVE_POLICY, options).run()


def _planned(nodes: Sequence[Node], ledger: Ledger) -> Planned:
    due = [node for node in nodes if ledger.jobs[node.id].state is State.DEMANDED]
    return Planned(bool(due), cells=[node.id for node in due if node.cell])
