"""From a goal and a change to a flag, the demanded cells and the demanded outputs for each job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from lazyci.core.engine import Engine
from lazyci.core.ledger import Ledger
from lazyci.core.node import Guard, Node
from lazyci.core.policy import Options
from lazyci.core.program import Program
from lazyci.core.task import State
from lazyci.github.hosted.followups import FollowUp, follow_up_jobs, jobs_above
from lazyci.github.read.model import Workflow
from lazyci.github.run.work import origin
from lazyci.hosted.goals import goal_of
from lazyci.hosted.handover import compact_json
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import UNCHANGED, Plan, PlannedJob
from lazyci.hosted.records import KnownResults
from lazyci.hosted.replay import replay
from lazyci.hosted.traits import JobTraits
from lazyci.hosted.waits import nearest_jobs
from lazyci.limits import HANDED_VALUES_BYTES
from lazyci.project.event import RunnerEvent
from lazyci.runners.replay import PlanRunner
from lazyci.session import LIVE_POLICY


class PlanDecision(NamedTuple):
    """A plan, with what the plan job tells the workflow about it."""

    plan: Plan
    ledger: Ledger
    members: Mapping[str, Sequence[Node]]  # the nodes that each job of the workflow stands for

    @property
    def handed_on(self) -> Plan:
        """The plan without the lists of cells that name all there are."""
        jobs = {
            job: planned._replace(cells=()) if len(planned.cells) == len(self.members[job]) else planned
            for job, planned in self.plan.jobs.items()
        }
        return self.plan._replace(jobs=jobs)

    def outputs(self) -> dict[str, Any]:
        """An empty matrix is an error on GitHub, so a job that is not demanded lists all its cells."""
        cells = {
            job: _demanded(nodes, self.ledger) or nodes
            for job, nodes in self.members.items()
            if any(node.cell for node in nodes)
        }
        fields = {
            job: [field for node in nodes for field in self.ledger.jobs[node.id].fields]
            for job, nodes in self.members.items()
        }
        return {
            "jobs": {job: planned.demanded for job, planned in self.plan.jobs.items()},
            "cells": {job: [node.id for node in nodes] for job, nodes in cells.items()},
            "some-cells": self._some_cells(),
            "matrix": {job: {"include": [dict(node.cell) for node in nodes]} for job, nodes in cells.items()},
            "outputs": {job: list(dict.fromkeys(names)) for job, names in fields.items()},
        }

    def _some_cells(self) -> dict[str, str]:
        """As many lists as can travel. Without one, each cell gets a runner and finds out for itself."""
        lists = {job: compact_json(each.cells) for job, each in self.handed_on.jobs.items() if each.cells}
        kept, room = {}, HANDED_VALUES_BYTES
        for job in sorted(lists, key=lambda job: len(lists[job])):
            if (room := room - len(compact_json(lists[job]))) >= 0:
                kept[job] = lists[job]
        return kept


def decide_for_native(layout: WorkflowLayout, asked: Plan) -> PlanDecision:
    """For a workflow that was exported from a lazyci.yaml. `asked` lacks only its jobs."""
    left_out = set(asked.unaffected)
    partly = {node.job for node in layout.program.jobs if node.id not in left_out}
    names = (
        node.id if node.job in partly else node.job for node in layout.program.jobs if node.id in left_out
    )
    asked = asked._replace(unaffected=list(dict.fromkeys(names)))
    ledger = replay(layout, asked, KnownResults({}, {})).ledger
    members = {hosted_job.id: hosted_job.nodes for hosted_job in layout.jobs.values()}
    jobs = {}
    for job, nodes in members.items():
        due = [node.id for node in _demanded(nodes, ledger)]
        jobs[job] = PlannedJob(bool(due), cells=due)
    return PlanDecision(asked._replace(jobs=jobs), ledger, members)


def decide_for_workflow(
    program: Program, workflow: Workflow, asked: Plan, event: RunnerEvent | None = None
) -> PlanDecision:
    """For an existing workflow. Its conditions and environments stay GitHub's to judge."""
    program, written = _left_to_github(program), workflow.jobs
    members, unchanged = nodes_by_job(workflow, program), dict.fromkeys(asked.unaffected, UNCHANGED)
    follow_ups = _follow_ups_in_goal(program, workflow, asked, event)
    # The goal asks for their needs in their place, so that each of those can be left out by itself.
    needed = [node.id for name in follow_ups for need in written[name].needs for node in members[need]]
    reasons = {node.id: each.reason for name, each in follow_ups.items() for node in members[name]}
    ledger = _ledger(program, [*asked.want, *needed], {**reasons, **unchanged})
    roots = [name for name, nodes in members.items() if _demanded(nodes, ledger) or not nodes]
    # GitHub skips a job whose need is skipped, even one that only a part of it needs.
    demanded = set(jobs_above(workflow, roots))
    for job in (written[name] for name in follow_ups):
        is_affected = any(node.id not in unchanged for node in members[job.id])
        if is_affected and follow_ups[job.id].runs_with(need in demanded for need in job.needs):
            demanded.add(job.id)
    if running := [name for name in follow_ups if name in demanded]:  # the ledger has them as left out
        alone = {
            node.id for name in running if not demanded >= {*written[name].needs} for node in members[name]
        }
        nodes = (n._replace(needs=(), guard=None) if n.id in alone else n for n in program.nodes.values())
        asked_for = dict.fromkeys(node.id for name in running for node in members[name])
        left_out = {node: why for node, why in {**reasons, **unchanged}.items() if node not in asked_for}
        ledger = _ledger(
            Program(nodes, program.goals, program.resolver), [*asked.want, *needed, *asked_for], left_out
        )
    jobs = {
        name: PlannedJob(
            name in demanded, job.needs, job.condition.text if job.condition.expression else None
        )
        for name, job in written.items()
    }
    return PlanDecision(asked._replace(jobs=jobs, unaffected=()), ledger, members)


def _follow_ups_in_goal(
    program: Program, workflow: Workflow, asked: Plan, event: RunnerEvent | None
) -> dict[str, FollowUp]:
    if not (found := follow_up_jobs(workflow, event)):
        return {}
    whole, members = _ledger(program, asked.want, {}), nodes_by_job(workflow, program)
    return {name: each for name, each in found.items() if _demanded(members[name], whole)}


def decide_by_name(program: Program, traits: Mapping[str, JobTraits], asked: Plan) -> PlanDecision:
    """For a workflow written by hand, whose jobs have the names of the pipeline's."""
    unseen = {job for job, its in traits.items() if its.decides_alone or its.reads("vars")}
    program = Program(
        (_undecided(n) if n.job in unseen else n for n in program.nodes.values()), program.goals
    )
    ledger = _ledger(program, asked.want, dict.fromkeys(asked.unaffected, UNCHANGED))
    members: dict[str, list[Node]] = {}
    for node in program.jobs:
        members.setdefault(node.job, []).append(node)
    jobs = {}
    for job, nodes in members.items():
        edges = (edge for node in nodes for edge in node.needs if not edge.serves)
        needs = {program.nodes[name].job for name in nearest_jobs(program.graph, (e.producer for e in edges))}
        guard = nodes[0].guard
        jobs[job] = PlannedJob(bool(_demanded(nodes, ledger)), sorted(needs), guard and guard.text)
    return PlanDecision(asked._replace(jobs=jobs, unaffected=()), ledger, members)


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


def _ledger(program: Program, want: Sequence[str], unaffected: Mapping[str, str]) -> Ledger:
    options = Options(race=False, fuse=False, approve=lambda node: True, unaffected=unaffected)
    return Engine(program, goal_of(want, program), PlanRunner(), LIVE_POLICY, options).run()


def _demanded(nodes: Sequence[Node], ledger: Ledger) -> list[Node]:
    return [node for node in nodes if ledger.jobs[node.id].state is State.DEMANDED]
