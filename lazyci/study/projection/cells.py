"""The paper's three cells: one verify job at measured prices, with and without projection."""

from __future__ import annotations

from collections.abc import Mapping

from lazyci.core.cost import FREE, Cost
from lazyci.core.engine import Engine
from lazyci.core.node import Edge, Node
from lazyci.core.policy import Permission
from lazyci.core.program import Program
from lazyci.core.task import Outcome, Task
from lazyci.runners.replay import ReplayRunner
from lazyci.study.factorial import Factorial, projecting
from lazyci.study.projection.suite import SuiteCommand
from lazyci.verify.request import COVERAGE, REGRESSION, VERDICT

NAMED, NO_CONSUMER, BOTH = "named consumer", "no consumer", "both demanded"
VERIFY = Node("verify", outputs=(VERDICT, COVERAGE, REGRESSION))
GATE = Node("gate", needs=(Edge(VERIFY.id, VERDICT),), cost=FREE)
DASHBOARD = Node("dashboard", needs=(Edge(VERIFY.id, COVERAGE), Edge(VERIFY.id, REGRESSION)), cost=FREE)


class _MeasuredRunner(ReplayRunner):
    """Bills each ask as measured: the suite only for a regression, instrumented only for coverage."""

    def __init__(self, prices: Mapping[SuiteCommand, float], module: str) -> None:
        super().__init__()
        self._prices, self._module = prices, module

    def outcome(self, task: Task) -> Outcome:
        if task.node.id == VERIFY.id:
            line = SuiteCommand(None if REGRESSION in task.fields else self._module, COVERAGE in task.fields)
            task = task._replace(price=Cost(self._prices[line]))
        return super().outcome(task)


def cells(prices: Mapping[SuiteCommand, float], module: str) -> dict[str, Factorial]:
    def cell(goal: str, *consumers: Node) -> Factorial:
        def bill(arm: Permission, on: bool) -> float:
            runner = _MeasuredRunner(prices, module)
            return (
                Engine(Program([VERIFY, *consumers]), goal, runner, projecting(arm, on)).run().bill.cpu or 0.0
            )

        return Factorial.of(bill)

    return {
        NAMED: cell("gate", GATE, DASHBOARD),
        NO_CONSUMER: cell("gate", GATE),
        BOTH: cell("gate,dashboard", GATE, DASHBOARD),
    }
