"""The commit that an event's change is measured against, fetched if the clone is too shallow to have it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.hosted.event import Event
from lazyci.hosted.rest import Client
from lazyci.hosted.runs import green_commits
from lazyci.limits import FETCH_DEPTH
from lazyci.project.changes import NO_BASE
from lazyci.project.repository import GitError, Repository

FIRST_DEPTH = 16
DEPTH_FACTOR = 8
_FULL_SHA = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}")
_GIVE_UP_ON_A_STALL = ("-c", "http.lowSpeedLimit=1000", "-c", "http.lowSpeedTime=60")


class Base(NamedTuple):
    commit: str | None  # None: the change is unknown, so nothing may be left out for being unchanged
    reason: str

    def __str__(self) -> str:
        if self.commit:
            return f"The change is measured against {self.commit[:12]}, {self.reason}."
        return f"The change is not known, so it rules nothing out: {self.reason}."


def find_base(root: Path, event: Event, token: str = "", given: str = "", depth: int = FETCH_DEPTH) -> Base:
    """`given` is a revision that overrides the event, or `none`."""
    if given == NO_BASE:
        return Base(None, "the base is 'none'")
    history = _History(Repository(root), depth)
    if history.head is None:
        return Base(None, "there is no git checkout here; run actions/checkout first")
    if given:
        return history.merge_base(given, f"the merge base with {given}")
    if event.name.startswith("pull_request"):
        return _for_pull_request(history, event)
    if event.name == "merge_group":
        return history.merge_base(event.text("merge_group", "base_sha"), "the base of the merge group")
    if event.name == "push" and event.branch:
        return _for_push(history, event, event.branch, token)
    occasion = "a tag" if event.name == "push" else f"the event '{event.name}'"
    return Base(None, f"{occasion} brings no change of its own")


def _for_pull_request(history: _History, event: Event) -> Base:
    head, parents = event.text("pull_request", "head", "sha"), history.parents
    target = event.text("pull_request", "base", "sha") or event.variable("BASE_REF")
    if parents[1:] == [head] and history.head == event.variable("SHA"):
        target = parents[0]  # GitHub's test merge; the payload's base can lag behind it
    elif event.name == "pull_request_target" and head not in (history.head, *parents):
        return Base(None, "the checkout does not hold the pull request")
    return history.merge_base(target, "the merge base of the pull request")


def _for_push(history: _History, event: Event, branch: str, token: str) -> Base:
    default = event.text("repository", "default_branch") or branch
    if branch != default:
        return history.merge_base(default, f"the merge base with {default}")
    try:
        client = Client.for_event(event, token)
        if client is None or event.workflow_file is None:
            reason = "the tip before the push (with no token, the last green commit is not known)"
            return history.ancestor([event.text("before")], reason)
        green = green_commits(client, event.workflow_file, branch)
    except LazyCIError as error:
        problem = error.problems[0].message
        return Base(None, f"the last green commit is not known ({problem}); the job needs `actions: read`")
    # A re-run of a green commit checks that commit again, rather than nothing.
    earlier = [commit for commit in green if commit != history.head]
    if not earlier:
        return Base(None, f"this workflow has not passed on {branch} before")
    return history.ancestor(earlier, "the last green commit")


class _History:
    def __init__(self, repository: Repository, depth: int) -> None:
        self._repository, self._depth = repository, depth
        self.head = repository.sha

    @property
    def parents(self) -> list[str]:
        """Read from the commit itself, since a shallow clone hides them from other commands."""
        header = (self._repository.ask("cat-file", "commit", "HEAD") or "").partition("\n\n")[0]
        return re.findall(r"^parent (\w+)$", header, re.MULTILINE)

    def merge_base(self, target: str | None, reason: str) -> Base:
        if not target or not target.strip("0"):
            return Base(None, "the event names no earlier commit, as on a first push")
        tip, wanted = self._tip(target), self._refspecs(target)
        try:
            for options in self._fetches(complete=not tip):
                if tip and (found := self._repository.ask("merge-base", tip, "HEAD")):
                    return Base(found, reason)
                if options is not None:
                    self._fetch(options, wanted)
                    tip = self._tip(target)
        except GitError as error:
            return Base(None, f"{target} could not be fetched ({error}); check out with `fetch-depth: 0`")
        return self._not_found(f"HEAD has no commit in common with {target}")

    def ancestor(self, candidates: Sequence[str | None], reason: str) -> Base:
        """The first of the commits that HEAD descends from."""
        commits = [commit for commit in candidates if commit and commit.strip("0")]
        if not commits:
            return Base(None, "the event names no earlier commit, as on a first push")
        try:
            for options in self._fetches(complete=False):
                for commit in filter(None, map(self._repository.commit, commits)):
                    if self._repository.ask("merge-base", commit, "HEAD") == commit:
                        return Base(commit, reason)
                if options is not None:
                    self._fetch(options, [])
        except GitError as error:
            return Base(None, f"the history could not be fetched ({error}); check out with `fetch-depth: 0`")
        return self._not_found(f"HEAD does not descend from {commits[0][:12]}, as after a force push")

    def _fetches(self, complete: bool) -> list[list[str] | None]:
        """The options of each fetch to try, and None for the look that follows the last."""
        if not self._repository.shallow:
            return [[], None] if complete else [None]
        depths = [FIRST_DEPTH]
        while depths[-1] < self._depth:
            depths.append(depths[-1] * DEPTH_FACTOR)
        # A smaller depth than the checkout's own would take history away from later steps.
        present = int(self._repository.ask("rev-list", "--count", "--first-parent", "HEAD") or 1)
        bounded = sorted({max(min(depth, self._depth), present) for depth in depths})
        return [*([f"--depth={depth}"] for depth in bounded if self._depth), None]

    def _fetch(self, options: list[str], wanted: list[str]) -> None:
        remote = self._repository.remote
        if remote is None:
            raise GitError("the clone has no remote")
        fetch = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules", *options]
        heads = [str(self.head)] if options else []
        self._repository.output(*_GIVE_UP_ON_A_STALL, *fetch, "--end-of-options", remote, *heads, *wanted)

    def _tip(self, target: str) -> str | None:
        return self._repository.commit(self._tracking(target)) or self._repository.commit(target)

    def _refspecs(self, target: str) -> list[str]:
        if _FULL_SHA.fullmatch(target):
            return [target]
        if re.match(r"HEAD\b", target):  # such as HEAD~3, which deepening alone brings
            return []
        return [f"+{target.removeprefix(f'{self._repository.remote}/')}:{self._tracking(target)}"]

    def _tracking(self, branch: str) -> str:
        remote = self._repository.remote
        return f"refs/remotes/{remote}/{branch.removeprefix(f'{remote}/')}"

    def _not_found(self, reason: str) -> Base:
        if Repository(self._repository.root).shallow:
            reason += f", looking {self._depth} commits back; raise `max-depth`, or use `fetch-depth: 0`"
        return Base(None, reason)
