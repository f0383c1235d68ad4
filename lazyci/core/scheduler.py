"""Which ready nodes start, and which running ones stop: permission, order, slots and bets."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator

from lazyci.core import barrier
from lazyci.core.allowance import Allowance
from lazyci.core.answers import answer
from lazyci.core.cost import FREE
from lazyci.core.errors import LazyCIError
from lazyci.core.events import Observer, Started
from lazyci.core.fusion import Fusion
from lazyci.core.node import Group
from lazyci.core.order import Rank, rank
from lazyci.core.policy import Options, Policy
from lazyci.core.queue import ReadyQueue
from lazyci.core.state import RunState
from lazyci.core.task import Outcome, RootCause, Runner, State, Task


class Scheduler:
    """Decides which ready nodes start, and which running ones stop."""

    def __init__(
        self, state: RunState, runner: Runner, policy: Policy, options: Options, observer: Observer | None
    ) -> None:
        self._state, self._runner, self._policy, self._options = state, runner, policy, options
        self._observer = observer
        self.goal_met = False
        self.winding_down = False  # the goal is lost: whatever the policy, only what is still demanded runs
        self.stopping: dict[str, RootCause | None] = {}  # with the failure that it is stopped for, if any
        self._allowance, self._fusion = Allowance(options), Fusion(options.fuse)
        self._ranks: dict[str, Rank] = {}
        self._queue, self._bets = ReadyQueue(self._ranks), ReadyQueue(self._ranks)
        self._waiting: list[str] = []  # for a slot in their matrix, or for a twin
        self._cells_running: Counter[Group] = Counter()

    def rank(self, node_ids: Iterable[str]) -> None:
        order, state = self._policy.order, self._state
        if order == "id" and state.firm is state.demand:
            return
        reached = set(node_ids)
        as_written = [node for node in state.graph.nodes.values() if node.id in reached]
        self._ranks.update(rank(order, state.graph, (n.id for n in as_written), self._options.estimates))
        for pool in (node for node in as_written if node.pool and order != "auto"):
            in_turn = sorted(pool.needs, key=lambda edge: (self._ranks.get(edge.producer, ()), edge.producer))
            state.candidates[pool.id] = deque(in_turn)
            state.touch(pool.id)

    def offer(self, node_id: str) -> None:
        """Take note of a ready node."""
        if self._is_permitted(node_id):
            self._queue.push(node_id)
        elif self._options.speculate and self._state.graph.nodes[node_id].prior is not None:
            self._bets.push(node_id)

    def start_ready(self) -> Iterator[tuple[Task, Outcome]]:
        """Fill the slots. Yields each task that ends without starting, for the engine to record first."""
        queue, runner = self._queue, self._runner
        while queue and not runner.interrupted:
            if not (self._has_slot() or self._options.speculate):
                return
            if not self._is_open(first := queue.peek()):
                queue.pop()
            elif not self._is_permitted(first):
                self.offer(queue.pop())  # it lost its demand in the queue, but may still be bet on
            elif not self._has_slot():
                self._make_room()
                return
            elif self._must_wait(task := self._state.task(queue.pop())):
                self._waiting.append(task.node.id)
            elif outcome := self._outcome_without_running(task):
                yield task, outcome
            else:
                self._start(task)
        while self._bets and self._has_slot() and not (self.winding_down or runner.interrupted):
            self._bet(self._bets.pop())

    def stop_needless(self) -> None:
        for node_id, task in self._state.running.items():
            is_live_bet = task.speculative and not self.winding_down
            if not (is_live_bet or node_id in self._state.demand or self._is_permitted(node_id)):
                self.stop(node_id)

    def stop(self, node_id: str, cause: RootCause | None = None) -> None:
        if node_id not in self.stopping and not self._state.running[node_id].node.irreversible:
            self.stopping[node_id] = cause
            self._runner.stop(node_id)

    def finish(self, node_id: str, outcome: Outcome) -> Task:
        """Free the slot of a task that has ended."""
        task = self._state.leave(node_id)
        self._allowance.close(task, outcome.state)
        self._fusion.ended(task, outcome)
        if task.node.group:
            self._cells_running[task.node.group] -= 1
        while self._waiting:
            self._queue.push(self._waiting.pop())
        return task

    def _is_permitted(self, node_id: str) -> bool:
        state = self._state
        races = self._options.race and not state.graph.nodes[node_id].irreversible
        demanded = node_id in (state.demand if races else state.firm)
        return demanded if self.winding_down else self._policy.permission.allows(demanded, self.goal_met)

    def _has_slot(self) -> bool:
        return self._options.waves or len(self._state.running) < self._options.slots

    def _is_open(self, node_id: str) -> bool:
        state = self._state
        return node_id not in state.results and node_id not in state.running and state.is_ready(node_id)

    def _must_wait(self, task: Task) -> bool:
        group = task.node.group
        if group and group.max_parallel and self._cells_running[group] >= group.max_parallel:
            return True
        return self._fusion.twin_is_running(task)

    def _outcome_without_running(self, task: Task) -> Outcome | None:
        node = task.node
        try:
            if node.guard and isinstance(fault := self._state.guards.get(node.id), LazyCIError):
                raise fault
            if node.variants and not task.variant:
                return Outcome(State.BLOCKED, "no one variant serves all that is wanted of it")
            if node.prune_if and answer(node.prune_if.test, task.upstream):
                return Outcome(State.PRUNED, f"its prune condition holds: {node.prune_if.text}")
            if shared := self._fusion.shared_outcome(task):
                return shared
            if reason := self._allowance.refusal(task):
                return Outcome(State.PRUNED, reason)
            if node.irreversible and (reason := barrier.refusal(node, task.upstream, self._options.approve)):
                return Outcome(State.BLOCKED, reason)
        except LazyCIError as error:
            return Outcome(State.FAILED, f"its condition could not be evaluated: {error}", cost=FREE)
        return None

    def _bet(self, node_id: str) -> None:
        state, node = self._state, self._state.graph.nodes[node_id]
        if node.irreversible or (node.prior or 0) < self._options.prior_floor:
            return
        if not self._is_open(node_id) or node_id in state.sunk or node_id in state.root_cause:
            return
        if state.lacks_fields(node_id):
            return
        task = state.task(node_id)._replace(speculative=True)
        if self._allowance.can_bet_on(task) and not (
            self._must_wait(task) or self._outcome_without_running(task)
        ):
            self._start(task)

    def _make_room(self) -> None:
        """Bets use idle slots only, so one gives way to a demanded job."""
        if self._options.speculate and not self.stopping:
            state = self._state
            if bets := [
                name for name, task in state.running.items() if task.speculative and name not in state.demand
            ]:
                self.stop(bets[-1])

    def _start(self, task: Task) -> None:
        self._state.running[task.node.id] = task
        self._allowance.reserve(task)
        self._fusion.started(task)
        if task.node.group:
            self._cells_running[task.node.group] += 1
        if self._observer:
            self._observer(Started(task))
        self._runner.start(task)
