"""The one engine: it lets the scheduler start what is ready, takes results, and follows them through."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable

from lazyci.core import failure, joins
from lazyci.core.errors import LazyCIError
from lazyci.core.events import Finished, Observer
from lazyci.core.goal import GoalLike
from lazyci.core.graph import dependencies_first
from lazyci.core.growth import grow, resolve_awaited
from lazyci.core.ledger import Ledger
from lazyci.core.lowering import Lowering
from lazyci.core.names import select_jobs
from lazyci.core.policy import Options, Permission, Policy
from lazyci.core.program import Program
from lazyci.core.scheduler import Scheduler
from lazyci.core.state import RunState
from lazyci.core.task import DELIVERED, Outcome, Result, Reuse, RootCause, Runner, State, Task

LAZY = Policy()
SEQUENTIAL = Options()
REFUSALS = (State.BLOCKED, State.PRUNED)


class Engine:
    """Runs one goal of a program. A goal that names nothing is an error before anything has run."""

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
        self._scheduler = Scheduler(self.state, runner, policy, options, observer)
        self._failure: str | None = None  # the first failed job that the goal could not do without
        self._fault: LazyCIError | None = None
        self._rounds = 0
        self._may_grow = False  # then jobs may appear below any node

    def run(self) -> Ledger:
        state = self.state
        state.want([self._root])
        self._take_in(state.graph.nodes, guarded=state.graph.guarded)
        self._dispatch()
        while state.running:
            self._collect()
            self._dispatch()
        return Ledger(
            state,
            goal=self._goal,
            root=self._root,
            policy=self._policy,
            estimates=self._options.estimates,
            left_out={name: self._options.unaffected[name] for name in self._lowering.left_out},
            failure=self._failure,
            fault=self._fault,
            interrupted=self._runner.interrupted,
            rounds=self._rounds,
        )

    def _dispatch(self) -> None:
        self._scheduler.stop_needless()
        for task, outcome in self._scheduler.start_ready():
            if outcome.state in REFUSALS:
                self.state.refuse(task.node.id, outcome.state, outcome.reason)
            else:
                self._record(task, outcome)
            self._settle()
            self._scheduler.stop_needless()

    def _collect(self) -> None:
        ended = list(self._runner.wait())
        while self._options.waves and len(ended) < len(self.state.running):
            ended += self._runner.wait()
        self._rounds += any(outcome.state is not State.REUSED for _, outcome in ended)
        if len(ended) > 1:
            # Failures first, so that none is overlooked because a result of the same moment released it.
            ended.sort(key=lambda pair: pair[1].state is not State.FAILED)
        for node_id, outcome in ended:
            task, cause = (
                self._scheduler.finish(node_id, outcome),
                self._scheduler.stopping.pop(node_id, None),
            )
            if outcome.state is State.STOPPED:
                self._record_stop(task, outcome, cause)
            else:
                self._record(task, outcome)
            self._settle()

    # Recording an outcome

    def _record(self, task: Task, outcome: Outcome) -> None:
        state, node = self.state, task.node
        new_ids: list[str] = []
        if outcome.growth and outcome.state in DELIVERED and node.id not in state.grown:
            try:
                new_ids = grow(state, self._lowering, node.id, outcome.growth)
            except LazyCIError as error:
                reason = f"the jobs that it emitted are faulty: {error}"
                outcome = outcome._replace(state=State.FAILED, reason=reason, bad_input=True)
        if outcome.state is State.FAILED and node.may_fail:
            outcome = outcome._replace(tolerated=True)
        root_cause = state.root_cause.get(node.id)
        if outcome.state is State.FAILED and not outcome.tolerated:
            root_cause = self._note_failure(task)
        elif outcome.state in REFUSALS:
            root_cause = root_cause or RootCause(node.id, outcome.state)
        state.end(node.id, Result(outcome, root_cause, task))
        if self._observer:
            self._observer(Finished(task, outcome))
        if new_ids:
            self._take_in(new_ids, guarded=new_ids)

    def _record_stop(self, task: Task, outcome: Outcome, cause: RootCause | None) -> None:
        if cause:
            outcome = outcome._replace(reason=f"{cause}, and its matrix fails fast")
            self.state.end(task.node.id, Result(outcome, cause, task))
        else:
            self.state.set_aside(task, outcome)
        if self._observer:
            self._observer(Finished(task, outcome))

    def _note_failure(self, task: Task) -> RootCause:
        state, node = self.state, task.node
        root_cause = RootCause(node.id, State.FAILED)
        if task.speculative and node.id not in state.demand:
            return root_cause
        if self._failure is None and failure.is_indispensable(state, node.id, self._root):
            self._failure = node.id
            if not self._options.keep_going:  # at once, although a handler may stand between the two
                state.end(self._root, joins.cancelled(root_cause))
        for sibling in failure.doomed_siblings(state, node):
            if sibling.id in state.running:
                self._scheduler.stop(sibling.id, root_cause)
            else:
                state.end(sibling.id, joins.cancelled(root_cause))
        return root_cause

    # Following results through the graph

    def _settle(self) -> None:
        """Draw every consequence of the new results, and offer what they made ready."""
        state = self.state
        while True:
            self._propagate()
            for node_id in state.newly_ready():
                if name := state.graph.nodes[node_id].awaits:
                    self._resolve(node_id, name)
                else:
                    self._scheduler.offer(node_id)
            if state.settled:
                return

    def _propagate(self) -> None:
        state, scheduler = self.state, self._scheduler
        state.announce()
        if (root := state.results.get(self._root)) and not scheduler.winding_down:
            scheduler.goal_met = root.root_cause is None
            if root.root_cause and root.root_cause.state is State.FAILED and not self._options.keep_going:
                # Before demand is refreshed, while it still shows which of these the goal had wanted.
                state.want(failure.demanded_handlers(state))
                scheduler.winding_down = True
        state.refresh_demand()

    # Taking nodes in

    def _take_in(self, node_ids: Collection[str], guarded: Iterable[str]) -> None:
        """Ready the nodes of the program at the start, and those that growth adds later."""
        state, nodes = self.state, self.state.graph.nodes
        for node_id in guarded:
            state.decide_guard(nodes[node_id])
        state.announce()
        reached = state.refresh_demand()
        if self._policy.permission is not Permission.LAZY or self._options.speculate:
            state.review(node_ids)
            reached = [*node_ids, *reached]
        self._scheduler.rank(reached)
        for node in (node for name in self._options.prune for node in select_jobs(name, state.graph)):
            if node.id not in state.results and node.id not in state.running:
                state.refuse(node.id, State.PRUNED, "it was pruned on request")
        if self._reuse:
            self._recall(self._reuse, reached)
        self._settle()

    def _recall(self, reuse: Reuse, node_ids: Iterable[str]) -> None:
        """Ask the cache, consumers first, so that a hit releases its cone before that is looked at."""
        state, nodes = self.state, self.state.graph.nodes
        self._propagate()
        open_needs = dependencies_first(node_ids, lambda n: () if n in state.results else nodes[n].needs)
        unread: set[str] = set()  # nodes below which nothing will run
        may_grow = self._may_grow = self._may_grow or any(nodes[node_id].grows for node_id in open_needs)
        for node in (nodes[node_id] for node_id in reversed(open_needs)):
            if may_grow or any(self._may_read(name, unread) for name, _ in state.graph.consumers[node.id]):
                state.with_readers.add(node.id)
            else:
                unread.add(node.id)
            if node.inputs is None or node.irreversible or node.prune_if or not state.is_sure_to_run(node):
                continue
            task = state.task(node.id)
            if outcome := reuse.recall(task, state.task):
                self._record(task, outcome)
                self._propagate()

    def _may_read(self, consumer: str, unread: Container[str]) -> bool:
        """Whether a consumer, or a job below it, may yet run."""
        state, node = self.state, self.state.graph.nodes[consumer]
        only_demanded = self._policy.permission is Permission.LAZY and not self._options.speculate
        if consumer in state.results or (only_demanded and consumer not in state.demand):
            return False
        return not ((node.virtual or node.gathers) and consumer in unread)

    def _resolve(self, node_id: str, name: str) -> None:
        """Look up a name of the goal that had to wait for growth."""
        state = self.state
        if node_id in state.results or node_id not in state.demand:
            return
        if not state.upstream(node_id).complete:
            state.end(node_id, joins.ASSUMED)
            return
        try:
            new_ids = resolve_awaited(state, self._lowering, state.graph.nodes[node_id], name)
        except LazyCIError as error:
            self._fault = error
            state.refuse(node_id, State.BLOCKED, str(error))
        else:
            self._take_in(new_ids, guarded=new_ids)
