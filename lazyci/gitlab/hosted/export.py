"""`lazyci export gitlab`: lazyci decides what runs, and GitLab's runners run it as a child pipeline."""

from __future__ import annotations

from lazyci import session
from lazyci.core.errors import LazyCIError
from lazyci.gitlab.hosted.imported import export_imported
from lazyci.gitlab.hosted.native import Runner, export_native
from lazyci.gitlab.run.script import ScriptJob
from lazyci.gitlab.run.trigger import TriggerJob
from lazyci.readers.pipeline import Pipeline, Setting

__all__ = ["Runner", "export_pipeline"]


def export_pipeline(request: session.Request, pipeline: Pipeline, setting: Setting, runner: Runner) -> str:
    """The child pipeline for a request. A job that awaits approval is written as a manual one."""
    approved = request.options.approve or (lambda _: False)
    if all(isinstance(node.work, ScriptJob | TriggerJob) for node in request.program.jobs):
        if any(runner):
            raise LazyCIError(
                "--job-image and --install are for a lazyci.yaml; these jobs do not need lazyci"
            )
        return export_imported(request, approved, setting)
    if pipeline.format != "native":
        raise LazyCIError(
            f"only a .gitlab-ci.yml or a lazyci.yaml can go to GitLab, not a {pipeline.format} file"
        )
    return export_native(request, approved, setting, pipeline.files[0], runner)
