"""`lazyci study permission`: ask each program for one, half and all of its products, and vary the order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import fsum
from pathlib import PurePath
from random import Random
from statistics import fmean
from typing import NamedTuple

from lazyci.core.goal import EachOf
from lazyci.study import summary
from lazyci.study.permission import ARMS, LAZY, STOP_EAGER, Pairing, StudyRequest, cluster_means, pair
from lazyci.study.progress import track
from lazyci.study.result import Axis, Chart, Column, Control, Format, Point, Row, Study, Table, text_column
from lazyci.study.statistics import saving, spearman
from lazyci.study.subjects import FAMILIES, Subject

ONE, HALF, ALL = SCOPES = ("one product", "half", "all products")
SWEPT_REQUESTS = 60
MOST_FILES_SHOWN = 12
SLICE = text_column("slice")


class SubjectBills(NamedTuple):
    """The bills of all requests to one program, by how many of its products they ask for."""

    subject: Subject
    scopes: dict[str, list[Pairing]]

    def clustered(self, scope: str) -> list[Pairing]:
        """Its requests as one unit among those of other files."""
        name = self.subject.name
        return [p._replace(request=p.request._replace(cluster=name)) for p in self.scopes[scope]]


class Family(NamedTuple):
    """The files of one kind. Several are compared file by file, a single one request by request."""

    name: str
    members: Sequence[SubjectBills]

    @property
    def wide(self) -> Family:
        """Those in which a request can leave something out."""
        return self._replace(members=[m for m in self.members if len(m.subject.products) > 1])

    @property
    def singles(self) -> list[Family]:
        """Each file on its own, where they are few enough to show."""
        if len(self.members) > MOST_FILES_SHOWN:
            return []
        paths = [member.subject.name for member in self.members]
        names = [PurePath(path).name or path for path in paths]
        labels = names if len(set(names)) == len(names) else paths
        return [Family(label, [member]) for label, member in zip(labels, self.members, strict=True)]

    def pairings(self, scope: str = ONE) -> list[Pairing]:
        if len(self.members) == 1:
            return self.members[0].scopes[scope]
        return [pairing for member in self.members for pairing in member.clustered(scope)]


def permission_study(subjects: Sequence[Subject], order: str = "id", orders: int = 8, seed: int = 0) -> Study:
    replays = [_replay(subject, order, seed) for subject in track(subjects, "replaying requests")]
    families = [Family(name, [r for r in replays if r.subject.family == name]) for name in FAMILIES]
    families = [family for family in families if family.members]
    wide = [family.wide for family in families if family.wide.members]
    slices = [row for family in families for row in _slices(family, seed)]
    shown = [single for family in wide for single in family.singles or [family]]
    scopes = [row for family in shown for row in _scopes(family, seed)]
    sweeps = [_Sweep(family, orders, seed) for family in wide if orders]
    notes = [
        f"Each product is requested in turn, and ready work is offered in the order '{order}'.",
        "A saving is lazy's against stop_eager, and no policy projects.",
        "Over several files, requests are averaged within a file first, and n counts files.",
        *summary.statistics_notes(seed),
        *dict.fromkeys(note for subject in subjects for note in subject.notes),
    ]
    tables = [
        Table("saving", "Saving on one product", (SLICE, *summary.SAVING), slices),
        Table("bills", "Mean bill of a request", (SLICE, *summary.BILLS), slices),
        Table(
            "capture",
            "Ties, opportunity and capture",
            (SLICE, *summary.CAPTURE),
            slices,
            [summary.CAPTURE_NOTE],
        ),
        _scope_table(scopes),
        _sweep_table(sweeps),
        *_details(replays),
    ]
    charts = [_scope_chart(scopes), _shape_chart(shown), *(sweep.chart() for sweep in sweeps)]
    controls = [*_controls(replays), _order_control(sweeps)]
    return Study(
        "permission", "Permission: what refusing unrequested work saves", notes, tables, charts, controls
    )


def _replay(subject: Subject, order: str, seed: int) -> SubjectBills:
    products, half = subject.products, len(subject.products) // 2
    requests = {
        ONE: products,
        HALF: [_together(HALF, Random(seed).sample(products, half))] if half > 1 else [],
        ALL: [_together(ALL, products)],
    }
    return SubjectBills(
        subject,
        {scope: list(pair(subject.program, requests[scope], order, subject.price)) for scope in SCOPES},
    )


def _together(name: str, products: Iterable[StudyRequest]) -> StudyRequest:
    return StudyRequest(name, EachOf([product.goal for product in products]))


def _slices(family: Family, seed: int) -> Iterator[Row]:
    members = family.members
    slices = {f"all {family.name}": family.pairings()} if len(members) > 1 else {}
    narrow = family._replace(members=[m for m in members if len(m.subject.products) == 1])
    if narrow.members and family.wide.members:
        slices["with several products"], slices["with one product"] = (
            family.wide.pairings(),
            narrow.pairings(),
        )
    slices.update((single.name, single.pairings()) for single in family.singles)
    for pairing in (pairing for member in members for pairing in member.scopes[ONE] if pairing.request.kind):
        slices.setdefault(f"kind: {pairing.request.kind}", []).append(pairing)
    return (summary.paired_row(pairings, seed, slice=name) for name, pairings in slices.items())


def _shape(pairings: Sequence[Pairing]) -> list[Point]:
    """Each unit's saving over its off-path share."""
    shares = cluster_means(pairings, lambda pairing: pairing.off_path_share)
    savings = cluster_means(pairings, lambda pairing: pairing.saving)
    return [Point(shares[name], savings[name], name) for name in shares]


def _scopes(family: Family, seed: int) -> Iterator[Row]:
    for scope in SCOPES:
        if pairings := family.pairings(scope):
            shape = _shape(pairings)
            shares, savings = [float(point.x) for point in shape], [point.y for point in shape]
            labels = {"family": family.name, "scope": scope, "off_path": fmean(shares)}
            yield summary.paired_row(pairings, seed, **labels, spearman=spearman(shares, savings))


def _scope_table(rows: Sequence[Row]) -> Table:
    columns = (
        text_column("family", "files"),
        text_column("scope"),
        summary.N,
        Column("off_path", "mean off-path share", Format.PERCENT),
        *(summary.MEAN, summary.INTERVAL, summary.RECORD),
        Column("spearman", "Spearman", Format.CORRELATION),
    )
    note = (
        "Files with several products only. Half is one seeded sample of a file with four or more. "
        "Spearman's correlation is that of the saving with the off-path share."
    )
    return Table("scope", "Saving by the scope of the request", columns, rows, [note])


def _scope_chart(rows: Sequence[Row]) -> Chart:
    series = {
        family: [Point(row["scope"], row["mean"]) for row in rows if row["family"] == family]
        for family in dict.fromkeys(row["family"] for row in rows)
    }
    x, y = Axis("requested", Format.TEXT), Axis("mean saving", Format.PERCENT)
    return Chart("scope", "Saving by the scope of the request", "bar", x, y, series)


def _shape_chart(families: Sequence[Family]) -> Chart:
    x, y = Axis("off-path share", Format.PERCENT), Axis("saving", Format.PERCENT)
    series = {family.name: _shape(family.pairings()) for family in families}
    return Chart("shape", "Saving against off-path share", "scatter", x, y, series)


class _Sweep:
    """A fixed sample of requests under seeded random orders, billed in jobs: does the executed set move?"""

    def __init__(self, family: Family, orders: int, seed: int) -> None:
        self.family = family.name
        sample = _spread_sample([member.subject for member in family.members], Random(seed))
        self._unconditional = [subject.unconditional for subject, requests in sample for _ in requests]
        self._runs = {
            order: [
                p for subject, requests in sample for p in pair(subject.program, requests, order, lambda _: 1)
            ]
            for order in track([f"random:{seed + turn}" for turn in range(orders)], "sweeping orders")
        }

    def rows(self) -> Iterator[Row]:
        for order, pairings in self._runs.items():
            jobs = {arm.value: fsum(pairing.bills[arm].total for pairing in pairings) for arm in ARMS}
            labels = {"family": self.family, "order": order, "requests": len(pairings)}
            yield {**labels, **jobs, "margin": saving(jobs[STOP_EAGER], jobs[LAZY])}

    def invariance(self) -> Iterator[bool]:
        for applies, *runs in zip(self._unconditional, *self._runs.values(), strict=True):
            if applies and len(runs) > 1:
                yield len({pairing.bills[LAZY] for pairing in runs}) == 1

    def chart(self) -> Chart:
        rows = list(self.rows())
        series = {arm.value: [Point(row["order"], row[arm]) for row in rows] for arm in ARMS}
        title = f"Jobs run under each order ({self.family})"
        return Chart(
            f"order-{self.family}", title, "bar", Axis("order", Format.TEXT), Axis("jobs run"), series
        )


def _spread_sample(subjects: Sequence[Subject], random: Random) -> list[tuple[Subject, list[StudyRequest]]]:
    """At most SWEPT_REQUESTS requests, from as many files as possible."""
    chosen = random.sample(subjects, min(len(subjects), SWEPT_REQUESTS))
    each = SWEPT_REQUESTS // len(chosen)
    return [
        (subject, random.sample(subject.products, min(each, len(subject.products)))) for subject in chosen
    ]


def _sweep_table(sweeps: Sequence[_Sweep]) -> Table:
    margin = Column("margin", "pooled saving", Format.PERCENT)
    columns = (text_column("family", "files"), text_column("order"), summary.REQUESTS, *summary.BILLS, margin)
    return Table("order", "Jobs run under random orders", columns, [row for s in sweeps for row in s.rows()])


def _order_control(sweeps: Sequence[_Sweep]) -> Control:
    cases = (held for sweep in sweeps for held in sweep.invariance())
    return Control.over("lazy runs as many jobs in every order", cases)


def _controls(replays: Sequence[SubjectBills]) -> list[Control]:
    everything = [p for replay in replays for scope in SCOPES for p in replay.scopes[scope]]
    plain = [replay.scopes for replay in replays if replay.subject.unconditional]
    requests = [p for scopes in plain for scope in SCOPES for p in scopes[scope]]
    whole = [p for scopes in plain for p in scopes[ALL] if not p.opportunity]
    return [
        *summary.permission_controls(everything),
        Control.over("lazy never pays more than stop_eager", (p.saving >= 0 for p in requests)),
        Control.over(
            "a request for the whole program ties exactly", (len({*p.bills.values()}) == 1 for p in whole)
        ),
    ]


def _details(replays: Sequence[SubjectBills]) -> list[Table]:
    rows = [
        {
            "file": replay.subject.name,
            "request": pairing.request.name,
            **pairing.totals,
            "off_path": pairing.off_path_share,
            "saving": pairing.saving,
        }
        for replay in replays
        for pairing in replay.scopes[ONE]
    ]
    shares = Column("off_path", "off-path share", Format.PERCENT), Column("saving", "saving", Format.PERCENT)
    columns = (text_column("file"), text_column("request"), *summary.BILLS, *shares)
    if len(replays) == 1 and len(rows) <= MOST_FILES_SHOWN * 2:
        return [Table("requests", "Each request", columns[1:], rows)]
    return [Table("requests", "Each request", columns, rows, detail=True)]
