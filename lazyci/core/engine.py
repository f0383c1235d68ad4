"""The one engine: it offers ready nodes to the policy, hands tasks to a runner, and takes results."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Hashable, Iterable

from lazyci.core import barrier, joins
from lazyci.core.allowance import Allowance
from lazyci.core.cost import FREE
from lazyci.core.errors import LazyCIError
from lazyci.core.events import Finished, Observer, Started
from lazyci.core.goal import GoalLike
from lazyci.core.graph import dependencies_first
from lazyci.core.growth import grow, resolve_awaited
from lazyci.core.ledger import Ledger
from lazyci.core.lowering import Lowering
from lazyci.core.node import EdgeKind, Group, Node
from lazyci.core.order import Rank, rank
from lazyci.core.policy import Options, Permission, Policy
from lazyci.core.program import Program
from lazyci.core.queue import ReadyQueue
from lazyci.core.state import RunState
from lazyci.core.task import DELIVERED, Outcome, Result, Reuse, Runner, State, Task, Trouble

LAZY = Policy()
SEQUENTIAL = Options()


class Engine:
    """One run of one goal. A goal that names nothing is an error here, before anything has run."""

    def __init__(
        self,
        program: Program,
        goal: GoalLike | None,
        runner: Runner,
        policy: Policy = LAZY,
        options: Options = SEQUENTIAL,
        reuse: Reuse | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._runner, self._policy, self._options = runner, policy, options
        self._reuse, self._observer = reuse, observer
        self._goal = program.default_goal if goal is None else goal
        graph = program.graph.copy()
        self._lowering = Lowering(graph, program.goals, program.resolver)
        self._root = graph.add(self._lowering.lower(self._goal, leave_out=options.unaffected))[0].id
        self.state = RunState(graph, policy, options, observer)
        self._lazy = policy.permission is Permission.LAZY
        self._allowance = Allowance(options)
        self._ranks: dict[str, Rank] = {}
        self._queue, self._bets = ReadyQueue(self._ranks), ReadyQueue(self._ranks)
        self._running = self.state.running
        self._stopping: dict[str, Trouble | None] = {}
        self._waiting: list[str] = []  # for a slot in their matrix, or for an identical task
        self._busy: Counter[Group | Hashable] = Counter()  # running tasks, by matrix and by identity
        self._fusable: dict[Hashable, tuple[str, Outcome]] = {}
        self._failure: str | None = None  # the first failed job that the goal could not do without
        self._fault: LazyCIError | None = None
        self._goal_met = self._failing_fast = False
        self._rounds = 0

    def run(self) -> Ledger:
        state = self.state
        state.want([self._root])
        self._take_in(state.graph.nodes, guarded=state.graph.guarded)
        while True:
            if not self._runner.interrupted:
                self._stop_needless()
                self._start_ready()
            if not self._running:
                break
            self._collect()
        left_out = {name: self._options.unaffected[name] for name in self._lowering.left_out}
        return Ledger(
            state,
            goal=self._goal,
            root=self._root,
            policy=self._policy,
            estimates=self._options.estimates,
            left_out=left_out,
            failure=self._failure,
            fault=self._fault,
            interrupted=self._runner.interrupted,
            rounds=self._rounds,
        )

    # Taking nodes in

    def _take_in(self, node_ids: Iterable[str], guarded: Iterable[str]) -> None:
        """Ready the nodes of the program at the start, and those that growth adds later."""
        state, nodes = self.state, self.state.graph.nodes
        for node_id in guarded:
            state.decide_guard(nodes[node_id])
        state.announce()
        reached = state.refresh_demand()
        if not self._lazy or self._options.speculate:
            state.review(node_ids)
            reached = [*node_ids, *reached]
        self._rank(reached)
        for node_id in self._options.prune:
            if node_id in nodes and node_id not in state.results and node_id not in self._running:
                state.refuse(node_id, State.PRUNED, "it was pruned on request")
        if self._reuse:
            self._recall(self._reuse, reached)
        self._settle()

    def _rank(self, node_ids: Iterable[str]) -> None:
        order, state = self._policy.order, self.state
        if order == "id" and state.firm is state.demand:
            return
        # Rank in the order of writing, which `auto` falls back on.
        reached = set(node_ids)
        ranked = [node_id for node_id in state.graph.nodes if node_id in reached]
        self._ranks.update(rank(order, state.graph, ranked, self._options.estimates))
        if order != "auto":
            for pool in (node for node_id in ranked if (node := state.graph.nodes[node_id]).pool):
                in_turn = sorted(pool.needs, key=lambda e: (self._ranks.get(e.producer, ()), e.producer))
                state.candidates[pool.id] = deque(in_turn)
                state.touch(pool.id)

    def _recall(self, reuse: Reuse, node_ids: Iterable[str]) -> None:
        """Ask the cache, consumers first, so that a hit releases its cone before that is looked at."""
        state, nodes = self.state, self.state.graph.nodes
        self._propagate()
        open_needs = dependencies_first(node_ids, lambda n: () if n in state.results else nodes[n].needs)
        for node in (nodes[node_id] for node_id in reversed(open_needs)):
            if node.inputs is None or node.irreversible or node.prune_if or node.id in self._running:
                continue
            if node.id in state.results or node.id in state.trouble or node.id not in state.demand:
                continue
            if node.guard and state.guards.get(node.id) is not True:
                continue
            task = state.task(node.id)
            if outcome := reuse.recall(task, state.task):
                self._record(task, outcome)
                self._propagate()

    # Following a result through the graph

    def _propagate(self) -> None:
        state = self.state
        state.announce()
        if not (self._goal_met or self._failing_fast) and (root := state.results.get(self._root)):
            self._goal_met = root.trouble is None
            if root.trouble and root.trouble.state is State.FAILED and not self._options.keep_going:
                self._fail_fast()
        state.refresh_demand()

    def _fail_fast(self) -> None:
        """The goal is lost, and with it all demand, but for jobs that are meant to run after a failure."""
        state, self._failing_fast = self.state, True
        guarded = (state.graph.nodes[node_id] for node_id in state.graph.guarded if node_id in state.demand)
        state.want(node.id for node in guarded if node.guard and node.guard.handles_failure)

    def _settle(self) -> None:
        state = self.state
        while True:
            self._propagate()
            for node_id in state.newly_ready():
                node = state.graph.nodes[node_id]
                if node.awaits:
                    self._resolve(node, node.awaits)
                elif self._permitted(node_id):
                    self._queue.push(node_id)
                elif node.prior is not None and self._options.speculate:
                    self._bets.push(node_id)
            if state.settled:
                return

    def _resolve(self, node: Node, name: str) -> None:
        state = self.state
        if node.id in state.results or node.id not in state.demand:
            return
        if not state.upstream(node.id).complete:
            state.end(node.id, joins.ASSUMED)
            return
        try:
            new_ids = resolve_awaited(state, self._lowering, node, name)
        except LazyCIError as error:
            self._fault = error
            state.refuse(node.id, State.BLOCKED, str(error))
        else:
            self._take_in(new_ids, guarded=new_ids)

    # Starting and stopping

    def _permitted(self, node_id: str) -> bool:
        state = self.state
        patient = not self._options.race or state.graph.nodes[node_id].irreversible
        demanded = node_id in (state.firm if patient else state.demand)
        return demanded if self._failing_fast else self._policy.permission.allows(demanded, self._goal_met)

    def _has_slot(self) -> bool:
        return self._options.waves or len(self._running) < self._options.slots

    def _is_open(self, node_id: str) -> bool:
        state = self.state
        return node_id not in state.results and node_id not in self._running and state.is_ready(node_id)

    def _start_ready(self) -> None:
        queue = self._queue
        while queue and not self._runner.interrupted:
            if not (self._is_open(queue.peek()) and self._permitted(queue.peek())):
                self._reconsider(queue.pop())
            elif self._has_slot():
                self._offer(self.state.task(queue.pop()))
            else:
                self._make_room()
                return
        while self._bets and self._has_slot() and not (self._failing_fast or self._runner.interrupted):
            self._bet(self._bets.pop())

    def _reconsider(self, node_id: str) -> None:
        """A node that lost its demand while it was queued can still be bet on."""
        if self._options.speculate and self.state.graph.nodes[node_id].prior is not None:
            self._bets.push(node_id)

    def _offer(self, task: Task) -> None:
        node, identity = task.node, self._identity(task)
        if identity and (twin := self._fusable.get(identity)):
            self._record(task, _fused(*twin))
        elif self._must_wait(task, identity):
            self._waiting.append(node.id)
            return
        elif refusal := self._refusal(task):
            if refusal.state is State.FAILED:
                self._record(task, refusal)
            else:
                self.state.refuse(node.id, refusal.state, refusal.reason)
        else:
            self._start(task)
            return
        self._settle()
        self._stop_needless()

    def _must_wait(self, task: Task, identity: Hashable | None) -> bool:
        group = task.node.group
        if group and group.max_parallel and self._busy[group] >= group.max_parallel:
            return True
        return identity is not None and self._busy[identity] > 0

    def _refusal(self, task: Task) -> Outcome | None:
        """Why a permitted node is not started after all."""
        node = task.node
        try:
            if node.guard and isinstance(fault := self.state.guards.get(node.id), LazyCIError):
                raise fault
            if node.variants and not task.variant:
                return Outcome(State.BLOCKED, "no one variant serves all that is wanted of it")
            if node.prune_if and node.prune_if.test(task.upstream):
                return Outcome(State.PRUNED, f"its prune condition holds: {node.prune_if.text}")
            if reason := self._allowance.refusal(task):
                return Outcome(State.PRUNED, reason)
            if node.irreversible and (reason := barrier.refusal(node, task.upstream, self._options.approve)):
                return Outcome(State.BLOCKED, reason)
        except LazyCIError as error:
            return Outcome(State.FAILED, f"its condition could not be evaluated: {error}", cost=FREE)
        return None

    def _bet(self, node_id: str) -> None:
        state, node = self.state, self.state.graph.nodes[node_id]
        if node.irreversible or (node.prior or 0) < self._options.prior_floor:
            return
        if not self._is_open(node_id) or node_id in state.sunk or node_id in state.trouble:
            return
        task = state.task(node_id)._replace(speculative=True)
        waits = self._must_wait(task, self._identity(task))
        if not waits and self._allowance.can_bet_on(task) and not self._refusal(task):
            self._start(task)

    def _start(self, task: Task) -> None:
        self._running[task.node.id] = task
        self._occupy(task, +1)
        self._allowance.reserve(task)
        if self._observer:
            self._observer(Started(task))
        self._runner.start(task)

    def _occupy(self, task: Task, step: int) -> None:
        if task.node.group:
            self._busy[task.node.group] += step
        if identity := self._identity(task):
            self._busy[identity] += step

    def _identity(self, task: Task) -> Hashable | None:
        node = task.node
        if node.fusion_key is None or node.irreversible or node.grows or not self._options.fuse:
            return None
        return node.fusion_key, task.fields, task.variant and task.variant.name

    def _make_room(self) -> None:
        """Bets use idle slots only, so one gives way to a demanded job."""
        if not self._stopping:
            bets = [name for name, task in self._running.items() if task.speculative]
            if needless := [name for name in bets if name not in self.state.demand]:
                self._stop(needless[-1])

    def _stop_needless(self) -> None:
        state = self.state
        for node_id, task in self._running.items():
            kept = task.node.irreversible or (task.speculative and not self._failing_fast)
            if not (kept or node_id in state.demand or self._permitted(node_id)):
                self._stop(node_id)

    def _stop(self, node_id: str, cause: Trouble | None = None) -> None:
        if node_id not in self._stopping:
            self._stopping[node_id] = cause
            self._runner.stop(node_id)

    # Taking results

    def _collect(self) -> None:
        ended = list(self._runner.wait())
        while self._options.waves and len(ended) < len(self._running):
            ended += self._runner.wait()
        self._rounds += any(outcome.state is not State.REUSED for _, outcome in ended)
        # Failures first, so that none is overlooked because a result of the same moment released it.
        if len(ended) > 1:
            ended.sort(key=lambda pair: pair[1].state is not State.FAILED)
        for node_id, outcome in ended:
            self._finish(node_id, outcome)
            self._settle()
        while self._waiting:
            self._queue.push(self._waiting.pop())

    def _finish(self, node_id: str, outcome: Outcome) -> None:
        state, task = self.state, self._running.pop(node_id)
        self._occupy(task, -1)
        self._allowance.close(task, outcome.state)
        cause = self._stopping.pop(node_id, None)
        if outcome.state is State.STOPPED:
            if self._observer:
                self._observer(Finished(task, outcome))
            if cause:
                state.end(
                    node_id,
                    Result(outcome._replace(reason=f"{cause}, and its matrix fails fast"), cause, task),
                )
            else:  # it stays open, in case growth demands it again
                state.sink(node_id, outcome.cost)
                state.stopped[node_id] = task, outcome
                state.review([node_id])
            return
        if outcome.state in (*DELIVERED, State.FAILED, State.DEMANDED) and (identity := self._identity(task)):
            self._fusable[identity] = node_id, outcome
        self._record(task, outcome)

    def _record(self, task: Task, outcome: Outcome) -> None:
        state, node = self.state, task.node
        new_ids: list[str] = []
        if outcome.growth and outcome.state in DELIVERED:
            try:
                new_ids = grow(state, self._lowering, node.id, outcome.growth)
            except LazyCIError as error:
                reason = f"the jobs that it emitted are faulty: {error}"
                outcome = outcome._replace(state=State.FAILED, reason=reason, bad_input=True)
        if outcome.state is State.FAILED and node.may_fail:
            outcome = outcome._replace(tolerated=True)
        trouble = state.trouble.get(node.id)
        if outcome.state is State.FAILED and not outcome.tolerated:
            trouble = Trouble(node.id, State.FAILED)
            self._note_failure(node, trouble)
        elif outcome.state in (State.BLOCKED, State.PRUNED):
            trouble = trouble or Trouble(node.id, outcome.state)
        state.end(node.id, Result(outcome, trouble, task))
        if self._observer:
            self._observer(Finished(task, outcome))
        if new_ids:
            self._take_in(new_ids, guarded=new_ids)

    def _note_failure(self, node: Node, trouble: Trouble) -> None:
        state = self.state
        if self._failure is None and self._is_indispensable(node.id):
            self._failure = node.id
        if not (node.group and node.group.fail_fast):
            return
        for sibling in [other for other in state.graph.nodes.values() if other.group == node.group]:
            if sibling.id in self._running:
                if not sibling.irreversible:
                    self._stop(sibling.id, trouble)
            elif sibling.id != node.id and sibling.id not in state.results:
                state.end(sibling.id, joins.cancelled(trouble))

    def _is_indispensable(self, node_id: str) -> bool:
        """Whether the goal demands the node by a path that has no alternative, right now.

        Its failure then fails the run, even if a guard further down goes on to skip what needed it.
        """
        state, reached = self.state, [node_id]
        seen = {node_id}
        for producer in reached:  # the list grows while it is read
            for consumer, edge in state.graph.consumers[producer]:
                if consumer in seen or consumer in state.results or consumer not in state.demand:
                    continue
                if state.graph.nodes[consumer].pool or edge.kind is EdgeKind.WATCH:
                    continue
                if not edge.serves or edge in state.demand.needs(consumer):
                    seen.add(consumer)
                    reached.append(consumer)
        return self._root in seen


def _fused(twin: str, outcome: Outcome) -> Outcome:
    state = State.FAILED if outcome.state is State.FAILED else State.REUSED
    reason = f"fused with {twin}, which does the same work" + (" and failed" if state is State.FAILED else "")
    if outcome.state is State.DEMANDED:
        state = State.DEMANDED
    return outcome._replace(
        state=state, reason=reason, cost=FREE, tolerated=False, details={"fused_with": twin}
    )
