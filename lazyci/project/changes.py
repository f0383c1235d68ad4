"""What changed against a base: commits, staged and unstaged edits, and untracked files. Writes nothing."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.project.globs import Globs
from lazyci.project.repository import GitError, Repository
from lazyci.project.root import STATE_FOLDER

NO_BASE = "none"  # as a base, it says that the change is unknown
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

    Without a base, it follows the event on GitHub and GitLab, and is the default branch elsewhere. This
    asks no server: `hosted.base` deepens a clone and finds the last green commit, and passes that as `base`.
    """
    repository = Repository(root)
    try:
        repository.output("rev-parse", "--git-dir")
        if repository.sha is None:
            return UnknownChange("the repository has no commits yet", "commit once")
        start = _merge_base(repository, base) if base else _default_start(repository, environ)
        return start if isinstance(start, UnknownChange) else _change_since(repository, start)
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


class _Event(NamedTuple):
    target: str | None = None  # what a pull request or a merge queue will merge into
    branch: str | None = None
    default_branch: str | None = None
    before: str | None = None  # the branch's tip before a push


def _default_start(repository: Repository, environ: Mapping[str, str]) -> str | UnknownChange:
    event = _hosted_event(environ)
    if (
        event
        and not event.target
        and event.branch in (event.default_branch or repository.default_branch, None)
    ):
        return _push_start(repository, event.before)
    base = (event and (event.target or event.default_branch)) or repository.default_ref
    if base is None:
        return UnknownChange("no default branch was found to compare with", _NAME_A_BASE)
    try:
        start = _merge_base(repository, base)
    except LazyCIError:
        return UnknownChange(f"the branch {base} is not in this clone", f"fetch it, or {_NAME_A_BASE}")
    if start == repository.sha and repository.shallow:
        return UnknownChange("this shallow clone does not show where the branch began", _FETCH_HISTORY)
    return start


def _push_start(repository: Repository, before: str | None) -> str | UnknownChange:
    if not before:
        return UnknownChange("this event has no earlier commit to compare with", _NAME_A_BASE)
    start = _merge_base(repository, before)
    if isinstance(start, str) and start != repository.commit(before):
        return UnknownChange(f"a force push replaced {before[:12]}", _NAME_A_BASE)
    return start


def _hosted_event(environ: Mapping[str, str]) -> _Event | None:
    if environ.get("GITLAB_CI"):
        return _Event(
            environ.get("CI_MERGE_REQUEST_DIFF_BASE_SHA"),
            environ.get("CI_COMMIT_BRANCH"),
            environ.get("CI_DEFAULT_BRANCH"),
            environ.get("CI_COMMIT_BEFORE_SHA"),
        )
    if not environ.get("GITHUB_ACTIONS"):
        return None
    try:
        payload = json.loads(Path(environ.get("GITHUB_EVENT_PATH", "")).read_bytes())
    except (OSError, ValueError):
        payload = {}
    ref = environ.get("GITHUB_REF", "")
    return _Event(
        _text_at(payload, "pull_request", "base", "sha")
        or _text_at(payload, "merge_group", "base_sha")
        or environ.get("GITHUB_BASE_REF"),
        ref.removeprefix("refs/heads/") if ref.startswith("refs/heads/") else None,
        _text_at(payload, "repository", "default_branch"),
        _text_at(payload, "before"),
    )


def _text_at(value: Any, *keys: str) -> str | None:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, str) else None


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
