"""actions/job."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.core.task import State
from lazyci.github.hosted.commands import add_summary, annotate, commands_stopped, say, set_outputs
from lazyci.github.hosted.native_results import gather
from lazyci.github.hosted.needs import handed_plan, read_needs
from lazyci.github.hosted.runs import is_approved
from lazyci.github.hosted.steps.inputs import Inputs, share_merge_base
from lazyci.github.hosted.summaries import annotate_failures, verify_summary
from lazyci.hosted.handover import secret_lines
from lazyci.hosted.job import Assignment, JobResult, run_own, spared_jobs
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import Plan
from lazyci.hosted.records import fails_runner, packed_record
from lazyci.project.base import find_base, find_merge_base
from lazyci.project.changes import NO_BASE
from lazyci.project.rest import GitHubClient, RestError
from lazyci.readers.formats import Formats


def job_step(inputs: Inputs, formats: Formats) -> int:
    assignment = _assignment(inputs, formats)
    job, base = assignment.hosted_job, assignment.plan.base
    if job.traits.built_in and base:  # it measures the change by itself, in this runner's clone
        say(str(find_base(assignment.root, inputs.event, inputs.text("token"), base)))
    if job.traits.built_in:
        share_merge_base(find_merge_base(assignment.root, inputs.event, inputs.text("token")))
    with commands_stopped():
        ended = run_own(assignment, partial(_check_approval, inputs, job.environment or ""))
    return _publish(assignment, ended)


def load_layout(inputs: Inputs, plan: Plan, file: Path, formats: Formats) -> tuple[WorkflowLayout, Path]:
    """The layout that the plan job has checked, and the project's root."""
    path, root = formats.locate(str(file), Path.cwd())
    return WorkflowLayout(
        formats.load(path, inputs.load_options(root, plan.base or NO_BASE)).program, path
    ), root


def _assignment(inputs: Inputs, formats: Formats) -> Assignment:
    needs, job = read_needs(inputs.text("needs")), inputs.text("job")
    plan, again = handed_plan(needs), "write the workflow with `lazyci export github`"
    if plan.file is None:
        raise LazyCIError("the plan was not made for an exported workflow", hint=again)
    layout, root = load_layout(inputs, plan, Path(plan.file), formats)
    if job not in layout.job_of:
        raise LazyCIError(f"{plan.file} has no job '{job}'", hint=again)
    if absent := [
        hosted_job for hosted_job in layout.jobs[layout.job_of[job]].needs if hosted_job not in needs
    ]:
        raise LazyCIError(f"'{absent[0]}' is not among the needs of '{job}'", hint=again)
    temp = Path(os.environ.get("RUNNER_TEMP") or root / ".lazyci")
    return Assignment(layout, plan, gather(layout, plan, needs), job, root, temp)


def _check_approval(inputs: Inputs, environment: str) -> None:
    """GitHub makes an environment that does not exist yet, with no reviewers, and lets any job into it."""
    client = GitHubClient.for_event(inputs.event, inputs.text("token"))
    try:
        if client and is_approved(client, inputs.event.variable("RUN_ID"), environment):
            return
    except RestError as error:
        raise CannotRunHere(f"its approval could not be confirmed: {error.problems[0].message}") from None
    hint = f"give the environment '{environment}' required reviewers in the repository's settings"
    raise CannotRunHere("it is irreversible, and nobody approved it", hint=hint)


def _publish(assignment: Assignment, ended: JobResult) -> int:
    job, (outcome, archive) = assignment.job, ended
    node = assignment.layout.program.nodes[job]
    brackets = "".join(secret_lines(secret)[1] for secret in assignment.secrets)
    set_outputs(
        {
            "record": packed_record(node, outcome, brackets),
            "spared": "".join(f"<{hosted_job}>" for hosted_job in spared_jobs(assignment, outcome)),
            "archive": archive and str(archive),
            "artifact": archive and archive.name,
        }
    )
    if found := outcome.details.get("verify"):
        annotate_failures(found)
        add_summary(verify_summary(found, ()))
    failed, line = fails_runner(node, outcome), f"{job}: {outcome.state}: {outcome.reason}".rstrip(": ")
    if failed or outcome.state is State.FAILED:
        annotate("error" if failed else "warning", line)
    else:
        say(line)
    return int(failed)
