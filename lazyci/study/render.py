"""A study as aligned text, or as Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from lazyci.report import markdown
from lazyci.report.columns import GAP, aligned
from lazyci.report.console import Console
from lazyci.report.wording import counted
from lazyci.study.result import Control, Format, Study, Table

WIDTH = 118
MOST_OPEN_ROWS = 16  # in Markdown, a longer table is folded


def print_study(console: Console, study: Study, details: bool = False) -> None:
    console.heading(study.title)
    _print_notes(console, study.notes)
    for table in _shown(study, details):
        console.line()
        console.heading(table.title)
        for line in _lines(table):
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
        grid = _markdown_table(table)
        if len(table.rows) > MOST_OPEN_ROWS:
            grid = markdown.folded(counted(len(table.rows), "row"), grid)
        blocks += [f"**{markdown.text(table.title)}**", grid, _paragraph(table.notes)]
    if study.controls:
        blocks += ["**Controls**", markdown.bullets(map(_verdict, study.controls))]
    return markdown.page(*blocks)


def _markdown_table(table: Table) -> str:
    """Only text columns hold names from users' files, so figures stay readable in the source."""
    is_text = [column.format is Format.TEXT for column in table.columns]
    rows = [[column.label for column in table.columns], ["---" if text else "--:" for text in is_text]]
    for row in table.text:
        rows.append([markdown.text(cell) if text else cell for cell, text in zip(row, is_text, strict=True)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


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


def _lines(table: Table) -> Iterator[str]:
    body = table.text
    widths = _widths([column.label for column in table.columns], body)
    labels = [
        textwrap.wrap(column.label, width, break_on_hyphens=False)
        for column, width in zip(table.columns, widths, strict=True)
    ]
    height = max(map(len, labels))
    header = zip(*([""] * (height - len(label)) + label for label in labels), strict=True)
    figures = [index for index, column in enumerate(table.columns) if column.format is not Format.TEXT]
    return (
        GAP + line for line in aligned([*header, ["-" * width for width in widths], *body], widths, figures)
    )


def _widths(labels: Sequence[str], body: Sequence[Sequence[str]]) -> list[int]:
    """Where the table is too wide, the labels that stick out most are folded. A cell never is."""
    columns = zip(labels, zip(*body, strict=True), strict=True)
    least = [max(map(len, (*cells, *label.split()))) for label, cells in columns]
    slack = [max(len(label) - width, 0) for label, width in zip(labels, least, strict=True)]
    while any(slack) and sum(least) + sum(slack) + len(GAP) * len(labels) > WIDTH:
        slack[slack.index(max(slack))] -= 1
    return [width + extra for width, extra in zip(least, slack, strict=True)]
