"""How fast Bazel graphs load and replay, beside the time that Python needs just to parse the same JSON.

python benchmarks/bazel_replay.py [--actions 20000 200000] [RECORDING ...]
"""

from __future__ import annotations

import argparse
import gzip
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

EXAMPLE = Path(__file__).resolve().parent.parent / "bazel" / "recording"
LAZYCI = [sys.executable, "-m", "lazyci"]
PARSE = [sys.executable, "-c", "import json, sys; json.load(open(sys.argv[1]))"]
ACTIONS_PER_TARGET = 5


def write_recording(folder: Path, actions: int, seed: int) -> None:
    """Libraries of four compiles and a link. Each needs up to three earlier ones, through nested depsets."""
    draw = random.Random(seed)
    graph: dict[str, list[dict[str, Any]]] = {
        table: [] for table in ("artifacts", "actions", "targets", "depSetOfFiles", "pathFragments")
    }
    events = []

    def add(table: str, **row: Any) -> int:
        graph[table].append({"id": len(graph[table]) + 1, **row})
        return len(graph[table])

    def file(parent: int, name: str) -> int:
        return add("artifacts", pathFragmentId=add("pathFragments", label=name, parentId=parent))

    root = add("pathFragments", label="bazel-out")
    libraries: list[int] = []
    for number in range(actions // ACTIONS_PER_TARGET):
        owner = add("targets", label=f"//p{number}:lib")
        package = add("pathFragments", label=f"p{number}", parentId=root)
        needed = draw.sample(libraries[-2000:], min(3, number))
        outputs: list[int] = []
        for step in range(ACTIONS_PER_TARGET):
            own = outputs[:] if step == ACTIONS_PER_TARGET - 1 else [file(package, f"{step}.c")]
            inputs = add("depSetOfFiles", directArtifactIds=own, transitiveDepSetIds=needed)
            outputs.append(file(package, f"{step}.o"))
            graph["actions"].append(
                {
                    "targetId": owner,
                    "actionKey": f"{draw.getrandbits(256):064x}",
                    "mnemonic": "CppCompile",
                    "arguments": ["gcc", "-O2", "-c", f"p{number}/{step}.c", "-o", f"p{number}/{step}.o"],
                    "inputDepSetIds": [inputs],
                    "outputIds": outputs[-1:],
                    "primaryOutputId": outputs[-1],
                }
            )
            path = f"bazel-out/p{number}/{step}.o"
            events.append({"cat": "action processing", "dur": draw.randrange(10**6), "out": path})
        libraries.append(add("depSetOfFiles", directArtifactIds=outputs[-1:], transitiveDepSetIds=needed))
    (folder / "aquery.json").write_text(json.dumps(graph, indent=2))
    (folder / "profile.json.gz").write_bytes(gzip.compress(json.dumps({"traceEvents": events}).encode(), 1))


def measure(command: Sequence[object], runs: int) -> tuple[float, float]:
    """Median seconds, and the peak of memory in MiB."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    seconds, peak = [], 0
    for _ in range(runs):
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        if code := os.waitstatus_to_exitcode(status):
            raise SystemExit(f"{command} ended with exit code {code}")
        seconds.append(time.perf_counter() - start)
        peak = max(peak, usage.ru_maxrss)
    return median(seconds), peak / 1024


def row(name: str, command: Sequence[object], folder: Path, runs: int) -> str:
    (seconds, memory), (parsing, _) = measure(command, runs), measure([*PARSE, folder / "aquery.json"], runs)
    return f"| {name} | {seconds:.2f} | {memory:,.0f} | {parsing:.2f} | {seconds / parsing:.1f}x |"


def rows(args: argparse.Namespace) -> Iterator[str]:
    yield "| case | seconds | peak MiB | json.load, seconds | ratio |\n|---|--:|--:|--:|--:|"
    for folder in args.recordings:
        yield row(f"every target of {folder.name}", [*LAZYCI, "bazel", "replay", folder], folder, args.runs)
    for actions in args.actions:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            # In a process of its own, since a child's peak of memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_recording, folder, actions, args.seed).result()
            command = [*LAZYCI, "replay", folder, "--want", f"//p{actions // ACTIONS_PER_TARGET - 1}:lib"]
            yield row(f"one request of {actions:,} actions", command, folder, args.runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path, default=[EXAMPLE], metavar="RECORDING")
    parser.add_argument("--actions", nargs="*", type=int, default=[20_000, 200_000])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    for line in rows(parser.parse_args()):
        print(line, flush=True)


if __name__ == "__main__":
    main()
