"""Runs steps in turn, by GitHub's rules for conditions, failures and cancellation."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.process import JobStopped
from lazyci.github.read.catalog import REPORTING_ACTIONS
from lazyci.github.read.model import GitHubStep
from lazyci.github.read.substitution import is_skipped, with_replacement
from lazyci.github.read.values import Condition
from lazyci.github.run.call import StepCall, StepFailed
from lazyci.github.run.state import Frame

AFTER_TIMEOUT_SECONDS = 300  # for the steps that run in a job that has timed out, as on GitHub
LONGEST_TITLE = 80

Perform = Callable[[StepCall], None]


class TooDeep(LazyCIError):
    """It ends the whole job: an action that uses itself twice would otherwise take very long to fail."""


def run_step(frame: Frame, step: GitHubStep, index: int, perform: Perform) -> None:
    wanted = frame.state.cell.workflow_run.load_options.substitutions
    call = StepCall(frame, with_replacement(step, wanted), index)
    if is_skipped(step, wanted):
        outcome = conclusion = _skip(call)
    else:
        outcome, conclusion = attempt(call, step.condition, perform)
    if step.id:
        frame.steps[step.id] = {"outputs": call.outputs, "outcome": outcome, "conclusion": conclusion}


def _skip(call: StepCall) -> str:
    state, step = call.state, call.step
    with suppress(LazyCIError):
        if not step.condition.decide(call.contexts, call.functions):
            return "skipped"  # it would not have run anyway
    name = step.uses.text.partition("@")[0] if step.uses else step.label
    call.log.line(f"{'=' * len(call.position)}=> {name}: skipped on request")
    job = state.cell.job
    if not call.frame.position and step.is_read_by(job.references):
        name += " (what reads its outputs found them empty)"
    state.report("skipped_steps", name)
    return "skipped"


def run_hook(call: StepCall, stage: str, condition: Condition, perform: Perform) -> None:
    """The `pre` or `post` of the action that the call uses."""
    again = StepCall(call.frame, call.step, call.position[-1])
    again.deadline = inf  # the time of a composite action around it may be long over
    attempt(again, condition, perform, stage)


def attempt(call: StepCall, condition: Condition, perform: Perform, stage: str = "") -> tuple[str, str]:
    """Perform the step if its condition holds. Returns its outcome and its conclusion."""
    state, frame = call.state, call.frame
    _notice_cancellation(call)
    title, fault = _title(call, stage), None
    try:
        # A hook stands outside its composite action, so it sees the status of the job.
        runs = condition.decide(call.contexts, frame.functions(state.status if stage else None))
        if runs:
            call.log.line(f"{'=' * len(call.position)}=> {title}")
            if minutes := call.step.timeout.number(call.contexts, call.functions):
                call.deadline = min(call.deadline, time.monotonic() + minutes * 60)
            perform(call)
        outcome = "success" if runs else "skipped"
    except (CannotRunHere, TooDeep):
        raise
    except JobStopped:
        state.fail("it was stopped", "cancelled")
        outcome = "cancelled"
    except (LazyCIError, OSError) as error:
        outcome, fault = "failure", str(error).replace("\n  hint: ", "; ")
        if not (isinstance(error, StepFailed) and fault.startswith("step ")):  # said already, inside
            call.log.line(f"error: {fault}")
    _notice_cancellation(call)
    conclusion = "success" if fault and call.step.may_fail.flag(call.contexts, call.functions) else outcome
    if conclusion == "failure":
        reason = f"step '{title}': {fault}"
        if (uses := call.step.uses) and uses.name in REPORTING_ACTIONS:
            reason += f"; it only reports, and --skip-action {uses.name} gives the result without it"
        if not (state.failure or (isinstance(fault, str) and fault.startswith("step "))):
            state.details["failed_step"] = _failed_step(call, title)
        frame.failure = frame.failure or reason
        if stage or not frame.position:
            state.fail(reason)
    elif fault:
        state.details["tolerated_steps"] = state.details.get("tolerated_steps", 0) + 1
    if outcome != "skipped" and not frame.position:
        state.report("steps", {"name": title, "outcome": outcome})
    return outcome, conclusion


def _failed_step(call: StepCall, title: str) -> dict[str, object]:
    command = call.step.run.source
    if not _adds_a_mask(call.step):
        with suppress(LazyCIError):
            command = call.script
    size = os.path.getsize(call.log.path) if call.log.path.exists() else 0
    return {"name": title, "command": command, "location": str(call.step.location), "log_end": size}


def _adds_a_mask(step: GitHubStep) -> bool:
    """Its values must not be shown: they may be what it is about to hide."""
    return "::add-mask::" in step.run.source


def _notice_cancellation(call: StepCall) -> None:
    state = call.state
    if state.status == "cancelled":
        return
    if state.job.stop.requested:
        state.fail("it was stopped", "cancelled")
    elif time.monotonic() >= state.deadline:
        state.fail("it timed out", "cancelled")
        state.deadline = time.monotonic() + AFTER_TIMEOUT_SECONDS


def _title(call: StepCall, stage: str) -> str:
    try:
        title = call.text(call.step.name) or ("" if _adds_a_mask(call.step) else call.script)
        title = title.strip().partition("\n")[0] or call.step.label
    except LazyCIError:
        title = call.step.label
    if "::add-mask::" in title:
        title = f"step {call.position[-1] + 1}"
    title = call.log.secrets.mask(title)  # before it is cut, since half a secret would not be masked
    return f"{stage} {title[:LONGEST_TITLE]}{'...' if title[LONGEST_TITLE:] else ''}".strip()
