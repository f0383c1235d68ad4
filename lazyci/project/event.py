"""The event that started a CI run, as GitHub's or GitLab's runner describes it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import NamedTuple

NO_BASE = "none"  # as a base, it says that the change is unknown
EVENT_BASE = "auto"  # as a base, it stands for the one that the event gives
# The actions set it to where a pull request's own change begins, which the base may lie before.
MERGE_BASE_VARIABLE = "LAZYCI_MERGE_BASE"


def dig(value: object, *keys: str) -> object:
    """The value at a path in JSON data. What is absent is None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


class RunnerEvent(NamedTuple):
    """The event that GitHub's runner describes, in its variables and its payload."""

    environ: Mapping[str, str]
    payload: object

    @classmethod
    def current(cls, environ: Mapping[str, str] = os.environ) -> RunnerEvent:
        try:
            return cls(environ, json.loads(Path(environ.get("GITHUB_EVENT_PATH", "")).read_bytes()))
        except (OSError, ValueError, RecursionError):
            return cls(environ, None)

    def text(self, *keys: str) -> str | None:
        value = dig(self.payload, *keys)
        return value if isinstance(value, str) and value else None

    def variable(self, name: str) -> str:
        return self.environ.get(f"GITHUB_{name}", "")

    @property
    def name(self) -> str:
        return self.variable("EVENT_NAME")

    @property
    def branch(self) -> str | None:
        """None for a tag or a pull request."""
        ref = self.variable("REF")
        return ref.removeprefix("refs/heads/") if ref.startswith("refs/heads/") else None

    @property
    def workflow_file(self) -> str | None:
        """From `OWNER/NAME/.github/workflows/ci.yml@REF`."""
        _, found, rest = self.variable("WORKFLOW_REF").partition("/.github/workflows/")
        return rest.partition("@")[0] if found else None

    @property
    def pull_request(self) -> int | None:
        number = dig(self.payload, "pull_request", "number")
        return number if isinstance(number, int) else None

    @property
    def from_fork(self) -> bool:
        head = self.text("pull_request", "head", "repo", "full_name")
        return self.pull_request is not None and head != self.variable("REPOSITORY")

    @property
    def labels(self) -> list[str]:
        labels = dig(self.payload, "pull_request", "labels")
        names = (dig(label, "name") for label in labels) if isinstance(labels, list) else ()
        return [name for name in names if isinstance(name, str)]


class RunKind(Enum):
    """What a run is there to check."""

    PULL_REQUEST = "pull request"
    MERGE_QUEUE = "merge queue"
    PUSH = "push"
    FULL = "full"  # a schedule, a tag or a manual run, which is to catch what selection cannot


class CiRun(NamedTuple):
    """What the base depends on, in the same terms for both platforms."""

    kind: RunKind
    cause: str = ""  # of a full run, in words
    branch: str | None = None  # the one that was pushed, or that is to be merged into
    default_branch: str | None = None
    earlier: str | None = None  # a commit of that branch: its tip before the push, or the request's base
    proposed: str | None = None  # the head of a pull request
    commit: str | None = None  # what the platform means to be checked out
    on_target: bool = False  # the usual checkout for this event holds the target, and not the request


def current_run(environ: Mapping[str, str] = os.environ) -> CiRun | None:
    """None outside CI."""
    if environ.get("GITLAB_CI"):
        return _gitlab_run(environ)
    return github_run(RunnerEvent.current(environ)) if environ.get("GITHUB_ACTIONS") else None


def full_run_reason(base: str | None, environ: Mapping[str, str] = os.environ) -> str | None:
    """Why nothing may be left out, not even on the word of records or a cache. A named base lifts that."""
    run = current_run(environ) if base in (None, "", NO_BASE, EVENT_BASE) else None
    return f"{run.cause} runs everything" if run and run.kind is RunKind.FULL else None


def github_run(event: RunnerEvent) -> CiRun:
    name, default = event.name or _guessed_name(event), event.text("repository", "default_branch")
    if name.startswith("pull_request"):
        return CiRun(
            RunKind.PULL_REQUEST,
            branch=event.text("pull_request", "base", "ref") or event.variable("BASE_REF") or None,
            default_branch=default,
            earlier=event.text("pull_request", "base", "sha"),
            proposed=event.text("pull_request", "head", "sha"),
            commit=event.variable("SHA"),
            on_target=name == "pull_request_target",
        )
    if name == "merge_group":
        # Its base_sha is only the entry before it, which need never pass by itself.
        queue = (event.branch or "").partition("gh-readonly-queue/")[2].rpartition("/")[0]
        target = (event.text("merge_group", "base_ref") or queue).removeprefix("refs/heads/")
        return CiRun(RunKind.MERGE_QUEUE, branch=target or None, default_branch=default)
    if name == "push" and event.branch:
        return CiRun(RunKind.PUSH, "", event.branch, default, _commit(event.text("before")))
    return CiRun(RunKind.FULL, "a tag" if name == "push" else f"the event '{name}'")


def _guessed_name(event: RunnerEvent) -> str:
    return next((name for name in ("pull_request", "merge_group") if dig(event.payload, name)), "push")


def _gitlab_run(environ: Mapping[str, str]) -> CiRun:
    default, branch = environ.get("CI_DEFAULT_BRANCH"), environ.get("CI_COMMIT_BRANCH")
    target = environ.get("CI_MERGE_REQUEST_TARGET_BRANCH_NAME")
    # Unlike the target's SHA in a merge train, this one lies on the target branch itself.
    if (start := environ.get("CI_MERGE_REQUEST_DIFF_BASE_SHA")) or target:
        return CiRun(RunKind.PULL_REQUEST, "", target, default, start)
    if environ.get("CI_COMMIT_TAG"):
        return CiRun(RunKind.FULL, "a tag")
    source, before = environ.get("CI_PIPELINE_SOURCE", "push"), _commit(environ.get("CI_COMMIT_BEFORE_SHA"))
    # A child pipeline does not learn what started its parent, but only a push has a commit before it.
    if source == "push" or (source == "parent_pipeline" and before):
        return CiRun(RunKind.PUSH, "", branch, default, before)
    return CiRun(RunKind.FULL, f"a pipeline from the source '{source}'")


def _commit(sha: str | None) -> str | None:
    """Both platforms write zeros where there is none."""
    return sha if sha and sha.strip("0") else None
