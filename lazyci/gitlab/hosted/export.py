"""`lazyci export gitlab`: lazyci decides what runs, and GitLab's runners run it as a child pipeline."""

from __future__ import annotations

from lazyci import session
from lazyci.core.errors import LazyCIError
from lazyci.gitlab.hosted.imported import export_imported
from lazyci.gitlab.hosted.native import RunnerSetup, export_native
from lazyci.gitlab.run.script import ScriptJob
from lazyci.gitlab.run.trigger import TriggerJob
from lazyci.readers.pipeline import LoadOptions, Pipeline

__all__ = ["RunnerSetup", "export_pipeline"]


def export_pipeline(
    request: session.Request, pipeline: Pipeline, load_options: LoadOptions, runner: RunnerSetup
) -> str:
    """The child pipeline for a request. A job that awaits approval is written as a manual one."""
    approved = request.options.approve or (lambda _: False)
    if all(isinstance(node.work, ScriptJob | TriggerJob) for node in request.program.jobs):
        if any(runner):
            raise LazyCIError(
                "--job-image and --install are for a lazyci.yaml; these jobs do not need lazyci"
            )
        return export_imported(request, approved, load_options)
    if pipeline.format != "native":
        raise LazyCIError(
            f"only a .gitlab-ci.yml or a lazyci.yaml can go to GitLab, not a {pipeline.format} file"
        )
    return export_native(request, approved, load_options, pipeline.files[0], runner)
