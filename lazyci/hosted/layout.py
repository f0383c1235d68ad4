"""How the jobs of a lazyci.yaml are laid out as the jobs of a workflow."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import Problem, raise_problems
from lazyci.core.graph import Graph
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.hosted.files import file_outputs
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB
from lazyci.hosted.traits import JobTraits, read_traits
from lazyci.hosted.waits import cone, nearest_jobs, waits, with_goals

LONGEST_ID = 80  # GitHub allows 100, and the plan's outputs put a word in front


class HostedJob(NamedTuple):
    """One job on the platform, which stands for a job, one cell, or all the cells of a matrix."""

    id: str
    nodes: Sequence[Node]
    traits: JobTraits
    hands_values: bool  # an expression reads them
    needs: Sequence[str] = ()  # every job whose result it must know, however indirectly
    sources: Sequence[str] = ()  # of those, the ones whose files it gets

    @property
    def is_matrix(self) -> bool:
        """GitHub gives one result for a whole matrix, so its cells hand on no records."""
        return len(self.nodes) > 1

    @property
    def makes_files(self) -> bool:
        return any(map(file_outputs, self.nodes))

    @property
    def environment(self) -> str | None:
        barrier = self.nodes[0].barrier
        return workflow_id(self.nodes[0].job) if barrier and barrier.approve else None


class WorkflowLayout:
    """The jobs of the workflow, and what each must wait for."""

    def __init__(self, program: Program, path: Path) -> None:
        """What cannot keep its meaning on separate runners is an error."""
        self.program = program
        raise_problems(problem for node in program.jobs for problem in _unfit(node))
        graph = with_goals(program)
        self.jobs = {job.id: job for job in _jobs(graph, read_traits(path))}
        raise_problems(problem for job in self.jobs.values() for problem in _unshardable(job))
        self.job_of = {node.id: job.id for job in self.jobs.values() for node in job.nodes}
        self._link(graph)

    @property
    def digest(self) -> str:
        """It changes when a workflow that was exported earlier would no longer do."""
        shapes = [
            (job.id, [node.id for node in job.nodes], job.needs, job.sources, job.environment)
            + (job.traits.names_in("secrets"), job.traits.reads("vars"), job.nodes[0].group)
            for job in self.jobs.values()
        ]
        return sha256(repr(sorted(shapes)).encode()).hexdigest()[:12]

    @property
    def variables(self) -> list[str] | None:
        """The names that jobs read from `vars`, or None if one reads it whole or by a computed name."""
        read = [
            (*path, "*")[1]
            for job in self.jobs.values()
            for path in job.traits.references
            if path[0] == "vars"
        ]
        return (
            sorted(set(read)) if all(re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) for name in read) else None
        )

    @property
    def digest_with_variables(self) -> str:
        """For a workflow that hands on only the variables that are read, and so must name them all."""
        if not self.variables:
            return self.digest
        return sha256(f"{self.digest} {self.variables}".encode()).hexdigest()[:12]

    def _link(self, graph: Graph) -> None:
        ancestors = {
            job.id: self._owners(cone(graph, [node.id for node in job.nodes])) - {job.id}
            for job in self.jobs.values()
        }
        above: dict[str, set[str]] = {job: set() for job in self.jobs}
        for job, needed in ancestors.items():
            _connect(above, job, needed)
        problems = []
        for wait in sorted(waits(graph), key=lambda wait: not wait.binding):
            job = self.job_of[wait.job]
            if not _connect(above, job, self._owners(wait.deciders) - {job}) and wait.binding:
                message = (
                    f"'{wait.job}' must wait for {', '.join(wait.deciders)}, and also the other way round"
                )
                hint = "a workflow has one order: list candidates in the same order in every goal"
                problems.append(Problem(message, graph.nodes[wait.job].location, hint))
        raise_problems(problems)
        for name, each in self.jobs.items():
            sources = [
                other for other, made in self.jobs.items() if other in ancestors[name] and made.makes_files
            ]
            needs = [other for other in self.jobs if other in above[name]]
            self.jobs[name] = each._replace(needs=needs, sources=sources)

    def _owners(self, node_ids: Iterable[str]) -> set[str]:
        return {self.job_of[node_id] for node_id in node_ids if node_id in self.job_of}


def workflow_id(name: str) -> str:
    """As near to the name as the id of a job can be."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:LONGEST_ID]
    return plain if re.match(r"[A-Za-z_]", plain) else f"job-{plain}".rstrip("-")


def _connect(above: dict[str, set[str]], job: str, needed: set[str]) -> bool:
    """Add needs to a relation that is kept transitive, unless that would close a cycle."""
    added = needed.union(*(above[each] for each in needed))
    if job in added:
        return False
    if not added <= above[job]:
        for other, known in above.items():
            if other == job or job in known:
                known |= added
    return True


def _unfit(node: Node) -> Iterator[Problem]:
    if node.grows:
        hint = "run that part inside one job, with actions/run"
        yield Problem(
            f"'{node.job}' has `emits`, and a workflow cannot gain jobs as it runs", node.location, hint
        )
    if "${{" in node.id:
        yield Problem(f"GitHub would evaluate the name '{node.id}'", node.location)
    for output, patterns in file_outputs(node).items():
        if any("${{" in path or path.startswith("/") or ".." in path.split("/") for path in patterns):
            message = f"the files of '{node.job}.{output}' cannot be passed to another runner"
            yield Problem(message, node.location, "give a path inside the project that reads only the matrix")


def _unshardable(job: HostedJob) -> Iterator[Problem]:
    built_in = job.traits.built_in
    if built_in and built_in.options.get("shard-by") == "duration":
        message = f"'{job.nodes[0].job}' cannot shard by duration: its runners share no records"
        yield Problem(message, built_in.location, "write `shard-by: name`")


def _jobs(graph: Graph, traits: Mapping[str, JobTraits]) -> Iterator[HostedJob]:
    jobs: dict[str, list[Node]] = {}
    for node in graph.nodes.values():
        if not node.virtual:
            jobs.setdefault(node.job, []).append(node)
    read, singled_out = _values_read(graph, traits), _singled_out(graph, jobs)
    taken = {PLAN_JOB, GATE_JOB}
    for job, cells in jobs.items():
        first = cells[0]
        apart = job in read or job in singled_out or first.irreversible or traits[job].decides_alone
        if apart and first.group and (first.group.max_parallel or len(cells)) < len(cells):
            message = f"'{job}' cannot keep its `max-parallel`: each of its cells must be a job of its own"
            hint = "that is so when cells are irreversible, are needed singly, or their values are read"
            raise_problems([Problem(message, first.location, hint)])
        for nodes in [[cell] for cell in cells] if apart else [cells]:
            name = _unused(workflow_id(nodes[0].id if apart else job), taken)
            yield HostedJob(name, nodes, traits[job], job in read)


def _values_read(graph: Graph, traits: Mapping[str, JobTraits]) -> set[str]:
    """The jobs whose values an expression reads, under their own name or under a goal's."""
    jobs, read = {job.lower() for job in traits}, set()
    for node in graph.nodes.values():
        if not node.virtual and (names := traits[node.job].values_read):
            needed = (graph.nodes[name].job for name in nearest_jobs(graph, (e.producer for e in node.needs)))
            read |= {job for job in needed if job.lower() in names or not names <= jobs}
    return read


def _singled_out(graph: Graph, jobs: Mapping[str, Sequence[Node]]) -> set[str]:
    """The matrices for which one result will not do.

    Of these, something needs some cells only; or a pool must see a failure that their runners tolerate.
    """
    found = set()
    for node in graph.nodes.values():
        producers = [edge.producer for edge in node.needs]
        parts = [[each] for each in producers] if node.pool else [] if node.virtual else [producers]
        for needed in (set(nearest_jobs(graph, part)) for part in parts):
            touched = {graph.nodes[name].job for name in needed}
            found |= {job for job in touched if any(cell.id not in needed for cell in jobs[job])}
            found |= {job for job in touched if node.pool and jobs[job][0].may_fail}
    return found


def _unused(name: str, taken: set[str]) -> str:
    """Expressions ignore letter case, so ids must differ in more than that."""
    candidate, number = name, 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name}-{number}"
    taken.add(candidate.lower())
    return candidate
