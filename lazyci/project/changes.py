"""What changed against a base: commits, staged and unstaged edits, and untracked files. Writes nothing."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.project.event import EVENT_BASE, CiRun, current_run
from lazyci.project.event import NO_BASE as NO_BASE
from lazyci.project.git import GitError
from lazyci.project.globs import Globs
from lazyci.project.repository import Repository
from lazyci.project.root import STATE_FOLDER

_SHA = re.compile(r"[0-9a-fA-F]{7,64}")
_SUBMODULE_MODE = "160000"
_FETCH_HISTORY = (
    "fetch the history: `git fetch --unshallow`, `fetch-depth: 0` on GitHub, `GIT_DEPTH: 0` on GitLab"
)
_NAME_A_BASE = "name a commit to compare with: --base REV"


class Change(NamedTuple):
    """Paths are relative to the project root; those outside it start with `../`."""

    merge_base: str
    paths: frozenset[str]
    folders: frozenset[str] = frozenset()  # the paths that are repositories: anything inside may differ

    def matching(self, globs: Globs) -> list[str]:
        """The changed paths that the patterns cover."""
        inside = filter(globs.may_match_below, self.folders)
        return sorted({*filter(globs.matches, self.paths), *inside})


class UnknownChange(NamedTuple):
    """Nothing can be ruled out, so everything must run."""

    reason: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.reason}; {self.remedy}"


def find_change(
    root: Path,
    base: str | None = None,
    environ: Mapping[str, str] = os.environ,
) -> Change | UnknownChange:
    """The work tree against its merge base with `base`.

    Without a base, or with `auto`, a CI run takes the one that `project.base` gives for its event, and
    elsewhere it is the default branch. Nothing is fetched.
    """
    repository, run = Repository(root), current_run(environ)
    try:
        repository.output("rev-parse", "--git-dir")
        if repository.sha is None:
            return UnknownChange("the repository has no commits yet", "commit once")
        if base and (base != EVENT_BASE or repository.commit(base)):
            start = _merge_base(repository, base)
        else:
            start = _event_start(repository, run, environ) if run else _default_start(repository)
        if isinstance(start, UnknownChange):
            return start
        is_branch = base and base not in (EVENT_BASE, "HEAD") and not _SHA.fullmatch(base)
        if run and is_branch and start == repository.sha:  # such as `--base origin/main` on a push to main
            reason = f"{base} already holds the commit that this run is to check"
            return UnknownChange(reason, f"let the event choose: --base {EVENT_BASE}")
        return _change_since(repository, start)
    except GitError as error:
        return UnknownChange(f"git cannot tell what changed: {error}", "run in a git clone")


def _merge_base(repository: Repository, base: str) -> str | UnknownChange:
    if base == NO_BASE:
        return UnknownChange("no base is known", _NAME_A_BASE)
    if _SHA.fullmatch(base) and not base.strip("0"):
        return UnknownChange("the base is the all-zero SHA of a first push", _NAME_A_BASE)
    # A CI checkout has the other branches only as the remote's.
    commit = repository.commit(base) or repository.commit(f"refs/remotes/{repository.remote}/{base}")
    found = commit and repository.ask("merge-base", commit, "HEAD")
    if found:
        return found
    if repository.shallow:
        return UnknownChange(f"this shallow clone has no merge base with {base}", _FETCH_HISTORY)
    if commit:
        return UnknownChange(f"{base} and HEAD have no commit in common", _NAME_A_BASE)
    if _SHA.fullmatch(base):
        reason = f"the commit {base} is not in this clone, as after a force push"
        return UnknownChange(reason, f"fetch it, or {_NAME_A_BASE}")
    refs = (repository.ask("for-each-ref", "--format=%(refname:short)") or "").split()
    raise LazyCIError(f"the base '{base}' names no commit in this repository", hint=did_you_mean(base, refs))


def _default_start(repository: Repository) -> str | UnknownChange:
    base = repository.default_ref
    if base is None:
        return UnknownChange("no default branch was found to compare with", _NAME_A_BASE)
    start = _merge_base(repository, base)
    if start == repository.sha and repository.shallow:
        return UnknownChange("this shallow clone does not show where the branch began", _FETCH_HISTORY)
    return start


def _event_start(repository: Repository, run: CiRun, environ: Mapping[str, str]) -> str | UnknownChange:
    from lazyci.project.ancestry import Ancestry
    from lazyci.project.base import base_of_run
    from lazyci.project.pastruns import past_runs_for

    base = base_of_run(run, Ancestry(repository), past_runs_for(environ))
    return base.commit or UnknownChange(base.reason, _FETCH_HISTORY if repository.shallow else _NAME_A_BASE)


def _change_since(repository: Repository, start: str) -> Change:
    top, root = repository.top or repository.root, repository.root
    paths, folders = set(), set()
    for path, is_folder in (*_committed(repository, start), *uncommitted(repository)):
        if STATE_FOLDER not in path.split("/"):
            relative = path if top == root else os.path.relpath(top / path, root)
            paths.add(relative)
            if is_folder:
                folders.add(relative)
    return Change(start, frozenset(paths), frozenset(folders))


def _committed(repository: Repository, start: str) -> Iterator[tuple[str, bool]]:
    records = repository.records(
        "diff-tree", "-r", "-z", "--no-renames", "--ignore-submodules=none", start, "HEAD"
    )
    for header, path in zip(records[::2], records[1::2], strict=True):
        yield path, _SUBMODULE_MODE in header.lstrip(":").split()[:2]


def uncommitted(repository: Repository) -> Iterator[tuple[str, bool]]:
    """Each path, from the top level, that differs from HEAD, and whether it is a repository of its own."""
    options = ("--porcelain=v2", "-z", "--no-renames", "--untracked-files=all", "--ignore-submodules=none")
    for record in repository.records("status", *options):
        if record.startswith("? "):
            yield record[2:].rstrip("/"), record.endswith("/")
        elif record.startswith(("1 ", "u ")):
            fields = record.split(" ", 8 if record[0] == "1" else 10)
            yield fields[-1], fields[2].startswith("S")
    yield from ((path, False) for path in _hidden_edits(repository))


def _hidden_edits(repository: Repository) -> Iterator[str]:
    """`git status` does not look at files marked assume-unchanged or skip-worktree."""
    for record in repository.records("ls-files", "-z", "-v", "--stage"):
        if record[0] == "S" or record[0].islower():
            header, _, path = record.partition("\t")
            if not os.path.lexists(os.path.join(repository.top or "", path)):
                if record[0] == "h":  # the others lie outside a sparse checkout
                    yield path
            elif repository.ask("hash-object", "--", path) != header.split()[2]:
                yield path
