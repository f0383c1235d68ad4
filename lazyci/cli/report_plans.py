"""The plans that a page's goal switch offers. The engine makes each one here; the page only shows them."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress

from lazyci import limits, session
from lazyci.core.errors import LazyCIError
from lazyci.core.program import Program
from lazyci.report.document import ledger_document
from lazyci.report.html.page import Page


def add_plans(page: Page, default: session.Request, named: session.Request, notes: Sequence[str]) -> None:
    """Add the plan of the default goal, and then of each other goal that there is room for."""

    def add(request: session.Request, label: str, group: str) -> None:
        document = ledger_document(session.plan(request), "plan", notes) | {"goal": label}
        page.add_view(document, label, f"Plan for {group}")

    add(default._replace(goal=None), "default", "a named goal")
    choices = list(goal_choices(named.program).items())
    room = max(limits.PAGE_PLANNED_JOBS // (len(named.program.nodes) or 1), limits.PAGE_FEWEST_PLANS)
    # Each plan asks the cache about its jobs' inputs, which no count of jobs can bound.
    deadline = time.monotonic() + limits.PAGE_PLANNING_SECONDS
    page.unplanned = len(choices)
    for name, group in choices[:room]:
        if time.monotonic() > deadline:
            break
        with suppress(LazyCIError):  # asking for that goal by name gives the error
            add(named._replace(goal=name), name, group)
            page.unplanned -= 1


def goal_choices(program: Program) -> dict[str, str]:
    """What `--want` can name, and of what kind it is. The likeliest come first, in case not all fit."""
    choices = {name: "a named goal" for name in program.goals if name != "default"}
    jobs = sorted(program.jobs, key=lambda node: bool(program.graph.consumers[node.id]))
    for node in jobs:
        # A cell's id starts with its job's name, and a Bazel action's with its target's.
        job = next((alias for alias in node.aliases[:1] if node.id.startswith(alias)), node.job)
        choices.setdefault(job, "a job")
        if len(node.outputs) > 1:
            choices.update({f"{job}.{output}": "an output" for output in node.outputs})
    return choices | {node.id: "a cell or an action" for node in jobs if node.id not in choices}
