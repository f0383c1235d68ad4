"""actions/run."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path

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
from lazyci.readers.pipeline import Pipeline, Setting


def run_step(inputs: Inputs, formats: Formats, run: Callable[[list[str], Collection[str]], Ledger]) -> int:
    """`run` runs `lazyci run` with the given words, and leaves none but the given jobs out as unchanged."""
    set_outputs({"satisfied": False})  # it stands unless the run gets as far as its own
    path, root = formats.locate(inputs.text("file") or None, Path.cwd())
    pipeline = formats.load(path, Setting(root, read_only=True, wanted=inputs.text("want").splitlines()))
    choice = choose_goal(inputs.text("want"), inputs.event, named_goals(pipeline))
    say(str(choice))
    comment, base = inputs.flag("comment"), inputs.base(root)
    words = [*inputs.options("file"), f"--base={base.commit or NO_BASE}", *inputs.words("args")]
    if pipeline.format == "native":
        words = [*_contexts(inputs, path, root), *words]
    if full_run_reason(base.commit):
        words.append("--no-cache")
    unchanged, doubts = unchanged_jobs(pipeline, root, base, inputs.event, choice)
    annotate_problems("notice", map(Problem, doubts))
    words += [f"--want={name}" for name in _spelled_out(choice.want, pipeline)]
    ledger = run(words, {*unchanged, *pipeline.idle})
    delivered = {job: dict(entry.values) for job, entry in ledger.jobs.items() if entry.state in DELIVERED}
    states = {job: entry.state.value for job, entry in ledger.jobs.items()}
    set_outputs({"satisfied": ledger.satisfied, "jobs": states, "values": delivered})
    _annotate(ledger)
    title = f"lazyci run: goal {'met' if ledger.satisfied else 'not met'}"
    add_summary(summary := ledger_summary(title, ledger, [choice, base, *doubts]))
    if comment:
        post_comment(inputs.event, inputs.text("token"), summary, f"{path.name} {inputs.text('matrix')}")
    return ledger.exit_code


def _contexts(inputs: Inputs, path: Path, root: Path) -> list[str]:
    """An action cannot read `vars` by itself, and without them a condition would be false in silence."""
    if not inputs.text("vars") and any(traits.reads("vars") for traits in read_traits(path).values()):
        raise LazyCIError(
            "the pipeline reads `vars`", Location(str(path)), "pass `vars: ${{ toJSON(vars) }}`"
        )
    setting = inputs.setting(root)
    given = {"input": setting.inputs, "var": setting.variables}
    return [
        f"--{option}={name}={to_text(value)}" for option in given for name, value in given[option].items()
    ]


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
