"""What a run may still spend, by declared costs: its budget, its deadline, and its bets."""

from __future__ import annotations

from math import inf

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.policy import Options
from lazyci.core.task import PAID, State, Task

ROUNDING = 1e-9


class Allowance:
    """Keeps count of what a run may still spend under its budget, its deadline and its bets."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._limited = options.budget.known or options.deadline is not None
        self._spent = UNKNOWN
        self._bets = 0.0
        self._clock = 0.0  # the declared time at which the last task ended
        self._due: dict[str, float] = {}

    def refusal(self, task: Task) -> str | None:
        """Why the task must be pruned, or None."""
        if not self._limited:
            return None
        after = self._spent.plus(task.price)
        for name, limit, price, spent in zip(
            Cost._fields, self._options.budget, task.price, after, strict=True
        ):
            if limit is not None and price and spent and spent > limit + ROUNDING:
                return f"its declared {name} cost of {price:g} would pass the budget of {limit:g}"
        deadline, due = self._options.deadline, self._clock + _duration(task)
        if deadline is not None and due > deadline + ROUNDING:
            return f"it would end after {due:g} s, past the deadline of {deadline:g} s"
        return None

    def can_bet_on(self, task: Task) -> bool:
        return self._bets + self._stake(task) <= self._options.speculate and not self.refusal(task)

    def reserve(self, task: Task) -> None:
        if task.speculative:
            self._bets += self._stake(task)
        if self._limited:
            self._spent = self._spent.plus(task.price)
            self._due[task.node.id] = self._clock + _duration(task)

    def close(self, task: Task, state: State) -> None:
        """Give back what was reserved for a task that turned out to cost nothing."""
        if state not in PAID and task.speculative and self._bets < inf:
            self._bets -= self._stake(task)
        if self._limited and state in PAID:
            self._clock = max(self._clock, self._due[task.node.id])
        elif self._limited:
            self._spent = self._spent.plus(task.price, times=-1)

    def _stake(self, task: Task) -> float:
        stake = task.price.filled_from(self._options.estimates.get(task.node.id, UNKNOWN)).scalar
        return inf if stake is None else stake


def _duration(task: Task) -> float:
    return (task.price.cpu or 0) if task.price.wall is None else task.price.wall
