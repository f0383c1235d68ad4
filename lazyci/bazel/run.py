"""`lazyci bazel run`: the Bazel job alone on the engine, with a line of the report for each test."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lazyci import session
from lazyci.bazel.events import FLAKY, NOT_RUN, PASSED, SKIPPED
from lazyci.bazel.job import OUTPUTS, BazelWork
from lazyci.core.cost import Cost
from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.core.task import State
from lazyci.report.console import Console
from lazyci.report.document import ledger_document, write_json
from lazyci.report.summary import MOST_ROWS, print_run
from lazyci.report.wording import STATE_STYLES

JOB = "bazel"
_STATES = {
    PASSED: State.MATERIALIZED,
    FLAKY: State.MATERIALIZED,
    SKIPPED: State.SKIPPED,
    NOT_RUN: State.CANCELLED,
}


def run_and_report(work: BazelWork, want: str, root: Path, json: str | None) -> int:
    program = Program([Node(JOB, work, outputs=OUTPUTS)])
    request = session.Request(program, _goal(want), root, cache=False)
    ledger = session.run(request, echo=sys.stderr.buffer)
    entry = ledger.jobs[JOB]
    tests = _test_jobs(entry.details)
    if json:
        document = ledger_document(ledger)
        document["jobs"].update(tests)
        write_json(document, json)
    # Bazel's output was shown as it came, so the summary need not repeat it.
    ledger.jobs[JOB] = entry._replace(details={})
    console = Console(sys.stderr if json == "-" else sys.stdout)
    _print_tests(console, tests)
    print_run(console, ledger)
    return ledger.exit_code


def _goal(want: str) -> str:
    names = [name.strip() for name in want.split(",")]
    for name in names:
        if name not in OUTPUTS:
            hint = did_you_mean(name, OUTPUTS) or f"choose from {', '.join(OUTPUTS)}"
            raise LazyCIError(f"'{name}' cannot be wanted of Bazel", hint=hint)
    return ",".join(names)


def _test_jobs(details: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each test in the form of a job. Its time is part of the Bazel job's, and is not billed again."""
    jobs = {}
    for label, end in details.get("tests", {}).items():
        state = _STATES.get(end["status"], State.FAILED)
        if end["cached"] and state is State.MATERIALIZED:
            state = State.REUSED
        cause = details["affected"].get(label, [])[:1]
        jobs[label] = _job(state, "; ".join([end["status"], *cause]), Cost(wall=end["seconds"]))
    for label in details.get("spared", ()):
        jobs.setdefault(label, _job(State.NEVER_DEMANDED, "the change does not reach it", Cost()))
    return jobs


def _job(state: State, reason: str, cost: Cost) -> dict[str, Any]:
    price = cost.as_dict()
    return {"state": state, "reason": reason, "fields": [], "cost": price, "planned": price, "needs": []}


def _print_tests(console: Console, tests: Mapping[str, Mapping[str, Any]]) -> None:
    rows, styles = [], []
    for state, style in STATE_STYLES.items():
        found = [(state.value, label, job["reason"]) for label, job in tests.items() if job["state"] is state]
        if len(found) > MOST_ROWS and state is not State.FAILED:
            found = [(state.value, f"{len(found):,} tests", "--json lists them")]
        rows += found
        styles += [style] * len(found)
    if rows:
        console.line()
        console.table(rows, styles)
