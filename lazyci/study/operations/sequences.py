"""Reuse and speculation, which show only over a sequence of requests against one standing program."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from lazyci.core.engine import SEQUENTIAL
from lazyci.core.graph import dependencies_first
from lazyci.core.policy import Options, Permission, Policy
from lazyci.core.program import Program
from lazyci.runners.replay import replay
from lazyci.study.authored import edited, paper_program
from lazyci.study.factorial import WORTH, Factorial
from lazyci.study.operations.single import OperationResult
from lazyci.study.permission import LAZY
from lazyci.study.result import Axis, Chart, Column, Control, Format, Row, Table, points
from lazyci.study.statistics import saving

REQUESTS = PRODUCTS = 8
TOUCHED = (8, 6, 4, 2, 1)  # how many products a sequence ever asks for
CHANGING_INPUT = "prepare"
WAVES = Options(waves=True)
BETTING = WAVES._replace(speculate=90)  # for a whole sequence: the price of three more products
AXES = (Column("coverage", "coverage", Format.PERCENT), Column("invalidation", "invalidated", Format.PERCENT))


class SequenceRequest(NamedTuple):
    """One request of a sequence."""

    goal: str
    invalidates: bool  # its input has changed since the request before


class SequenceBill(NamedTuple):
    """What a whole sequence of requests cost under one policy."""

    bill: float
    rounds: int  # waves that held real work
    paid: list[frozenset[str]]  # by each request


def request_sequence(touched: int, invalidation: float, count: int = REQUESTS) -> list[SequenceRequest]:
    """The first `touched` products in turn, with the changes of input spread evenly."""
    return [
        SequenceRequest(
            f"package[product={turn % touched + 1}]",
            int((turn + 1) * invalidation) > int(turn * invalidation),
        )
        for turn in range(count)
    ]


def replay_sequence(
    program: Program,
    sequence: Sequence[SequenceRequest],
    arm: Permission,
    options: Options = SEQUENTIAL,
    keep: bool = True,
) -> SequenceBill:
    """With `keep`, what a request paid for serves later ones, until a change of input voids its cone."""
    cone = {
        n
        for n in program.nodes
        if CHANGING_INPUT in dependencies_first([n], lambda m: program.nodes[m].needs)
    }
    bill, rounds, paid = 0.0, 0, []
    on_hand: set[str] = set()
    for request in sequence:
        if request.invalidates:
            on_hand -= cone
        # To every policy alike, an artifact on hand is a node that has no work left to do.
        standing = edited(program, on_hand, virtual=True)
        ledger = replay(standing, request.goal, Policy(arm), options)
        bill, rounds = bill + (ledger.bill.cpu or 0), rounds + ledger.rounds
        if options.speculate:
            options = options._replace(speculate=options.speculate - (ledger.wasted.cpu or 0))
        paid.append(frozenset(ledger.payments))
        if keep:
            on_hand.update(ledger.payments)
    return SequenceBill(bill, rounds, paid)


def _grid(*invalidations: float) -> Iterator[tuple[Row, list[SequenceRequest]]]:
    for invalidation in invalidations:
        for touched in TOUCHED:
            yield (
                {"coverage": touched / PRODUCTS, "invalidation": invalidation},
                request_sequence(touched, invalidation),
            )


def reuse() -> OperationResult:
    program = paper_program("lifecycle")

    def reused(sequence: Sequence[SequenceRequest]) -> Factorial:
        return Factorial.of(lambda arm, on: replay_sequence(program, sequence, arm, keep=on).bill)

    rows = [reused(sequence).row(**labels) for labels, sequence in _grid(0, 0.25, 0.5)]
    note = f"{REQUESTS} requests, each for one of {PRODUCTS} products. Coverage is the share ever asked for."
    table = Table("reuse", "Reuse over a sequence of requests", (*AXES, *WORTH), rows, [note])
    floor = [row for row in rows if row["coverage"] == 1 / PRODUCTS and not row["invalidation"]]
    controls = [
        Control.over(
            "reuse: no remainder if one request is repeated unchanged",
            (row["remainder"] == 0 for row in floor),
        ),
        Control.over(
            "reuse: with it, lazy never pays more",
            (r["lazy_bills"][1] <= r["stop_eager_bills"][1] for r in rows),
        ),
    ]
    return OperationResult(
        table, controls, [_by_coverage("reuse", "Reuse: the remainder", rows, "remainder")]
    )


def speculation() -> OperationResult:
    program = paper_program("lifecycle")
    single: tuple[Row, list[SequenceRequest]] = (
        {"coverage": "one request", "invalidation": 0},
        request_sequence(1, 0, count=1),
    )
    rows, at_zero = [], []
    for labels, sequence in (*_grid(0, 0.5), single):
        plain, betting = (replay_sequence(program, sequence, LAZY, options) for options in (WAVES, BETTING))
        bills, rounds = (plain.bill, betting.bill), (plain.rounds, betting.rounds)
        rows.append(
            {**labels, "bills": bills, "rounds": rounds, "cost": saving(*bills), "latency": saving(*rounds)}
        )
        at_zero.append(replay_sequence(program, sequence, LAZY, BETTING._replace(prior_floor=1)) == plain)
    unbounded = replay_sequence(program, single[1], LAZY, WAVES._replace(speculate=inf, prior_floor=0))
    columns = (
        *AXES,
        Column("bills", "bill without / with", Format.SERIES),
        Column("rounds", "rounds without / with", Format.SERIES),
        Column("cost", "cost saved", Format.CHANGE),
        Column("latency", "rounds saved", Format.CHANGE),
    )
    note = f"Lazy with reuse, in parallel waves. A sequence may bet {BETTING.speculate:g} in all."
    controls = [
        Control.over("speculation: betting on nothing is lazy, in bill and in jobs", at_zero),
        Control.over(
            "speculation: without bounds it runs eager's jobs",
            [unbounded.paid == replay_sequence(program, single[1], Permission.EAGER, WAVES).paid],
        ),
        Control.over("speculation: it never lowers the bill", (row["cost"] <= 0 for row in rows)),
    ]
    charts = [
        _by_coverage("speculation-cost", "Speculation: cost saved", rows[:-1], "cost"),
        _by_coverage("speculation-latency", "Speculation: rounds saved", rows[:-1], "latency"),
    ]
    return OperationResult(
        Table("speculation", "Speculation over a sequence of requests", columns, rows, [note]),
        controls,
        charts,
    )


def _by_coverage(name: str, title: str, rows: Sequence[Row], key: str) -> Chart:
    series = {
        f"{rate:.0%} invalidated": sorted(
            points((r for r in rows if r["invalidation"] == rate), "coverage", key)
        )
        for rate in sorted({row["invalidation"] for row in rows})
    }
    return Chart(name, title, "line", Axis("coverage", Format.PERCENT), Axis(key, Format.PERCENT), series)
