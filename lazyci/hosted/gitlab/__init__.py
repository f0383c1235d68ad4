"""`lazyci export gitlab`: lazyci decides what runs, and GitLab's runners run it as a child pipeline."""

from __future__ import annotations

from pathlib import Path

from lazyci import session
from lazyci.core.errors import LazyCIError
from lazyci.core.task import State
from lazyci.frontends.pipeline import Setting
from lazyci.hosted.gitlab.imported import export_imported
from lazyci.runners.gitlab.script import ScriptJob
from lazyci.runners.gitlab.trigger import TriggerJob


def export_pipeline(
    request: session.Request,
    setting: Setting,
    path: Path,
    *,
    image: str | None = None,
    install: str | None = None,
) -> str:
    """The child pipeline for a request. `image` and `install` say where and how its jobs get lazyci."""
    # A job that awaits approval is written too, as a manual one. This machine's cache is not the runners'.
    ledger = session.plan(
        request._replace(cache=False, options=request.options._replace(approve=lambda _: True))
    )
    if any(node.pool and ledger.was_demanded(node.id) for node in ledger.nodes.values()):
        hint = (
            "a GitLab pipeline needs all its jobs to pass: name one candidate, or use `lazyci run` in one job"
        )
        raise LazyCIError("a goal of the form 'any' cannot be exported to GitLab", hint=hint)
    for name, entry in ledger.jobs.items():
        if entry.demanded and entry.state in (State.BLOCKED, State.PRUNED, State.FAILED):
            raise LazyCIError(f"'{name}' cannot be exported: {entry.reason}", entry.node.location)
    demanded = [entry.node for entry in ledger.jobs.values() if entry.state is State.DEMANDED]
    approved = request.options.approve or (lambda _: False)
    if all(isinstance(node.work, ScriptJob | TriggerJob) for node in demanded):
        return export_imported(demanded, approved, setting)
    raise LazyCIError("only a .gitlab-ci.yml can be exported")
