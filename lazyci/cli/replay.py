"""`lazyci replay`."""

from __future__ import annotations

import argparse
import gc
import sys

from lazyci.cli.pipeline import add_pipeline_options, load_options_from, load_pipeline
from lazyci.cli.request import add_goal_options, engine_options, goal_in, goal_options
from lazyci.core.bulk import no_collections
from lazyci.core.errors import LazyCIError
from lazyci.report.console import Console
from lazyci.report.document import ledger_document, write_json
from lazyci.report.summary import print_replay
from lazyci.runners.replay import replay

EXAMPLE = """
lazyci replay pipelines/paper/projection.yaml --want gate --policy stop_eager
lazyci replay recording/ --want //pkg:target
"""
ARGUMENTS = "FILE [GOAL...]"


def configure(parser: argparse.ArgumentParser) -> None:
    what = "a priced pipeline, a WfFormat trace, a Bazel recording, or Bazel's output (- for stdin)"
    parser.add_argument("source", metavar="FILE", nargs="?", help=what)
    parser.add_argument("goals", metavar="GOAL", nargs="*", help="the same as --want")
    add_goal_options(parser, order="id")
    add_pipeline_options(parser)
    parser.add_argument(
        "--waves", action="store_true", help="start all that is ready at once, and count rounds"
    )


def main(args: argparse.Namespace) -> int:
    file = args.file or args.source
    if file is None:
        raise LazyCIError("name the file to replay", hint="lazyci replay FILE --want GOAL")
    goals = [args.source, *args.goals] if args.file and args.source else args.goals
    asked = goal_options(args)
    pipeline, load_options = load_pipeline(file, load_options_from(args, [*goals, *args.want]))
    options = engine_options(asked, pipeline, load_options)._replace(waves=args.waves)
    with no_collections():  # all that a replay makes lives to its end
        ledger = replay(pipeline.program, goal_in(load_options), asked.policy, options)
        print_replay(Console(sys.stderr if args.json == "-" else sys.stdout), ledger, args.waves)
        if args.json:
            write_json(ledger_document(ledger, "replay", pipeline.notes), args.json)
        gc.freeze()
    return ledger.exit_code
