"""What one operation is worth to each of stop_eager and lazy, and the demand-specific remainder."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from lazyci.core.policy import Permission, Policy, Projection
from lazyci.study.permission import LAZY, STOP_EAGER
from lazyci.study.result import Column, Format, Row
from lazyci.study.statistics import saving

REMAINDER = Column("remainder", "remainder", Format.CHANGE)
WORTH = (
    Column("stop_eager_bills", "stop_eager without / with", Format.SERIES),
    Column("lazy_bills", "lazy without / with", Format.SERIES),
    Column("stop_eager_worth", "worth to stop_eager", Format.CHANGE),
    Column("lazy_worth", "worth to lazy", Format.CHANGE),
    REMAINDER,
)


class Factorial(NamedTuple):
    """Each arm's bill without the operation, and with it."""

    stop_eager: tuple[float, float]
    lazy: tuple[float, float]

    @classmethod
    def of(cls, bill: Callable[[Permission, bool], float]) -> Factorial:
        return cls(*((bill(arm, False), bill(arm, True)) for arm in (STOP_EAGER, LAZY)))

    @property
    def remainder(self) -> float:
        return saving(*self.lazy) - saving(*self.stop_eager)

    def row(self, **labels: object) -> Row:
        """The cells under WORTH."""
        return {
            **labels,
            "stop_eager_bills": self.stop_eager,
            "lazy_bills": self.lazy,
            "stop_eager_worth": saving(*self.stop_eager),
            "lazy_worth": saving(*self.lazy),
            "remainder": self.remainder,
        }


def projecting(arm: Permission, on: bool) -> Policy:
    """An eager arm can narrow a job only by the program's text; lazy narrows it by today's goal."""
    return Policy(
        arm, "id", (Projection.GOAL if arm is LAZY else Projection.STATIC) if on else Projection.NONE
    )
