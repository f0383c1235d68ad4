"""`lazyci verify`: run the pytest tests that a change affects."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TextIO

from lazyci.core.errors import LazyCIError
from lazyci.verify.options import chosen, percentage
from lazyci.verify.request import (
    COVERAGE,
    COVERAGE_FORMATS,
    DELIVERABLES,
    SHARD_KEYS,
    VERDICT,
    Shard,
    VerifyRequest,
    find_root,
)

if TYPE_CHECKING:
    from lazyci.core.ledger import Ledger

PASSTHROUGH = True
EXAMPLE = """
lazyci verify --want verdict
lazyci verify --want coverage,regression -- -n 4
lazyci verify --list --explain --base origin/main
"""


class VerifyOptions(NamedTuple):
    """A request as the flags, or the inputs of actions/verify, spell it."""

    want: Sequence[str] = ()
    base: str | None = None
    tests: Sequence[str] = ()
    all: bool = False
    python: str | None = None
    directory: Path = Path()
    keep_going: bool = False
    audit: bool = False
    explain: bool = False
    shard: str | None = None
    shard_by: str = SHARD_KEYS[0]
    fail_under: str | None = None
    fail_under_changed: str | None = None
    coverage_formats: str | None = None
    reports: Path | None = None
    passthrough: Sequence[str] = ()


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--want",
        action="append",
        default=[],
        metavar="A,B",
        help="verdict (the default), coverage, regression",
    )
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
    asked = VerifyOptions(*(vars(args)[name] for name in VerifyOptions._fields))
    request = request_for(asked, sys.stderr if args.json == "-" else sys.stdout)
    if args.watch:
        from lazyci.cli.watch import watch_command

        written = [args.reports, Path(args.json) if args.json not in (None, "-") else None]
        return watch_command(request.root, args.words, filter(None, written))
    return _list(request, args.json) if args.list else run(request, args.json).exit_code


def request_for(asked: VerifyOptions, terminal: TextIO) -> VerifyRequest:
    if not asked.directory.is_dir():
        raise LazyCIError(f"there is no folder {asked.directory}")
    here, root = asked.directory.resolve(), find_root(asked.directory)
    want = chosen([word.replace("verify.", "") for word in asked.want or [VERDICT]], DELIVERABLES)
    if not want:
        raise LazyCIError("--want names nothing", hint=f"choose from {', '.join(DELIVERABLES)}")
    if COVERAGE not in want and (asked.fail_under is not None or asked.fail_under_changed is not None):
        raise LazyCIError("a coverage threshold needs coverage", hint="add --want coverage")
    formats = asked.coverage_formats
    return VerifyRequest(
        root=root,
        want=want,
        base=asked.base,
        tests=tuple(os.path.relpath(here / path, root) for path in asked.tests),
        python=os.path.abspath(asked.python)
        if asked.python and os.path.exists(asked.python)
        else asked.python,
        args=tuple(_from_root(word, here, root) for word in asked.passthrough),
        all=asked.all,
        keep_going=asked.keep_going,
        audit=asked.audit,
        explain=asked.explain,
        shard=None if asked.shard is None else Shard.parse(asked.shard),
        shard_by=asked.shard_by,
        fail_under=None if asked.fail_under is None else percentage(asked.fail_under),
        fail_under_changed=None if asked.fail_under_changed is None else percentage(asked.fail_under_changed),
        coverage_formats=COVERAGE_FORMATS if formats is None else chosen(formats, COVERAGE_FORMATS),
        reports=asked.reports and asked.reports.resolve(),
        color=terminal.isatty() and not os.environ.get("NO_COLOR"),
    )


def _from_root(word: str, here: Path, root: Path) -> str:
    """pytest runs in the project's root, so a path that was typed in a subfolder is translated."""
    path, separator, rest = word.partition("::")
    is_path = (
        here != root and (path.endswith(".py") or "/" in path or path == ".") and os.path.exists(here / path)
    )
    return f"{os.path.relpath(here / path, root)}{separator}{rest}" if is_path else word


def run(request: VerifyRequest, json_file: str | None = None) -> Ledger:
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
    return ledger


def _list(request: VerifyRequest, json_file: str | None) -> int:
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
