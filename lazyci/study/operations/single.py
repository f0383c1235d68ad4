"""The operations that one request shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import linear_regression
from typing import Any, NamedTuple

from lazyci.core.ledger import Ledger
from lazyci.core.node import Barrier
from lazyci.core.policy import Options, Permission, Policy, Projection
from lazyci.core.program import Program
from lazyci.runners.replay import Recorded, replay
from lazyci.study.authored import edited, paper_program, with_endings, without
from lazyci.study.factorial import WORTH, Factorial, projecting
from lazyci.study.permission import ARMS, LAZY, STOP_EAGER
from lazyci.study.react import react
from lazyci.study.result import Axis, Chart, Column, Control, Format, Row, Table, points, text_column
from lazyci.study.summary import BILLS

DAY = 24 * 60 * 60
SCENARIO = text_column("scenario")
METHODS = ("check", "review", "suite")


class OperationResult(NamedTuple):
    """What the study of one operation found: its table, its controls and its charts."""

    table: Table
    controls: Sequence[Control]
    charts: Sequence[Chart] = ()


def screening() -> OperationResult:
    program = paper_program("screening")
    worlds = {
        "the static check settles it": program,
        "the review settles it": with_endings(program, {"static-check": False}),
        "only the suite settles it": with_endings(program, {"static-check": False, "review": False}),
    }

    def reordered(*programs: Program) -> Factorial:
        return Factorial.of(
            lambda arm, on: sum(
                _cpu(replay(p, None, Policy(arm, "cheapest" if on else "id"))) for p in programs
            )
        )

    cells = {name: reordered(world) for name, world in worlds.items()}
    cells["all three, pooled"] = reordered(*worlds.values())
    table = _worth_table("screening", "Screening: cheapest first", cells)
    return OperationResult(
        table, [_no_remainder("screening: order is worth the same to both arms", cells, list(cells))]
    )


def projection() -> OperationResult:
    return _narrowing("projection", "Projection: leaving out an unwanted output", "report", "gate,report")


def fidelity() -> OperationResult:
    return _narrowing("fidelity", "Fidelity: the cheapest variant that is good enough", "metric", "metric")


def _narrowing(name: str, title: str, consumer: str, wider_goal: str) -> OperationResult:
    """Narrowing pays lazy alone only if the dear part has a consumer, and today's goal does not reach it."""
    program = paper_program(name)

    def narrowed(program: Program, goal: str) -> Factorial:
        return Factorial.of(lambda arm, on: _cpu(replay(program, goal, projecting(arm, on))))

    cells = {
        "named consumer": narrowed(program, "gate"),
        "no consumer": narrowed(without(program, [consumer]), "gate"),
        "consumer demanded": narrowed(program, wider_goal),
    }
    control = _no_remainder(f"{name}: no remainder in either control", cells, list(cells)[1:])
    return OperationResult(_worth_table(name, title, cells), [control])


def prune() -> OperationResult:
    program = paper_program("prune")
    worlds = {
        "the check succeeds": with_endings(program, {"check": True}),
        "the check is inconclusive": program,
        "only the review succeeds": with_endings(program, {"suite": False}),
    }
    rows, cells = [], {}
    for name, world in worlds.items():
        ruled = {True: world, False: edited(world, ["review"], prune_if=None)}
        runs = {(arm, on): replay(ruled[on], None, Policy(arm)) for arm in (STOP_EAGER, LAZY) for on in ruled}
        cells[name] = _factorial(runs)
        rows.append(
            cells[name].row(
                scenario=name, met=runs[LAZY, True].satisfied and runs[STOP_EAGER, True].satisfied
            )
        )
    columns = (SCENARIO, *WORTH, text_column("met", "goal met when pruned"))
    control = _no_remainder("prune: it is worth the same to both arms", cells, list(cells))
    return OperationResult(Table("prune", "Prune: giving up the review", columns, rows), [control])


def deadline() -> OperationResult:
    program = paper_program("deadline")

    def row(label: str, days: int, cpu: float | None, wall: float | None) -> Row:
        lead = (wall or 0) / DAY
        return {"policy": label, "deadline": days, "cpu": cpu, "days": lead, "on_time": lead <= days}

    def pruned(arm: Permission, days: int) -> Row:
        bill = replay(program, None, Policy(arm), Options(deadline=days * DAY)).bill
        return row(f"{arm} + prune", days, bill.cpu, bill.wall)

    bills = {arm.value: replay(program, None, Policy(arm)).bill for arm in Permission}
    bills["react"] = react(program, [METHODS]).bill
    pairs = [(pruned(STOP_EAGER, days), pruned(LAZY, days)) for days in (5, 30)]
    rows = [row(name, 5, bill.cpu, bill.wall) for name, bill in bills.items()]
    rows += (one for both in pairs for one in both)
    columns = (
        text_column("policy"),
        Column("deadline", "deadline, days"),
        Column("cpu", "cpu"),
        Column("days", "lead time, days"),
        text_column("on_time", "on time"),
    )
    alike = ((eager["cpu"], eager["days"]) == (lazy["cpu"], lazy["days"]) for eager, lazy in pairs)
    control = Control.over("deadline: both pruning arms bill alike, in both resources", alike)
    return OperationResult(Table("deadline", "Prune under a deadline", columns, rows), [control])


def fusion() -> OperationResult:
    program = paper_program("fusion")

    def fused(goal: str) -> Factorial:
        return Factorial.of(lambda arm, on: _cpu(replay(program, goal, Policy(arm), Options(fuse=on))))

    cells = {"both reports": fused("addendum,metrics"), "one report": fused("metrics")}
    control = _no_remainder("fusion: no remainder when both sharers are demanded", cells, ["both reports"])
    return OperationResult(_worth_table("fusion", "Fusion: paying for shared work once", cells), [control])


def contingent() -> OperationResult:
    program = paper_program("contingent")
    orders = [node.id for node in program.jobs if node.irreversible]
    families = {count: _incidents(program, count) for count in range(1, len(orders) + 1)}
    rows = [
        _commit_row(f"{count} described", worlds) | {"count": count} for count, worlds in families.items()
    ]
    slopes = {arm.value: linear_regression(list(families), [row[arm] for row in rows]).slope for arm in ARMS}
    refused = _commit_row(
        "4, none authorized", {"order-1": edited(program, orders, barrier=Barrier(approve=True))}
    )
    unguarded = _commit_row("4, no barrier", {"order-1": edited(program, orders, barrier=None)})
    table = Table(
        "contingent",
        "Contingent commits: the price of describing one more response",
        (text_column("scenario", "responses"), *BILLS, Column("acts", "irreversible acts", Format.SERIES)),
        [*rows, {"scenario": "slope", **slopes, "acts": None}, refused, unguarded],
        ["Bills are means over which response the incident calls for."],
    )
    controls = [
        Control.over("contingent: every policy acts exactly once", (row["acts"] == [1] for row in rows)),
        Control.over(
            "contingent: none acts without a released barrier",
            (r["acts"] == [0] for r in (refused, unguarded)),
        ),
    ]
    series = {arm.value: points(rows, "count", arm) for arm in ARMS}
    chart = Chart(
        "contingent", "Contingent commits", "line", Axis("responses described"), Axis("authored bill"), series
    )
    return OperationResult(table, controls, [chart])


def _incidents(program: Program, count: int) -> dict[str, Program]:
    """The first `count` responses only. For each as the goal, the world in which it is called for."""
    kept = without(program, [name for name in program.nodes if name[-1].isdigit() and int(name[-1]) > count])
    return {
        f"order-{response}": edited(kept, ["assess"], work=Recorded(values={"response": str(response)}))
        for response in range(1, count + 1)
    }


def _commit_row(scenario: str, worlds: Mapping[str, Program]) -> dict[str, Any]:
    runs = {
        arm: [replay(world, goal, Policy(arm, "id", Projection.NONE)) for goal, world in worlds.items()]
        for arm in ARMS
    }
    acts = {sum(run.nodes[name].irreversible for name in run.payments) for arm in ARMS for run in runs[arm]}
    bills = {arm.value: sum(map(_cpu, runs[arm])) / len(worlds) for arm in ARMS}
    return {"scenario": scenario, **bills, "acts": sorted(acts)}


def _cpu(ledger: Ledger) -> float:
    return ledger.bill.cpu or 0.0


def _factorial(runs: Mapping[tuple[Permission, bool], Ledger]) -> Factorial:
    return Factorial.of(lambda arm, on: _cpu(runs[arm, on]))


def _worth_table(name: str, title: str, cells: Mapping[str, Factorial]) -> Table:
    return Table(name, title, (SCENARIO, *WORTH), [cell.row(scenario=label) for label, cell in cells.items()])


def _no_remainder(claim: str, cells: Mapping[str, Factorial], controls: Sequence[str]) -> Control:
    return Control.over(claim, (cells[name].remainder == 0 for name in controls))
