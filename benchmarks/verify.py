"""`lazyci verify` beside pytest-testmon and pytest-impacted, on seeded faults that the whole suite catches.

    python benchmarks/verify.py --work /tmp/bench-verify --prepare      fetch the subjects, find the faults
    python benchmarks/verify.py --work /tmp/bench-verify                measure
    python benchmarks/verify.py --work /tmp/bench-verify --misses       is each broken test selected?

All figures are CPU time, of the command and its children.
"""

from __future__ import annotations

import argparse
import json
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from itertools import islice, zip_longest
from pathlib import Path
from statistics import median
from typing import NamedTuple

from verify_faults import KINDS, Fault, caught_faults, planted
from verify_subjects import RELEASES, Ran, Subject

# Faults of each kind. Pygments has fewer, since its suite takes as long as all the faults of another.
FAULTS = {"jinja": (12, 4, 2), "flask": (12, 4, 2), "pygments": (3, 1, 1)}
FIRST, KEEP_GOING, NO_RECORDS = "lazyci", "lazyci --keep-going", "lazyci, no records"
TESTMON, IMPACTED = "pytest-testmon", "pytest-impacted"
RECORDS, TESTMON_DATA = ".lazyci/verify/records.sqlite", ".testmondata"


class Trial(NamedTuple):
    fault: Fault
    plain: float  # the whole suite without the fault, measured just before, since a machine's speed drifts
    runs: dict[str, Ran]

    def share(self, tool: str) -> float:
        return self.runs[tool].cpu / self.plain


class Bench:
    def __init__(self, subject: Subject) -> None:
        self.subject, self.root = subject, subject.root

    def record(self) -> dict[str, Ran]:
        subject = self.subject
        shutil.rmtree(self.root / ".lazyci", ignore_errors=True)
        subject.pytest("--collect-only")  # both compile their bytecode outside the measurement
        subject.verify("--all", pytest=("-k", "no test has this name"))
        costs = {"plain": subject.pytest(), "lazyci": subject.verify("--all")}
        if costs["plain"].code or costs["lazyci"].code:
            sys.exit(
                f"{subject.name} fails without a fault:\n{costs['plain'].output}\n{costs['lazyci'].output}"
            )
        self._save(RECORDS)
        costs["nothing affected"] = subject.verify()
        return costs

    def record_peers(self) -> dict[str, Ran]:
        subject = self.subject
        self._restore(TESTMON_DATA, saved=False)
        measure = ["-m", "coverage", "run", f"--source={subject.release.package}", "-m", "pytest", "-q"]
        costs = {"coverage": subject.run([subject.python(), *measure]), TESTMON: self._testmon()}
        if not costs[TESTMON].code:
            self._save(TESTMON_DATA)
        return costs

    def _save(self, name: str) -> None:
        shutil.copy(self.root / name, self.subject.folder / Path(name).name)

    def _restore(self, name: str, *, saved: bool = True) -> None:
        for path in self.root.glob(f"{name}*"):
            path.unlink()
        if saved:
            shutil.copy(self.subject.folder / Path(name).name, self.root / name)

    def verify(self, *words: str, records: bool = True) -> Ran:
        self._restore(RECORDS, saved=records)
        return self.subject.verify(*words)

    def _testmon(self) -> Ran:
        return self.subject.pytest("--testmon", environment="testmon")

    def tools(self, with_testmon: bool) -> Iterator[tuple[str, Callable[[], Ran]]]:
        def testmon() -> Ran:
            self._restore(TESTMON_DATA)
            return self._testmon()

        where = (f"--impacted-module={self.subject.release.package}", "--impacted-tests-dir=tests")
        yield FIRST, self.verify
        yield KEEP_GOING, lambda: self.verify("--keep-going")
        yield NO_RECORDS, lambda: self.verify(records=False)
        if with_testmon:
            yield TESTMON, testmon
        yield (
            IMPACTED,
            lambda: self.subject.pytest(
                "--impacted", *where, "--impacted-git-mode=unstaged", environment="impacted"
            ),
        )


def faults_of(subject: Subject, seed: int, scale: float) -> list[Fault]:
    """The kinds take turns, so that a run that is cut short has some of each."""
    counts = (max(round(count * scale), 1) for count in FAULTS[subject.name])
    kinds = [
        list(islice(caught_faults(subject, kind, seed), count))
        for kind, count in zip(KINDS, counts, strict=True)
    ]
    return [fault for turn in zip_longest(*kinds) for fault in turn if fault]


def measure(subject: Subject, faults: list[Fault], deadline: float, impacted_share: float, runs: int) -> None:
    bench = Bench(subject)
    rounds = [{**bench.record(), **bench.record_peers()} for _ in range(runs)]
    times = {name: median(costs[name].cpu / costs["plain"].cpu for costs in rounds) for name in rounds[0]}
    plain, idle = (median(costs[name].cpu for costs in rounds) for name in ("plain", "nothing affected"))
    with_testmon = not rounds[-1][TESTMON].code
    tools = dict(bench.tools(with_testmon))
    say(f"\n### {subject.release.requirement}\n")
    say(f"The plain suite takes {plain:.2f} s. Times that: with coverage {times['coverage']:.2f},")
    testmon = f"{times[TESTMON]:.2f}" if with_testmon else "(it crashes)"
    say(f"recorded by lazyci {times['lazyci']:.2f}, recorded by {TESTMON} {testmon}.")
    say(f"With nothing affected, lazyci takes {idle:.2f} s.\n")
    header("fault", "kind", "breaks", *tools)
    trials: list[Trial] = []
    for index, fault in enumerate(faults):
        if trials and time.monotonic() > deadline:
            break
        due = [name for name in tools if name != IMPACTED or index < max(len(faults) * impacted_share, 1)]
        plain = subject.pytest().cpu
        with planted(subject, fault):
            trial = Trial(fault, plain, {name: tools[name]() for name in due})
        trials.append(trial)
        cells = {
            name: f"{trial.share(name):.2f}{'' if is_red(trial.runs[name]) else ' missed'}" for name in due
        }
        row(str(fault), fault.kind, str(len(fault.failing)), *(cells.get(name, "-") for name in tools))
    summarize(trials, times["coverage"])


def is_red(ran: Ran) -> bool:
    return ran.code not in (0, 5)  # pytest gives 5 when a plugin has deselected every test


def summarize(trials: list[Trial], with_coverage: float) -> None:
    bodies = [trial for trial in trials if trial.fault.kind == KINDS[0]]
    say("\nMedians on function-body faults:\n")
    header(
        "tool",
        "faults missed, of all kinds",
        "of the plain suite",
        "of the suite with coverage",
        f"of {TESTMON}",
    )
    for tool in trials[0].runs:
        tried = [trial.runs[tool] for trial in trials if tool in trial.runs]
        missed = sum(not is_red(ran) for ran in tried)
        own = [trial for trial in bodies if tool in trial.runs]
        share = median(trial.share(tool) for trial in own)
        peer = [trial.share(TESTMON) for trial in own if TESTMON in trial.runs]
        of_peer = f"{share / median(peer):.2f}" if peer else "-"
        row(tool, f"{missed} of {len(tried)}", f"{share:.2f}", f"{share / with_coverage:.2f}", of_peer)


def check_misses(subject: Subject, faults: list[Fault]) -> None:
    """Stricter than a red verdict: every test that a fault breaks must be among those selected."""
    bench = Bench(subject)
    bench.record()
    say(f"\n### {subject.release.requirement}\n")
    header("fault", "kind", "breaks", "selected", "broken but not selected", "the same without records")
    for fault in faults:
        with planted(subject, fault):
            (count, missed), (_, missed_without) = (
                unselected(bench, fault, records) for records in (True, False)
            )
        row(str(fault), fault.kind, str(len(fault.failing)), count, missed, missed_without)


def unselected(bench: Bench, fault: Fault, records: bool) -> tuple[str, str]:
    listing = bench.subject.folder / "list.json"
    if bench.verify("--list", "--json", str(listing), records=records).code == 1:
        return "collection fails", "0"
    tests = json.loads(listing.read_text())["verify"]["tests"]
    return str(len(tests)), str(len(set(fault.failing) - set(map(junit_name, tests))))


def junit_name(test: str) -> str:
    path, bracket, parameters = test.partition("[")
    file, *names = path.split("::")
    *classes, name = file.removesuffix(".py").replace("/", "."), *names
    return f"{'.'.join(classes)}::{name}{bracket}{parameters}"


def say(line: str) -> None:
    print(line, flush=True)


def row(*cells: str) -> None:
    say(f"| {' | '.join(cells)} |")


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--work", type=Path, required=True, help="a folder that is kept between runs")
    parser.add_argument("--subjects", nargs="+", choices=RELEASES, default=list(RELEASES))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of faults")
    parser.add_argument("--runs", type=int, default=5, help="of each whole suite; the median counts")
    parser.add_argument("--minutes", type=float, default=60, help="start no further fault after this long")
    parser.add_argument("--impacted-share", type=float, default=1, help="of the faults; that peer is slow")
    parser.add_argument("--prepare", action="store_true")
    parser.add_argument("--misses", action="store_true")
    args = parser.parse_args()
    deadline = time.monotonic() + 60 * args.minutes
    for name in args.subjects:
        subject = Subject(name, args.work.resolve())
        subject.prepare()
        faults = faults_of(subject, args.seed, args.scale)
        if args.misses:
            check_misses(subject, faults)
        elif not args.prepare:
            measure(subject, faults, deadline, args.impacted_share, args.runs)


if __name__ == "__main__":
    main()
