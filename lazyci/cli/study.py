"""lazyci study: projection, permission, pools, operations, gate."""

from __future__ import annotations

import argparse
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
        return one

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

    if args.passthrough and args.study != "projection":
        raise LazyCIError("only 'study projection' takes options after --")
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
    return 0 if study.sound else 1


def _at_least(lowest: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and lowest <= int(text) <= limits.STUDY_COUNT):
            raise argparse.ArgumentTypeError(
                f"'{text}' is not a whole number from {lowest} to {limits.STUDY_COUNT}"
            )
        return int(text)

    return count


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
    from lazyci.frontends.pools import read_pools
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
