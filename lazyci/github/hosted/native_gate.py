"""The gate of an exported lazyci.yaml: the whole run, replayed from what its jobs handed on."""

from __future__ import annotations

from lazyci.core.task import State
from lazyci.github.hosted.gate import JobVerdict, Verdict
from lazyci.github.hosted.native_results import gather
from lazyci.github.hosted.needs import Needs
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import Plan
from lazyci.hosted.replay import replay

FAULTS = (State.FAILED, State.BLOCKED, State.PRUNED)


def judge_native(layout: WorkflowLayout, plan: Plan, needs: Needs, others: Verdict) -> Verdict:
    """`others` is the verdict on the gate's needs that are no jobs of the pipeline."""
    known_results = gather(layout, plan, needs)
    absent = [job for job, hosted_job in layout.job_of.items() if hosted_job not in needs]
    known_results.lost.update(dict.fromkeys(absent, "its job is not among the gate's needs"))
    ledger = replay(layout, plan, known_results).ledger
    findings = []
    for job, entry in ledger.jobs.items():
        # One that the replay gave up on had lost its demand before a runner was started for it.
        state = State.NEVER_DEMANDED if entry.state is State.STOPPED else entry.state
        if state is State.NEVER_DEMANDED and job in known_results.ended:  # it lost its demand as it ran
            findings.append(JobVerdict(job, known_results.ended[job].state.value, entry.reason))
            continue
        fault = state in FAULTS and not (ledger.satisfied or entry.tolerated)
        findings.append(JobVerdict(job, state.value, entry.reason, fault))
    return Verdict(ledger.satisfied and others.passed, [*findings, *others.findings])
