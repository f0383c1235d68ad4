"""Whether `lazyci bazel affected` lists every target that Bazel builds again, and how many more.

python -m benchmarks.bazel_oracle [--edits 200] [--seed 1] [--bazel COMMAND] [--bzlmod]
"""

from __future__ import annotations

import argparse
import random
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from lazyci.execution.scratch import new_scratch, remove_tree
from tests.bazel.conftest import Workspace
from tests.bazel.generated import EDITS
from tests.bazel.oracle import Verdict, verdicts

EDITS_PER_WORKSPACE = 25


def rounds(count: int, seed: int) -> list[list[str]]:
    """Every kind in turn. One round in five makes a second edit as well."""
    draw = random.Random(seed)
    kinds = [kind for _ in range(count // len(EDITS) + 1) for kind in draw.sample(EDITS, len(EDITS))]
    return [[kind, *draw.sample(EDITS, draw.random() < 0.2)] for kind in kinds[:count]]


def judged(workspace: Workspace, args: argparse.Namespace) -> Iterator[Verdict]:
    planned = rounds(args.edits, args.seed)
    for start in range(0, len(planned), EDITS_PER_WORKSPACE):
        some = planned[start : start + EDITS_PER_WORKSPACE]
        yield from verdicts(workspace, args.seed * 1000 + start, some, args.bzlmod)


def summary(found: Sequence[Verdict]) -> Iterator[str]:
    yield f"{sum(bool(verdict.missed) for verdict in found)} of {len(found)} edits had a miss"
    narrow = [verdict for verdict in found if not verdict.summary.startswith("everything")]
    for name, some in (("all edits", found), ("those that did not select everything", narrow)):
        listed, rebuilt = (sum(len(getattr(v, part)) for v in some) for part in ("listed", "rebuilt"))
        ratios = [len(verdict.listed) / len(verdict.rebuilt) for verdict in some if verdict.rebuilt] or [0]
        yield (
            f"{name} ({len(some)}): {listed} listed for {rebuilt} built again, "
            f"{listed / max(rebuilt, 1):.2f} for each; the median edit has {median(ratios):.2f}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edits", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bazel", metavar="COMMAND", help="the program, with any startup options")
    parser.add_argument("--bzlmod", action="store_true", help="write MODULE.bazel in place of WORKSPACE")
    args = parser.parse_args()
    scratch, found = Path(new_scratch()), []
    workspace = Workspace.create(scratch / "workspace")
    workspace.command = shlex.split(args.bazel) if args.bazel else workspace.command
    try:
        for verdict in judged(workspace, args):
            found.append(verdict)
            counts = f"{len(verdict.listed)} listed, {len(verdict.rebuilt)} built again"
            missed = f" MISSED {' '.join(sorted(verdict.missed))}" if verdict.missed else ""
            edits = " and ".join(verdict.edits)
            print(
                f"{len(found)} {edits}, {verdict.pattern}: {counts}{missed} ({verdict.summary})", flush=True
            )
    finally:
        workspace.bazel("shutdown")
        remove_tree(scratch)
    print(*summary(found), sep="\n")
    return any(verdict.missed for verdict in found)


if __name__ == "__main__":
    raise SystemExit(main())
