"""actions/run."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.core.ledger import Ledger
from lazyci.core.task import DELIVERED, State
from lazyci.expressions import to_text
from lazyci.github.hosted.commands import add_summary, annotate, annotate_problems, say, set_outputs
from lazyci.github.hosted.comment import post_comment
from lazyci.github.hosted.steps.inputs import Inputs
from lazyci.github.hosted.summaries import annotate_failures, ledger_summary
from lazyci.github.hosted.unchanged import unchanged_jobs
from lazyci.hosted.goals import DEFAULT, choose_goal, named_goals
from lazyci.hosted.traits import read_traits
from lazyci.project.event import NO_BASE, full_run_reason
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions, Pipeline


class RunInputs(NamedTuple):
    """The inputs of actions/run, as the step has settled them. The input `args` may add to them."""

    file: str | None
    want: Sequence[str]
    base: str
    inputs: Mapping[str, str]
    variables: Mapping[str, str]
    cache: bool
    may_leave_out: Collection[str]  # no other job is left out as unchanged


def run_step(inputs: Inputs, formats: Formats, run: Callable[[RunInputs], Ledger]) -> int:
    set_outputs({"satisfied": False})  # it stands unless the run gets as far as its own
    file = inputs.text("file") or None
    path, root = formats.locate(file, Path.cwd())
    pipeline = formats.load(path, LoadOptions(root, read_only=True, wanted=inputs.text("want").splitlines()))
    choice = choose_goal(inputs.text("want"), inputs.event, named_goals(pipeline))
    say(str(choice))
    comment, base = inputs.flag("comment"), inputs.base(root)
    given, variables = _contexts(inputs, path, root) if pipeline.format == "native" else ({}, {})
    unchanged, doubts = unchanged_jobs(pipeline, root, base, inputs.event, choice)
    annotate_problems("notice", map(Problem, doubts))
    want, cache = _spelled_out(choice.want, pipeline), not full_run_reason(base.commit)
    spared = {*unchanged, *pipeline.idle}
    ledger = run(RunInputs(file, want, base.commit or NO_BASE, given, variables, cache, spared))
    delivered = {job: dict(entry.values) for job, entry in ledger.jobs.items() if entry.state in DELIVERED}
    states = {job: entry.state.value for job, entry in ledger.jobs.items()}
    set_outputs({"satisfied": ledger.satisfied, "jobs": states, "values": delivered})
    _annotate(ledger)
    title = f"lazyci run: goal {'met' if ledger.satisfied else 'not met'}"
    add_summary(summary := ledger_summary(title, ledger, [choice, base, *doubts]))
    if comment:
        post_comment(inputs.event, inputs.text("token"), summary, f"{path.name} {inputs.text('matrix')}")
    return ledger.exit_code


def _contexts(inputs: Inputs, path: Path, root: Path) -> tuple[dict[str, str], dict[str, str]]:
    """An action cannot read `vars` by itself, and without them a condition would be false in silence."""
    if not inputs.text("vars") and any(traits.reads("vars") for traits in read_traits(path).values()):
        raise LazyCIError(
            "the pipeline reads `vars`", Location(str(path)), "pass `vars: ${{ toJSON(vars) }}`"
        )
    load_options = inputs.load_options(root)
    return _texts(load_options.inputs), _texts(load_options.variables)


def _texts(values: Mapping[str, object]) -> dict[str, str]:
    return {name: to_text(value) for name, value in values.items()}


def _spelled_out(want: list[str], pipeline: Pipeline) -> list[str]:
    """On the command line, the default goal has no name unless the file gives it one."""
    if DEFAULT in pipeline.program.goals or DEFAULT not in want:
        return want
    others = [name for name in want if name != DEFAULT]
    return others and [*others, *(node.id for node in pipeline.program.jobs if not node.irreversible)]


def _annotate(ledger: Ledger) -> None:
    for job, entry in ledger.jobs.items():
        if found := entry.details.get("verify"):
            annotate_failures(found)
        if entry.state in (State.FAILED, State.BLOCKED):
            level = "warning" if entry.tolerated or ledger.satisfied else "error"
            file, line, _ = entry.node.location or (None, None, None)
            annotate(level, entry.reason, file=file, line=line, title=f"{job}: {entry.state}")
