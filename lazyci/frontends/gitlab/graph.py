"""From a Definition to nodes. Stages become ordering edges; artifacts and dotenv reports, data edges."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import AllOutputs
from lazyci.core.node import Barrier, Edge, EdgeKind, Group, Guard, Node
from lazyci.core.program import Program
from lazyci.core.task import Growth, Upstream
from lazyci.frontends.gitlab.definition import FIRST_STAGE, LAST_STAGE
from lazyci.frontends.gitlab.model import Definition, Job, Need, Trigger
from lazyci.frontends.gitlab.needs import jobs_by_name
from lazyci.frontends.yamlfile import source_text
from lazyci.runners.gitlab.routine import ARTIFACTS, DOTENV, Scope
from lazyci.runners.gitlab.script import ScriptJob
from lazyci.runners.gitlab.trigger import TriggerJob

EMPTY_CHILD = "its child pipeline would be empty, which GitLab refuses"


def _after_a_failure(upstream: Upstream) -> bool | None:
    return upstream.failed or (False if upstream.complete else None)


_GUARDS = {
    "always": Guard("when: always", lambda _: True, handles_failure=True),
    "on_failure": Guard("when: on_failure", _after_a_failure, handles_failure=True),
}


def build_program(definition: Definition, *, host: bool, ignore_stage_order: bool) -> Program:
    graph = Graph(definition, host, ignore_stage_order)
    nodes = graph.nodes()
    # The child of a trigger that waits for approval is no more wanted by default than the trigger is.
    held_back = any(job.needs_approval and job.trigger and job.trigger.child for job in _all_jobs(definition))
    return Program(nodes, {"default": graph.default_goal()} if held_back else {})


def _all_jobs(definition: Definition) -> list[Job]:
    jobs = list(definition.jobs)
    for job in jobs:  # the list grows while it is read
        jobs += job.trigger.child.jobs if job.trigger and job.trigger.child else ()
    return jobs


class Graph:
    """The nodes of one pipeline. In a child pipeline, ids are `trigger/job`."""

    def __init__(
        self,
        definition: Definition,
        host: bool,
        ignore_stage_order: bool,
        parent: Graph | None = None,
        trigger: str | None = None,
    ) -> None:
        self._definition = definition
        self._host, self._ignore_stage_order = host, ignore_stage_order
        self._parent, self._trigger = parent, trigger
        self._prefix = f"{trigger}/" if trigger else ""
        self._index = jobs_by_name(job for job in definition.jobs if not job.excluded)
        self._names = {name for job in definition.jobs for name in (job.name, job.written_name)}
        self._names.update(parent._names if parent else ())
        self._children = {
            job.name: self._child(job, job.trigger.child)
            for job in definition.jobs
            if job.trigger and job.trigger.child
        }

    def nodes(self) -> list[Node]:
        nodes = []
        earlier_stages: tuple[Edge, ...] = ()
        producers: list[Job] = []  # of the earlier stages
        for stage, members in groupby(self._definition.jobs, key=lambda job: job.stage):
            jobs = list(members)
            for job in jobs:
                nodes.append(self._node(job, earlier_stages, producers))
                nodes += self._child_nodes(job)
            awaited = [job for job in jobs if not (job.excluded or job.optional)]
            producers += (job for job in awaited if _taken_outputs(job))
            # One join for a stage keeps the edges linear in the number of jobs.
            needs = (*(self._wait_for(job, optional=True) for job in awaited), *earlier_stages)
            nodes.append(Node(f"<stage {self._prefix}{stage}>", needs=needs, virtual=True))
            earlier_stages = (Edge(nodes[-1].id, kind=EdgeKind.ORDER, optional=True),)
        return nodes

    def default_goal(self) -> AllOutputs:
        return AllOutputs(self._unattended())

    def _unattended(self) -> Iterator[Edge]:
        """What GitLab would run with nobody's approval."""
        for job in self._definition.jobs:
            if not job.needs_approval:
                yield Edge(self._id(job), optional=True)
                yield from self._children[job.name]._unattended() if job.name in self._children else ()

    def _id(self, job: Job) -> str:
        return self._prefix + job.name

    def _node(self, job: Job, earlier_stages: tuple[Edge, ...], producers: list[Job]) -> Node:
        edges, taken = ([], []) if job.excluded else self._edges(job, earlier_stages, producers)
        if self._trigger:
            edges.append(Edge(self._trigger, kind=EdgeKind.ORDER))
        definition, artifacts = self._definition, job.routine.artifacts
        predefined = {**definition.predefined, **job.predefined}
        written = {**job.inherited, **job.variables}
        scope = Scope(predefined, written, tuple(taken), definition.overrides, self._trigger)
        outputs = {ARTIFACTS: artifacts.files.any or artifacts.reports, DOTENV: artifacts.dotenv}
        resource = source_text(job.config.get("resource_group"))
        return Node(
            self._id(job),
            self._work(job, scope)._replace(source=job),
            needs=tuple(dict.fromkeys(edges)),
            outputs=tuple(name for name, declared in outputs.items() if declared),
            guard=Guard(job.excluded, lambda _: False) if job.excluded else _GUARDS.get(job.when),
            irreversible=job.needs_approval and not job.excluded,
            barrier=Barrier() if job.needs_approval else None,
            may_fail=job.may_fail,
            grows=bool(job.trigger and job.trigger.generate),
            aliases=self._aliases(job),
            cell=job.cell.matrix or ({"CI_NODE_INDEX": str(job.cell.number)} if job.cell.number else {}),
            group=Group(f"resource_group {resource}", max_parallel=1) if resource else None,
            description=f"stage {job.stage}",
            location=job.location,
        )

    def _aliases(self, job: Job) -> tuple[str, ...]:
        aliases = [self._prefix + job.written_name] if job.cell.number else []
        if self._parent:
            aliases += (name for name in (job.written_name, job.name) if name not in self._parent._names)
        return tuple(dict.fromkeys(aliases))

    def _edges(
        self, job: Job, earlier_stages: tuple[Edge, ...], producers: list[Job]
    ) -> tuple[list[Edge], list[str]]:
        """A job's edges, and the ids of the jobs whose artifacts it takes."""
        allowed = None if job.dependencies is None else {o.name for _, o in self._named(job.dependencies)}
        edges: list[Edge] = []
        taken: list[tuple[Graph, Job, Need | None]] = []
        if job.needs is None:
            edges += earlier_stages if job.follows_stages_anyway or not self._ignore_stage_order else ()
            taken += ((self, other, None) for other in producers if allowed is None or other.name in allowed)
        generators = job.trigger.generators if job.trigger else ()
        for need in (*(job.needs or ()), *generators):
            owner = self._parent if need.in_parent and self._parent else self
            if need.in_parent and not need.optional and need.job not in owner._index:
                raise LazyCIError(f"the parent pipeline has no job '{need.job}'", need.location)
            for other in owner._index.get(need.job, ()):
                wanted = need.artifacts and (allowed is None or other.name in allowed or need.in_parent)
                if wanted and _taken_outputs(other):
                    taken.append((owner, other, need))
                else:
                    edges.append(owner._wait_for(other)._replace(location=need.location))
        for owner, other, reason in taken:
            # A trigger has no workspace, so it takes files only where they hold its child.
            fields = (
                f for f in _taken_outputs(other) if f == DOTENV or not job.trigger or reason in generators
            )
            place = reason.location if reason else None
            new = [Edge(owner._id(other), field, optional=not reason, location=place) for field in fields]
            edges += new or ([owner._wait_for(other)] if reason else [])
        return edges, [owner._id(other) for owner, other, _ in taken]

    def _named(self, needs: Iterable[Need]) -> Iterator[tuple[Need, Job]]:
        return ((need, job) for need in needs for job in self._index.get(need.job, ()))

    def _wait_for(self, job: Job, optional: bool = False) -> Edge:
        trigger = job.trigger or Trigger()
        if trigger.waits and trigger.generate:
            return Edge(self._id(job), optional=optional)  # an edge to all of a job extends to what it grows
        producer = child_join(self._id(job)) if trigger.waits and trigger.child else self._id(job)
        return Edge(producer, kind=EdgeKind.ORDER, optional=optional)

    def _work(self, job: Job, scope: Scope) -> ScriptJob | TriggerJob:
        trigger = job.trigger
        if trigger is None and self._host:
            return ScriptJob(job.routine._replace(image=None), scope, job.impediment)
        if trigger is None:
            system = job.other_system
            elsewhere = system and f"its tags ask for a {system} runner; --host runs it here all the same"
            return ScriptJob(job.routine, scope, job.impediment or elsewhere)
        if not (trigger.child or trigger.generate):
            return TriggerJob(
                scope, impediment="it starts another project's pipeline, which only GitLab can do"
            )

        def generate(folders: Mapping[str, Path], values: Mapping[str, str]) -> Growth:
            assert trigger.generate
            by_name = {node_id.removeprefix(self._prefix): folder for node_id, folder in folders.items()}
            definition = trigger.generate(by_name, values)
            if fault := _emptiness(definition):
                raise LazyCIError(fault)
            child = self._child(job, definition)
            return Growth(child.nodes(), child.default_goal())

        return TriggerJob(
            scope,
            trigger.forwards,
            trigger.forwards_dotenv,
            generate if trigger.generate else None,
            _emptiness(trigger.child) if trigger.child else None,
            job.impediment,
        )

    def _child(self, job: Job, definition: Definition) -> Graph:
        return Graph(definition, self._host, self._ignore_stage_order, self, self._id(job))

    def _child_nodes(self, job: Job) -> list[Node]:
        """A child's nodes, and a join of them that a goal gets along with the trigger."""
        if job.name not in self._children:
            return []
        child, name = self._children[job.name], self._id(job)
        needs = (Edge(name, kind=EdgeKind.ORDER), *child._unattended())
        aliases = tuple(dict.fromkeys((name, *self._aliases(job))))
        return [*child.nodes(), Node(child_join(name), needs=needs, virtual=True, aliases=aliases)]


def child_join(trigger: str) -> str:
    return f"<child of {trigger}>"


def _taken_outputs(job: Job) -> list[str]:
    """What later jobs get from this one."""
    artifacts = job.routine.artifacts
    return [name for name, made in ((ARTIFACTS, artifacts.files.any), (DOTENV, artifacts.dotenv)) if made]


def _emptiness(child: Definition) -> str | None:
    """GitLab creates no pipeline that has jobs only in `.pre` and `.post`."""
    if any(not job.excluded and job.stage not in (FIRST_STAGE, LAST_STAGE) for job in child.jobs):
        return None
    return f"{EMPTY_CHILD}: {child.excluded}" if child.excluded else EMPTY_CHILD
