"""Replay a project's last commits under `lazyci verify`, plain pytest and pytest-testmon.

    pip install --target /tmp/testmon pytest-testmon --no-deps
    python benchmarks/verify_commits.py PATH --python PATH/.venv/bin/python --testmon /tmp/testmon -- ARGS

The checkout must be ready to test, and stays as it is. pytest-testmon needs coverage.py in its environment.
"""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from lazyci.study.commits.replay import CommitReplay, ReplayedCommit

HEAD = """\
| project | commits | floor | selected | CPU | missed | testmon: selected | CPU | missed |
|---|--:|--:|--:|--:|--:|--:|--:|--:|"""

Run = tuple[ReplayedCommit, set[str], float]  # a commit, the tests that one tool ran there, and its CPU time


def selected(runs: list[Run]) -> str:
    shares = (
        sum(commit.seconds.get(test, 0) for test in tests) / sum(commit.seconds.values())
        for commit, tests, _ in runs
        if commit.changes_python
    )
    return f"{fmean(shares):.0%}"


def cells(runs: list[Run]) -> list[str]:
    missed = sum(len(commit.changes.keys() - tests) for commit, tests, _ in runs)
    return [selected(runs), f"{fmean(cpu / commit.plain_cpu for commit, _, cpu in runs):.2f}", str(missed)]


def measure(replay: CommitReplay, count: int, testmon: Path) -> list[str]:
    peer = replay.clone("testmon")
    peer.env["PYTHONPATH"] = os.pathsep.join(filter(None, [peer.env["PYTHONPATH"], str(testmon)]))
    ours, theirs, peer_works = list[Run](), list[Run](), None
    for commit in replay.commits(count):
        if peer_works is None:
            peer.check_out(f"{commit.sha}^")
            peer_works = len(replay.run_pytest(peer, "--testmon")[0]) > len(commit.seconds) / 2
        peer.check_out(commit.sha)
        ran, cpu = replay.run_pytest(peer, "--testmon-forceselect", "--testmon") if peer_works else ({}, 0)
        print(
            f"{commit.sha} {len(commit.reasons)} tests, {commit.cpu / commit.plain_cpu:.2f}", file=sys.stderr
        )
        for test in commit.false_failures:
            print(f"{test} FAILED under verify alone", file=sys.stderr)
        if commit.seconds:
            ours.append((commit, set(commit.reasons), commit.cpu))
            theirs.append((commit, set(ran), cpu))
    floor = selected([(commit, commit.floor, 0) for commit, _, _ in ours])
    return [str(len(ours)), floor, *cells(ours), *(cells(theirs) if peer_works else ["it crashes", "", ""])]


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("project", type=Path)
    parser.add_argument("--python")
    parser.add_argument("--testmon", type=Path, required=True, help="a folder that holds pytest-testmon")
    parser.add_argument("--commits", type=int, default=30)
    args = parser.parse_args(words[:split])
    with TemporaryDirectory() as scratch:
        replay = CommitReplay(
            args.project.resolve(), args.python, words[split + 1 :], Path(scratch).resolve()
        )
        row = measure(replay, args.commits, args.testmon.resolve())
    print(f"{HEAD}\n| {replay.root.name} | {' | '.join(row)} |")


if __name__ == "__main__":
    main()
