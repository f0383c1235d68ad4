"""`lazyci history`: what a workflow's jobs cost in its past runs, and what a goal would have saved."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lazyci.core.errors import LazyCIError, Location
from lazyci.report.console import Console
from lazyci.report.wording import counted, seconds_text

if TYPE_CHECKING:
    from lazyci.github.hosted.history import WorkflowPrice
    from lazyci.github.hosted.runs import PastJob
    from lazyci.github.read.model import Workflow
    from lazyci.project.rest import GitHubClient

EXAMPLE = """
lazyci history --want lint,test
GH_TOKEN=... lazyci history -f .github/workflows/ci.yml --want test --event pull_request --runs 50
"""
MOST_RUNS = 1000  # GitHub lists no more for one query


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-f", "--file", help="the workflow; needed only if there are several")
    add(
        "-w",
        "--want",
        metavar="A,B",
        action="append",
        default=[],
        help="the goal (default: the default goal)",
    )
    add("--runs", metavar="N", type=int, default=20, help="how many of the latest runs to read (20)")
    add("--event", metavar="NAME", help="only runs of this event")
    add("--branch", metavar="NAME", help="only runs on this branch")
    add("--repo", metavar="OWNER/NAME", help="default: $GITHUB_REPOSITORY, else the remote's")
    add("--api-url", metavar="URL", help="for GitHub Enterprise (default: $GITHUB_API_URL)")
    add("--json", metavar="FILE", help="write the result as JSON; - for stdout")


def main(args: argparse.Namespace) -> int:
    from lazyci.formats import FORMATS
    from lazyci.github.hosted.history import price
    from lazyci.github.hosted.planning import decide_for_workflow
    from lazyci.github.hosted.workflows import load_for_workflow, usual_overlay
    from lazyci.hosted.goals import DEFAULT
    from lazyci.hosted.plan import Plan
    from lazyci.readers.pipeline import LoadOptions
    from lazyci.report.document import write_json

    if not 1 <= args.runs <= MOST_RUNS:
        raise LazyCIError(f"--runs takes a number from 1 to {MOST_RUNS}")
    path, root = FORMATS.locate(args.file, Path.cwd())
    workflow, want = (
        _workflow(path if args.file else root / ".github/workflows", root),
        args.want or [DEFAULT],
    )
    pipeline = load_for_workflow(
        usual_overlay(root, FORMATS), workflow, LoadOptions(root, read_only=True), FORMATS
    )
    planned = decide_for_workflow(pipeline.program, workflow, Plan(want, {})).plan.jobs
    demanded = {job for job in planned if planned[job].demanded}
    filters = {name: value for name, value in (("event", args.event), ("branch", args.branch)) if value}
    runs = _runs(_client(args.repo, args.api_url, root), workflow, args.runs, filters)
    priced = price({job: workflow.jobs[job] for job in planned}, demanded, runs)
    goal = ",".join(want)
    _show(Console(sys.stderr if args.json == "-" else sys.stdout), priced, workflow.file, goal)
    if args.json:
        write_json({**priced.document(), "workflow": workflow.file, "goal": goal}, args.json)
    return 0


def _workflow(path: Path, root: Path) -> Workflow:
    from lazyci.core.names import listing
    from lazyci.github.hosted.workflows import read_one_workflow, workflow_files

    files = workflow_files(path) if path.is_dir() else [path]
    if len(files) != 1 or not files[0].is_file():
        hint = f"name one with -f: {listing(map(os.path.relpath, files))}" if len(files) > 1 else None
        raise LazyCIError(
            f"here {'are several workflows' if hint else 'is no workflow'}", Location(str(path)), hint
        )
    return read_one_workflow(files[0], root)


def _runs(
    client: GitHubClient, workflow: Workflow, count: int, filters: dict[str, str]
) -> list[Sequence[PastJob]]:
    from lazyci.github.hosted.runs import past_runs
    from lazyci.project.rest import RestError

    try:
        return list(past_runs(client, workflow.path.name, count, **filters))
    except RestError as error:
        if error.status not in (401, 403, 404):
            raise
        hint = "the workflow must have been pushed; a private repository needs $GH_TOKEN with `actions: read`"
        raise RestError(f"{workflow.path.name}: {error}", error.status, hint) from None


def _client(repo: str | None, api_url: str | None, root: Path) -> GitHubClient:
    """A token goes only to github.com or to an address that the user gave, never to any remote's host."""
    from lazyci.project.repository import Repository
    from lazyci.project.rest import PUBLIC_API, GitHubClient

    remote = re.search(
        r"([\w.-]+)(?::\d+)?[:/]([\w.-]+/[\w.-]+?)(?:\.git)?/?$", Repository(root).remote_url or ""
    )
    named = repo or os.environ.get("GITHUB_REPOSITORY")
    if not (repository := named or (remote and remote[2])):
        raise LazyCIError("the repository is not known", hint="pass --repo OWNER/NAME")
    api_url = api_url or os.environ.get("GITHUB_API_URL")
    if not api_url and remote and remote[1] != "github.com" and not named:
        hint = f"for GitHub Enterprise Server, pass --api-url https://{remote[1]}/api/v3"
        raise LazyCIError(f"the remote is on {remote[1]}, not on github.com", hint=hint)
    token = os.environ.get("GH_TOKEN") or os.environ.get("GITHUB_TOKEN") or ""
    return GitHubClient(api_url or PUBLIC_API, repository, token.strip())


def _show(console: Console, found: WorkflowPrice, file: str, goal: str) -> None:
    if not found.runs:
        console.line(f"{file} has no completed run to price.")
        return
    console.heading(f"{file}: {counted(found.runs, 'run')}, {counted(found.minutes, 'minute')}")
    rows = [("job", "ran in", "median", "minutes", "")]
    for job, row in found.jobs.items():
        typical = "unknown" if row.median_seconds is None else seconds_text(row.median_seconds)
        rows.append((job, str(row.runs), typical, str(row.minutes), "demanded" if row.demanded else "saved"))
    rows += ((name, "", "", str(minutes), "no job of the file") for name, minutes in found.unmatched.items())
    console.table(rows)
    saved = counted(found.saved_minutes, "minute")
    share = found.saved_minutes / (found.minutes or 1)
    console.line(f"The goal {goal} would have saved {saved} ({share:.0%}).")
    net, cost = (
        found.net_saved_minutes,
        f"The plan and the gate cost {counted(found.overhead_minutes, 'minute')}",
    )
    if net > 0:
        console.line(f"{cost}, so the net saving is {counted(net, 'minute')} ({net / found.minutes:.0%}).")
    else:
        outcome = f"a net loss of {counted(-net, 'minute')}" if net else "no net saving"
        console.line(f"{cost}, so there is {outcome}: for this goal, gating does not pay.")
    console.line("Jobs that are left out because their inputs did not change would save more.", "dim")
