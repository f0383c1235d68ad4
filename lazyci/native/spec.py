"""A lazyci.yaml once it is checked, as plain data that depends on nothing but the file's text."""

# No `from __future__ import annotations`: a NamedTuple would compile each one at every start.
from typing import NamedTuple

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import Location, Problem
from lazyci.core.node import EdgeKind, Group, Variant
from lazyci.native.shell.script import Script
from lazyci.runners.replay import SUCCESS, Recorded


class LocatedText(NamedTuple):
    """A text of the file, with its place for messages."""

    text: str
    location: Location


class NeedSpec(NamedTuple):
    """One entry of `needs` or `after`, by name."""

    name: str  # a job, `job.output`, a cell or a named goal
    location: Location
    kind: EdgeKind = EdgeKind.DATA
    serves: tuple[str, ...] = ()
    fidelity: float | None = None


class NeedsRead(NamedTuple):
    """What an expression reads of `needs`: the path below that context."""

    path: tuple[str, ...]
    location: Location
    serves: tuple[str, ...] = ()


class ConditionSpec(NamedTuple):
    """An `if` or a `prune-if`, with what it reads of other jobs."""

    text: str
    location: Location
    reads: tuple[NeedsRead, ...]
    uses_status: bool


class CellSpec(NamedTuple):
    """One combination of a job's matrix."""

    id: str
    label: dict[str, str]
    values: dict[str, object]


class BuiltIn(NamedTuple):
    """A job's `uses`, with the options under its `with`."""

    name: str
    options: dict[str, object]
    location: Location


class VariantSpec(NamedTuple):
    """A variant, still without its work, and the script from which that is made."""

    variant: Variant
    script: Script


class JobOptions(NamedTuple):
    """The keys that most jobs do not have, kept apart so that a large file's specs stay small."""

    reads: tuple[NeedsRead, ...] = ()
    guard: ConditionSpec | None = None
    prune_if: ConditionSpec | None = None
    irreversible: bool = False
    barrier: tuple[bool, ConditionSpec | None] | None = None
    cells: tuple[CellSpec, ...] = ()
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
    """One job of a lazyci.yaml, checked."""

    name: str
    location: Location
    script: Script
    needs: tuple[NeedSpec, ...] = ()
    outputs: tuple[str, ...] = ()
    inputs: tuple[str, ...] | None = None
    cost: Cost = UNKNOWN
    more: JobOptions = NO_OPTIONS


class GoalSpec(NamedTuple):
    """A named goal or a part of one, which wants any or all of its parts."""

    any: bool
    parts: "tuple[LocatedText | GoalSpec, ...]"


class FileSpec(NamedTuple):
    """A whole lazyci.yaml, checked: its jobs, its goals and its warnings."""

    jobs: tuple[JobSpec, ...]
    goals: dict[str, tuple[GoalSpec, Location]]
    warnings: tuple[Problem, ...]
