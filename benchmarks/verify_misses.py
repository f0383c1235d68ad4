"""Look for failures that `lazyci verify` misses, on the example applications or on a checkout of your own.

    python benchmarks/verify_misses.py --breaking 75
    python benchmarks/verify_misses.py --oracle
    python benchmarks/verify_misses.py PATH --python PATH/.venv/bin/python --breaking 20 -- PYTEST ARGS

The checkout must be ready to test. It is copied, and stays as it is.
"""

from __future__ import annotations

import argparse
import random
import sys
from collections import Counter, defaultdict
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.verify.checks import differential, oracle
from tests.verify.checks.subject import APPLICATIONS, PLUGINS, Subject


def main() -> int:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("projects", nargs="*", type=Path, default=[APPLICATIONS / name for name in PLUGINS])
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--breaking", type=int, default=75, help="edits that break a test, for each project")
    parser.add_argument(
        "--oracle", nargs="?", type=int, const=10**6, metavar="N", help="run N tests alone instead"
    )
    args = parser.parse_args(words[:split])
    misses = 0
    for project in args.projects:
        with TemporaryDirectory() as scratch:
            subject = Subject(project, Path(scratch).resolve(), args.python, words[split + 1 :])
            misses += (
                by_oracle(subject, args.oracle, args.seed)
                if args.oracle
                else by_edits(subject, args.breaking, args.seed)
            )
    return 1 if misses else 0


def by_oracle(subject: Subject, most: int, seed: int) -> int:
    found = oracle.differences(
        subject, lambda tests: random.Random(seed).sample(tests, min(most, len(tests)))
    )
    unseen = Counter(each for differences in found.values() for each in differences)
    print(f"{subject.name}: {len(found)} tests ran alone; {sum(map(bool, found.values()))} showed more")
    for (place, name), tests in unseen.most_common(40):
        example = next(test for test in found if (place, name) in found[test])
        print(f"  {place} {name}: {tests} tests, such as {example}")
    return len(unseen)


def by_edits(subject: Subject, breaking: int, seed: int) -> int:
    by_kind, misses, broke, harmless = defaultdict(list), 0, 0, 0
    for each in differential.rounds(subject, seed):
        if each.missed:
            misses += 1
            print(f"  MISSED after {each.kind} at {each.place}: {each.missed[:5]}", flush=True)
            print(subject.project.git("diff", "-U1", "-w")[:6000], file=sys.stderr)
        if each.breaks and each.selected is not None:
            by_kind[each.kind].append(each.selected)
        broke, harmless = broke + each.breaks, harmless + (not each.breaks)
        if broke == breaking:
            break
    shares = [share for found in by_kind.values() for share in found]
    print(f"{subject.name}: {broke} edits broke a test, {harmless} others stayed; {misses} missed")
    print(f"  {fmean(shares or [0]):.0%} of the tests ran, over the {len(shares)} edits that broke no import")
    print(
        "  "
        + ", ".join(f"{kind} {fmean(found):.0%} ({len(found)})" for kind, found in sorted(by_kind.items())),
        flush=True,
    )
    return misses


if __name__ == "__main__":
    sys.exit(main())
