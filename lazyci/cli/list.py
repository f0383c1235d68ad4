"""`lazyci list`."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from lazyci.cli.pipeline import add_pipeline_options, load_options_from, load_pipeline
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.report.console import Console
from lazyci.report.document import SCHEMA, write_json

EXAMPLE = """
lazyci list
lazyci list -f .github/workflows/ci.yml --json -
"""
MOST_NEEDS_SHOWN = 6


def configure(parser: argparse.ArgumentParser) -> None:
    add_pipeline_options(parser)
    parser.add_argument("--json", metavar="FILE", help="write the list as JSON; - for stdout")


def main(args: argparse.Namespace) -> int:
    pipeline, _ = load_pipeline(args.file, load_options_from(args))
    program = pipeline.program
    if args.json:
        jobs = {node.id: _described(node, program) for node in program.jobs}
        goals = {name: str(goal) for name, goal in program.goals.items()}
        write_json({"schema": SCHEMA, "format": pipeline.format, "jobs": jobs, "goals": goals}, args.json)
    if args.json != "-":
        _print(Console(sys.stdout), program)
    return 0


def _described(node: Node, program: Program) -> dict[str, Any]:
    return {
        "outputs": list(node.outputs),
        "needs": _needs(node, program),
        "aliases": list(node.aliases),
        "cell": dict(node.cell),
        "if": node.guard.text if node.guard else None,
        "irreversible": node.irreversible,
        "cost": node.whole_cost.as_dict(),
        "description": node.description,
    }


def _needs(node: Node, program: Program) -> list[str]:
    producers = (program.nodes[edge.producer] for edge in node.needs)
    names = (producer.description if producer.virtual else producer.job for producer in producers)
    return list(filter(None, dict.fromkeys(names)))


def _print(console: Console, program: Program) -> None:
    console.heading("Jobs")
    console.table([(node.id, _remarks(node, program)) for node in program.jobs])
    if deliverables := dict.fromkeys(
        f"{node.job}.{output}" for node in program.jobs for output in node.outputs
    ):
        console.heading("Deliverables")
        console.table([(name,) for name in deliverables])
    if program.goals:
        console.heading("Goals")
        console.table([(name, str(goal)) for name, goal in program.goals.items()])


def _remarks(node: Node, program: Program) -> str:
    needs = _needs(node, program)
    shown = ", ".join(needs[:MOST_NEEDS_SHOWN]) + (", ..." if len(needs) > MOST_NEEDS_SHOWN else "")
    remarks = [
        node.description,
        needs and f"needs {shown}",
        node.guard and f"if {node.guard.text}",
        node.irreversible and "irreversible",
        node.grows and "adds jobs when it runs",
    ]
    return "; ".join(remark for remark in remarks if isinstance(remark, str) and remark)
