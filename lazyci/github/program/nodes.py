"""Cells and stand-ins as nodes of the program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lazyci.core.node import Barrier, Edge, EdgeKind, Group, Guard, Node
from lazyci.github.program.edges import needs_of
from lazyci.github.program.guards import guard_of
from lazyci.github.read.foresight import Download, JobEffects, foresee
from lazyci.github.read.instances import Cell, Results, Unit
from lazyci.github.run.work import StandIn, Steps
from lazyci.readers.matrix import cell_values

Leaf = Cell | Unit


class NodeMaker:
    """Makes nodes from what is known at one moment: at the start, or when a stand-in runs."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._foresights: dict[Leaf, JobEffects] = {}
        self._guards: dict[Unit, Guard | None] = {}

    def node(self, leaf: Leaf) -> Node:
        unit, job, ahead = _unit(leaf), leaf.job, self._foresight(leaf)
        if unit not in self._guards:
            self._guards[unit] = guard_of(unit, self._results)
        cells = [*leaf.scope.callers, *([leaf] if isinstance(leaf, Cell) else [])]
        values = {key: text for cell in cells for key, text in cell_values(cell.matrix or {}).items()}
        outputs = tuple(dict.fromkeys([*job.outputs, *ahead.uploads]))
        return Node(
            leaf.id,
            Steps(leaf, ahead.dispensable) if isinstance(leaf, Cell) else StandIn(leaf, _grow),
            needs_of(unit, self._artifact_edges(unit, ahead.downloads), self._results),
            outputs,
            guard=self._guards[unit],
            irreversible=ahead.irreversible is not None,
            barrier=Barrier() if ahead.irreversible else None,
            grows=isinstance(leaf, Unit),
            aliases=_aliases(leaf, is_cell=bool(values)),
            cell=values,
            group=_group(cells) if isinstance(leaf, Cell) else None,
            branches=_branches(leaf.scope.callers),
            description="; ".join(filter(None, ["" if "${{" in job.name else job.name, ahead.irreversible])),
            location=job.location,
        )

    def _foresight(self, leaf: Leaf) -> JobEffects:
        if leaf not in self._foresights:
            self._foresights[leaf] = foresee(leaf, self._results)
        return self._foresights[leaf]

    def _artifact_edges(self, unit: Unit, downloads: tuple[Download, ...]) -> Iterator[Edge]:
        if not downloads:
            return
        above = [leaf for link in unit.chain for leaf in self._leaves(link.ancestors())]
        for download in downloads:
            edges = [edge for leaf in above for edge in self._offers(leaf, download)]
            yield from edges
            if download.name and not edges:
                yield from self._unordered_uploads(unit, download.name)

    def _offers(self, leaf: Leaf, download: Download) -> Iterator[Edge]:
        ahead = self._foresight(leaf)
        yield from (Edge(leaf.id, name, optional=True) for name in ahead.uploads if download.takes(name))
        if ahead.uploads_more:
            # An upload with an unforeseen name is never left out, but a stand-in's cells will name theirs.
            yield Edge(
                leaf.id, kind=EdgeKind.DATA if isinstance(leaf, Unit) else EdgeKind.ORDER, optional=True
            )

    def _unordered_uploads(self, unit: Unit, name: str) -> Iterator[Edge]:
        """On GitHub, a download from a job that is not among the needs is a race. Here it is an edge."""
        others = [other for other in unit.scope.units.values() if other is not unit]
        uploaders = [
            (other, leaf)
            for other in others
            for leaf in other.leaves(self._results)
            if name in self._foresight(leaf).uploads
        ]
        if any(name in self._foresight(leaf).uploads for leaf in unit.leaves(self._results)):
            return
        for other, leaf in uploaders:
            if unit not in other.ancestors():
                yield Edge(leaf.id, name, optional=True)

    def _leaves(self, units: Iterable[Unit]) -> Iterator[Leaf]:
        return (leaf for unit in units for leaf in unit.leaves(self._results))


def _grow(unit: Unit, results: Results) -> list[Node]:
    maker = NodeMaker(results)
    return [maker.node(leaf) for cell in unit.expand(results) for leaf in cell.leaves(results)]


def _unit(leaf: Leaf) -> Unit:
    return leaf.unit if isinstance(leaf, Cell) else leaf


def _aliases(leaf: Leaf, is_cell: bool) -> tuple[str, ...]:
    """Its job comes first. Each caller selects all that it calls, and every name works qualified or plain."""
    unit, workflow = _unit(leaf), leaf.scope.name
    chain = unit.chain
    paths = ["/".join(link.job.id for link in chain[:end]) for end in range(len(chain), 0, -1)]
    paths += (named.id.removeprefix(f"{workflow}:") for named in (leaf, unit, *leaf.scope.callers))
    job = chain[0].id + paths[0].removeprefix(chain[0].job.id)
    names = dict.fromkeys([job, *paths, *(f"{workflow}:{path}" for path in paths)])
    return tuple(name for name in names if name != leaf.id or (is_cell and name == job))


def _group(cells: list[Cell]) -> Group | None:
    """The innermost matrix. One that calls a workflow fails fast through `branches`."""
    for cell in reversed(cells):
        if cell.matrix is not None:
            fails_fast = cell.strategy["fail-fast"] and cell.called is None
            return Group(cell.unit.id, cell.strategy["max-parallel"], fails_fast)
    return None


def _branches(callers: Iterable[Cell]) -> dict[str, str]:
    """A failure in a called workflow cancels the other cells of its callers, and not the jobs beside it."""
    return {cell.unit.id: cell.id for cell in callers if cell.matrix and cell.strategy["fail-fast"]}
