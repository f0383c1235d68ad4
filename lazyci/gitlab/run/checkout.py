"""The sources as GitLab's runner fetches them: a detached HEAD at the pipeline's commit."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from lazyci.execution.job import Job
from lazyci.execution.origin import EVERY_LEVEL, Checkout, Origin, ProjectSource
from lazyci.project.changes import Change, find_change
from lazyci.project.push import Push

_SUBMODULE_LEVELS = {"normal": 1, "recursive": EVERY_LEVEL}


def commit_variables(job: Job) -> dict[str, str]:
    """The files may have been edited since the pipeline was read."""
    with ProjectSource.of(job).push() as push:
        return {"CI_COMMIT_SHA": push.head, "CI_COMMIT_SHORT_SHA": push.head[:8]} if push else {}


def check_out(
    job: Job, target: Path, values: Mapping[str, str], base: str | None, in_container: bool
) -> None:
    if values.get("GIT_STRATEGY") in ("none", "empty") or values.get("GIT_CHECKOUT") == "false":
        return
    with ProjectSource.of(job).push() as push:
        if push:
            pushed = _pushed_refs(push, values)
            origin = Origin(job, push, {**_target_ref(push, values, base), **pushed}, in_container)
    if push is None:
        ProjectSource.of(job).copy_files_to(target)
        return
    depth = values.get("GIT_DEPTH", "")
    wanted = Checkout(
        push.head,
        {name.replace("refs/heads/", "refs/remotes/origin/", 1): sha for name, sha in pushed.items()},
        # Without the variable, a setting of the project decides, which cannot be seen from here.
        depth=int(depth) if depth.isdecimal() else None,
        submodules=_SUBMODULE_LEVELS.get(values.get("GIT_SUBMODULE_STRATEGY", ""), 0),
        lfs=values.get("GIT_LFS_SKIP_SMUDGE") not in ("1", "true"),
        follows_tags=True,
    )
    origin.check_out(target, wanted)


def _pushed_refs(push: Push, values: Mapping[str, str]) -> dict[str, str]:
    if tag := values.get("CI_COMMIT_TAG"):
        name = f"refs/tags/{tag}"
        return {name: push.refs[name] if push.commit(name) == push.head else push.head}
    branch = values.get("CI_COMMIT_REF_NAME", "HEAD")
    names = [values.get("CI_MERGE_REQUEST_REF_PATH"), branch != "HEAD" and f"refs/heads/{branch}"]
    return {name: push.head for name in names if name}


def _target_ref(push: Push, values: Mapping[str, str], base: str | None) -> dict[str, str]:
    """The server has the base where the user says that it is."""
    if not (base and isinstance(change := find_change(push.repository.root, base), Change)):
        return {}
    branch = values.get("CI_MERGE_REQUEST_TARGET_BRANCH_NAME") or push.repository.branch_named(base)
    return {f"refs/heads/{branch}": push.repository.tip_of_base(base, change.merge_base)} if branch else {}
