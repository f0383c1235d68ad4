"""What the maintainer must see to after an export, lest the first run fail or save nothing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from lazyci.core.errors import Problem
from lazyci.core.names import listing
from lazyci.core.node import Node
from lazyci.github.hosted.export.options import PLACEHOLDER, ExportOptions
from lazyci.github.hosted.export.pins import versions_in
from lazyci.github.hosted.followups import follow_up_jobs, is_gated_as_summary, is_last, jobs_above
from lazyci.github.hosted.planning import decide_for_workflow, nodes_by_job
from lazyci.github.hosted.scripts import commands_in
from lazyci.github.read.model import Workflow
from lazyci.hosted.files import file_outputs
from lazyci.hosted.goals import DEFAULT, named_goals
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import Plan, PlannedJob
from lazyci.hosted.traits import JobTraits
from lazyci.project.event import RunnerEvent
from lazyci.readers.pipeline import Pipeline
from lazyci.yamlfile import plain

CHECKED_EVENTS = ("pull_request", "pull_request_target", "merge_group")
# Common in projects, and absent from GitHub's Ubuntu image. A list of what it has would age much faster.
_ABSENT_TOOLS = frozenset(
    """alembic bandit biome black bun codespell coverage deno dune elixir eslint flake8 golangci-lint hatch
    hugo isort jest just lint-imports maturin mix mkdocs mypy nox pdm pipenv playwright pnpm poetry pre-commit
    prettier pylint pyright pytest rspec rubocop ruff sphinx-build stylelint task terraform tox turbo twine ty
    uv uvx vite vitest zig zizmor""".split()  # noqa: SIM905 - as a list it would take fifty lines
)
_INSTALLS = re.compile(r"\b(?:install|npm ci|corepack|(?:uv|pdm) sync)\b")
_NEEDS_PACKAGES = re.compile(r"\bpython3? -m ([\w-]+)|\b((?:npm|yarn) (?:run|test|build|lint))\b")


def about_actions(
    options: ExportOptions, root: Path, exported: str, workflows: Sequence[str]
) -> Iterator[Problem]:
    if options.actions == PLACEHOLDER:
        hint = "say where they are with --actions OWNER/NAME/actions@REF, or --actions ./PATH"
        yield Problem("the workflow has a placeholder for the address of lazyci's actions", hint=hint)
    for option, action in (("--actions", options.action("plan")), ("--setup", options.setup)):
        if action.startswith(("./", "$/")) and not any((root / action[2:]).glob("action.y*ml")):
            hint = f"add it to the repository, or export with another {option}"
            yield Problem(f"there is no action in {action}, so the first run will fail", hint=hint)
    loose = {f"{name}@{version.ref}" for name, version in versions_in(exported) if not version.is_pinned}
    if loose and any(version.is_pinned for text in workflows for _, version in versions_in(text)):
        hint = "name a commit's full SHA in --actions or --setup, or pin those lines by hand: a pin stays"
        yield Problem(f"this repository pins its actions, and {min(loose)} is not pinned", hint=hint)


def for_pipeline(layout: WorkflowLayout, options: ExportOptions) -> Iterator[Problem]:
    """For a lazyci.yaml."""
    nodes = layout.program.nodes
    for environment in dict.fromkeys(
        hosted_job.environment for hosted_job in layout.jobs.values() if hosted_job.environment
    ):
        yield Problem(
            f"give the environment '{environment}' required reviewers; until then its job is refused"
        )
    needed = {edge.producer for node in layout.program.jobs for edge in node.needs if edge.whole}
    bare = {nodes[name].job: nodes[name].location for name in needed if _hands_nothing(nodes[name])}
    for job, location in sorted(bare.items()):
        hint = "name them under `outputs:` with `path:`; if there are none, write `after:` for `needs:`"
        yield Problem(f"files that '{job}' writes will not reach the jobs that need it", location, hint)
    if "schedule" in layout.program.goals and not options.cron:
        yield Problem("the goal 'schedule' has no time to run at", hint="export with --cron '0 3 * * *'")
    lacking = {
        hosted_job.nodes[0].job: tool
        for hosted_job in layout.jobs.values()
        if (tool := _lacks(hosted_job.traits))
    }
    if lacking and not options.setup:
        uses = listing(f"'{job}' ({tool})" for job, tool in lacking.items())
        hint = "write a composite action that installs it, and export with --setup ./.github/actions/setup"
        yield Problem(f"each job starts on a fresh runner, which lacks what these use: {uses}", hint=hint)


def for_workflow(pipeline: Pipeline, workflow: Workflow, options: ExportOptions) -> Iterator[Problem]:
    """For an existing workflow, as it is once gated."""
    for trigger in (workflow.triggers[event] for event in CHECKED_EVENTS if event in workflow.triggers):
        if trigger.filters.keys() & {"paths", "paths-ignore"}:
            hint = (
                "remove the filter, and give the jobs `inputs:` in a lazyci.yaml that imports this workflow"
            )
            message = "where this path filter applies, the gate stays pending for ever"
            yield Problem(message, trigger.location, hint)
    labels = [str(job.source.get("runs-on")) for job in workflow.jobs.values() if not job.uses]
    if (
        labels
        and all("self-hosted" in label for label in labels)
        and options.runs_on == ExportOptions("").runs_on
    ):
        message = f"your jobs run on your own runners, and the plan and the gate on {options.runs_on}"
        yield Problem(message, hint="if GitHub's runners are not open to you, export with --runs-on LABEL")
    granted = plain(workflow.source.get("permissions"))
    if len(workflow.jobs) == 1 and "write" in str(granted):
        message = (
            "these permissions now stand above three jobs, which zizmor reports; lazyci's do not use them"
        )
        yield Problem(message, workflow.source.key_location("permissions"), "move them into your job")
    jobs = _planned(pipeline, workflow, options.want)
    for job in (job for job, planned in jobs.items() if not planned.demanded):
        hint = "if it must, add it to the goal 'default', or to a goal named after its event"
        yield Problem(f"'{job}' will run only when a label asks for it", workflow.jobs[job].location, hint)
    if not can_save(pipeline, workflow, options.want):
        hint = f"give its jobs `inputs:` in a lazyci.yaml with `import: {workflow.file}`"
        yield Problem(
            f"no job of {workflow.path.name} can be left out yet, so the gate only costs", hint=hint
        )
    yield from _always_demanded(pipeline, workflow, [job for job in jobs if jobs[job].demanded])


def about_queue(workflow: Workflow) -> Iterator[Problem]:
    """Whether the branch has a merge queue is a setting that no file shows."""
    if "pull_request" in workflow.triggers and "merge_group" not in workflow.triggers:
        message = "in a merge queue the gate would stay pending for ever: this workflow lacks `merge_group`"
        hint = "if the branch has a queue, add `merge_group:` under `on:`"
        yield Problem(message, workflow.triggers["pull_request"].location, hint)


def can_save(pipeline: Pipeline, workflow: Workflow, want: str) -> bool:
    """Whether the goals or the inputs can ever leave a job of the workflow out."""
    nodes = (node for nodes in nodes_by_job(workflow, pipeline.program).values() for node in nodes)
    if any(node.inputs is not None for node in nodes) or set(named_goals(pipeline)) - {DEFAULT}:
        return True
    return not all(planned.demanded for planned in _planned(pipeline, workflow, want).values())


def _planned(pipeline: Pipeline, workflow: Workflow, want: str) -> Mapping[str, PlannedJob]:
    """For all that any event asks for."""
    by_event = [event for event in (*workflow.triggers, "tag") if event in named_goals(pipeline)]
    asked = Plan([want] if want else [DEFAULT, *by_event], {})
    return decide_for_workflow(pipeline.program, workflow, asked).plan.jobs


def about_summaries(workflow: Workflow) -> Iterator[Problem]:
    written = workflow.jobs
    for job in filter(is_gated_as_summary, written.values()):
        message = f"'{job.id}' only sums up other jobs, so it now runs only if all of them do, or one fails"
        yield Problem(message, job.location)
        above = jobs_above(workflow, [job.id])
        optional = [name for name in written if name not in above and not written[name].needs]
        if optional or "allowed-failures" in str(job.source):
            more = f", such as {listing(optional)}" if optional else ""
            hint = "give a job that may fail `continue-on-error: true`"
            yield Problem(f"the gate also fails for jobs that '{job.id}' lets fail{more}", job.location, hint)


def _always_demanded(pipeline: Pipeline, workflow: Workflow, demanded: list[str]) -> Iterator[Problem]:
    members, written = nodes_by_job(workflow, pipeline.program), workflow.jobs
    with_inputs = {job for job, nodes in members.items() if any(node.inputs is not None for node in nodes)}
    request = RunnerEvent({"GITHUB_EVENT_NAME": "pull_request", "GITHUB_REF": "refs/pull/1/merge"}, None)
    follow_ups = follow_up_jobs(workflow, request)
    for job in (written[name] for name in demanded if name not in follow_ups):
        above = jobs_above(workflow, job.needs)
        if job.id in with_inputs and (causes := listing(name for name in above if name not in with_inputs)):
            hint = "give those `inputs:` too; `inputs: []` for one that reads no file"
            message = f"'{job.id}' runs on every change, since it needs jobs without `inputs`: {causes}"
            yield Problem(message, job.location, hint)
        if not (kept := listing(name for name in above if name in with_inputs)):
            continue
        if is_last(job, workflow):
            hint = "if it only reports on them, delete it or leave it out of the goal: the gate judges them"
            message = f"'{job.id}' needs all other jobs, so a change to any of them runs them all"
            yield Problem(message, job.location, hint)
        elif job.id not in with_inputs:
            hint = "give it `inputs:` too; `inputs: []` if it reads only what those jobs made"
            message = f"'{job.id}' has no `inputs`, so it runs on every change, and with it {kept}"
            yield Problem(message, job.location, hint)


def _hands_nothing(node: Node) -> bool:
    return not (node.virtual or node.outputs or file_outputs(node))


def _lacks(traits: JobTraits) -> str | None:
    """A tool that the job uses and does not install itself."""
    if traits.built_in:
        return "pytest" if traits.built_in.name == "verify" else None
    script = "\n".join(traits.commands_on_host)
    if _INSTALLS.search(script):
        return None
    for command in commands_in(script):
        if command in _ABSENT_TOOLS or re.match(r"(?:\./)?(?:\.?venv|node_modules)/", command):
            return command
    used = (module if module in _ABSENT_TOOLS else other for module, other in _NEEDS_PACKAGES.findall(script))
    return next(filter(None, used), None)
