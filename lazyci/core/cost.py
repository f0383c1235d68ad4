"""The cost vector. A part that nobody declared or measured is None, never 0."""

from __future__ import annotations

from collections.abc import Iterable
from math import fsum
from typing import NamedTuple


class Cost(NamedTuple):
    """What a job costs, in each resource that is known. An unknown part is None."""

    cpu: float | None = None
    wall: float | None = None
    dollars: float | None = None
    tokens: float | None = None
    container: float | None = None  # seconds for which containers were up

    @property
    def known(self) -> bool:
        return self != UNKNOWN

    @property
    def scalar(self) -> float | None:
        """The first known part, for where costs must be ranked."""
        return next((part for part in self if part is not None), None)

    def plus(self, other: Cost, times: float = 1) -> Cost:
        return Cost(*(a if b is None else (a or 0) + times * b for a, b in zip(self, other, strict=True)))

    def filled_from(self, other: Cost) -> Cost:
        return Cost._make([b if a is None else a for a, b in zip(self, other, strict=True)])

    def as_dict(self) -> dict[str, float | None]:
        """The known parts. `cpu` is always there, so that an unknown cost reads as null."""
        if self[1:] == UNKNOWN[1:]:
            return {"cpu": self.cpu}
        named = zip(self._fields, self, strict=True)
        return {name: part for name, part in named if part is not None or name == "cpu"}


UNKNOWN = Cost()
FREE = Cost(cpu=0.0)


def total(costs: Iterable[Cost]) -> Cost:
    """The sum, which is unknown as soon as one of the costs is wholly unknown."""
    listed = list(costs)
    if not listed:
        return FREE
    if UNKNOWN in listed:
        return UNKNOWN
    columns = ([part for part in column if part is not None] for column in zip(*listed, strict=True))
    return Cost(*(fsum(column) if column else None for column in columns))
