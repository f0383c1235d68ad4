"""What can be told of a job's steps before it runs: what they publish, upload and download.

Whatever depends on the run itself counts as unknown, and unknown always means more demand, never less.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.expressions import Contexts, Expression, Lazy, Template, Unknown, to_text
from lazyci.github.read import catalog
from lazyci.github.read.instances import Cell, JobInstance, Results
from lazyci.github.read.model import GitHubStep
from lazyci.github.read.substitution import is_skipped, with_replacement
from lazyci.github.read.values import Value, unknown
from lazyci.project.minimatch import name_matches
from lazyci.readers.scripts.effects import publishing_command

_OF_THE_RUN = (
    "job",
    "workspace",
    "action",
    "action_path",
    "action_ref",
    "action_repository",
    "action_status",
)
_KNOWN_WITHOUT_GIT = ("matrix", "inputs", "vars")
_FUNCTIONS = dict.fromkeys(("success", "failure", "cancelled", "always", "hashFiles"), unknown)


class PlannedStep(NamedTuple):
    """A step that may run."""

    step: GitHubStep
    contexts: Lazy
    position: int  # of the job's own step that is it, or that holds it
    opaque: bool = False  # an action whose steps cannot be seen from here

    @property
    def action(self) -> str:
        return self.step.uses.name if self.step.uses else ""

    @property
    def is_certain(self) -> bool:
        """Whether it runs if all before it go well."""
        try:
            return self.step.condition.decide(self.contexts, {**_FUNCTIONS, "success": lambda: True}) is True
        except LazyCIError:
            return False

    @property
    def script(self) -> str:
        """With `$` for each value that is not known yet."""
        template = self.step.run.tree
        if not isinstance(template, Template):
            return self.step.run.source

        def text(expression: Expression) -> str:
            if all(path[0] in _KNOWN_WITHOUT_GIT for path in expression.references()):
                with suppress(Unknown, LazyCIError):
                    return to_text(expression.evaluate(self.contexts, _FUNCTIONS))
            return "$"

        return "".join(part if isinstance(part, str) else text(part) for part in template.parts)

    def argument(self, name: str) -> str | None:
        """None if it is not known yet."""
        return early_text(self.step.arguments.part(name), self.contexts)


class Download(NamedTuple):
    """The artifacts that one step asks for."""

    name: str = ""
    pattern: str = ""  # with neither, it takes every artifact

    def takes(self, artifact: str) -> bool:
        if self.name:
            return self.name == artifact
        return not self.pattern or name_matches(self.pattern, artifact)


class JobEffects(NamedTuple):
    """What a job publishes, uploads and downloads."""

    irreversible: str | None  # why
    uploads: tuple[str, ...]
    dispensable: frozenset[str]  # the uploads that nothing in the job itself depends on
    uploads_more: bool  # it may upload artifacts whose names are not known yet
    downloads: tuple[Download, ...]


def job_effects(leaf: Cell | JobInstance, results: Results) -> JobEffects:
    if leaf.job.uses:
        return JobEffects(None, (), frozenset(), True, (Download(),))
    contexts = early_contexts(leaf, results)
    ahead = list(planned_steps(leaf, contexts))
    uploads = [(p, _upload_name(p, leaf)) for p in ahead if p.action in (catalog.UPLOAD, catalog.MERGE)]
    downloads = [(p, download) for p in ahead if (download := _download(p))]
    needed = {
        name
        for upload, name in uploads
        if _is_observed(upload, leaf)
        or any(p.position >= upload.position and download.takes(name) for p, download in downloads)
    }
    names = tuple(dict.fromkeys(name for _, name in uploads if name))
    # A name from `env` is only likely: an earlier step may set the variable.
    unsure = any(p.opaque for p in ahead) or any(
        p.argument("name") is None or not name for p, name in uploads
    )
    reasons = (publication(p.step, p.script, p.contexts) for p in ahead)
    return JobEffects(
        _deployment(leaf, contexts) or next(filter(None, reasons), None),
        names,
        frozenset(names) - needed,
        unsure,
        tuple(dict.fromkeys(download for _, download in downloads)),
    )


def early_contexts(leaf: Cell | JobInstance, results: Results) -> Lazy:
    contexts = leaf.contexts(results)
    later = {"matrix", "strategy", "env", "job", "runner", "steps"}.difference(contexts)
    github = leaf.workflow_run.github.plus(**dict.fromkeys(_OF_THE_RUN, unknown))
    return contexts.plus(github=lambda: github, **dict.fromkeys(later, unknown))


def early_text(value: Value, contexts: Contexts) -> str | None:
    try:
        return value.text(contexts, _FUNCTIONS).strip()
    except (Unknown, LazyCIError):
        return None


def planned_steps(leaf: Cell | JobInstance, contexts: Lazy) -> Iterator[PlannedStep]:
    """The steps that are not ruled out already, with those of local composite actions."""
    inside, wanted = contexts.plus(inputs=unknown), leaf.workflow_run.load_options.substitutions
    for position, own in enumerate(leaf.job.steps):
        pending, opened = [(own, contexts)], set()
        for written, visible in pending:  # the list grows while it is read
            if is_skipped(written, wanted) or _is_ruled_out(written, visible):
                continue
            step = with_replacement(written, wanted)
            uses = step.uses
            action = (
                leaf.workflow_run.library.local_action(uses, leaf.workflow_run.workflow)
                if uses and uses.local
                else None
            )
            opaque = not (uses is None or action or uses.image or uses.name in catalog.BUILT_IN_ACTIONS)
            yield PlannedStep(step, visible, position, opaque)
            if action and action.folder not in opened:
                opened.add(action.folder)
                pending += ((inner, inside) for inner in action.steps)


def publication(step: GitHubStep, script: str, contexts: Contexts) -> str | None:
    """How the step publishes, in words, if it does or may."""
    if step.uses is None:
        command = publishing_command(script)
        return command and f"it runs {command}"
    name = step.uses.name
    if name in catalog.PUSHING_ACTIONS:
        push, outputs = (early_text(step.arguments.part(key), contexts) for key in ("push", "outputs"))
        pushes = (
            push not in ("", "false") or outputs is None or "push=true" in outputs or "registry" in outputs
        )
        return f"it pushes with {name}" if pushes else None
    return f"it publishes with {name}" if name in catalog.PUBLISHING_ACTIONS else None


def _deployment(leaf: Cell | JobInstance, contexts: Contexts) -> str | None:
    written = leaf.job.environment
    name = early_text(written.part("name") if isinstance(written.tree, dict) else written, contexts)
    if name == "" or early_text(written.part("deployment"), contexts) == "false":
        return None
    return f"it deploys to the environment {name}" if name and name != "Object" else "it has an environment"


def _is_ruled_out(step: GitHubStep, contexts: Contexts) -> bool:
    try:
        return step.condition.expression is not None and step.condition.decide(contexts, _FUNCTIONS) is False
    except LazyCIError:
        return False


def _upload_name(upload: PlannedStep, leaf: Cell | JobInstance) -> str:
    """Empty if it is not known yet."""

    def declared_env() -> Mapping[str, Any]:
        env = {**leaf.workflow_run.workflow.env.texts(upload.contexts), **leaf.job.env.texts(upload.contexts)}
        return _Open(env)

    if (upload.argument("archive") or "").lower() not in ("", "true") or upload.argument("archive") is None:
        return ""  # it is named for its file
    name = upload._replace(contexts=upload.contexts.plus(env=declared_env)).argument("name")
    return (
        ""
        if name is None
        else name or ("artifact" if upload.action == catalog.UPLOAD else "merged-artifacts")
    )


class _Open(dict[str, Any]):
    """Variables, to which a step may add more."""

    def __missing__(self, name: str) -> Any:
        raise Unknown


def _download(planned: PlannedStep) -> Download | None:
    if planned.opaque:
        return Download()
    if planned.action not in (catalog.DOWNLOAD, catalog.MERGE):
        return None
    if planned.step.arguments.part("run-id").given:
        return Download()  # perhaps of another run, so its name must not tie it to a job of this one
    name = planned.argument("name") if planned.action == catalog.DOWNLOAD else ""
    return Download() if name is None else Download(name, planned.argument("pattern") or "")


def _is_observed(upload: PlannedStep, leaf: Cell | JobInstance) -> bool:
    """Whether an expression may read the outputs or the outcome of the step."""
    return upload.step is not leaf.job.steps[upload.position] or upload.step.is_read_by(leaf.job.references)
