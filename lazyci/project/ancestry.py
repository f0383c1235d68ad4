"""Finds the commits that HEAD descends from, and deepens a shallow clone to do so if it may."""

from __future__ import annotations

import os
import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from lazyci.project.git import GitError
from lazyci.project.repository import Repository

FIRST_DEPTH = 16
DEPTH_FACTOR = 8
_FULL_SHA = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}")
_GIVE_UP_ON_A_STALL = ("-c", "http.lowSpeedLimit=1000", "-c", "http.lowSpeedTime=60")
_HEADER_VARIABLE = "LAZYCI_FETCH_HEADER"


class CommitNotFound(Exception):
    """The history does not show the commit that was looked for. The text says why."""


class FetchOptions(NamedTuple):
    """The permission to fetch: how far, and with which token for which server."""

    depth: int
    server: str = ""
    token: str = ""


class Ancestry:
    """The history behind the checked-out commit."""

    def __init__(self, repository: Repository, fetching: FetchOptions | None = None) -> None:
        self.repository, self._fetching = repository, fetching
        self.head = repository.sha

    @property
    def parents(self) -> list[str]:
        """Read from the commit itself, since a shallow clone hides them from other commands."""
        header = (self.repository.ask("cat-file", "commit", "HEAD") or "").partition("\n\n")[0]
        return re.findall(r"^parent (\w+)$", header, re.MULTILINE)

    def merge_base(self, target: str, of: str = "HEAD") -> str:
        """`target` is a branch or a revision, and `of` is HEAD or one of its ancestors."""
        for _ in self._looks(self._refspecs(target), is_absent=not self._tip(target)):
            if (tip := self._tip(target)) and (found := self.repository.ask("merge-base", tip, of)):
                return found
        absent = not self._tip(target)
        raise self._not_found(
            f"{target} is not in this clone" if absent else f"HEAD has no commit in common with {target}"
        )

    def first_ancestor(self, commits: Sequence[str], of: str = "HEAD") -> str:
        """The first of the commits that `of` is, or descends from."""
        for _ in self._looks([], is_absent=False):
            behind = set((self.repository.ask("rev-list", of, "--") or "").split())
            if found := next((commit for commit in commits if commit in behind), None):
                return found
        raise self._not_found(f"HEAD does not descend from {commits[0][:12]}, as after a force push")

    def _looks(self, wanted: list[str], is_absent: bool) -> Iterator[None]:
        """Yields once as the clone is, and again after each fetch that may bring more."""
        yield
        if self._fetching is None:
            return
        if not self._is_shallow():
            if is_absent and wanted:
                self._fetch(self._fetching, [], wanted)
                yield
            return
        depths, limit = [FIRST_DEPTH], self._fetching.depth
        while depths[-1] < limit:
            depths.append(depths[-1] * DEPTH_FACTOR)
        # A smaller depth than the checkout's own would take history away from later steps.
        present = int(self.repository.ask("rev-list", "--count", "--first-parent", "HEAD") or 1)
        for depth in sorted({max(min(depth, limit), present) for depth in depths if limit}):
            self._fetch(self._fetching, [f"--depth={depth}"], [str(self.head), *wanted])
            yield
            if not self._is_shallow():
                return

    def _is_shallow(self) -> bool:
        return Repository(self.repository.root).shallow  # asked anew, since a fetch changes it

    def _fetch(self, fetching: FetchOptions, options: list[str], wanted: list[str]) -> None:
        fetch = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules", *options, "--end-of-options"]
        try:
            if (remote := self.repository.remote) is None:
                raise GitError("the clone has no remote")
            with self._signed_in(fetching) as settings:
                self.repository.output(*_GIVE_UP_ON_A_STALL, *settings, *fetch, remote, *wanted)
        except GitError as error:
            remedy = "check out with `fetch-depth: 0`"
            raise CommitNotFound(f"the history could not be fetched ({error}); {remedy}") from None

    @contextmanager
    def _signed_in(self, fetching: FetchOptions) -> Iterator[list[str]]:
        """For a checkout that kept no credentials. The token reaches neither the disk nor a command line."""
        url, server = self.repository.remote_url or "", f"{fetching.server.rstrip('/')}/"
        is_due = fetching.token and fetching.server and url.startswith(server)
        # The server refuses a request with two such headers.
        if not is_due or self.repository.ask("config", "--get-urlmatch", "http.extraheader", url):
            yield []
            return
        credentials = b64encode(f"x-access-token:{fetching.token}".encode()).decode()
        os.environ[_HEADER_VARIABLE] = f"Authorization: Basic {credentials}"
        try:
            yield [f"--config-env=http.{server}.extraheader={_HEADER_VARIABLE}"]
        finally:
            del os.environ[_HEADER_VARIABLE]

    def _tip(self, target: str) -> str | None:
        if _FULL_SHA.fullmatch(target) or re.match(r"HEAD\b", target):
            return self.repository.commit(target)
        return self.repository.commit(self._tracking(target)) or self.repository.commit(target)

    def _refspecs(self, target: str) -> list[str]:
        if _FULL_SHA.fullmatch(target):
            return [target]
        if re.match(r"HEAD\b", target):  # such as HEAD~3, which deepening alone brings
            return []
        return [f"+{target.removeprefix(f'{self.repository.remote}/')}:{self._tracking(target)}"]

    def _tracking(self, branch: str) -> str:
        remote = self.repository.remote
        return f"refs/remotes/{remote}/{branch.removeprefix(f'{remote}/')}"

    def _not_found(self, reason: str) -> CommitNotFound:
        if self._fetching and self._is_shallow():
            reason += (
                f", looking {self._fetching.depth} commits back; raise `max-depth`, or use `fetch-depth: 0`"
            )
        elif self._is_shallow():
            reason += ", as far as this shallow clone shows"
        return CommitNotFound(reason)
