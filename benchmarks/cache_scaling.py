"""Do keys stay linear? Runs, reruns and plans cached programs of two sizes, in several shapes.

The jobs are Python functions that do nothing, so the CPU time is lazyci's own.
"""

from __future__ import annotations

import argparse
import gc
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import lazyci
from lazyci import Edge, Node, Program
from lazyci.runners.recipe import Recipe


class Work:
    """Hands on a value, and can be cached."""

    def __call__(self, job: lazyci.Job) -> dict[str, str]:
        return {"v": "1"}

    def recipe(self, task: object) -> Recipe:
        return Recipe({})


def job(name: str, needs: list[str], cached: bool = True) -> Node:
    return Node(name, Work(), tuple(map(Edge, needs)), ("v",), inputs=() if cached else None)


def chain(size: int, cached: bool = True) -> list[Node]:
    return [job(f"n{n}", [f"n{n - 1}"] if n else [], cached or n == size - 1) for n in range(size)]


def wide_join(size: int) -> list[Node]:
    """Half of the jobs each need all of the other half."""
    above = [job(f"a{n}", []) for n in range(size // 2)]
    below = [job(f"b{n}", ["join"]) for n in range(size // 2)]
    join = Node("join", needs=tuple(Edge(node.id) for node in above), virtual=True)
    return [*above, join, *below, job("last", [node.id for node in below])]


SHAPES: dict[str, Callable[[int], list[Node]]] = {
    "a chain": chain,
    "a chain, only its end cached": lambda size: chain(size, cached=False),
    "a wide join": wide_join,
}


def measure(nodes: list[Node]) -> list[float]:
    program, goal, seconds = Program(nodes), nodes[-1].id, []
    with tempfile.TemporaryDirectory() as folder:
        for request, expected in ((lazyci.run, "materialized"), (lazyci.run, "reused"), (lazyci.plan, None)):
            start = time.process_time()
            ledger = request(program, goal, root=Path(folder), jobs=1)
            seconds.append(time.process_time() - start)
            if not ledger.satisfied or expected not in (None, ledger.jobs[goal].state):
                raise SystemExit(f"{goal} ended as {ledger.jobs[goal].state}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100_000, help="the larger size")
    args = parser.parse_args()
    gc.set_threshold(1_000_000, 20, 20)  # as the lazyci command does
    print("| shape | jobs | first run | second run | plan |\n|---|---|---|---|---|")
    for title, shape in SHAPES.items():
        for size in (args.jobs // 10, args.jobs):
            times = " | ".join(f"{seconds:.2f} s" for seconds in measure(shape(size)))
            print(f"| {title} | {size:,} | {times} |", flush=True)


if __name__ == "__main__":
    main()
