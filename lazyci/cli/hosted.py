"""`lazyci hosted`: the steps behind the composite actions."""

from __future__ import annotations

import argparse
import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from lazyci.cli.dispatch import command_parser
from lazyci.cli.main import COMMANDS
from lazyci.core.errors import LazyCIError
from lazyci.formats import FORMATS

if TYPE_CHECKING:
    from lazyci.core.ledger import Ledger
    from lazyci.github.hosted.steps.inputs import Inputs
    from lazyci.github.hosted.steps.run import RunInputs

EXAMPLE = """
LAZYCI_INPUT_WANT=lint LAZYCI_INPUT_BASE=main GITHUB_OUTPUT=/dev/stdout lazyci hosted plan
"""
STEPS = {
    "plan": "actions/plan",
    "job": "actions/job",
    "gate": "actions/gate",
    "run": "actions/run",
    "records": "where the test records are cached",
    "verify": "actions/verify",
}


def configure(parser: argparse.ArgumentParser) -> None:
    about = "The step of an action reads each input NAME from $LAZYCI_INPUT_NAME."
    steps = parser.add_subparsers(dest="step", required=True, description=about)
    for name, action in STEPS.items():
        steps.add_parser(name, help=action)
    steps.add_parser("gitlab", help="one job of a lazyci.yaml that was exported to GitLab")


def main(args: argparse.Namespace) -> int:
    if args.step == "gitlab":
        from lazyci.gitlab.hosted.step import exported_job_step

        return exported_job_step(os.environ, FORMATS)

    from lazyci.github.hosted.commands import annotate_problems

    try:
        return _take_step(args.step)
    except LazyCIError as error:
        annotate_problems("error", error.problems)
        return error.exit_code


def _take_step(name: str) -> int:
    """Each step imports only what it needs: on a runner, all of that is compiled and installed first."""
    from lazyci.github.hosted.steps.inputs import Inputs

    inputs = Inputs()
    if name == "plan":
        from lazyci.github.hosted.steps.plan import plan_step

        return plan_step(inputs, FORMATS)
    if name == "gate":
        from lazyci.github.hosted.steps.gate import gate_step

        return gate_step(inputs, FORMATS)
    if name == "job":
        from lazyci.github.hosted.steps.job import job_step

        return job_step(inputs, FORMATS)
    if name == "run":
        from lazyci.github.hosted.steps.run import run_step

        return run_step(inputs, FORMATS, partial(_run, inputs))
    from lazyci.github.hosted.steps.verify import records_step, verify_step

    return records_step(inputs) if name == "records" else verify_step(inputs, partial(_verify, inputs))


def _run(inputs: Inputs, settled: RunInputs) -> Ledger:
    from lazyci import session
    from lazyci.cli.request import build_request, request_options
    from lazyci.report.console import Console
    from lazyci.report.progress import Progress
    from lazyci.report.summary import print_run

    parser = command_parser("run", COMMANDS["run"])[1]
    parser.set_defaults(file=settled.file, base=settled.base, passthrough=[])
    args = parser.parse_intermixed_args(inputs.words("args"))
    asked = request_options(args)
    load_options = asked.load_options._replace(
        wanted=[*asked.load_options.wanted, *settled.want],
        inputs={**settled.inputs, **asked.load_options.inputs},
        variables={**settled.variables, **asked.load_options.variables},
    )
    asked = asked._replace(load_options=load_options, cache=asked.cache and settled.cache)
    request, _ = build_request(asked, read_only=False)
    left_out = {job: why for job, why in request.options.unaffected.items() if job in settled.may_leave_out}
    request = request._replace(options=request.options._replace(unaffected=left_out))
    with Progress(console := Console(sys.stdout), quiet=args.quiet) as progress:
        ledger = session.run(request, progress)
    print_run(console, ledger)
    return ledger


def _verify(inputs: Inputs, base: str, everything: bool) -> Ledger:
    from lazyci.cli.verify import VerifyOptions, request_for, run

    asked = VerifyOptions(
        want=[inputs.text("want")] if inputs.text("want") else [],
        base=base,
        all=everything,
        python=inputs.text("python") or None,
        directory=Path(inputs.text("directory")),
        keep_going=inputs.flag("keep-going"),
        audit=inputs.flag("audit"),
        shard=inputs.text("shard") or None,
        # Runners may hold different records, and a split by duration could then leave tests to no shard.
        shard_by="name",
        fail_under=inputs.text("fail-under") or None,
        fail_under_changed=inputs.text("fail-under-changed") or None,
        passthrough=inputs.words("args"),
    )
    return run(request_for(asked, sys.stdout))
