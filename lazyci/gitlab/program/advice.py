"""What --ignore-stage-order would save on a plan."""

from __future__ import annotations

from collections.abc import Mapping

from lazyci.core.cost import total
from lazyci.core.graph import dependencies_first
from lazyci.core.ledger import Ledger
from lazyci.core.names import listing
from lazyci.core.node import Node
from lazyci.core.task import State


def stage_order_advice(ledger: Ledger, unordered: Mapping[str, Node], offers_alone: bool) -> list[str]:
    """`unordered` holds the same jobs as the plan, without the edges that only stages give."""
    goal = [name for name in ledger.nodes if name not in unordered and ledger.was_demanded(name)]
    before = _chain_lengths(ledger, ledger.nodes, goal)
    after = _chain_lengths(ledger, {**ledger.nodes, **unordered}, goal)
    dropped = before.keys() - after.keys()
    spared = [name for name, job in ledger.jobs.items() if job.state is State.DEMANDED and name in dropped]
    savings = []
    if spared:
        seconds = total(ledger.jobs[name].planned for name in spared).cpu
        price = f", about {seconds:.1f} CPU seconds" if seconds else ""
        savings.append(f"leave out {len(spared)} of these jobs{price}: {listing(spared)}")
    longest, shortened = max(before.values(), default=0), max(after.values(), default=0)
    if shortened < longest:
        savings.append(f"shorten the longest chain of jobs from {longest} to {shortened}")
    lines = [f"--ignore-stage-order would {saving}." for saving in savings]
    if offers_alone and shortened > 1:
        lines.append("--alone would run only the jobs that you named, without the artifacts of the others.")
    return lines


def _chain_lengths(ledger: Ledger, nodes: Mapping[str, Node], goal: list[str]) -> dict[str, int]:
    """For each node that the goal reaches, the most jobs that run one after another up to it."""
    lengths: dict[str, int] = {}
    for name in dependencies_first(goal, lambda name: nodes[name].needs):
        runs = name in ledger.jobs and ledger.jobs[name].state is State.DEMANDED
        lengths[name] = runs + max((lengths[edge.producer] for edge in nodes[name].needs), default=0)
    return lengths
