"""What a run knows: which nodes have ended, what follows from that, and what is still demanded."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence

from lazyci.core import joins
from lazyci.core.answers import answer
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.demand import Closure, Demand
from lazyci.core.errors import LazyCIError
from lazyci.core.events import Observer, Refused
from lazyci.core.graph import Graph
from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.core.policy import Options, Permission, Policy
from lazyci.core.projection import covers, serves
from lazyci.core.task import Outcome, Result, RootCause, State, Task, Upstream, worse

_GUARD, _MATERIALIZED = EdgeKind.GUARD, State.MATERIALIZED  # an enum's members are slow to look up


class RunState:
    """What one run knows: the nodes that have ended or are running, and what is still demanded."""

    def __init__(self, graph: Graph, policy: Policy, options: Options, observer: Observer | None) -> None:
        self.graph = graph
        self.results: dict[str, Result] = {}
        self.running: dict[str, Task] = {}
        self.demand = Demand(graph, policy.projection, self.results)
        # The part of the demanded set that no open guard or earlier candidate can make needless.
        patient = policy.permission is Permission.LAZY and (not options.race or options.slots > 1)
        self.firm: Closure = Closure(self._firm_needs) if patient else self.demand
        self.root_cause: dict[str, RootCause] = {}  # the worst that has happened above each node
        self.guards: dict[str, bool | LazyCIError] = {}  # those that are resolved
        self.sunk: dict[str, Cost] = {}  # what attempts cost that left no result
        self.stopped: dict[str, tuple[Task, Outcome]] = {}  # the last such attempt of each node
        self.handed_over: set[tuple[str, Edge]] = set()  # candidates whose growth took their place in a pool
        self.grown: dict[str, str | None] = {}  # makers, each with its growth's goal unless it only stood in
        self.candidates: dict[str, deque[Edge]] = {}  # of each pool, in the order in which to try them
        self.with_readers: set[str] = set()  # nodes below which a job may run; noted only for the cache
        self._has_pools = any(node.pool or node.awaits for node in graph.nodes.values())
        self._ignores_guards = policy.permission is Permission.EAGER
        self._keep_going = options.keep_going
        self._observer = observer
        self._arrived: dict[str, int] = {}  # how many of a node's plain needs have ended
        self._unannounced: deque[str] = deque()
        self._to_review: deque[str] = deque()
        self._narrowed: dict[str, Task] = {}  # nodes that made less than they could have
        self._held_back: list[str] = []  # nodes with a need that can run again only once its readers end

    def want(self, node_ids: Iterable[str]) -> None:
        """Demand these nodes for the rest of the run, with the fields that are wanted of them now."""
        roots = [Edge(node_id, kind=EdgeKind.ORDER) for node_id in node_ids]
        for root in roots:
            self.demand.keep(root.producer, self.demand.projected(self.graph.nodes[root.producer])[0])
        self.demand.hold(roots)
        if self.firm is not self.demand:
            self.firm.hold(roots)

    def review(self, node_ids: Iterable[str]) -> None:
        """Have the next `newly_ready` look at whether these nodes are ready."""
        self._to_review.extend(node_ids)

    def end(self, node_id: str, result: Result) -> None:
        """Record a result. Its consequences follow in `announce`."""
        self.results[node_id] = result
        self._unannounced.append(node_id)
        if task := result.task:
            if not result.root_cause and (task.variant or task.fields != task.node.outputs):
                self._narrowed[node_id] = task
        elif self._observer and node_id in self.demand:
            node = self.graph.nodes[node_id]
            if not node.virtual:
                self._observer(Refused(node, result.outcome))

    def refuse(self, node_id: str, state: State, reason: str) -> None:
        self.end(node_id, Result(Outcome(state, reason), RootCause(node_id, state)))

    def leave(self, node_id: str) -> Task:
        """Take a task that has ended off the running ones."""
        while self._held_back:
            self._to_review.append(self._held_back.pop())
        return self.running.pop(node_id)

    def set_aside(self, task: Task, outcome: Outcome) -> None:
        """Bill a stopped task, but leave its node open, in case growth demands it again."""
        self._sink(task.node.id, outcome.cost)
        self.stopped[task.node.id] = task, outcome
        self._to_review.append(task.node.id)

    def touch(self, node_id: str) -> None:
        self.demand.touch(node_id)
        if self.firm is not self.demand:
            self.firm.touch(node_id)

    def catch_up(self, needs: Iterable[tuple[str, Edge]]) -> None:
        """Tell new nodes about those of their needs that ended before they were there."""
        for node_id, edge in needs:
            self.touch(edge.producer)  # under static projection, any new consumer counts
            if edge.producer in self.results and edge.producer not in self._unannounced:
                self._arrive(node_id, edge)

    def announce(self) -> None:
        """Hand each new result down to the node's consumers, some of which end in turn."""
        while self._unannounced:
            node_id = self._unannounced.popleft()
            self.touch(node_id)
            result = None if self._has_pools or self.grown else self.results.get(node_id)
            if result and not result.root_cause and result.outcome.state is _MATERIALIZED:
                self._count_arrivals(self.graph.consumers[node_id])
                continue
            for consumer, edge in self.graph.consumers[node_id]:
                self._arrive(consumer, edge)

    def _count_arrivals(self, consumers: Iterable[tuple[str, Edge]]) -> None:
        """What is left of `_arrive` after a plain success, which a large replay meets a million times."""
        arrived, plain_needs = self._arrived, self.graph.plain_needs
        for consumer, edge in consumers:
            if edge.serves or edge.kind is _GUARD:
                self._arrive(consumer, edge)
                continue
            count = arrived[consumer] = arrived.get(consumer, 0) + 1
            if (
                count >= plain_needs[consumer]
                and consumer not in self.results
                and consumer not in self.running
            ):
                self._to_review.append(consumer)

    def refresh_demand(self) -> list[str]:
        """Bring demand up to date with the results. Returns the nodes whose demand may have changed."""
        changed = self.demand.refresh()
        if self.firm is not self.demand:
            for node_id in changed:
                self.firm.touch(node_id)
            self._to_review.extend(self.firm.refresh())
        self._to_review.extend(changed)
        return changed

    def newly_ready(self) -> list[str]:
        """Nodes whose needs have ended and that nothing has ruled out. One may be named twice."""
        ready, results = [], self.results
        while self._to_review and not self._unannounced:
            node_id = self._to_review.popleft()
            if node_id in results or not self.is_ready(node_id):
                continue
            if self._narrowed and (short := self._short_needs(node_id)):
                self._widen(node_id, short)
                break
            if not self._conclude(node_id):
                ready.append(node_id)
        return ready

    @property
    def settled(self) -> bool:
        return not (self._unannounced or self._to_review)

    def is_ready(self, node_id: str) -> bool:
        plain_needs = self.graph.plain_needs[node_id]
        if self._arrived.get(node_id, 0) < plain_needs:
            return False
        if len(self.graph.nodes[node_id].needs) <= plain_needs:
            return True
        return all(edge.producer in self.results for edge in self.demand.needs(node_id))

    def lacks_fields(self, node_id: str) -> bool:
        """A need has ended without making what the node reads."""
        return bool(self._narrowed and self._short_needs(node_id))

    def is_sure_to_run(self, node: Node) -> bool:
        """Demanded, not begun, and with nothing against it so far: no root cause above, and no open guard."""
        if node.id in self.results or node.id in self.running or node.id in self.root_cause:
            return False
        return node.id in self.demand and (not node.guard or self.guards.get(node.id) is True)

    def task(self, node_id: str) -> Task:
        """The task that the node would get now."""
        node = self.graph.nodes[node_id]
        fields, variant = self.demand.projected(node)
        price, upstream = node.price(fields, variant), self.upstream(node_id)
        return Task(node, fields, variant, price, upstream, False, node_id in self.with_readers)

    def upstream(self, node_id: str) -> Upstream:
        return Upstream(self.demand.needs(node_id), self.results, self.graph.nodes)

    def decide_guard(self, node: Node) -> None:
        """Ask the node's guard if it is still open, and skip the node if it fails."""
        guard = node.guard
        if not guard or node.id in self.guards or node.id in self.results or self.ignores_guard(node):
            return
        upstream = self.upstream(node.id)
        if (root_cause := upstream.root_cause) and not self._handles(node, root_cause):
            return
        if self.lacks_fields(node.id):
            return
        try:
            holds = answer(guard.test, upstream)
        except LazyCIError as error:
            self.guards[node.id] = error
            return
        if holds is not None:
            self.guards[node.id] = holds
        if holds is not None and not holds:
            self._skip(node, guard.reason or f"its condition is false: {guard.text}")

    def ignores_guard(self, node: Node) -> bool:
        return self._ignores_guards and not node.irreversible

    def _arrive(self, node_id: str, edge: Edge) -> None:
        if edge.serves:
            self._to_review.append(node_id)
            return
        arrived = self._arrived[node_id] = self._arrived.get(node_id, 0) + 1
        if node_id in self.results or node_id in self.running:
            return
        if arrived >= self.graph.plain_needs[node_id]:
            self._to_review.append(node_id)
        node, result = self.graph.nodes[node_id], self.results[edge.producer]
        if node.pool:
            self._try_candidate(node, edge)
        elif edge.kind is EdgeKind.WATCH:
            return
        elif result.root_cause:
            self._inherit(node, result.root_cause)
        elif result.outcome.state is State.SKIPPED and not node.gathers:
            self._spread_skip(node, edge)
        if edge.kind is EdgeKind.GUARD:
            self.decide_guard(node)
            self.touch(node_id)

    def _try_candidate(self, pool: Node, edge: Edge) -> None:
        nodes = self.graph.nodes
        self.touch(pool.id)
        if (pool.id, edge) in self.handed_over or self._falls_short(edge, pool.id):
            return
        try:
            if won := joins.winning_result(pool, nodes[edge.producer], self.results, nodes):
                self.end(pool.id, won)
        except LazyCIError as error:
            self.refuse(pool.id, State.FAILED, f"{edge.producer} could not be judged: {error}")

    def _inherit(self, node: Node, root_cause: RootCause) -> None:
        """Take on a need's root cause. A doomed node ends at once, to release its other needs, unless
        those still have a use: to keep going, or to learn all that can be learned without approval."""
        root_cause = self.root_cause[node.id] = worse(self.root_cause.get(node.id), root_cause) or root_cause
        hopeless = root_cause.state is State.FAILED or (root_cause.state is State.PRUNED and not node.virtual)
        if hopeless and not self._keep_going and not self._handles(node, root_cause):
            self.end(node.id, joins.cancelled(root_cause))

    def _spread_skip(self, node: Node, edge: Edge) -> None:
        if not (edge.optional or edge.kind is EdgeKind.WATCH or _has_status_function(node)):
            self._skip(node, f"it needs {edge.producer}, which was skipped")

    def _skip(self, node: Node, reason: str) -> None:
        root_cause = self.upstream(node.id).root_cause
        if root_cause and not self._handles(node, root_cause):
            self.end(node.id, joins.cancelled(root_cause))
        else:
            # Even a skipped node hands a failure down: no guard can turn it into a pass.
            self.end(node.id, Result(Outcome(State.SKIPPED, reason), root_cause))

    def _conclude(self, node_id: str) -> bool:
        """End a ready node that has no work to do, or may not do it. Returns whether it ended."""
        node = self.graph.nodes[node_id]
        if node.pool:
            self.end(node_id, joins.exhausted_result(node, self.results))
            return True
        if len(node.needs) > self.graph.plain_needs[node_id]:
            self._weigh_output_needs(node)
        root_cause = self.root_cause.get(node_id)
        if node_id not in self.results and root_cause and not self._handles(node, root_cause):
            self.end(node_id, joins.cancelled(root_cause))
        for edge in node.needs if node.gathers else ():
            if not (edge.serves or node_id in self.results) and self.results[edge.producer].word == "skipped":
                self._spread_skip(node, edge)
        if node.guard:
            self.decide_guard(node)
        if node.virtual and not node.awaits and node_id not in self.results:
            fault = self.guards.get(node_id)
            if isinstance(fault, LazyCIError):
                self.refuse(node_id, State.FAILED, str(fault))
            else:
                self.end(node_id, joins.join_result(node, self.results)._replace(root_cause=root_cause))
        return node_id in self.results

    def _weigh_output_needs(self, node: Node) -> None:
        """Edges that serve single outputs are judged late, when it is known which outputs are wanted."""
        fields, _ = self.demand.projected(node)
        for edge in self.demand.needs(node.id):
            result = self.results[edge.producer]
            if not edge.serves or node.id in self.results:
                continue
            if result.root_cause:
                self._inherit(node, result.root_cause)
            elif result.state is State.SKIPPED and set(fields) <= set(edge.serves):
                self._spread_skip(node, edge)

    def _short_needs(self, node_id: str) -> list[str]:
        """The needs that have ended without making what this node reads."""
        return [edge.producer for edge in self.demand.needs(node_id) if self._falls_short(edge, node_id)]

    def _falls_short(self, edge: Edge, consumer: str) -> bool:
        done = self._narrowed.get(edge.producer)
        if done is None or serves(done, edge):
            return False
        return consumer not in self.demand or not covers(done, *self.demand.projected(done.node))

    def _widen(self, node_id: str, short: Iterable[str]) -> None:
        """Run needs again for a node that became demanded after they ended, as growth can cause."""
        if node_id not in self.demand:
            return
        for producer in dict.fromkeys(short):
            if self.graph.nodes[producer].irreversible:
                reason = f"it reads what {producer} did not make, and an irreversible job is not run twice"
                self.refuse(node_id, State.BLOCKED, reason)
                return
            if any(consumer in self.running for consumer, _ in self.graph.consumers[producer]):
                self._held_back.append(node_id)
                return
            done = self._narrowed.pop(producer)
            if not done.variant:  # there may be no one variant for both the old and the new
                self.demand.keep(producer, done.fields)
            self._sink(producer, self.results.pop(producer).outcome.cost)
            for consumer, edge in self.graph.consumers[producer]:
                self._arrived[consumer] = self._arrived.get(consumer, 0) - (not edge.serves)
                self.candidates.pop(consumer, None)
                self.touch(consumer)
            self.touch(producer)
            self._to_review.append(producer)

    def _sink(self, node_id: str, cost: Cost) -> None:
        self.sunk[node_id] = self.sunk.get(node_id, UNKNOWN).plus(cost)

    def _handles(self, node: Node, root_cause: RootCause) -> bool:
        """A status function answers for a failure. Nothing answers for a job that never got to run."""
        return root_cause.state is State.FAILED and _has_status_function(node)

    def _firm_needs(self, node_id: str) -> Sequence[Edge]:
        if node_id in self.results:
            return ()
        node, needs = self.graph.nodes[node_id], self.demand.needs(node_id)
        if node.pool:
            queue = self.candidates.setdefault(node_id, deque(needs))
            while queue and queue[0].producer in self.results:
                queue.popleft()
            return (queue[0],) if queue else ()
        if node.guard and node_id not in self.guards:
            deciding = (e for e in needs if e.kind is EdgeKind.GUARD and e.producer not in self.results)
            return tuple(deciding) or needs
        return needs


def _has_status_function(node: Node) -> bool:
    return node.guard is not None and node.guard.handles_failure
