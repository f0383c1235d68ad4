"""Aligns the cells of a table as text."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence

GAP = "  "


def column_widths(rows: Iterable[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def aligned(
    rows: Iterable[Sequence[str]], widths: Sequence[int], to_the_right: Container[int] = ()
) -> Iterator[str]:
    """A line for each row. A cell that is wider than its column sticks out, and is never cut."""
    pads = [str.rjust if column in to_the_right else str.ljust for column in range(len(widths))]
    for row in rows:
        yield GAP.join(
            [pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)]
        ).rstrip()
