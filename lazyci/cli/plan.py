"""`lazyci plan`."""

from __future__ import annotations

import argparse
import sys

from lazyci import session
from lazyci.cli.pipeline import add_result_options
from lazyci.cli.request import add_request_options, build_request, request_options
from lazyci.core.errors import Problem
from lazyci.core.ledger import Ledger
from lazyci.core.node import Node
from lazyci.core.task import State
from lazyci.readers.pipeline import Pipeline
from lazyci.report.console import Console
from lazyci.report.document import ledger_document, write_json
from lazyci.report.folding import folded_names
from lazyci.report.problems import print_problems
from lazyci.report.summary import print_plan
from lazyci.runners.work import ChecksMachine

EXAMPLE = """
lazyci plan --want verdict
lazyci plan release --format mermaid
"""
ARGUMENTS = "[GOAL...]"
PASSTHROUGH = True
MOST_WARNINGS = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add_request_options(parser)
    add_result_options(parser)
    parser.add_argument("--format", choices=("text", "mermaid", "dot"), default="text", help="how to show it")


def main(args: argparse.Namespace) -> int:
    request, pipeline = build_request(request_options(args))
    ledger = session.plan(request)
    console = Console(sys.stderr if args.json == "-" else sys.stdout)
    if args.format == "text":
        print_plan(console, ledger, args.all)
        for line in pipeline.advice(ledger) if pipeline.advice else ():
            console.line(line)
    else:
        from lazyci.report.diagram import DIAGRAMS

        console.stream.write(DIAGRAMS[args.format](ledger))
    print_problems(_warnings(ledger, pipeline, args.all), "warning")
    if args.json:
        write_json(ledger_document(ledger, "plan", pipeline.notes), args.json)
    return 0


def _warnings(ledger: Ledger, pipeline: Pipeline, unfolded: bool) -> list[Problem]:
    """Jobs of which the same is to be said share a line."""
    alike: dict[str, list[Node]] = {}
    for node in (job.node for job in ledger.jobs.values() if job.state is State.DEMANDED):
        if isinstance(node.work, ChecksMachine) and (obstacle := node.work.obstacle()):
            alike.setdefault(f" cannot run here: {obstacle}", []).append(node)
        elif pipeline.cautions:
            for caution in pipeline.cautions(node):
                alike.setdefault(f": {caution}", []).append(node)
    if unfolded:
        return [Problem(node.id + text) for text, nodes in alike.items() for node in nodes]
    # What may harm this machine comes first, and is never cut.
    lines = [folded_names(nodes) + text for text, nodes in alike.items() if text.startswith(":")]
    obstacles = [folded_names(nodes) + text for text, nodes in alike.items() if not text.startswith(":")]
    hidden = len(obstacles) - MOST_WARNINGS
    rest = (
        [f"there are {hidden} more reasons why jobs cannot run here; --all lists them"] if hidden > 0 else []
    )
    return [Problem(line) for line in (*lines, *obstacles[:MOST_WARNINGS], *rest)]
