"""The run so far, replayed through the engine from the results that one runner knows."""

from __future__ import annotations

from typing import NamedTuple

from lazyci.core.engine import Engine
from lazyci.core.ledger import Ledger
from lazyci.core.node import Guard, Node
from lazyci.core.policy import Options
from lazyci.core.program import Program
from lazyci.core.task import Outcome, State, Task
from lazyci.hosted.goals import goal_of
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import UNCHANGED, Plan
from lazyci.hosted.records import KnownResults
from lazyci.session import LIVE_POLICY


class ReplayResult(NamedTuple):
    """Where the run stands, as one runner sees it."""

    ledger: Ledger  # a job that may still have to run is `demanded` there
    tasks: dict[str, Task]
    certain: set[str]  # the jobs that start whatever the unknown results turn out to be


def replay(
    layout: WorkflowLayout, plan: Plan, known_results: KnownResults, own: str | None = None
) -> ReplayResult:
    """`own` is the job that this runner is about to run."""
    nodes = [_as_seen(node, layout, known_results, own) for node in layout.program.nodes.values()]
    runner, left_out = _KnownResultsRunner(known_results), set(plan.unaffected)
    options = Options(
        slots=len(nodes) + 1,
        race=False,
        fuse=False,
        approve=lambda node: True,  # a job's own runner asks, and records a refusal
        unaffected={node.id: UNCHANGED for node in nodes if not left_out.isdisjoint((node.id, node.job))},
    )
    program = Program(nodes, layout.program.goals)
    ledger = Engine(program, goal_of(plan.want, program), runner, LIVE_POLICY, options).run()
    return ReplayResult(ledger, runner.tasks, runner.certain)


def _as_seen(node: Node, layout: WorkflowLayout, known_results: KnownResults, own: str | None) -> Node:
    """No condition is judged again once the job has run: that could hide its failure."""
    if node.virtual:
        return node
    node = node._replace(group=None)  # GitHub's matrix keeps those rules
    job, outcome = layout.jobs[layout.job_of[node.id]], known_results.ended.get(node.id)
    ran = not job.is_matrix and outcome is not None and outcome.state in (State.MATERIALIZED, State.FAILED)
    if node.id == own or not (ran or job.traits.decides_alone):
        return node
    return node._replace(
        guard=_answering(node.guard, None),
        prune_if=_answering(node.prune_if, None),
        barrier=node.barrier and node.barrier._replace(evidence=_answering(node.barrier.evidence, True)),
    )


def _answering(guard: Guard | None, answer: bool | None) -> Guard | None:
    return guard and guard._replace(test=lambda _: answer)


class _KnownResultsRunner:
    """Ends known jobs first, then assumes the unknown ones, and gives up on lost ones last.

    Until then a lost job may yet turn out to be one that was skipped because nothing needed it.
    """

    interrupted = False

    def __init__(self, known_results: KnownResults) -> None:
        self._known_results = known_results
        self._ready: dict[str, Outcome] = {}
        self._open: dict[str, None] = {}
        self._assumed = False
        self.tasks: dict[str, Task] = {}
        self.certain: set[str] = set()

    def start(self, task: Task) -> None:
        name = task.node.id
        self.tasks[name] = task
        if not self._assumed:
            self.certain.add(name)
        if name in self._known_results.ended:
            self._ready[name] = self._known_results.ended[name]
        else:
            self._open[name] = None

    def stop(self, node_id: str) -> None:
        if node_id in self._open:
            del self._open[node_id]
            self._ready[node_id] = Outcome(State.STOPPED)

    def wait(self) -> list[tuple[str, Outcome]]:
        if self._ready:
            ended, self._ready = self._ready, {}
            return list(ended.items())
        lost = self._known_results.lost
        if unknown := [name for name in self._open if name not in lost]:
            self._assumed = True
            ended = dict.fromkeys(unknown, Outcome(State.DEMANDED, values=None))
        else:
            ended = {name: Outcome(State.BLOCKED, lost[name]) for name in self._open}
        self._open = {name: None for name in self._open if name not in ended}
        return list(ended.items())
