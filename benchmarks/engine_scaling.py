"""Does ten times the graph cost ten times the time?

Replays whole random programs of two sizes. The peer is the standard library's topological sorter on the
same graph, which does the least that any scheduler must.
"""

from __future__ import annotations

import argparse
import gc
import random
import time
from collections.abc import Callable
from functools import partial
from graphlib import TopologicalSorter

import lazyci
from lazyci import Cost, Edge, Node, Program

EDGES_PER_NODE = 5
OUTPUTS = ("cheap", "dear")


def random_nodes(size: int) -> list[Node]:
    """Each node needs the one before it, so the last one demands them all. One in ten has outputs."""
    chance = random.Random(size)
    names = [f"n{number}" for number in range(size)]
    nodes = [Node(names[0], outputs=OUTPUTS, cost=Cost(1))]
    for number in range(1, size):
        producers = [number - 1, *(chance.randrange(number) for _ in range(EDGES_PER_NODE - 1))]
        needs = tuple(Edge(names[p], None if p % 10 else chance.choice(OUTPUTS)) for p in producers)
        nodes.append(Node(names[number], None, needs, () if number % 10 else OUTPUTS, Cost(1)))
    return nodes


def best_seconds(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def replay_all(nodes: list[Node]) -> None:
    ledger = lazyci.replay(Program(nodes), nodes[-1].id)
    if len(ledger.jobs) != len(nodes) or ledger.bill.cpu != len(nodes):
        raise SystemExit("the replay did not pay for every node")


def sort_all(nodes: list[Node]) -> None:
    list(
        TopologicalSorter({node.id: [edge.producer for edge in node.needs] for node in nodes}).static_order()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=100_000, help="the larger size")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    gc.set_threshold(1_000_000, 20, 20)  # as the lazyci command does
    print("| nodes | edges | build, replay and ledger | graphlib | ratio | growth | graphlib's growth |")
    print("|---|---|---|---|---|---|---|")
    before = None
    for size in (args.nodes // 10, args.nodes):
        nodes = random_nodes(size)
        ours, peer = (best_seconds(partial(work, nodes), args.runs) for work in (replay_all, sort_all))
        growth = f"{ours / before[0]:.1f}x | {peer / before[1]:.1f}x" if before else " | "
        times = f"{ours:.2f} s | {peer:.2f} s | {ours / peer:.1f}x"
        print(f"| {size:,} | {size * EDGES_PER_NODE:,} | {times} | {growth} |")
        before = ours, peer


if __name__ == "__main__":
    main()
