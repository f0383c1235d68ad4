"""`lazyci why`."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from lazyci import session
from lazyci.cli.request import add_request_options, build_request, request_options
from lazyci.core.graph import dependencies_first
from lazyci.core.ledger import Ledger
from lazyci.core.names import listing, select, unknown_name
from lazyci.core.node import Edge
from lazyci.core.task import State
from lazyci.report.console import Console
from lazyci.report.document import SCHEMA, goal_text, write_json

EXAMPLE = "lazyci why symbols --want dashboard"
ARGUMENTS = "JOB [GOAL...]"
PASSTHROUGH = True


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job to explain")
    add_request_options(parser)


def main(args: argparse.Namespace) -> int:
    request, _ = build_request(request_options(args))
    program = request.program
    edges = select(args.job, program.graph, program.resolver)
    names = dict.fromkeys(edge.producer for edge in edges if not program.nodes[edge.producer].virtual)
    if not names:
        raise unknown_name(args.job, program.graph)
    ledger = session.plan(request)
    answers = {name: _explained(ledger, name) for name in names}
    console = Console(sys.stderr if args.json == "-" else sys.stdout)
    for name, answer in answers.items():
        console.heading(f"{name}: {answer['state']}, for the goal {goal_text(ledger, 80)}")
        for line in answer["reasons"]:
            console.line(f"  {line}")
    if args.json:
        write_json({"schema": SCHEMA, "jobs": answers}, args.json)
    return 0


def _explained(ledger: Ledger, name: str) -> dict[str, Any]:
    entry = ledger.jobs[name]
    chain = [f"{job}: {reason}" for job, reason in ledger.reasons.chain(name)]
    own = f"{name}: {entry.reason}"
    reasons = [own, *chain[1:]] if chain and own.startswith(chain[0]) else [own, *chain]
    if entry.state is State.DEMANDED and (
        left_out := [o for o in entry.node.outputs if o not in entry.fields]
    ):
        reasons.append(f"it leaves out {', '.join(left_out)}, which nothing demanded reads")
    if entry.variant:
        reasons.append(f"the variant {entry.variant} is the cheapest that serves every demanded consumer")
    if miss := entry.details.get("cache", {}).get("miss"):
        reasons.append(f"it is not reused: {miss}")
    elif entry.state is State.DEMANDED and entry.node.inputs is None:
        reasons.append("it declares no inputs, so it is never reused")
    if not entry.demanded and (users := _dependants(ledger, name)):
        reasons.append(f"the jobs downstream of it are {listing(users)}")
    return {"state": entry.state.value, "reason": entry.reason, "reasons": reasons}


def _dependants(ledger: Ledger, name: str) -> list[str]:
    """The jobs that need this one, directly or not."""
    consumers: dict[str, list[Edge]] = {}
    for node in ledger.nodes.values():
        for edge in node.needs:
            consumers.setdefault(edge.producer, []).append(Edge(node.id))
    reached = dependencies_first([name], lambda producer: consumers.get(producer, ()))
    return [job for job in reversed(reached) if job != name and job in ledger.jobs]
