"""What every study returns: notes, tables, chart series, and the controls that had to hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Any, Literal, NamedTuple

SCHEMA = 1
Row = Mapping[str, Any]


class Format(StrEnum):
    """How the values of a column or an axis are printed."""

    TEXT = "text"
    NUMBER = "number"
    SECONDS = "seconds"
    PERCENT = "percent"  # a fraction
    CHANGE = "change"  # a fraction, shown with its sign
    INTERVAL = "interval"  # two fractions
    SERIES = "series"  # several numbers that belong together
    P_VALUE = "p"
    CORRELATION = "correlation"

    def show(self, value: Any) -> str:
        if value is None:
            return "-"
        if isinstance(value, str):
            return value
        if isinstance(value, bool):
            return "yes" if value else "no"
        match self:
            case Format.SECONDS:
                return f"{value:,.2f}"
            case Format.PERCENT:
                return f"{value:z.1%}"
            case Format.CHANGE:
                return f"{value:+z.1%}"
            case Format.INTERVAL:
                return f"[{value[0] * 100:z.1f}, {value[1] * 100:z.1f}]"
            case Format.SERIES:
                return " / ".join(map(Format.NUMBER.show, value))
            case Format.P_VALUE:
                return "<0.001" if value < 0.001 else f"{value:.3f}"
            case Format.CORRELATION:
                return f"{value:+z.2f}"
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"


class Column(NamedTuple):
    """One column of a study's table."""

    key: str
    label: str
    format: Format = Format.NUMBER


class Table(NamedTuple):
    """One table of a study, with its notes."""

    id: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    notes: Sequence[str] = ()
    detail: bool = False  # printed only on request; JSON always has it

    @property
    def text(self) -> list[list[str]]:
        return [[column.format.show(row[column.key]) for column in self.columns] for row in self.rows]


class Point(NamedTuple):
    """One point of a chart's series."""

    x: float | str
    y: float
    label: str = ""


class Axis(NamedTuple):
    """One axis of a chart."""

    label: str
    format: Format = Format.NUMBER


class Chart(NamedTuple):
    """One chart of a study, which the HTML page draws."""

    id: str
    title: str
    kind: Literal["bar", "line", "scatter"]
    x: Axis
    y: Axis
    series: Mapping[str, Sequence[Point]]


class Control(NamedTuple):
    """Something that must hold exactly in every case, or the figures beside it mean nothing."""

    name: str
    checked: int
    broken: int

    @classmethod
    def over(cls, name: str, cases: Iterable[bool]) -> Control:
        results = list(cases)
        return cls(name, len(results), results.count(False))


class Study(NamedTuple):
    """The result of any study: its notes, tables, charts and controls."""

    name: str
    title: str
    notes: Sequence[str]
    tables: Sequence[Table]
    charts: Sequence[Chart]
    controls: Sequence[Control]

    @property
    def sound(self) -> bool:
        return not any(control.broken for control in self.controls)

    def pruned(self) -> Study:
        """Without the tables, charts and controls for which the input had no case."""
        charts = [c._replace(series={k: v for k, v in c.series.items() if v}) for c in self.charts]
        return self._replace(
            tables=[table for table in self.tables if table.rows],
            charts=[chart for chart in charts if chart.series],
            controls=[control for control in self.controls if control.checked],
        )


def text_column(key: str, label: str | None = None) -> Column:
    return Column(key, key if label is None else label, Format.TEXT)


def points(rows: Iterable[Row], x: str, y: str) -> list[Point]:
    """Two columns of a table as a chart's series."""
    return [Point(row[x], row[y]) for row in rows if row[y] is not None]


def study_document(study: Study) -> dict[str, object]:
    return {
        "schema": SCHEMA,
        "kind": "study",
        "study": study.name,
        "title": study.title,
        "notes": list(study.notes),
        "controls": [{**control._asdict(), "held": not control.broken} for control in study.controls],
        "tables": list(map(_table, study.tables)),
        "charts": list(map(_chart, study.charts)),
    }


def _table(table: Table) -> dict[str, Any]:
    columns = [column._asdict() for column in table.columns]
    rows = [{column.key: row[column.key] for column in table.columns} for row in table.rows]
    return {**table._asdict(), "columns": columns, "rows": rows, "text": table.text}


def _chart(chart: Chart) -> dict[str, Any]:
    series = [{"name": name, "points": [p._asdict() for p in line]} for name, line in chart.series.items()]
    return {**chart._asdict(), "x": chart.x._asdict(), "y": chart.y._asdict(), "series": series}
