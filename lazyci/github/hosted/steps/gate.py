"""actions/gate."""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.github.hosted.commands import add_summary, annotate, say
from lazyci.github.hosted.comment import post_comment
from lazyci.github.hosted.gate import JobVerdict, Verdict, judge
from lazyci.github.hosted.needs import Needs, handed_plan, read_needs
from lazyci.github.hosted.steps.inputs import Inputs
from lazyci.github.hosted.summaries import gate_summary
from lazyci.hosted.plan import PLAN_JOB, Plan
from lazyci.readers.formats import Formats


def gate_step(inputs: Inputs, formats: Formats) -> int:
    verdict = _verdict(inputs, read_needs(inputs.text("needs")), inputs.text("plan-job") or PLAN_JOB, formats)
    for job, state, reason, fault in verdict.findings:
        say(f"{state:<14} {job}: {reason}")
        if fault:
            annotate("error", f"{job}: {reason}", title="lazyci gate")
    say(f"The gate {'passed' if verdict.passed else 'failed'}.")
    add_summary(summary := gate_summary(verdict))
    if inputs.flag("comment"):
        post_comment(inputs.event, inputs.text("token"), summary)
    return 0 if verdict.passed else 1


def _verdict(inputs: Inputs, needs: Needs, plan_job: str, formats: Formats) -> Verdict:
    try:
        plan = handed_plan(needs, plan_job)
    except LazyCIError as error:
        return Verdict(False, [JobVerdict(plan_job, "no plan", str(error), fault=True)])
    jobs = {job: need for job, need in needs.items() if job != plan_job}
    return (
        _for_native(inputs, plan, plan.file, jobs, formats) if plan.file else judge(plan, jobs, inputs.event)
    )


def _for_native(inputs: Inputs, plan: Plan, file: str, needs: Needs, formats: Formats) -> Verdict:
    # Imported here, so that the gate of any other workflow needs no package and starts at once.
    from lazyci.github.hosted.native_gate import judge_native
    from lazyci.github.hosted.steps.job import load_layout

    layout, _ = load_layout(inputs, plan, Path(file), formats)
    others = {job: need for job, need in needs.items() if job not in layout.jobs}
    return judge_native(layout, plan, needs, judge(plan._replace(jobs={}), others, inputs.event))
