"""`lazyci verify`: run the pytest tests that a change affects."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.verify.options import chosen, percentage
from lazyci.verify.request import (
    COVERAGE,
    COVERAGE_FORMATS,
    DELIVERABLES,
    SHARD_KEYS,
    VERDICT,
    Request,
    Shard,
    find_root,
)

PASSTHROUGH = True
EXAMPLE = """
lazyci verify --want verdict
lazyci verify --want coverage,regression -- -n 4
lazyci verify --list --explain --base origin/main
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--want", action="append", metavar="A,B", help="verdict (the default), coverage, regression")
    add(
        "--base",
        metavar="REV",
        help="what the change is measured from, for tests without records and for coverage",
    )
    add("--tests", action="append", default=[], metavar="PATH", help="run these tests instead of choosing")
    add("--all", action="store_true", help="run all tests, whatever the records and the change say")
    add("--python", metavar="EXE", help="the project's interpreter or virtual environment")
    add("-C", "--directory", type=Path, default=Path(), metavar="DIR", help="start in this folder")
    add("--keep-going", action="store_true", help="do not stop at the first failure")
    add(
        "--audit", action="store_true", help="run everything, and report what the selection would have missed"
    )
    add("--explain", action="store_true", help="say why each test was chosen")
    add("--list", action="store_true", help="print the ids of the chosen tests, and run nothing")
    add("--shard", metavar="I/N", help="run one of N parts")
    add("--shard-by", choices=SHARD_KEYS, default=SHARD_KEYS[0], help="'name' needs no shared records")
    add("--fail-under", metavar="PCT", help="fail if coverage is lower")
    add("--fail-under-changed", metavar="PCT", help="the same for the changed lines")
    add("--coverage-formats", metavar="A,B", help="of xml, html and lcov; all by default")
    add("--reports", type=Path, metavar="DIR", help="where reports go (default: .lazyci/verify)")
    add("--watch", action="store_true", help="run again after each save")
    add("--json", metavar="FILE|-", help="write the result as JSON")


def main(args: argparse.Namespace) -> int:
    request = _request(args)
    if args.watch:
        from lazyci.cli.watch import watch_command

        written = [args.reports, Path(args.json) if args.json not in (None, "-") else None]
        return watch_command(request.root, args.words, filter(None, written))
    return _list(request, args.json) if args.list else _run(request, args.json)


def _request(args: argparse.Namespace) -> Request:
    if not args.directory.is_dir():
        raise LazyCIError(f"there is no folder {args.directory}")
    here, root = args.directory.resolve(), find_root(args.directory)
    want = chosen([word.replace("verify.", "") for word in args.want or [VERDICT]], DELIVERABLES)
    if not want:
        raise LazyCIError("--want names nothing", hint=f"choose from {', '.join(DELIVERABLES)}")
    if COVERAGE not in want and (args.fail_under is not None or args.fail_under_changed is not None):
        raise LazyCIError("a coverage threshold needs coverage", hint="add --want coverage")
    formats = args.coverage_formats
    terminal = sys.stderr if args.json == "-" else sys.stdout
    return Request(
        root=root,
        want=want,
        base=args.base,
        tests=tuple(os.path.relpath(here / path, root) for path in args.tests),
        python=os.path.abspath(args.python) if args.python and os.path.exists(args.python) else args.python,
        args=tuple(_from_root(word, here, root) for word in args.passthrough),
        all=args.all,
        keep_going=args.keep_going,
        audit=args.audit,
        explain=args.explain,
        shard=None if args.shard is None else Shard.parse(args.shard),
        shard_by=args.shard_by,
        fail_under=None if args.fail_under is None else percentage(args.fail_under),
        fail_under_changed=None if args.fail_under_changed is None else percentage(args.fail_under_changed),
        coverage_formats=COVERAGE_FORMATS if formats is None else chosen(formats, COVERAGE_FORMATS),
        reports=args.reports and args.reports.resolve(),
        color=terminal.isatty() and not os.environ.get("NO_COLOR"),
    )


def _from_root(word: str, here: Path, root: Path) -> str:
    """pytest runs in the project's root, so a path that was typed in a subfolder is translated."""
    path, separator, rest = word.partition("::")
    is_path = (
        here != root and (path.endswith(".py") or "/" in path or path == ".") and os.path.exists(here / path)
    )
    return f"{os.path.relpath(here / path, root)}{separator}{rest}" if is_path else word


def _run(request: Request, json_file: str | None) -> int:
    from lazyci import session
    from lazyci.core.goal import AllOutputs
    from lazyci.core.node import Edge
    from lazyci.report.document import ledger_document, write_json
    from lazyci.verify.job import NAME, VerifyCommand, verify_program

    work, goal = VerifyCommand(request), AllOutputs([Edge(NAME, field) for field in request.want])
    echo = sys.stderr if json_file == "-" else sys.stdout
    ledger = session.run(session.Request(verify_program(work), goal, request.root), echo=echo.buffer)
    if json_file:
        document = ledger_document(ledger)
        write_json({**document, NAME: document["jobs"][NAME].pop(NAME, None)}, json_file)
    if work.refusal:
        raise work.refusal
    return ledger.exit_code


def _list(request: Request, json_file: str | None) -> int:
    from lazyci.report.document import SCHEMA, write_json
    from lazyci.verify.listing import due_tests
    from lazyci.verify.planning import plan

    planned = plan(request)
    due = due_tests(planned)
    if json_file:
        listed = {
            "basis": planned.selection.basis,
            "notes": planned.notes,
            "tests": list(due),
            "reasons": due,
        }
        write_json({"schema": SCHEMA, "verify": listed}, json_file)
    if json_file != "-":
        sys.stdout.writelines(
            f"{test}: {why}\n" if request.explain else f"{test}\n" for test, why in due.items()
        )
    return 0
