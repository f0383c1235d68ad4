"""actions/checkout, from an `origin` to which the uncommitted work has been pushed."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.origin import EVERY_LEVEL, Checkout, Origin, ProjectSource
from lazyci.execution.workspace import remove
from lazyci.github.read.events import PULL_REQUESTS, WorkflowEvent
from lazyci.github.run.builtin import inputs
from lazyci.github.run.call import StepCall
from lazyci.project.push import Push

_SHA = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}", re.IGNORECASE)
_SUBMODULE_LEVELS = {"true": 1, "recursive": EVERY_LEVEL}


def checkout(call: StepCall) -> None:
    event = call.state.event
    target = Path(inputs.absolute(call, inputs.text(call, "path")))
    if not target.resolve().is_relative_to(call.machine.workspace):
        raise LazyCIError(f"the path {target} is not under the workspace", call.step.location)
    repository, ref = inputs.text(call, "repository", event.slug), inputs.text(call, "ref")
    if target.is_dir() and (inputs.flag(call, "clean", True) or not (target / ".git").exists()):
        for child in target.iterdir():
            remove(child)
    if repository.lower() in (event.slug.lower(), event.stated("pull_request.head.repo.full_name").lower()):
        commit = check_out_project(call, target, ref, _options(call))
    else:
        commit = _check_out_other(call, target, repository, ref)
    if (patterns := inputs.lines(call, "sparse-checkout")) and (target / ".git").exists():
        mode = "--cone" if inputs.flag(call, "sparse-checkout-cone-mode", True) else "--no-cone"
        narrow = ["git", "-C", str(target), "sparse-checkout", "set", mode, "--", *patterns]
        if not call.state.job.execute(call.command(narrow, call.machine.host_env)).ok:
            raise LazyCIError("git refuses the patterns of 'sparse-checkout'", call.step.location)
    call.outputs.update(ref=ref or event.ref, commit=commit)


def check_out_project(call: StepCall, target: Path, ref: str, options: Checkout) -> str:
    """Returns the commit."""
    job, event = call.state.job, call.state.event
    with ProjectSource.of(job).push() as push:
        if push:
            origin = Origin(job, push, _moved_refs(event, push), call.machine.container is not None)
            wanted = _resolve(call, ref, origin, push, options)
    if push is None:
        if ref not in ("", event.sha, event.ref, event.ref_name, event.head_branch):
            message = f"'{ref}' cannot be checked out: the project is not the top level of a git repository"
            raise CannotRunHere(message, call.step.location)
        ProjectSource.of(job).copy_files_to(target)
        return event.sha
    origin.check_out(target, wanted)
    call.log.line(f"checked out {ref or event.ref} at {wanted.commit[:12]}")
    if event.commits.caveat:
        call.warn(event.commits.caveat)
    if event.name == "pull_request_target" and not ref:
        call.warn("as on GitHub, pull_request_target checks out the base, without the change")
    return wanted.commit


def _options(call: StepCall) -> Checkout:
    depth = re.match(r"\d{1,9}", inputs.text(call, "fetch-depth", "1"))
    return Checkout(
        "",
        depth=int(depth[0]) if depth else 0,
        tags=inputs.flag(call, "fetch-tags"),
        submodules=_SUBMODULE_LEVELS.get(inputs.text(call, "submodules").lower(), 0),
        lfs=inputs.flag(call, "lfs"),
    )


def _moved_refs(event: WorkflowEvent, push: Push) -> dict[str, str]:
    commits = event.commits
    has_base = event.name in PULL_REQUESTS or event.event_source.load_options.base
    refs = {f"refs/heads/{event.base_branch}": commits.base} if has_base and commits.base else {}
    if event.name in PULL_REQUESTS:
        refs[f"refs/heads/{event.head_branch}"] = refs[f"refs/pull/{event.number}/head"] = commits.head
        return {**refs, event.ref: commits.sha}
    if push.repository.branch:
        refs[f"refs/heads/{push.repository.branch}"] = commits.head
    # A tag that is in place keeps its annotation. A detached HEAD only borrows the default branch's name.
    is_borrowed = not (event.is_tag or event.given or push.repository.branch) and event.ref in push.refs
    if not is_borrowed and not (event.is_tag and push.commit(event.ref) == commits.head):
        refs[event.ref] = commits.head
    return refs


def _resolve(call: StepCall, ref: str, origin: Origin, push: Push, options: Checkout) -> Checkout:
    """What the action would fetch for the ref."""
    event, commit = call.state.event, None
    if _SHA.fullmatch(ref):
        return options._replace(commit=_commit_named(call, ref, push))
    if not ref:
        ref, commit = event.ref, event.sha
    names = [ref] if ref.startswith("refs/") else [f"refs/heads/{ref}", f"refs/tags/{ref}"]
    name = next((name for name in names if name in origin.refs), None)
    if name is None:
        hint = "fetch it first" if not ref.startswith("refs/pull/") else f"the pull request is {event.number}"
        raise CannotRunHere(f"this clone has no branch or tag '{ref}' to check out", call.step.location, hint)
    target = origin.refs[name]
    options = options._replace(commit=commit or push.commit(target) or target)
    if branch := name.partition("refs/heads/")[2]:
        return options._replace(refs={f"refs/remotes/origin/{branch}": target}, branch=branch)
    return options._replace(refs={name.replace("refs/pull/", "refs/remotes/pull/", 1): target})


def _commit_named(call: StepCall, sha: str, push: Push) -> str:
    event = call.state.event
    if found := push.commit(sha):
        return found
    # The files may have been edited since the workflow was read, and a payload may name a foreign head.
    foreseen = call.state.cell.workflow_run.decision.event.commits
    if sha in (foreseen.head, event.stated("pull_request.head.sha"), event.stated("after")):
        return event.commits.head
    if sha == foreseen.sha:
        return event.sha
    raise CannotRunHere(f"this clone has no commit {sha} to check out", call.step.location, "fetch it first")


def _check_out_other(call: StepCall, target: Path, repository: str, ref: str) -> str:
    fetched = call.state.cell.workflow_run.library.remote.fetch(repository, ref or "HEAD")
    remove(target / ".git")
    shutil.copytree(fetched, target, symlinks=True, dirs_exist_ok=True)
    options = _options(call)
    if options.depth != 1 or options.tags or options.submodules or options.lfs:
        call.warn(f"of {repository} there is one commit here, without tags, submodules or LFS files")
    return fetched.name
