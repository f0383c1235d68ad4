"""`lazyci plan`."""

from __future__ import annotations

import argparse
import sys

from lazyci import session
from lazyci.cli.request import add_request_options, build_request
from lazyci.core.errors import Problem
from lazyci.core.ledger import Ledger
from lazyci.core.task import State
from lazyci.report.console import Console
from lazyci.report.document import ledger_document, write_json
from lazyci.report.problems import print_problems
from lazyci.report.summary import print_plan

EXAMPLE = """
lazyci plan --want verdict
lazyci plan release --format mermaid
"""
ARGUMENTS = "[GOAL...]"


def configure(parser: argparse.ArgumentParser) -> None:
    add_request_options(parser)
    parser.add_argument("--format", choices=("text", "mermaid", "dot"), default="text", help="how to show it")


def main(args: argparse.Namespace) -> int:
    request, pipeline = build_request(args)
    ledger = session.plan(request)
    console = Console(sys.stderr if args.json == "-" else sys.stdout)
    if args.format == "text":
        print_plan(console, ledger)
        for line in pipeline.advice(ledger) if pipeline.advice else ():
            console.line(line)
    else:
        from lazyci.report.diagram import DIAGRAMS

        console.stream.write(DIAGRAMS[args.format](ledger))
    print_problems(_obstacles(ledger), "warning")
    if args.json:
        write_json(ledger_document(ledger, "plan", pipeline.notes), args.json)
    return 0


def _obstacles(ledger: Ledger) -> list[Problem]:
    works = ((name, job.node.work) for name, job in ledger.jobs.items() if job.state is State.DEMANDED)
    found = ((name, work.obstacle()) for name, work in works if hasattr(work, "obstacle"))
    return [Problem(f"{name} cannot run here: {obstacle}") for name, obstacle in found if obstacle]
