"""`lazyci study projection`: what it saves to ask a pytest job for its verdict alone, at measured prices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import median

from lazyci.core.errors import LazyCIError
from lazyci.report.wording import counted
from lazyci.study import summary
from lazyci.study.factorial import REMAINDER, WORTH, Factorial
from lazyci.study.progress import track
from lazyci.study.projection.cells import BOTH, NAMED, NO_CONSUMER, cells
from lazyci.study.projection.selection import SelectionCost, measure_selection
from lazyci.study.projection.suite import Suite, SuiteCommand
from lazyci.study.result import Axis, Chart, Column, Control, Format, Point, Row, Study, Table, text_column
from lazyci.study.statistics import saving, summarize

PLAIN, WHOLE_JOB = SuiteCommand(None, coverage=False), SuiteCommand(None, coverage=True)
CPU, TESTS = Column("cpu", "CPU s", Format.SECONDS), Column("tests", "tests")
AGAINST_PLAIN = Column("against_plain", "against the plain suite", Format.CHANGE)
Samples = dict[SuiteCommand, list[float]]


def projection_study(
    suite: Suite, named: str | None, runs: int = 7, changes: int = 10, seed: int = 0
) -> Study:
    """Without a `named` module each one is timed, and the cells are shown for the median one."""
    modules = [suite.module_named(named)] if named else list(suite.tests)
    samples = _timed(suite, [WHOLE_JOB, PLAIN, *(SuiteCommand(module, False) for module in modules)], runs)
    executed = suite.executed_lines() if changes else {}
    shown = sorted(modules, key=lambda module: median(samples[SuiteCommand(module, False)]))[
        len(modules) // 2
    ]
    samples |= _timed(suite, [SuiteCommand(shown, True)], runs)
    prices = {line: median(times) for line, times in samples.items()}
    results = {module: cells(prices, module) for module in modules}
    notes = _notes(suite, runs, seed)
    selection = None
    try:
        selection = measure_selection(suite, executed, changes, seed) if changes else None
    except LazyCIError as error:
        notes.append(f"Automatic selection is left out: {error}")
    by_module, by_edit = _module_rows(suite, prices, results), _edit_rows(prices, selection)
    cell_rows = [cell.row(cell=name) for name, cell in results[shown].items()]
    tables = [
        _line_table(samples, shown),
        Table(
            "cells",
            f"The three cells for {shown}" + ("" if named else ", the median module"),
            (text_column("cell"), *WORTH),
            cell_rows,
        ),
        Table(
            "modules",
            "Each test module",
            (text_column("module"), TESTS, CPU, REMAINDER, AGAINST_PLAIN),
            [] if named else by_module,
        ),
        _edit_table(by_edit, selection),
        _summary_table({"a named module": by_module, "automatic selection": by_edit}, seed),
    ]
    controls = [
        Control.over(
            f"no remainder with {cell}", (result[cell].remainder == 0 for result in results.values())
        )
        for cell in (NO_CONSUMER, BOTH)
    ]
    return Study(
        "projection", f"Projection: {suite.root.name}", notes, tables, [_chart(by_module, by_edit)], controls
    )


def _timed(suite: Suite, lines: Sequence[SuiteCommand], runs: int) -> Samples:
    """In turns, so that a slow spell of the machine falls on every line alike."""
    samples: Samples = {line: [] for line in lines}
    for line in track([*lines] * runs, "timing command lines"):
        samples[line].append(suite.cpu(line))
    return samples


def _notes(suite: Suite, runs: int, seed: int) -> list[str]:
    tests, modules = counted(suite.tests.total(), "test"), counted(len(suite.tests), "module")
    notes = [
        f"{tests} in {modules}, on {suite.interpreter}.",
        f"A price is the median CPU time of {counted(runs, 'run')}.",
        "The whole job is the suite with coverage; the gate needs only a verdict.",
        "stop_eager projects by the program's text, and lazy by the goal.",
        *summary.statistics_notes(seed),
    ]
    if suite.failing:
        lines = "; ".join(sorted(map(str, suite.failing)))
        notes.append(f"Tests failed, and were timed all the same, in: {lines}.")
    return notes


def _line_table(samples: Samples, module: str) -> Table:
    asks = {
        SuiteCommand(module, False): "verdict",
        SuiteCommand(module, True): "verdict, coverage",
        PLAIN: "verdict, regression",
        WHOLE_JOB: "verdict, coverage, regression",
    }
    rows = [
        {"ask": ask, "line": str(line), "cpu": median(times), "least": min(times), "most": max(times)}
        for line, ask in asks.items()
        for times in [samples[line]]
    ]
    spread = Column("least", "least", Format.SECONDS), Column("most", "most", Format.SECONDS)
    return Table(
        "lines",
        "The four command lines",
        (text_column("ask"), text_column("line", "runs"), CPU, *spread),
        rows,
    )


def _module_rows(
    suite: Suite, prices: Mapping[SuiteCommand, float], results: Mapping[str, Mapping[str, Factorial]]
) -> list[Row]:
    return [
        {
            "module": module,
            "tests": suite.tests[module],
            **_savings(prices, prices[SuiteCommand(module, False)]),
            "remainder": result[NAMED].remainder,
        }
        for module, result in results.items()
    ]


def _edit_rows(prices: Mapping[SuiteCommand, float], selection: SelectionCost | None) -> list[Row]:
    return [
        {
            "function": f"{run.edit.file}:{run.edit.line} {run.edit.function}",
            "tests": run.tests,
            **_savings(prices, run.cpu),
        }
        for run in (selection.runs if selection else ())
    ]


def _savings(prices: Mapping[SuiteCommand, float], cpu: float) -> Row:
    return {"cpu": cpu, "saving": saving(prices[WHOLE_JOB], cpu), "against_plain": saving(prices[PLAIN], cpu)}


def _edit_table(rows: Sequence[Row], selection: SelectionCost | None) -> Table:
    against_job = Column("saving", "against the whole job", Format.CHANGE)
    columns = (text_column("function", "edited function"), TESTS, CPU, against_job, AGAINST_PLAIN)
    notes = [
        "One run of 'lazyci verify --want verdict' after each edit, its own time included.",
        "Unlike a named module, it runs every test that the edit reaches.",
        f"The first run, which makes the records, took {selection.recording_cpu:.2f} s." if selection else "",
    ]
    return Table("selection", "Automatic selection", columns, rows, notes)


def _summary_table(groups: Mapping[str, Sequence[Row]], seed: int) -> Table:
    rows = []
    for name, group in groups.items():
        if len(savings := [row["saving"] for row in group]) > 1:
            figures = summary.saving_row(savings, summarize(savings, seed))
            rows.append({"verdict": name, **figures, "range": (min(savings), max(savings))})
    columns = (
        text_column("verdict", "verdict from"),
        *summary.SAVING[:4],
        Column("range", "range", Format.INTERVAL),
        *summary.SAVING[4:],
    )
    return Table("summary", "Saving against the whole job", columns, rows)


def _chart(by_module: Sequence[Row], by_edit: Sequence[Row]) -> Chart:
    series = {
        "a named module": [Point(row["tests"], row["saving"], row["module"]) for row in by_module],
        "automatic selection": [Point(row["tests"], row["saving"], row["function"]) for row in by_edit],
    }
    return Chart(
        "saving",
        "Saving against the whole job",
        "scatter",
        Axis("tests run"),
        Axis("saving", Format.PERCENT),
        series,
    )
