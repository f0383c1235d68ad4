"""Many jobs in few rows: the cells of one job share a row, and then so do jobs with one reason."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from lazyci.core.ledger import Entry
from lazyci.core.node import Node
from lazyci.report.wording import counted

T = TypeVar("T")
MOST_NAMES = 4
AMPLE_ROOM = 10


def fold(entries: Sequence[Entry], room: int) -> list[list[Entry]]:
    """At most `room` groups, folded no further than that takes. The last may hold entries of any kind."""
    if len(entries) <= room:
        return [[entry] for entry in entries]
    keys: tuple[Callable[[Entry], Hashable], ...] = (
        lambda entry: (entry.node.job, entry.reason),
        lambda entry: entry.node.job,
        lambda entry: entry.reason,
    )
    best, fewest = None, len(entries)
    # With room to spare, the first jobs by name say more than one row for them all.
    for key in keys if room < AMPLE_ROOM else keys[:-1]:
        # Counting first spares the making of groups that are not used.
        if fewest > room and (count := len(set(map(key, entries)))) < fewest:
            best, fewest = key, count
    groups = _grouped(entries, best) if best else [[entry] for entry in entries]
    if len(groups) <= room:
        return groups
    return [*groups[: room - 1], [entry for group in groups[room - 1 :] for entry in group]]


def folded_names(nodes: Iterable[Node]) -> str:
    """Such as `lint, test (12 cells) and 3 more`."""
    jobs = _grouped(nodes, lambda node: node.job)
    names = [
        cells[0].id if len(cells) == 1 else f"{cells[0].job} ({counted(len(cells), 'cell')})"
        for cells in jobs[:MOST_NAMES]
    ]
    hidden = sum(map(len, jobs[MOST_NAMES:]))
    return ", ".join(names) + (f" and {hidden:,} more" if hidden else "")


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
