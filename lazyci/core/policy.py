"""A policy: whether a ready node may run, which is offered first, and how much of it is made."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from enum import StrEnum
from typing import NamedTuple

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.core.node import EMPTY, Node
from lazyci.core.order import check_order


class Permission(StrEnum):
    """The rule that decides whether a ready node may run, as `--policy` names it."""

    EAGER = "eager"
    GUARD_EAGER = "guard_eager"
    STOP_EAGER = "stop_eager"
    LAZY = "lazy"

    def allows(self, demanded: bool, goal_met: bool) -> bool:
        """Whether a ready node whose guard has not failed may run. No cost is in sight here."""
        if self is Permission.LAZY:
            return demanded
        return not (goal_met and self is Permission.STOP_EAGER)


class Projection(StrEnum):
    """The rule that decides which outputs of a node are made, as `--project` names it."""

    NONE = "none"
    STATIC = "static"
    GOAL = "goal"


class Policy(NamedTuple):
    """Whether a ready node may run, which one goes first, and how much of it is made."""

    permission: Permission = Permission.LAZY
    order: str = "id"
    projection: Projection = Projection.GOAL

    @classmethod
    def named(cls, permission: str = "lazy", order: str = "id", projection: str | None = None) -> Policy:
        """A policy from its words. Only `lazy` projects unless told to."""
        projection = projection or ("goal" if permission == "lazy" else "none")
        for word, kind in ((permission, Permission), (projection, Projection)):
            if word not in (words := [member.value for member in kind]):
                hint = did_you_mean(word, words) or f"choose from {', '.join(words)}"
                raise LazyCIError(f"'{word}' is not a {kind.__name__.lower()}", hint=hint)
        check_order(order)
        return cls(Permission(permission), order, Projection(projection))


class Options(NamedTuple):
    """How one run goes, beyond its policy. The defaults are the paper's sequential loop."""

    slots: int = 1
    waves: bool = False  # start all that is ready, wait for all of it, and count the rounds
    keep_going: bool = True  # after a failure, still run all that does not depend on it
    race: bool = True  # start later candidates, and jobs behind an open guard, without waiting
    approve: Callable[[Node], bool] | None = None  # asked once an irreversible node is ready
    fuse: bool = True
    prune: Collection[str] = ()
    budget: Cost = UNKNOWN  # a job whose declared cost would pass it is pruned
    deadline: float | None = None  # the same for declared wall time
    speculate: float = 0  # declared cost that may be spent outside the demanded set
    prior_floor: float = 0.5
    unaffected: Mapping[str, str] = EMPTY  # jobs that the goal need not ask for, and why
    estimates: Mapping[str, Cost] = EMPTY  # from earlier runs, for nodes that declare no cost
