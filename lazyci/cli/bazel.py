"""lazyci bazel: record, replay, affected, run."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from lazyci.cli.dispatch import parser_settings
from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.report.problems import print_problems

if TYPE_CHECKING:
    from lazyci.bazel.affected import Affected
    from lazyci.bazel.client import Bazel
    from lazyci.bazel.read.labels import TargetPattern

PASSTHROUGH = True
_EXAMPLES = {
    "affected": "lazyci bazel affected --base origin/main --tests --why",
    "run": "lazyci bazel run --want verdict --base origin/main -- --config=ci",
    "record": "lazyci bazel record //... -o recording",
    "replay": "lazyci bazel replay recording",
}
EXAMPLE = "\n".join(_EXAMPLES.values())


def configure(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, **parser_settings(summary, _EXAMPLES[name]))

    affected = command("affected", "list the targets that a change reaches")
    run = command("run", "hand Bazel only what a change reaches; its flags follow --")
    record = command("record", "record a full build for replays; Bazel's flags follow --")
    replay = command("replay", "request each target of a recording under three policies")
    for live in (affected, run, record):
        live.add_argument("patterns", nargs="*", metavar="PATTERN", help="target patterns (default: //...)")
        live.add_argument("--exclude", action="append", default=[], metavar="PATTERN", help="leave these out")
        live.add_argument("--bazel", metavar="COMMAND", help="the program, with any startup options")
    for changing in (affected, run):
        changing.add_argument("--base", metavar="REV", help="compare with this (default: the default branch)")
    affected.add_argument("--tests", action="store_true", help="list only tests")
    affected.add_argument("--why", action="store_true", help="show the chain from the change to each target")
    affected.add_argument("--graph", type=Path, metavar="FILE", help="saved query output, in place of Bazel")
    affected.add_argument("--base-graph", type=Path, metavar="FILE", help="the same for the base commit")
    run.add_argument(
        "--want", default="verdict", metavar="A,B", help="verdict (default), coverage, regression"
    )
    record.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    replay.add_argument("recordings", nargs="+", metavar="DIR", help="a recording, one graph file, or -")
    replay.add_argument("--requests", type=Path, metavar="FILE", help="a log with one request a line, or -")
    replay.add_argument("--profile", type=Path, metavar="FILE", help="price from this trace")
    replay.add_argument("--execution-log", type=Path, metavar="FILE", help="price from this log")
    replay.add_argument("--order", default="id", help="the order in which the eager policies visit actions")
    for reporting in (affected, run, replay):
        reporting.add_argument("--json", metavar="FILE", help="write JSON there; - is standard output")


def main(args: argparse.Namespace) -> int:
    return {"affected": _affected, "run": _run, "record": _record, "replay": _replay}[args.action](args)


def _here(args: argparse.Namespace, calls_bazel: bool = True) -> tuple[Bazel, tuple[TargetPattern, ...]]:
    from lazyci.bazel.client import Bazel, bazel_words
    from lazyci.bazel.job import patterns_of
    from lazyci.bazel.workspace import Workspace

    workspace = Workspace.around(Path.cwd())
    texts = [*args.patterns, *(f"-{pattern}" for pattern in args.exclude)]
    here = workspace.package_at(Path.cwd())
    patterns = patterns_of([workspace.spelled_out(text, here) for text in texts], here)
    return Bazel(bazel_words(args.bazel) if calls_bazel else ("bazel",), workspace), patterns


def _affected(args: argparse.Namespace) -> int:
    from tempfile import TemporaryDirectory

    from lazyci.bazel.client import BazelFailed
    from lazyci.bazel.impact import WorkspaceImpact
    from lazyci.bazel.sides import SavedSides
    from lazyci.report.document import write_json

    if args.base_graph and not args.graph:
        raise LazyCIError("--base-graph goes with --graph, the saved query of the work tree")
    bazel, patterns = _here(args, calls_bazel=not args.graph)
    saved = args.graph and SavedSides(bazel.workspace.root, args.passthrough, args.graph, args.base_graph)
    with TemporaryDirectory(prefix="lazyci-") as scratch:
        try:
            affected = WorkspaceImpact(bazel, args.base, args.passthrough, saved).affected(
                patterns, Path(scratch)
            )
        except BazelFailed:
            # A pipe hides the exit code, and would take an empty list for "nothing to test".
            if args.json != "-":
                print(*patterns, sep="\n")
            raise
    labels = affected.tests(affected.reasons) if args.tests else list(affected.reasons)
    if args.json:
        write_json(affected.document(labels), args.json)
    if args.json != "-":
        _print_affected(affected, labels, args.why)
    print(*affected.notes(labels), sep="\n", file=sys.stderr)
    return 0


def _print_affected(affected: Affected, labels: list[str], why: bool) -> None:
    for label in labels:
        print(f"{label}\n  {' -> '.join(affected.reasons[label])}" if why else label)


def _run(args: argparse.Namespace) -> int:
    import shlex

    from lazyci.bazel.job import BazelWork
    from lazyci.bazel.run import run_and_report
    from lazyci.project.changes import find_change

    bazel, patterns = _here(args)
    if args.base:  # a misspelt base is bad usage, not a failed job
        find_change(bazel.workspace.root, args.base)
    work = BazelWork(patterns, tuple(args.passthrough), args.base, shlex.join(bazel.words))
    return run_and_report(work, args.want, bazel.workspace.root, args.json)


def _record(args: argparse.Namespace) -> int:
    from lazyci.bazel.read.recording import read_recording
    from lazyci.bazel.record import record

    bazel, patterns = _here(args)
    warnings = record(bazel, patterns, args.passthrough, args.output)
    recording = read_recording(args.output)
    print_problems(map(Problem, [*warnings, *recording.warnings]), "warning")
    print(f"Recorded {len(recording.listed)} targets in {args.output}: {recording.pricing}")
    return 0


def _replay(args: argparse.Namespace) -> int:
    from lazyci.bazel.read.recording import read_recording
    from lazyci.core.order import check_order
    from lazyci.report.document import write_json
    from lazyci.study.bazel.requests import each_target, logged_requests
    from lazyci.study.bazel.table import SavingsTable, replayed

    check_order(args.order)
    prices = [path for path in (args.profile, args.execution_log) if path]
    if args.passthrough:
        raise LazyCIError("a replay does not call Bazel, so it takes no flags after --")
    if len(args.recordings) > 1 and (prices or args.requests):
        raise LazyCIError("--requests, --profile and --execution-log go with one recording only")
    replays = []
    for path in args.recordings:
        recording = read_recording(path, prices)
        print_problems((Problem(text, Location(recording.name)) for text in recording.warnings), "warning")
        requests = logged_requests(recording, args.requests) if args.requests else each_target(recording)
        replays.append(replayed(recording, requests, args.order))
    table = SavingsTable(replays, args.order)
    if args.json:
        write_json(table.document(), args.json)
    if args.json != "-":
        print(*table.lines(), sep="\n")
    return 0
