"""A lazyci.yaml once it is checked, as plain data that depends on nothing but the file's text."""

# No `from __future__ import annotations`: a NamedTuple would compile each one at every start.
from typing import NamedTuple

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import Location, Problem
from lazyci.core.node import EdgeKind, Group, Variant
from lazyci.native.shell.script import Script
from lazyci.runners.replay import SUCCESS, Recorded


class Text(NamedTuple):
    text: str
    location: Location


class Need(NamedTuple):
    name: str  # a job, `job.output`, a cell or a named goal
    location: Location
    kind: EdgeKind = EdgeKind.DATA
    serves: tuple[str, ...] = ()
    fidelity: float | None = None


class Read(NamedTuple):
    """What an expression reads of `needs`: the path below that context."""

    path: tuple[str, ...]
    location: Location
    serves: tuple[str, ...] = ()


class Condition(NamedTuple):
    text: str
    location: Location
    reads: tuple[Read, ...]
    uses_status: bool


class Cell(NamedTuple):
    id: str
    label: dict[str, str]
    values: dict[str, object]


class BuiltIn(NamedTuple):
    name: str
    options: dict[str, object]
    location: Location


class VariantSpec(NamedTuple):
    """A variant, still without its work, and the script from which that is made."""

    variant: Variant
    script: Script


class JobOptions(NamedTuple):
    """What most jobs do not have. Kept apart so that a large file's specs stay small."""

    reads: tuple[Read, ...] = ()
    guard: Condition | None = None
    prune_if: Condition | None = None
    irreversible: bool = False
    barrier: tuple[bool, Condition | None] | None = None
    cells: tuple[Cell, ...] = ()
    group: Group | None = None
    variants: tuple[VariantSpec, ...] = ()
    output_costs: tuple[tuple[str, Cost], ...] = ()
    uses: BuiltIn | None = None
    emits: str | None = None
    rounds: int | None = None
    prior: float | None = None
    may_fail: bool = False
    fuse: bool = True
    recorded: Recorded = SUCCESS
    description: str = ""


NO_OPTIONS = JobOptions()


class JobSpec(NamedTuple):
    name: str
    location: Location
    script: Script
    needs: tuple[Need, ...] = ()
    outputs: tuple[str, ...] = ()
    inputs: tuple[str, ...] | None = None
    cost: Cost = UNKNOWN
    more: JobOptions = NO_OPTIONS


class GoalSpec(NamedTuple):
    any: bool
    parts: "tuple[Text | GoalSpec, ...]"


class FileSpec(NamedTuple):
    jobs: tuple[JobSpec, ...]
    goals: dict[str, tuple[GoalSpec, Location]]
    warnings: tuple[Problem, ...]
