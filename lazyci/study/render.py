"""A study as aligned text, or as Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from lazyci.hosted import markdown
from lazyci.report.console import Console
from lazyci.study.result import Control, Format, Study, Table

WIDTH = 118
GAP = "  "


def print_study(console: Console, study: Study, details: bool = False) -> None:
    console.heading(study.title)
    _print_notes(console, study.notes)
    for table in _shown(study, details):
        console.line()
        console.heading(table.title)
        for line in _aligned(table):
            console.line(line)
        _print_notes(console, table.notes, GAP)
    if study.controls:
        console.line()
        console.heading("Controls")
    for control in study.controls:
        console.line(GAP + _verdict(control), "red" if control.broken else None)


def as_markdown(study: Study, details: bool = False) -> str:
    blocks = [f"### {markdown.text(study.title)}", _paragraph(study.notes)]
    for table in _shown(study, details):
        heads = [column.label for column in table.columns]
        blocks += [
            f"**{markdown.text(table.title)}**",
            markdown.table(heads, table.text),
            _paragraph(table.notes),
        ]
    if study.controls:
        blocks += ["**Controls**", markdown.bullets(map(_verdict, study.controls))]
    return markdown.page(*blocks)


def _paragraph(notes: Sequence[str]) -> str:
    return "\n".join(map(markdown.text, notes))


def _shown(study: Study, details: bool) -> list[Table]:
    return [table for table in study.tables if details or not table.detail]


def _verdict(control: Control) -> str:
    if control.broken:
        return f"BROKEN in {control.broken:,} of {control.checked:,}: {control.name}"
    return f"held in {control.checked:,} of {control.checked:,}: {control.name}"


def _print_notes(console: Console, notes: Sequence[str], indent: str = "") -> None:
    for line in textwrap.wrap(" ".join(notes), WIDTH - len(indent), break_on_hyphens=False):
        console.line(indent + line, "dim")


def _aligned(table: Table) -> Iterator[str]:
    body = table.text
    widths = _widths([column.label for column in table.columns], body)
    labels = [
        textwrap.wrap(column.label, width, break_on_hyphens=False)
        for column, width in zip(table.columns, widths, strict=True)
    ]
    height = max(map(len, labels))
    header = zip(*([""] * (height - len(label)) + label for label in labels), strict=True)
    for row in (*header, ["-" * width for width in widths], *body):
        cells = (
            cell.ljust(width) if column.format is Format.TEXT else cell.rjust(width)
            for cell, width, column in zip(row, widths, table.columns, strict=True)
        )
        yield (GAP + GAP.join(cells)).rstrip()


def _widths(labels: Sequence[str], body: Sequence[Sequence[str]]) -> list[int]:
    """Where the table is too wide, the labels that stick out most are folded. A cell never is."""
    columns = zip(labels, zip(*body, strict=True), strict=True)
    least = [max(map(len, (*cells, *label.split()))) for label, cells in columns]
    slack = [max(len(label) - width, 0) for label, width in zip(labels, least, strict=True)]
    while any(slack) and sum(least) + sum(slack) + len(GAP) * len(labels) > WIDTH:
        slack[slack.index(max(slack))] -= 1
    return [width + extra for width, extra in zip(least, slack, strict=True)]
