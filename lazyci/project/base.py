"""The one rule for the base of a CI run.

A job may be left out only if its inputs are the same as in a commit for which it is known to have passed.
The base is that commit: the nearest one behind HEAD, and never HEAD itself, that has passed.

- A commit has passed if the platform says so of the run that its push started.
- Where the platform cannot say, because there is no token or pushes start no runs, the branch that changes
  are merged into is taken to hold only commits that have passed. No other commit is.
- A schedule, a tag and a manual run have no base: they are there to catch what selection cannot.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.limits import FETCH_DEPTH
from lazyci.project.ancestry import Ancestry, CommitNotFound, FetchOptions
from lazyci.project.event import EVENT_BASE, NO_BASE, CiRun, RunKind, RunnerEvent, github_run
from lazyci.project.pastruns import PastRuns, github_runs
from lazyci.project.repository import Repository

_UNASKED = "which is taken to have passed, since there is no token to ask with"


class Base(NamedTuple):
    """The commit that a change is measured against, and why it is that one."""

    commit: str | None  # None: the change is unknown, so nothing may be left out for being unchanged
    reason: str
    merge_base: str | None = None  # where a pull request's own change begins; the base may lie before it
    other_branch: bool = False  # it passed on another branch than the one that was pushed

    def __str__(self) -> str:
        if self.commit:
            return f"The change is measured against {self.commit[:12]}, {self.reason}."
        return f"The change is not known, so it rules nothing out: {self.reason}."


def find_base(
    root: Path, event: RunnerEvent, token: str = "", given: str = "", depth: int = FETCH_DEPTH
) -> Base:
    """For an action, which may fetch. `given` is a revision that overrides the event, or `none`."""
    if given == NO_BASE:
        return Base(None, "the base is 'none'")
    ancestry = Ancestry(Repository(root), FetchOptions(depth, event.variable("SERVER_URL"), token))
    if ancestry.head is None:
        return Base(None, "there is no git checkout here; run actions/checkout first")
    if given in ("", EVENT_BASE):
        return base_of_run(github_run(event), ancestry, github_runs(event, token))
    if not given.strip("0"):
        return Base(None, "the base is the all-zero SHA of a first push")
    try:
        return Base(_merge_base(ancestry, given), f"the merge base with {given}")
    except CommitNotFound as error:
        return Base(None, str(error))


def find_merge_base(root: Path, event: RunnerEvent, token: str) -> str | None:
    """Where the change of a pull request or a merge queue begins, whether or not that commit has passed."""
    run = github_run(event)
    if run.kind not in (RunKind.PULL_REQUEST, RunKind.MERGE_QUEUE):
        return None
    ancestry = Ancestry(Repository(root), FetchOptions(FETCH_DEPTH, event.variable("SERVER_URL"), token))
    return base_of_run(run, ancestry, None).merge_base


def base_of_run(run: CiRun, ancestry: Ancestry, past: PastRuns | None) -> Base:
    """`past` is None where the platform cannot be asked."""
    if run.kind is RunKind.FULL:
        return Base(None, f"{run.cause} runs everything")
    search = _Search(run, ancestry, past)
    try:
        base = search.for_push() if run.kind is RunKind.PUSH else search.for_merge()
    except CommitNotFound as error:
        base = Base(None, str(error))
    except LazyCIError as error:
        remedy = f"; {past.permission}" if past else ""
        base = Base(None, f"the last green commit is not known ({error.problems[0].message}){remedy}")
    return base._replace(merge_base=search.merge_base)


def _merge_base(ancestry: Ancestry, target: str, of: str = "HEAD") -> str:
    """A commit is no evidence for itself: an empty difference from it would leave every job out."""
    if (found := ancestry.merge_base(target, of)) == ancestry.head and target != "HEAD":
        raise CommitNotFound(f"{target} already holds the commit that is to be checked")
    return found


class _Search:
    """Looks for the nearest commit that has passed. Where there is none, it raises CommitNotFound."""

    def __init__(self, run: CiRun, ancestry: Ancestry, past: PastRuns | None) -> None:
        self._run, self._ancestry, self._past = run, ancestry, past
        self._default = run.default_branch or ancestry.repository.default_branch
        self.merge_base: str | None = None

    def for_merge(self) -> Base:
        """A pull request, or an entry of a merge queue together with all the entries before it."""
        run, past, target = self._run, self._past, self._run.branch or self._default
        start = self.merge_base = _merge_base(self._ancestry, self._commit_of(target))
        reason = f"the merge base with {target or 'the target branch'}"
        if past is None or target is None:
            return Base(start, f"{reason}, {_UNASKED}")
        if base := self._last_green(past, target):
            return base
        default = self._default
        if default and default != target and run.kind is RunKind.PULL_REQUEST:
            # The target may be another pull request's branch, which nothing keeps green.
            if base := self._last_green(past, default):
                return base
            start, reason = self._ancestry.merge_base(default, start), f"the merge base with {default}"
        return Base(start, f"{reason}, which is taken to have passed, since pushes to it start no run")

    def for_push(self) -> Base:
        past, branch = self._past, self._run.branch or self._default
        if branch is None or self._default in (branch, None):
            if past and branch:
                return self._last_green(past, branch) or Base(None, _never_passed(branch))
            return Base(self._tip_before(), f"the tip before the push, {_UNASKED}")
        if past:
            with suppress(CommitNotFound):
                if base := self._last_green(past, branch):
                    return base
        return self._on_default_branch(str(self._default))._replace(other_branch=True)

    def _on_default_branch(self, default: str) -> Base:
        """For a branch with no green commit of its own. All that the push brought stays in the change."""
        behind = "HEAD"
        try:
            behind = self._tip_before()
        except CommitNotFound:
            if self._run.earlier and self._past is None:
                raise
        start = _merge_base(self._ancestry, default, behind)
        if self._past is None:
            return Base(start, f"the merge base with {default}, {_UNASKED}")
        return self._last_green(self._past, default, start) or Base(None, _never_passed(default))

    def _commit_of(self, target: str | None) -> str:
        run, head, parents = self._run, self._ancestry.head, self._ancestry.parents
        if parents[1:] == [run.proposed] and head == run.commit:
            return parents[0]  # GitHub's test merge; the payload's base can lag behind it
        if run.on_target and run.proposed not in (head, *parents):
            raise CommitNotFound("the checkout does not hold the pull request")
        if found := run.earlier or target:
            return found
        raise CommitNotFound("the event does not name the branch that is to be merged into")

    def _tip_before(self) -> str:
        if self._run.earlier is None:
            raise CommitNotFound("the event names no earlier commit, as on a first push")
        return self._ancestry.first_ancestor([self._run.earlier])

    def _last_green(self, past: PastRuns, branch: str, behind: str = "HEAD") -> Base | None:
        """None if pushes to the branch start no runs."""
        # A re-run of a green commit checks that commit again, rather than nothing.
        if passed := [commit for commit in past.passed(branch) if commit != self._ancestry.head]:
            return Base(self._ancestry.first_ancestor(passed, behind), f"the last green commit on {branch}")
        if past.exist(branch):
            raise CommitNotFound(_never_passed(branch))
        return None


def _never_passed(branch: str) -> str:
    return f"this workflow has not passed on {branch} before"
