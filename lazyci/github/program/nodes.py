"""Cells and stand-ins as nodes of the program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lazyci.core.node import Barrier, Edge, EdgeKind, Group, Guard, Node
from lazyci.github.program.edges import needs_of
from lazyci.github.program.guards import guard_of
from lazyci.github.read.effects import Download, JobEffects, job_effects
from lazyci.github.read.instances import Cell, JobInstance, Results
from lazyci.github.run.work import CellWork, StandIn
from lazyci.readers.matrix import cell_values

Leaf = Cell | JobInstance


class NodeMaker:
    """Makes nodes from what is known at one moment: at the start, or when a stand-in runs."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._all_effects: dict[Leaf, JobEffects] = {}
        self._guards: dict[JobInstance, Guard | None] = {}

    def node(self, leaf: Leaf) -> Node:
        instance, job, ahead = _instance(leaf), leaf.job, self._effects(leaf)
        if instance not in self._guards:
            self._guards[instance] = guard_of(instance, self._results)
        cells = [*leaf.workflow_run.callers, *([leaf] if isinstance(leaf, Cell) else [])]
        values = {key: text for cell in cells for key, text in cell_values(cell.matrix or {}).items()}
        outputs = tuple(dict.fromkeys([*job.outputs, *ahead.uploads]))
        return Node(
            leaf.id,
            CellWork(leaf, ahead.dispensable) if isinstance(leaf, Cell) else StandIn(leaf, _grow),
            needs_of(instance, self._artifact_edges(instance, ahead.downloads), self._results),
            outputs,
            guard=self._guards[instance],
            irreversible=ahead.irreversible is not None,
            barrier=Barrier() if ahead.irreversible else None,
            grows=isinstance(leaf, JobInstance),
            aliases=_aliases(leaf, is_cell=bool(values)),
            cell=values,
            group=_group(cells) if isinstance(leaf, Cell) else None,
            branches=_branches(leaf.workflow_run.callers),
            description="; ".join(filter(None, ["" if "${{" in job.name else job.name, ahead.irreversible])),
            location=job.location,
        )

    def _effects(self, leaf: Leaf) -> JobEffects:
        if leaf not in self._all_effects:
            self._all_effects[leaf] = job_effects(leaf, self._results)
        return self._all_effects[leaf]

    def _artifact_edges(self, instance: JobInstance, downloads: tuple[Download, ...]) -> Iterator[Edge]:
        if not downloads:
            return
        above = [leaf for link in instance.chain for leaf in self._leaves(link.ancestors())]
        for download in downloads:
            edges = [edge for leaf in above for edge in self._offers(leaf, download)]
            yield from edges
            if download.name and not edges:
                yield from self._unordered_uploads(instance, download.name)

    def _offers(self, leaf: Leaf, download: Download) -> Iterator[Edge]:
        ahead = self._effects(leaf)
        yield from (Edge(leaf.id, name, optional=True) for name in ahead.uploads if download.takes(name))
        if ahead.uploads_more:
            # An upload with an unforeseen name is never left out, but a stand-in's cells will name theirs.
            yield Edge(
                leaf.id,
                kind=EdgeKind.DATA if isinstance(leaf, JobInstance) else EdgeKind.ORDER,
                optional=True,
            )

    def _unordered_uploads(self, instance: JobInstance, name: str) -> Iterator[Edge]:
        """On GitHub, a download from a job that is not among the needs is a race. Here it is an edge."""
        others = [other for other in instance.workflow_run.instances.values() if other is not instance]
        uploaders = [
            (other, leaf)
            for other in others
            for leaf in other.leaves(self._results)
            if name in self._effects(leaf).uploads
        ]
        if any(name in self._effects(leaf).uploads for leaf in instance.leaves(self._results)):
            return
        for other, leaf in uploaders:
            if instance not in other.ancestors():
                yield Edge(leaf.id, name, optional=True)

    def _leaves(self, instances: Iterable[JobInstance]) -> Iterator[Leaf]:
        return (leaf for instance in instances for leaf in instance.leaves(self._results))


def _grow(instance: JobInstance, results: Results) -> list[Node]:
    maker = NodeMaker(results)
    return [maker.node(leaf) for cell in instance.expand(results) for leaf in cell.leaves(results)]


def _instance(leaf: Leaf) -> JobInstance:
    return leaf.instance if isinstance(leaf, Cell) else leaf


def _aliases(leaf: Leaf, is_cell: bool) -> tuple[str, ...]:
    """Its job comes first. Each caller selects all that it calls, and every name works qualified or plain."""
    instance, workflow = _instance(leaf), leaf.workflow_run.name
    chain = instance.chain
    paths = ["/".join(link.job.id for link in chain[:end]) for end in range(len(chain), 0, -1)]
    paths += (named.id.removeprefix(f"{workflow}:") for named in (leaf, instance, *leaf.workflow_run.callers))
    job = chain[0].id + paths[0].removeprefix(chain[0].job.id)
    names = dict.fromkeys([job, *paths, *(f"{workflow}:{path}" for path in paths)])
    return tuple(name for name in names if name != leaf.id or (is_cell and name == job))


def _group(cells: list[Cell]) -> Group | None:
    """The innermost matrix. One that calls a workflow fails fast through `branches`."""
    for cell in reversed(cells):
        if cell.matrix is not None:
            fails_fast = cell.strategy["fail-fast"] and cell.called is None
            return Group(cell.instance.id, cell.strategy["max-parallel"], fails_fast)
    return None


def _branches(callers: Iterable[Cell]) -> dict[str, str]:
    """A failure in a called workflow cancels the other cells of its callers, and not the jobs beside it."""
    return {cell.instance.id: cell.id for cell in callers if cell.matrix and cell.strategy["fail-fast"]}
