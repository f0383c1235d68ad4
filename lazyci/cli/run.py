"""`lazyci run`."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lazyci import session
from lazyci.cli.pipeline import add_result_options
from lazyci.cli.request import add_request_options, build_request, request_options
from lazyci.core.errors import LazyCIError
from lazyci.core.policy import Permission
from lazyci.formats import FORMATS
from lazyci.report.console import Console
from lazyci.report.document import ledger_document, write_json
from lazyci.report.partial import exit_code
from lazyci.report.progress import Progress
from lazyci.report.summary import print_run
from lazyci.runners.arguments import wanted_jobs

if TYPE_CHECKING:
    from lazyci.runners.live import Outdated

EXAMPLE = """
lazyci run --want lint,test.verdict
lazyci run 'test[python=3.12]' --base origin/main
lazyci run test --watch -- -k parser
lazyci run release --approve publish
"""
ARGUMENTS = "[GOAL...]"
PASSTHROUGH = True


class Display(NamedTuple):
    """How a run is shown, and what counts as a pass."""

    json: str | None
    quiet: bool
    logs: str | None
    all: bool
    partial: bool


def configure(parser: argparse.ArgumentParser) -> None:
    add_request_options(parser)
    add_result_options(parser)
    add = parser.add_argument
    add("--watch", action="store_true", help="run again after each save that can change the result")
    add(
        "--logs",
        choices=("stream", "grouped"),
        help="as they are written (default), or each whole when its job ends (default on GitHub and GitLab)",
    )


def main(args: argparse.Namespace) -> int:
    asked, display = request_options(args), Display(args.json, args.quiet, args.logs, args.all, args.partial)
    if not args.watch:
        return _run(display, build_request(asked, read_only=False)[0]) or 0
    if asked.goal.approve or asked.repeat:
        hint = "leave out --approve and --repeat: a terminal is asked each time"
        raise LazyCIError("--watch would repeat an irreversible job after every save", hint=hint)
    from lazyci.cli.watch import watch_request

    _, root = FORMATS.locate(asked.file, Path.cwd())
    return watch_request(root, lambda: build_request(asked, read_only=False), partial(_run, display))


def _run(display: Display, request: session.Request, outdated: Outdated | None = None) -> int | None:
    """The exit code, or None if a change cut the run short."""
    console = Console(sys.stderr if display.json == "-" else sys.stdout)
    streams = not display.quiet and (display.logs == "stream" if display.logs else not console.has_folds)
    with Progress(console, display.quiet, names_lines=streams and _may_run_several(request)) as progress:
        try:
            ledger = session.run(
                request, progress, on_output=progress.show_output if streams else None, outdated=outdated
            )
        except session.Superseded:
            return None
    print_run(console, ledger, display.all, display.partial, just_shown=progress.last_shown)
    console.stream.flush()
    if display.json:
        write_json(ledger_document(ledger), display.json)
    if ledger.exit_code == 2 and ledger.fault:
        raise ledger.fault
    return exit_code(ledger, display.partial)


def _may_run_several(request: session.Request) -> bool:
    program = request.program
    has_default = request.goal is not None or "default" in program.goals
    if not has_default or request.policy.permission is not Permission.LAZY or request.options.speculate:
        wanted = program.jobs
    else:
        wanted = wanted_jobs(program, request.goal)
    return len(wanted) != 1 or bool(wanted[0].needs) or wanted[0].grows
