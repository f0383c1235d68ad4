"""From a pipeline to nodes. Stages become ordering edges; artifacts and dotenv reports, data edges."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import AllOutputs
from lazyci.core.node import Barrier, Edge, EdgeKind, Group, Guard, Node
from lazyci.core.program import Program
from lazyci.core.task import Growth, State, Upstream
from lazyci.gitlab.read.definition import FIRST_STAGE, LAST_STAGE
from lazyci.gitlab.read.model import GitLabJob, GitLabNeed, PipelineDefinition, Trigger
from lazyci.gitlab.read.needs import jobs_by_name, on_request
from lazyci.gitlab.read.scriptconfig import ARTIFACTS, DOTENV, JobVariables
from lazyci.gitlab.run.script import ScriptJob
from lazyci.gitlab.run.trigger import TriggerJob
from lazyci.readers.pipeline import LoadOptions
from lazyci.yamlfile import source_text

EMPTY_CHILD = "its child pipeline would be empty, which GitLab refuses"


def _guard(job: GitLabJob, trigger: str | None) -> Guard | None:
    if job.excluded:
        return Guard(job.excluded, lambda _: False, reason=f"left out by {job.excluded}")
    if not job.follows_stages_anyway:
        return None

    def test(upstream: Upstream) -> bool | None:
        # Even `always` holds only inside a child pipeline that was started.
        if trigger and trigger not in upstream.results:
            return None
        if trigger and upstream.results[trigger].state not in (State.MATERIALIZED, State.DEMANDED):
            return False
        return job.when == "always" or upstream.failed or (False if upstream.complete else None)

    return Guard(f"when: {job.when}", test, handles_failure=True)


def build_program(definition: PipelineDefinition, load_options: LoadOptions) -> Program:
    graph = PipelineNodes(definition, load_options)
    nodes = graph.nodes()
    # The child of a trigger that waits for approval is no more wanted by default than the trigger is.
    held_back = any(job.needs_approval and job.trigger and job.trigger.child for job in _all_jobs(definition))
    return Program(nodes, {"default": graph.default_goal()} if held_back else {})


def _all_jobs(definition: PipelineDefinition) -> list[GitLabJob]:
    jobs = list(definition.jobs)
    for job in jobs:  # the list grows while it is read
        jobs += job.trigger.child.jobs if job.trigger and job.trigger.child else ()
    return jobs


class _Earlier(NamedTuple):
    """What the stages so far offer to a job without `needs`."""

    producers: Mapping[str, GitLabJob]
    ids: tuple[str, ...] = ()  # of the producers
    order: tuple[Edge, ...] = ()
    artifacts: tuple[Edge, ...] = ()


class PipelineNodes:
    """The nodes of one pipeline. In a child pipeline, ids are `trigger/job`."""

    def __init__(
        self,
        definition: PipelineDefinition,
        load_options: LoadOptions,
        parent: PipelineNodes | None = None,
        trigger: str | None = None,
    ) -> None:
        self._definition = definition
        self._load_options = load_options
        self._parent, self._trigger = parent, trigger
        self._prefix = f"{trigger}/" if trigger else ""
        self._index = jobs_by_name(job for job in definition.jobs if not job.excluded)
        self._on_request = on_request(self._index)
        self._names = {name for job in definition.jobs for name in (job.name, job.written_name)}
        self._names.update(parent._names if parent else ())
        self._children = {
            job.name: self._child(job, job.trigger.child)
            for job in definition.jobs
            if job.trigger and job.trigger.child
        }

    def nodes(self) -> list[Node]:
        nodes, earlier = [], _Earlier({})
        for stage, members in groupby(self._definition.jobs, key=lambda job: job.stage):
            jobs = list(members)
            for job in jobs:
                nodes.append(self._node(job, earlier))
                nodes += self._child_nodes(job)
            joins, earlier = self._close_stage(stage, jobs, earlier)
            nodes += joins
        return nodes

    def _close_stage(
        self, stage: str, jobs: list[GitLabJob], earlier: _Earlier
    ) -> tuple[list[Node], _Earlier]:
        """Two joins for each stage keep the edges linear in the number of jobs."""
        awaited = [job for job in jobs if not (job.excluded or job.name in self._on_request)]
        waits = (self._wait_for(job, optional=True) for job in awaited)
        takes = (edge for job in awaited for edge in self._take_from(job, _taken_outputs(job), None))
        order = Node(f"<stage {self._prefix}{stage}>", needs=(*waits, *earlier.order), virtual=True)
        files = Node(
            f"<artifacts of {self._prefix}{stage}>", needs=(*takes, *earlier.artifacts), virtual=True
        )
        producers = {**earlier.producers, **{job.name: job for job in awaited if _taken_outputs(job)}}
        return [order, files], _Earlier(
            producers,
            tuple(map(self._id, producers.values())),
            (Edge(order.id, kind=EdgeKind.ORDER, optional=True),),
            (Edge(files.id, optional=True),) if producers else (),
        )

    def default_goal(self) -> AllOutputs:
        return AllOutputs(self._unattended())

    def _unattended(self) -> Iterator[Edge]:
        """What GitLab would run with nobody's approval."""
        for job in self._definition.jobs:
            if not job.needs_approval:
                yield Edge(self._id(job), optional=True)
                yield from self._children[job.name]._unattended() if job.name in self._children else ()

    def _id(self, job: GitLabJob) -> str:
        return self._prefix + job.name

    def _node(self, job: GitLabJob, earlier: _Earlier) -> Node:
        edges, taken = ([], ()) if job.excluded else self._edges(job, earlier)
        if self._trigger:
            edges.append(Edge(self._trigger, kind=EdgeKind.ORDER))
        definition, artifacts = self._definition, job.script_config.artifacts
        predefined = {**definition.predefined, **job.predefined}
        written = {**job.inherited, **job.variables}
        job_variables = JobVariables(predefined, written, taken, definition.overrides, self._trigger)
        outputs = {ARTIFACTS: artifacts.files.any or artifacts.reports, DOTENV: artifacts.dotenv}
        resource = source_text(job.config.get("resource_group"))
        return Node(
            self._id(job),
            self._work(job, job_variables)._replace(source=job),
            needs=tuple(dict.fromkeys(edges)),
            outputs=tuple(name for name, declared in outputs.items() if declared),
            guard=_guard(job, self._trigger),
            irreversible=job.needs_approval and not job.excluded,
            barrier=Barrier() if job.needs_approval else None,
            may_fail=job.may_fail,
            grows=bool(job.trigger and job.trigger.generate),
            aliases=self._aliases(job),
            cell=job.cell.matrix or ({"CI_NODE_INDEX": str(job.cell.number)} if job.cell.number else {}),
            group=Group(f"resource_group {resource}", max_parallel=1) if resource else None,
            description=f"stage {job.stage}" + _remark(job),
            location=job.location,
        )

    def _aliases(self, job: GitLabJob) -> tuple[str, ...]:
        aliases = [self._prefix + job.written_name] if job.cell.number else []
        if self._parent:
            aliases += (name for name in (job.written_name, job.name) if name not in self._parent._names)
        return tuple(dict.fromkeys(aliases))

    def _edges(self, job: GitLabJob, earlier: _Earlier) -> tuple[list[Edge], tuple[str, ...]]:
        """A job's edges, and the ids of the jobs whose artifacts it takes."""
        if self._load_options.alone and not job.trigger:
            return [], ()
        listed = (other for need in job.dependencies or () for other in self._index.get(need.job, ()))
        allowed = None if job.dependencies is None else dict.fromkeys(other.name for other in listed)
        edges, taken = ([], ()) if job.needs is not None else self._from_stages(job, earlier, allowed)
        generators = job.trigger.generators if job.trigger else ()
        for need in (*(job.needs or ()), *generators):
            owner = self._owner(need)
            for other in owner._index.get(need.job, ()):
                wanted = need.artifacts and (allowed is None or other.name in allowed or need.in_parent)
                fields = _taken_outputs(other, files=not job.trigger or need in generators) if wanted else []
                waiting = [owner._wait_for(other)._replace(location=need.location)]
                edges += owner._take_from(other, fields, need) or waiting
                taken += (owner._id(other),) if fields else ()
        return edges, taken

    def _from_stages(
        self, job: GitLabJob, earlier: _Earlier, allowed: Collection[str] | None
    ) -> tuple[list[Edge], tuple[str, ...]]:
        order = (
            earlier.order if job.follows_stages_anyway or not self._load_options.ignore_stage_order else ()
        )
        if allowed is None and not job.trigger:
            return [*earlier.artifacts, *order], earlier.ids
        names = earlier.producers if allowed is None else filter(earlier.producers.__contains__, allowed)
        producers = [earlier.producers[name] for name in names]
        fields = ((other, _taken_outputs(other, files=not job.trigger)) for other in producers)
        takes = [edge for other, wanted in fields for edge in self._take_from(other, wanted, None)]
        return [*takes, *order], tuple(map(self._id, producers))

    def _owner(self, need: GitLabNeed) -> PipelineNodes:
        """The pipeline that holds the needed job."""
        if not (need.in_parent and self._parent):
            return self
        if not need.optional and need.job not in self._parent._index:
            raise LazyCIError(f"the parent pipeline has no job '{need.job}'", need.location)
        return self._parent

    def _take_from(self, job: GitLabJob, fields: Iterable[str], need: GitLabNeed | None) -> list[Edge]:
        """Without a `need`, the artifacts come by stage, and a skipped producer holds nothing up."""
        place = need.location if need else None
        return [Edge(self._id(job), field, optional=need is None, location=place) for field in fields]

    def _wait_for(self, job: GitLabJob, optional: bool = False) -> Edge:
        trigger = job.trigger or Trigger()
        if trigger.waits and trigger.generate:
            return Edge(self._id(job), optional=optional)  # an edge to all of a job extends to what it grows
        producer = child_join(self._id(job)) if trigger.waits and trigger.child else self._id(job)
        return Edge(producer, kind=EdgeKind.ORDER, optional=optional)

    def _work(self, job: GitLabJob, job_variables: JobVariables) -> ScriptJob | TriggerJob:
        trigger = job.trigger
        if trigger is None:
            script_config, system, shared = (
                job.script_config,
                job.other_system,
                self._load_options.shared_home,
            )
            if self._load_options.host:
                script_config, system = (
                    script_config._replace(image=None, ignored_image=script_config.image),
                    None,
                )
            elsewhere = (
                system and f"its tags ask for a runner with {system}; --host runs it here all the same"
            )
            return ScriptJob(
                script_config,
                job_variables,
                job.known_obstacle or elsewhere,
                base=self._definition.base,
                shared_home=shared,
            )
        if not (trigger.child or trigger.generate):
            return TriggerJob(
                job_variables, known_obstacle="it starts another project's pipeline, which only GitLab can do"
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
            job_variables,
            trigger.forwards,
            trigger.forwards_dotenv,
            generate if trigger.generate else None,
            _emptiness(trigger.child) if trigger.child else None,
            job.known_obstacle,
        )

    def _child(self, job: GitLabJob, definition: PipelineDefinition) -> PipelineNodes:
        return PipelineNodes(definition, self._load_options, self, self._id(job))

    def _child_nodes(self, job: GitLabJob) -> list[Node]:
        """A child's nodes, and a join of them that a goal gets along with the trigger."""
        if job.name not in self._children:
            return []
        child, name = self._children[job.name], self._id(job)
        needs = (Edge(name, kind=EdgeKind.ORDER), *child._unattended())
        aliases = tuple(dict.fromkeys((name, *self._aliases(job))))
        return [*child.nodes(), Node(child_join(name), needs=needs, virtual=True, aliases=aliases)]


def _remark(job: GitLabJob) -> str:
    if job.excluded:
        return ", left out of this pipeline"
    return f"; it runs {job.publishes}" if job.publishes else ""


def child_join(trigger: str) -> str:
    return f"<child of {trigger}>"


def _taken_outputs(job: GitLabJob, files: bool = True) -> list[str]:
    """What later jobs get from this one. A trigger has no workspace, so it mostly takes no `files`."""
    artifacts = job.script_config.artifacts
    made = {ARTIFACTS: files and artifacts.files.any, DOTENV: artifacts.dotenv}
    return [name for name in made if made[name]]


def _emptiness(child: PipelineDefinition) -> str | None:
    """GitLab creates no pipeline that has jobs only in `.pre` and `.post`."""
    if any(not job.excluded and job.stage not in (FIRST_STAGE, LAST_STAGE) for job in child.jobs):
        return None
    return f"{EMPTY_CHILD}: {child.excluded}" if child.excluded else EMPTY_CHILD
