"""`lazyci study pools`: flat pools, where the policies must tie, and portfolios of them, where they part."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from statistics import fmean, linear_regression, median
from typing import NamedTuple

from lazyci.core.goal import AnyAcceptable, EachOf
from lazyci.core.node import Edge
from lazyci.study import summary
from lazyci.study.permission import GUARD_EAGER, LAZY, STOP_EAGER, Pairing, StudyRequest, pair
from lazyci.study.pools import Portfolio, TaskPool, portfolio
from lazyci.study.progress import track
from lazyci.study.react import TOKEN_NOTE, Trajectory, react
from lazyci.study.result import Axis, Chart, Column, Control, Format, Row, Study, Table, points, text_column
from lazyci.study.statistics import saving, summarize

WIDTHS = (3, 4, 5, 6)
SETTLEABLE, OPEN = STRATA = ("settleable", "open")
REACT = "react"
BILLS = (*summary.BILLS[:2], Column(REACT, REACT), summary.BILLS[2])
WIDTH, STRATUM = Column("width", "width"), text_column("stratum")


class ProductBills(NamedTuple):
    """The bills for one product of a portfolio, under the three policies and under ReAct."""

    position: int
    pairing: Pairing
    trajectory: Trajectory

    @property
    def bills(self) -> dict[str, float]:
        return {**self.pairing.totals, REACT: self.trajectory.bill.scalar or 0}


class PortfoliosOfWidth(NamedTuple):
    """All the portfolios of one width."""

    width: int
    asked: list[ProductBills]
    held: list[Pairing]  # all products, by the paper's demanded set
    released: list[Pairing]  # all products, by lazyci's

    def stratum(self, name: str, position: int | None = None) -> list[Pairing]:
        return [
            a.pairing for a in self.asked if a.pairing.request.kind == name and position in (None, a.position)
        ]


def pools_study(
    pools: Sequence[TaskPool], name: str, widths: Sequence[int] = WIDTHS, setup: float = 1, seed: int = 0
) -> Study:
    """`setup` prices the step that a portfolio's candidates share, in multiples of their median cost."""
    flat = [asked for pool in track(pools, "flat pools") for asked in _ask_each([pool], portfolio([pool]))]
    sweeps = [sweep for width in sorted({*widths}) if (sweep := _sweep(pools, width, setup)).asked]
    positions, strata = _position_rows(sweeps, seed), _stratum_rows(sweeps, seed)
    bills = [{"width": s.width, "programs": len(s.held), **_mean_bills(s.asked)} for s in sweeps]
    notes = [
        "Costs are the file's own, in its unit, and candidates are tried in alphabetical order.",
        "A portfolio joins consecutive tasks of one group; that topology is authored, and so is its shared "
        f"setup step, at {setup:g} times the portfolio's median candidate.",
        "A product is settleable if one of its candidates passes, and open if none does.",
        "Requests are averaged within a portfolio first, and n counts portfolios.",
        *summary.statistics_notes(seed),
        *([] if sweeps else [f"No group has {min(widths)} tasks, so there are no portfolios."]),
    ]
    tables = [
        _flat_table(flat, seed),
        *_position_tables(positions),
        Table("width", "Saving over all positions", (WIDTH, STRATUM, *summary.SAVING), strata),
        Table(
            "capture",
            "Ties, opportunity and capture",
            (WIDTH, STRATUM, *summary.CAPTURE),
            strata,
            [summary.CAPTURE_NOTE],
        ),
        _slope_table(bills),
        _all_products_table(sweeps, seed),
    ]
    title = f"Pools and portfolios: {name}"
    return Study("pools", title, notes, tables, _charts(positions, strata, bills), _controls(flat, sweeps))


def _bundles(pools: Iterable[TaskPool], width: int) -> Iterator[list[TaskPool]]:
    for _, members in groupby(pools, key=lambda pool: pool.group):
        group = list(members)
        yield from (group[start : start + width] for start in range(0, len(group) - width + 1, width))


def _sweep(pools: Sequence[TaskPool], width: int, setup: float) -> PortfoliosOfWidth:
    sweep = PortfoliosOfWidth(width, [], [], [])
    for bundle in track(list(_bundles(pools, width)), f"portfolios of width {width}"):
        built = portfolio(
            bundle, setup * median(attempt.cost for pool in bundle for attempt in pool.attempts)
        )
        sweep.asked.extend(_ask_each(bundle, built))
        held, released = pair(built.program, _all_products(built))
        sweep.held.append(held)
        sweep.released.append(released)
    return sweep


def _ask_each(bundle: Sequence[TaskPool], built: Portfolio) -> Iterator[ProductBills]:
    cluster = repr(bundle[0][:2])
    for position, pool in enumerate(bundle):
        request = StudyRequest(
            pool.task, built.goal(position), SETTLEABLE if pool.settleable else OPEN, cluster
        )
        (pairing,) = pair(built.program, [request])
        yield ProductBills(position, pairing, react(built.program, [built.products[position]]))


def _all_products(built: Portfolio) -> list[StudyRequest]:
    """In the paper every candidate stays demanded until the whole goal is met; lazyci releases those of a
    settled product. An alternative that names every candidate and accepts none gives the paper's reading."""
    each = EachOf(map(built.goal, range(len(built.products))))
    hold = AnyAcceptable(
        [Edge(name) for product in built.products for name in product], accept=lambda _: False
    )
    return [StudyRequest("held", AnyAcceptable(each, hold)), StudyRequest("released", each)]


def _mean_bills(asked: Sequence[ProductBills]) -> dict[str, float]:
    bills = [{**one.bills, "tokens": one.trajectory.deliberation} for one in asked]
    return {key: fmean(bill[key] for bill in bills) for key in bills[0]}


def _flat_table(flat: Sequence[ProductBills], seed: int) -> Table:
    rows = []
    for baseline in (STOP_EAGER.value, REACT, GUARD_EAGER.value):
        savings = [saving(asked.bills[baseline], asked.bills[LAZY]) for asked in flat]
        pooled = saving(*(_mean_bills(flat)[arm] for arm in (baseline, LAZY)))
        rows.append(
            {"baseline": baseline, **summary.saving_row(savings, summarize(savings, seed)), "pooled": pooled}
        )
    columns = (
        text_column("baseline", "lazy against"),
        *summary.SAVING,
        Column("pooled", "pooled", Format.PERCENT),
    )
    settled = sum(asked.pairing.satisfied for asked in flat)
    return Table("flat", "Flat pools", columns, rows, [f"{settled:,} of {len(flat):,} tasks are settleable."])


def _position_rows(sweeps: Sequence[PortfoliosOfWidth], seed: int) -> list[Row]:
    return [
        summary.paired_row(pairings, seed, width=sweep.width, stratum=stratum, position=position + 1)
        for sweep in sweeps
        for stratum in STRATA
        for position in range(sweep.width)
        if (pairings := sweep.stratum(stratum, position))
    ]


def _stratum_rows(sweeps: Sequence[PortfoliosOfWidth], seed: int) -> list[Row]:
    return [
        summary.paired_row(pairings, seed, width=sweep.width, stratum=stratum)
        for stratum in STRATA
        for sweep in sweeps
        if (pairings := sweep.stratum(stratum))
    ]


def _position_tables(rows: Sequence[Row]) -> list[Table]:
    columns = (WIDTH, STRATUM, Column("position", "position"), *summary.SAVING)
    narrowest = [row for row in rows if row["width"] == rows[0]["width"]]
    title = "Saving by the position of the requested product"
    return [
        Table("position", title, columns, narrowest),
        Table(
            "position-wider", f"{title}, in wider portfolios", columns, rows[len(narrowest) :], detail=True
        ),
    ]


def _slope_table(bills: Sequence[Row]) -> Table:
    rows = list(bills)
    if len(bills) > 1:
        keys = [column.key for column in BILLS] + ["tokens"]
        widths = [row["width"] for row in bills]
        slopes = {key: linear_regression(widths, [row[key] for row in bills]).slope for key in keys}
        means = {key: fmean(row[key] for row in bills) for key in keys}
        shares = {key: Format.CHANGE.show(slopes[key] / means[key]) if means[key] else None for key in keys}
        rows.append({"width": "slope for each added product", "programs": None, **slopes})
        rows.append({"width": "as a share of its mean", "programs": None, **shares})
    columns = (WIDTH, Column("programs", "portfolios"), *BILLS, Column("tokens", "react's tokens"))
    return Table("slope", "Mean bill for one product", columns, rows, [TOKEN_NOTE])


def _all_products_table(sweeps: Sequence[PortfoliosOfWidth], seed: int) -> Table:
    rows = [
        summary.paired_row(sweep.released, seed, width=sweep.width, held=fmean(p.saving for p in sweep.held))
        for sweep in sweeps
    ]
    columns = (WIDTH, Column("held", "saving if held", Format.PERCENT), *summary.SAVING)
    note = (
        "In the paper, a settled product's other candidates stay demanded until the goal is met, so the "
        "policies tie ('if held'). lazyci releases them, and the other columns show what that saves."
    )
    return Table("all-products", "All products at once", columns, rows, [note])


def _charts(positions: Sequence[Row], strata: Sequence[Row], bills: Sequence[Row]) -> list[Chart]:
    narrowest = [
        {**row, "position": str(row["position"])} for row in positions if row["width"] == bills[0]["width"]
    ]
    by_position = {s: points((r for r in narrowest if r["stratum"] == s), "position", "mean") for s in STRATA}
    capture = {
        f"{arm}, {stratum}": points((r for r in strata if r["stratum"] == stratum), "width", f"{arm}_capture")
        for arm in (LAZY, STOP_EAGER)
        for stratum in STRATA
    }
    width, position = (
        Axis("products in the portfolio"),
        Axis("position of the requested product", Format.TEXT),
    )
    by_width = {column.key: points(bills, "width", column.key) for column in BILLS}
    return [
        Chart(
            "position",
            "Saving by position",
            "bar",
            position,
            Axis("mean saving", Format.PERCENT),
            by_position,
        ),
        Chart("capture", "Opportunity avoided", "line", width, Axis("capture", Format.PERCENT), capture),
        Chart("slope", "Mean bill for one product", "line", width, Axis("bill"), by_width),
    ]


def _controls(flat: Sequence[ProductBills], sweeps: Sequence[PortfoliosOfWidth]) -> list[Control]:
    asked = [*flat, *(one for sweep in sweeps for one in sweep.asked)]
    pairings = [one.pairing for one in asked]
    opened = [p for sweep in sweeps for p in sweep.stratum(OPEN)]
    held = [pairing for sweep in sweeps for pairing in sweep.held]
    return [
        Control.over("on a flat pool, lazy and stop_eager bill alike", (_ties(one.pairing) for one in flat)),
        Control.over("asked for all products, they bill alike if candidates are held", map(_ties, held)),
        Control.over(
            "react bills what stop_eager does", (a.bills[REACT] == a.bills[STOP_EAGER] for a in asked)
        ),
        Control.over(
            "an open goal leaves stop_eager nothing to stop on",
            (p.bills[STOP_EAGER] == p.bills[GUARD_EAGER] for p in opened),
        ),
        Control.over("all of the difference is off-path work", map(_differs_off_path_only, pairings)),
        *summary.permission_controls(pairings),
    ]


def _ties(pairing: Pairing) -> bool:
    return pairing.bills[LAZY] == pairing.bills[STOP_EAGER]


def _differs_off_path_only(pairing: Pairing) -> bool:
    stopping = pairing.bills[STOP_EAGER]
    return not saving(stopping.total, pairing.bills[LAZY].total + stopping.off_path)
