"""The paper's plan-less baseline: think, take one action, look at the result, and think again.

It is no policy of the engine, since it holds no plan from which work could be refused. It acts through the
replay runner, so an action costs what it costs every policy, and it stops the moment that its goal is met.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from lazyci.core.cost import Cost, total
from lazyci.core.program import Program
from lazyci.core.task import DELIVERED, Task, Upstream
from lazyci.runners.replay import ReplayRunner

# Authored: the paper says that a turn's price grows with the trajectory, and gives no formula.
PROMPT_TOKENS = 500
TOKENS_PER_STEP = 150
TOKEN_NOTE = (
    f"Before each action react re-reads its trajectory, at an authored {PROMPT_TOKENS} tokens plus "
    f"{TOKENS_PER_STEP} for each earlier step; tokens stay out of its bill."
)


class Trajectory(NamedTuple):
    """The actions that the ReAct baseline took for one goal, and their bill."""

    actions: list[str]
    bill: Cost
    satisfied: bool

    @property
    def deliberation(self) -> int:
        """The tokens of all its turns."""
        return sum(PROMPT_TOKENS + TOKENS_PER_STEP * earlier for earlier in range(len(self.actions)))


def react(program: Program, wanted: Iterable[Collection[str]]) -> Trajectory:
    """Act alphabetically until one job of each group in `wanted` has passed. It reads no guards."""
    unmet = [set(group) for group in wanted]
    missing = {name: len(node.needs) for name, node in program.nodes.items()}
    possible = [name for name, count in missing.items() if not count]
    heapify(possible)
    runner, paid = ReplayRunner(), {}
    while possible and unmet:
        node = program.nodes[heappop(possible)]
        outcome = runner.outcome(Task(node, node.outputs, None, node.cost, Upstream((), {}, {})))
        paid[node.id] = outcome.cost
        if outcome.state not in DELIVERED:
            continue
        unmet = [group for group in unmet if node.id not in group]
        for consumer, _ in program.graph.consumers[node.id]:
            missing[consumer] -= 1
            if not missing[consumer]:
                heappush(possible, consumer)
    return Trajectory(list(paid), total(paid.values()), not unmet)
