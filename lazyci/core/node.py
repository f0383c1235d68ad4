"""What a program is made of. Nodes are immutable, and no state of a run is ever stored on them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from enum import Enum
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import Location

if TYPE_CHECKING:
    from lazyci.core.task import Upstream

EMPTY: Mapping[str, Any] = MappingProxyType({})


class EdgeKind(Enum):
    """What a node takes from one that it needs: data, a guard's input, or only the order."""

    DATA = "data"  # reads one field of the producer, or all of them
    GUARD = "guard"  # reads one field, or only the result, to decide a guard
    ORDER = "order"  # waits for the producer and reads nothing
    WATCH = "watch"  # like GUARD, but the producer's failure or skip does not spread


class Edge(NamedTuple):
    """One need of a node: the node that produces it and, if only one is read, the field."""

    producer: str
    field: str | None = None
    kind: EdgeKind = EdgeKind.DATA
    serves: tuple[str, ...] = ()  # if given, the edge counts only while one of these outputs is wanted
    fidelity: float | None = None  # the least that the consumer accepts; None asks for the highest
    optional: bool = False  # a skipped producer does not skip the consumer
    location: Location | None = None

    @property
    def whole(self) -> bool:
        return self.field is None and self.kind is EdgeKind.DATA

    def __str__(self) -> str:
        return f"{self.producer}.{self.field}" if self.field else self.producer


class Guard(NamedTuple):
    """A condition on upstream results.

    `test` answers None while it cannot tell. It is asked at the start, whenever a producer on a GUARD
    edge ends, and once more when all needs have ended. It may raise LazyCIError.
    """

    text: str
    test: Callable[[Upstream], bool | None]
    reads: tuple[Edge, ...] = ()  # they join the node's needs
    handles_failure: bool = False  # it has a status function: asked even after a need failed or was skipped
    reason: str = ""  # what a skip says, if "its condition is false" would not do


class Barrier(NamedTuple):
    """What releases an irreversible node. Each part given must hold."""

    approve: bool = True
    evidence: Guard | None = None


class Variant(NamedTuple):
    """One way to materialize a node."""

    name: str
    fidelity: float = 1.0
    cost: Cost = UNKNOWN
    provides: tuple[str, ...] | None = None  # None: all the node's outputs
    work: object = None


class Group(NamedTuple):
    """Rules that the cells of one matrix share. Exported workflows hold a digest of its repr."""

    name: str
    max_parallel: int | None = None
    fail_fast: bool = False


class Pool(NamedTuple):
    """Makes a virtual node end with the first of its needs that succeeds and is accepted."""

    accept: Callable[[Mapping[str, Any]], bool] | None = None


class Node(NamedTuple):
    """One job of a program: its work, its needs, its outputs and the conditions on running it."""

    id: str
    work: object = None  # the runner's business; the core never looks inside
    needs: tuple[Edge, ...] = ()
    outputs: tuple[str, ...] = ()
    cost: Cost = UNKNOWN  # declared, for the whole node
    guard: Guard | None = None
    irreversible: bool = False
    barrier: Barrier | None = None
    variants: tuple[Variant, ...] = ()
    output_costs: Mapping[str, Cost] = EMPTY  # the share of `cost` that is saved by leaving an output out
    inputs: tuple[str, ...] | None = None  # file patterns; a node that has them can be reused
    may_fail: bool = False  # its failure does not spread
    prune_if: Guard | None = None
    prior: float | None = None  # the odds that a later request wants it
    fusion_key: Hashable | None = None  # nodes with one key do the same work
    grows: bool = False  # its outcome may bring further nodes
    gathers: bool = False  # it is there for its needs' sake, so the skip of one does not release the others
    aliases: tuple[str, ...] = ()  # further names that select it; a cell's first alias is its job
    cell: Mapping[str, str] = EMPTY  # its matrix values, as a goal spells them
    group: Group | None = None
    # For each matrix that fails fast and whose cells are several nodes: its name, and this node's cell.
    branches: Mapping[str, str] = EMPTY
    description: str = ""
    location: Location | None = None
    # A virtual node does no work: it ends as soon as its needs have, and stays out of the ledger.
    virtual: bool = False
    pool: Pool | None = None
    awaits: str | None = None  # a name that will mean something only once the program has grown

    @property
    def job(self) -> str:
        """The name that its author wrote: a cell's job, or else its id."""
        return self.aliases[0] if self.cell and self.aliases else self.id

    @property
    def whole_cost(self) -> Cost:
        """What it counts for in the planned cost, however little of it runs."""
        if self.variants and not self.cost.known:
            return max((variant.cost for variant in self.variants), key=lambda cost: cost.scalar or 0)
        return self.cost

    def price(self, fields: tuple[str, ...], variant: Variant | None) -> Cost:
        """The declared cost of materializing just `fields`."""
        if variant and variant.cost.known:
            return variant.cost
        price = self.cost
        for output, share in self.output_costs.items():
            if output not in fields:
                price = price.plus(share, times=-1)
        return price
