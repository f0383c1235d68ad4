"""lazyci study: commits, projection, permission, pools, operations, gate."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lazyci import limits
from lazyci.cli.dispatch import parser_settings
from lazyci.core.errors import LazyCIError
from lazyci.report.problems import print_problems

if TYPE_CHECKING:
    from lazyci.study.result import Study

PASSTHROUGH = True
_EXAMPLES = {
    "commits": "lazyci study commits 30 --page commits.html",
    "projection": "lazyci study projection . --tests tests/test_api.py",
    "permission": "lazyci study permission lazyci.yaml",
    "pools": "lazyci study pools attempts.csv --json pools.json",
    "operations": "lazyci study operations fidelity prune --markdown",
    "gate": "lazyci study gate",
}
EXAMPLE = "\n".join(_EXAMPLES.values())


def configure(parser: argparse.ArgumentParser) -> None:
    studies = parser.add_subparsers(dest="study", required=True, metavar="STUDY")

    def study(
        name: str, summary: str, measure: Callable[[argparse.Namespace], Study]
    ) -> argparse.ArgumentParser:
        one = studies.add_parser(name, help=summary, **parser_settings(summary, _EXAMPLES[name]))
        one.set_defaults(measure=measure)
        output = one.add_argument_group("output")
        output.add_argument("--json", metavar="FILE", help="write JSON there; - is standard output")
        output.add_argument("--markdown", action="store_true", help="print Markdown instead of plain tables")
        output.add_argument("--details", action="store_true", help="print the long tables too")
        output.add_argument("--page", metavar="FILE", type=Path, help="write an HTML page there")
        return one

    commits = study("commits", "replay a pytest project's last commits under lazyci verify", _commits)
    commits.add_argument(
        "count",
        nargs="?",
        type=_at_least(1),
        default=30,
        metavar="N",
        help="how many (default: 30); pytest's options follow --",
    )
    commits.add_argument(
        "-C", "--directory", type=Path, default=Path(), metavar="DIR", help="start in this folder"
    )
    commits.add_argument("--python", metavar="EXE", help="the project's interpreter")

    projection = study("projection", "time a pytest project's verdict against its whole job", _projection)
    projection.add_argument(
        "repository", type=Path, metavar="REPO", help="the project; pytest's options follow --"
    )
    projection.add_argument("--tests", metavar="MODULE", help="the module under change (default: time each)")
    projection.add_argument(
        "--runs", type=_at_least(1), default=7, metavar="N", help="of each command (default: 7)"
    )
    projection.add_argument(
        "--changes",
        type=_at_least(0),
        default=10,
        metavar="N",
        help="edits to try selection on (default: 10)",
    )
    projection.add_argument("--python", metavar="EXE", help="the project's interpreter")

    permission = study(
        "permission", "request each product of traces, recordings or priced pipelines", _permission
    )
    permission.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a file, or a folder of traces"
    )
    permission.add_argument(
        "--want",
        action="append",
        default=[],
        metavar="GOAL",
        help="a product (default: each final job); repeatable",
    )
    permission.add_argument("--order", default="id", help="in which ready work is offered (default: id)")
    permission.add_argument(
        "--sweep", type=_at_least(0), default=8, metavar="N", help="random orders (default: 8)"
    )

    pools = study("pools", "replay pools of candidates, flat and as portfolios", _pools)
    pools.add_argument("file", type=Path, metavar="CSV", help="columns: group, task, candidate, cost, passed")
    pools.add_argument(
        "--width",
        type=_at_least(2),
        action="append",
        metavar="N",
        help="of portfolios (default: 3 to 6); repeatable",
    )
    pools.add_argument(
        "--setup", type=_at_least(0), default=1, metavar="N", help="in median candidates (default: 1)"
    )

    operations = study("operations", "replay the paper's authored programs", _operations)
    operations.add_argument(
        "names", nargs="*", metavar="OPERATION", help="only these, such as fidelity or reuse"
    )

    gate = study("gate", "run the release gate in Docker under three policies", _gate)
    gate.add_argument(
        "--runs", type=_at_least(1), default=3, metavar="N", help="of each request (default: 3)"
    )
    for sampling in (projection, permission, pools, gate):
        sampling.add_argument("--seed", type=int, default=0, metavar="N", help="of every sample (default: 0)")


def main(args: argparse.Namespace) -> int:
    from lazyci.report.console import Console
    from lazyci.report.document import write_json
    from lazyci.study.render import as_markdown, print_study
    from lazyci.study.result import study_document

    if args.passthrough and args.study not in ("commits", "projection"):
        raise LazyCIError("only 'study commits' and 'study projection' take options after --")
    if args.markdown and args.json == "-":
        raise LazyCIError("--markdown and --json - both want standard output", hint="give --json a file")
    study: Study = args.measure(args).pruned()
    # Printed first, so that a file that cannot be written does not lose a long measurement.
    if args.markdown:
        sys.stdout.write(as_markdown(study, args.details))
    elif args.json != "-":
        print_study(Console(sys.stdout), study, args.details)
    if args.json:
        write_json(study_document(study), args.json)
    if args.page:
        _write_page(study, args.page)
    return 0 if study.sound else 1


def _write_page(study: Study, path: Path) -> None:
    import json

    from lazyci.report.html.records import read_record, record_page
    from lazyci.study.result import study_document

    page = record_page(read_record(json.dumps(study_document(study)), path.name), study.name, path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(page.html().encode(errors="replace"))
    print(f"Wrote {path}", file=sys.stderr)


def _at_least(lowest: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and lowest <= int(text) <= limits.STUDY_COUNT):
            raise argparse.ArgumentTypeError(
                f"'{text}' is not a whole number from {lowest} to {limits.STUDY_COUNT}"
            )
        return int(text)

    return count


def _commits(args: argparse.Namespace) -> Study:
    from lazyci.study.commits import commits_study
    from lazyci.study.commits.replay import CommitReplay

    if not args.directory.is_dir():
        raise LazyCIError(f"there is no folder {args.directory}")
    python = os.path.abspath(args.python) if args.python and os.path.exists(args.python) else args.python
    with _scratch() as scratch:
        replay = CommitReplay(args.directory, python, args.passthrough, scratch)
        return commits_study(replay.root.name, list(replay.commits(args.count)), replay.notes)


def _projection(args: argparse.Namespace) -> Study:
    from lazyci.study.projection import projection_study
    from lazyci.study.projection.suite import Suite

    with _scratch() as scratch:
        suite = Suite(args.repository, args.python, args.passthrough, scratch)
        return projection_study(suite, args.tests, args.runs, args.changes, args.seed)


def _permission(args: argparse.Namespace) -> Study:
    from lazyci.core.order import check_order
    from lazyci.study.separation import permission_study
    from lazyci.study.subjects import read_subjects

    check_order(args.order)
    subjects = read_subjects(args.files, args.want)
    print_problems((warning for subject in subjects for warning in subject.warnings), "warning")
    return permission_study(subjects, args.order, args.sweep, args.seed)


def _pools(args: argparse.Namespace) -> Study:
    from lazyci.study.pools import read_pools
    from lazyci.study.portfolios import WIDTHS, pools_study

    return pools_study(read_pools(args.file), args.file.name, args.width or WIDTHS, args.setup, args.seed)


def _operations(args: argparse.Namespace) -> Study:
    from lazyci.study.operations import operations_study

    return operations_study(args.names)


def _gate(args: argparse.Namespace) -> Study:
    from lazyci.study.gate import gate_study

    with _scratch() as scratch:
        return gate_study(scratch, args.runs, args.seed)


@contextmanager
def _scratch() -> Iterator[Path]:
    from tempfile import TemporaryDirectory

    with TemporaryDirectory(prefix="lazyci-") as folder:
        yield Path(folder).resolve()
