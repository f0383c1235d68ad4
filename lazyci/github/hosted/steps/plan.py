"""actions/plan."""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError, Location, Problem
from lazyci.github.hosted.commands import add_summary, annotate_problems, say, set_outputs
from lazyci.github.hosted.planning import PlanDecision, decide_by_name, decide_for_native, decide_for_workflow
from lazyci.github.hosted.steps.inputs import Inputs
from lazyci.github.hosted.summaries import ledger_summary
from lazyci.github.hosted.unchanged import unchanged_jobs
from lazyci.github.hosted.workflows import load_for_workflow, read_one_workflow
from lazyci.hosted.goals import choose_goal, named_goals
from lazyci.hosted.handover import pack
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import Plan
from lazyci.hosted.traits import read_traits
from lazyci.limits import HANDED_PLAN_BYTES
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions, Pipeline


def plan_step(inputs: Inputs, formats: Formats) -> int:
    path, root = formats.locate(inputs.text("file") or None, Path.cwd())
    workflow = read_one_workflow(Path(inputs.text("workflow")), root) if inputs.text("workflow") else None
    if workflow:
        pipeline = load_for_workflow(path, workflow, LoadOptions(root, read_only=True), formats)
    else:
        pipeline = formats.load(path, inputs.load_options(root))
    annotate_problems("warning", pipeline.warnings)
    asked, notes = _ask(inputs, pipeline, root)
    if workflow:
        decision = decide_for_workflow(pipeline.program, workflow, asked, inputs.event)
    elif digest := inputs.text("layout"):
        decision = decide_for_native(_layout(pipeline, path, digest), asked._replace(file=str(path)))
    else:
        decision = _by_name(pipeline, path, asked)
    _publish(decision, notes)
    return 0


def _ask(inputs: Inputs, pipeline: Pipeline, root: Path) -> tuple[Plan, list[object]]:
    choice = choose_goal(inputs.text("want"), inputs.event, named_goals(pipeline))
    say(str(choice))
    base = inputs.base(root)
    unchanged, doubts = unchanged_jobs(pipeline, root, base, inputs.event, choice)
    annotate_problems("notice", map(Problem, doubts))
    return Plan(choice.want, {}, base.commit, list(unchanged)), [choice, base, *doubts]


def _layout(pipeline: Pipeline, path: Path, digest: str) -> WorkflowLayout:
    layout = WorkflowLayout(pipeline.program, path) if pipeline.format == "native" else None
    if layout is None or digest not in (layout.digest, layout.digest_with_variables):
        hint = "run `lazyci export github`, and commit the result"
        raise LazyCIError("this file has changed since the workflow was exported", Location(str(path)), hint)
    return layout


def _by_name(pipeline: Pipeline, path: Path, asked: Plan) -> PlanDecision:
    if pipeline.format != "native":
        hint = "such as `workflow: .github/workflows/ci.yml`"
        raise LazyCIError("name the workflow whose jobs are to be planned in the input 'workflow'", hint=hint)
    decision = decide_by_name(pipeline.program, read_traits(path), asked)
    # A job that can never run gets the flag false, which the gate would take for a job that is not needed.
    if root_cause := decision.ledger.root_cause:
        entry = decision.ledger.jobs.get(root_cause.node)
        raise CannotRunHere(f"the goal cannot be met: {root_cause}" + (f": {entry.reason}" if entry else ""))
    return decision


def _publish(decision: PlanDecision, notes: list[object]) -> None:
    plan, packed = decision.plan, pack(decision.handed_on.document())
    if len(packed.encode()) > HANDED_PLAN_BYTES:
        message = (
            f"the plan is larger than the {HANDED_PLAN_BYTES // 1024} KiB that can be handed to other jobs"
        )
        raise LazyCIError(message, hint="split the pipeline, or shorten the values of its matrices")
    for job, entry in decision.ledger.jobs.items():
        say(f"{entry.state:<14} {job}: {entry.reason}")
    set_outputs({**decision.outputs(), "goal": ",".join(plan.want), "base": plan.base, "plan": packed})
    add_summary(ledger_summary("lazyci plan", decision.ledger, notes, planned=True))
