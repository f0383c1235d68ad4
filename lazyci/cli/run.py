"""`lazyci run`."""

from __future__ import annotations

import argparse
import sys

from lazyci import session
from lazyci.cli.pipeline import add_result_options
from lazyci.cli.request import add_request_options, build_request
from lazyci.report.console import Console
from lazyci.report.document import ledger_document, write_json
from lazyci.report.partial import exit_code
from lazyci.report.progress import Progress
from lazyci.report.summary import print_run

EXAMPLE = """
lazyci run --want lint,test.verdict
lazyci run 'test[python=3.12]' --base origin/main
lazyci run release --approve publish
"""
ARGUMENTS = "[GOAL...]"


def configure(parser: argparse.ArgumentParser) -> None:
    add_request_options(parser)
    add_result_options(parser)


def main(args: argparse.Namespace) -> int:
    request, _ = build_request(args, read_only=False)
    console = Console(sys.stderr if args.json == "-" else sys.stdout)
    with Progress(console, quiet=args.quiet) as progress:
        ledger = session.run(request, progress)
    print_run(console, ledger, args.all, args.partial)
    if args.json:
        write_json(ledger_document(ledger), args.json)
    if ledger.exit_code == 2 and ledger.fault:
        raise ledger.fault
    return exit_code(ledger, args.partial)
