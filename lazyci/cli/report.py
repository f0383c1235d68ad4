"""`lazyci report`."""

from __future__ import annotations

import argparse
import io
import sys
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import TextIO

from lazyci import session
from lazyci.cli.report_plans import add_plans
from lazyci.cli.request import RequestOptions, add_request_options, build_request, request_options
from lazyci.core.errors import LazyCIError, Location
from lazyci.project.root import git_top_level, state_folder
from lazyci.project.text import decode_text, read_data
from lazyci.readers.pipeline import Pipeline
from lazyci.report.document import ledger_document, write_json
from lazyci.report.html.page import Page
from lazyci.report.html.records import read_record, record_page
from lazyci.report.html.runs import LastRun, last_run

EXAMPLE = """
lazyci report --open
lazyci report --want verdict -o plan.html
lazyci report study.json -o study.html
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("record", metavar="FILE", nargs="?", help="JSON written by --json, or - (default: the last run)")
    add("-o", "--output", metavar="FILE", help="the page; - for stdout (default: .lazyci/report.html)")
    add("--open", action="store_true", help="open the page in a browser")
    add("--plan", action="store_true", help="show a plan, not the last run; any option below implies it")
    add_request_options(parser, goals=False)


def main(args: argparse.Namespace) -> int:
    here, wants_plan = Path.cwd(), _asks_for_plan(args)
    if args.record and wants_plan:
        raise LazyCIError(
            "a page shows either a JSON file or a plan", hint="leave out the file or the options"
        )
    if args.output == "-" and (args.open or args.json == "-"):
        raise LazyCIError("-o - goes with neither --open nor --json -")
    if args.record:
        page, root = _file_page(args.record), git_top_level(here) or here
    elif not wants_plan and (run := last_run(here)):
        page, root = run.page, run.root
        _offer_plans_beside(run, request_options(args, runs_here=False))
    else:
        page, root = _plan_page(request_options(args, runs_here=False), args.json)
    _deliver(page, root, args.output, args.open, sys.stderr if args.json == "-" else sys.stdout)
    return 0


def _asks_for_plan(args: argparse.Namespace) -> bool:
    planning = argparse.ArgumentParser()
    add_request_options(planning, goals=False)
    return args.plan or any(
        getattr(args, key) != usual for key, usual in vars(planning.parse_args([])).items()
    )


def _file_page(name: str) -> Page:
    path = Path(name)
    if name == "-":
        name, data = "standard input", sys.stdin.buffer.read()
    elif path.suffix in (".yaml", ".yml") or not (path.suffix or path.exists()):
        hint = f"for a plan, write: lazyci report {'-f' if path.suffix else '--want'} {name}"
        raise LazyCIError("this is not a JSON file", Location(name), hint)
    else:
        path = path / "run.json" if (path / "run.json").is_file() else path
        data = read_data(path)
    return record_page(read_record(decode_text(data, name), name), Path(name).name, path.parent)


def _plan_page(asked: RequestOptions, json_file: str | None) -> tuple[Page, Path]:
    request, pipeline = build_request(asked)
    document = ledger_document(session.plan(request), "plan", pipeline.notes)
    if json_file:
        write_json(document, json_file)
    page = Page(f"{Path(asked.file).name if asked.file else request.root.name} · plan")
    if request.goal is not None:
        page.add_view(document, document["goal"], "Asked for")
    _offer_plans(page, request, pipeline, asked)
    return page, request.root


def _offer_plans_beside(run: LastRun, usual: RequestOptions) -> None:
    """The run stands without them: its pipeline may be gone, or have changed since."""
    # The usual place is tried first, since naming a file with -f can give the project another root.
    for file in [None, str(run.root / run.source)] if run.source else [None]:
        asked = usual._replace(file=file)
        with suppress(LazyCIError), redirect_stderr(io.StringIO()):
            request, pipeline = build_request(asked)
            jobs = {node.id for node in pipeline.program.jobs}
            if run.source in (None, request.pipeline) and jobs <= run.jobs:
                _offer_plans(run.page, request, pipeline, asked)
                return


def _offer_plans(page: Page, request: session.Request, pipeline: Pipeline, asked: RequestOptions) -> None:
    default = named = request
    with redirect_stderr(io.StringIO()):  # each plan would repeat the warnings of the first
        # Jobs that the event leaves idle are left out of the default goal only, so its options differ.
        if pipeline.idle and request.goal is None:
            named = build_request(asked.wanting(["*"]))[0]
        elif pipeline.idle:
            default = build_request(asked.wanting([]))[0]
        add_plans(page, default, named, pipeline.notes)


def _deliver(page: Page, root: Path, output: str | None, opens: bool, messages: TextIO) -> None:
    content = page.html().encode(errors="replace")
    if output == "-":
        sys.stdout.buffer.write(content)
        return
    path = Path(output) if output else state_folder(root) / "report.html"
    if path.suffix in (".json", ".yaml", ".yml") and path.exists():
        raise LazyCIError("the page would overwrite this file", Location(str(path)), "name an .html file")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    print(f"Wrote {path}", file=messages)
    if opens:
        import webbrowser

        if not webbrowser.open(path.resolve().as_uri()):
            print("warning: found no browser to open it in", file=sys.stderr)
