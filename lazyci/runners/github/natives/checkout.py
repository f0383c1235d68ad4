"""actions/checkout: a copy of the project with its uncommitted work."""

from __future__ import annotations

import shutil
import tempfile
import threading
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.frontends.github.events import PULL_REQUESTS
from lazyci.project.repository import GitError, Repository
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs
from lazyci.runners.job import Job
from lazyci.runners.process import Command
from lazyci.runners.workspace import copy_project, remove

# A copy keeps sizes and modification times, so git need not take its files for changed.
_TRUST_COPIES = "[core]\ncheckStat = minimal\ntrustctime = false\n"


class Snapshot:
    """The project as the run's first checkout found it, so that all jobs test the same files."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._lock = threading.Lock()

    def folder(self, job: Job, standalone: bool) -> Path:
        with self._lock:
            if self._folder is None:
                folder = Path(tempfile.mkdtemp(prefix="snapshot-", dir=job.site.scratch), "project")
                copy_project(job.root, folder, standalone=standalone)
                if (folder / ".git").is_dir():
                    with open(folder / ".git/config", "a") as config:
                        config.write(_TRUST_COPIES)
                self._folder = folder
            return self._folder


def checkout(call: Call) -> None:
    scope, github = call.state.cell.scope, call.state.github
    target = Path(inputs.absolute(call, inputs.text(call, "path")))
    if not target.resolve().is_relative_to(call.machine.workspace):
        raise LazyCIError(f"the path {target} is not under the workspace", call.step.location)
    repository, ref = inputs.text(call, "repository", github["repository"]), inputs.text(call, "ref")
    if target.is_dir() and (inputs.flag(call, "clean", True) or not (target / ".git").exists()):
        for child in target.iterdir():
            remove(child)
    remove(target / ".git")
    if repository.lower() != github["repository"].lower():
        fetched = scope.library.remote.fetch(repository, ref or "HEAD")
        shutil.copytree(fetched, target, symlinks=True, dirs_exist_ok=True)
        commit = fetched.name
    else:
        copy_snapshot(call.state.job, target, standalone=call.machine.container is not None)
        commit = github["sha"] if _is_the_change(ref, call) else _switch(target, ref, call)
    call.outputs.update(ref=ref or github["ref"], commit=commit)


def copy_snapshot(job: Job, target: Path, standalone: bool) -> None:
    snapshot = job.site.shared(f"snapshot, standalone: {standalone}", Snapshot).folder(job, standalone)
    target.mkdir(parents=True, exist_ok=True)
    # cp is several times quicker than Python, and shares blocks where the file system can.
    ending = job.execute(Command(["cp", "-a", f"{snapshot}/.", str(target)], target, {}))
    if not ending.ok:
        raise CannotRunHere(f"the project could not be copied to {target}: {ending}")


def _is_the_change(ref: str, call: Call) -> bool:
    """Whether the ref means what is being tested, for which the work tree stands."""
    event = call.state.cell.scope.firing.event
    heads = (
        event.ref,
        event.ref_name,
        event.ref.replace("/merge", "/head"),
        event.stated("pull_request.head.sha"),
    )
    # Without a payload a pull request has no number, which leaves `refs/pull//merge`.
    if event.name in PULL_REQUESTS and event.given is None and ref in ("refs/pull//merge", "refs/pull//head"):
        return True
    return ref in ("", event.sha, event.head_branch, f"refs/heads/{event.head_branch}", *heads)


def _switch(target: Path, ref: str, call: Call) -> str:
    copy = Repository(target)
    commit = copy.commit(ref) or copy.commit(f"refs/remotes/origin/{ref.removeprefix('refs/heads/')}")
    if commit is None:
        raise CannotRunHere(
            f"this clone has no ref '{ref}' to check out", call.step.location, "fetch it first"
        )
    try:
        copy.output("checkout", "--quiet", "--force", "--detach", commit)
    except GitError as error:
        raise LazyCIError(f"cannot check out '{ref}': {error}", call.step.location) from None
    return commit
