"""The event that a workflow runs for, and the `github` context that follows from it."""

from __future__ import annotations

import json
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, Location
from lazyci.expressions import Lazy, parse, to_text
from lazyci.github.read.remote import server_url
from lazyci.project.changes import Change, UnknownChange, find_change
from lazyci.project.git import GitError
from lazyci.project.push import Push
from lazyci.project.repository import Repository
from lazyci.project.text import read_text
from lazyci.readers.pipeline import LoadOptions

PULL_REQUESTS = ("pull_request", "pull_request_target")
NO_COMMIT = "0" * 40
_HEAD_PATHS = (
    ("after",),
    ("head_commit", "id"),
    ("pull_request", "head", "sha"),
    ("merge_group", "head_sha"),
)
# As in a fresh clone: there is no telling what the last push changed.
NO_DIFFERENCE = UnknownChange("nothing differs from the default branch", "name a base: --base REV")


class Commits(NamedTuple):
    """What an event is about, once the uncommitted work is committed and pushed."""

    sha: str  # `github.sha`: for a pull request, the merge
    head: str
    base: str | None = None  # None if it is unknown
    message: str = ""
    length: int = 1  # of a pull request, in commits
    caveat: str | None = None


class EventSource:
    """What the events of a request are made from: the options, the payload and the repository.

    What all workflows of a request share. git is asked only for what some expression or filter reads.
    """

    def __init__(self, load_options: LoadOptions) -> None:
        self.load_options = load_options
        self.repository = Repository(load_options.root)
        self.run_id = str(time.time_ns() // 1_000_000)
        self.hosted_event = os.environ.get("GITHUB_EVENT_NAME") if os.environ.get("GITHUB_ACTIONS") else None
        self.given_payload = read_payload(load_options.event_file) if load_options.event_file else None
        self.commits: dict[str, Commits] = {}  # by event, as they are before the run

    def payload_for(self, event: str) -> Mapping[str, Any] | None:
        """What the user or GitHub says of the event, if either does."""
        path = os.environ.get("GITHUB_EVENT_PATH", "")
        if self.given_payload is None and event == self.hosted_event and os.path.isfile(path):
            return read_payload(Path(path))
        return self.given_payload

    @cached_property
    def change(self) -> Change | UnknownChange:
        change = self._difference
        if isinstance(change, Change) and not (change.paths or self._stated_base):
            return NO_DIFFERENCE
        return change

    @cached_property
    def _stated_base(self) -> str | None:
        stated = (text_at(self.given_payload or {}, path) for path in ("pull_request.base.sha", "before"))
        return self.load_options.base or next(filter(None, stated), None)

    @cached_property
    def _base(self) -> str | None:
        paths = ("pull_request.base.ref", "merge_group.base_ref")
        target = "".join(text_at(self.given_payload or {}, path) for path in paths).removeprefix(
            "refs/heads/"
        )
        names = (f"refs/remotes/{self.repository.remote}/{target}", target) if target else ()
        return self._stated_base or next(filter(self.repository.commit, names), None)

    @cached_property
    def _difference(self) -> Change | UnknownChange:
        return find_change(self.load_options.root, self._base)

    @property
    def merge_base(self) -> str:
        """Zeros if it is unknown, as for a first push: a script must not find that nothing has changed."""
        return self.change.merge_base if isinstance(self.change, Change) else NO_COMMIT

    @cached_property
    def base_commit(self) -> str | None:
        """The newest commit of what the work would be merged into."""
        change = self._difference
        return (
            self.repository.tip_of_base(self._base, change.merge_base) if isinstance(change, Change) else None
        )

    @property
    def base_has_moved(self) -> bool:
        """Whether a merge holds files that the work tree does not."""
        return isinstance(self._difference, Change) and self.base_commit != self._difference.merge_base

    @cached_property
    def slug(self) -> str:
        """owner/name"""
        match = re.search(r"[:/]([^/:]+/[^/]+?)(?:\.git)?/?$", self.repository.remote_url or "")
        return match[1] if match else f"local/{self.load_options.root.name}"

    @cached_property
    def default_branch(self) -> str:
        return self.repository.default_branch or self.repository.branch or "main"

    @cached_property
    def branch(self) -> str:
        return self.repository.branch or self.default_branch

    @cached_property
    def base_branch(self) -> str:
        """What a pull request would merge into: the base if that is a branch, else the default branch."""
        return (
            self.load_options.base and self.repository.branch_named(self.load_options.base)
        ) or self.default_branch


class WorkflowEvent:
    """One event as one workflow sees it. What is not known of it is null."""

    def __init__(
        self, name: str, event_source: EventSource, tagged: bool = False, action: str = "opened"
    ) -> None:
        self.name = name
        self.event_source = event_source
        self.given = event_source.payload_for(name)
        self._tagged, self._action = tagged, action
        self._commits: Commits | None = None

    def at(self, push: Push) -> WorkflowEvent:
        """The same event, for the work as a run finds it."""
        event = WorkflowEvent(self.name, self.event_source, self._tagged, self._action)
        event._commits = self._commits_in(push)
        return event

    @property
    def commits(self) -> Commits:
        event_source = self.event_source
        if self._commits is None and self.name not in event_source.commits:
            event_source.commits[self.name] = self._foreseen_commits()
        return self._commits or event_source.commits[self.name]

    def _foreseen_commits(self) -> Commits:
        repository = self.event_source.repository
        if Push.is_possible(repository):
            with suppress(GitError, OSError), Push.temporary(repository) as push:  # a checkout will say why
                return self._commits_in(push)
        sha = repository.sha or NO_COMMIT
        return Commits(
            sha, sha, self.event_source.base_commit, repository.ask("log", "-1", "--format=%B") or ""
        )

    def _commits_in(self, push: Push) -> Commits:
        event_source, head = self.event_source, push.head
        message = push.git("log", "-1", "--no-show-signature", "--format=%B", head)
        if self.name not in PULL_REQUESTS:
            return Commits(head, head, event_source.base_commit, message)
        if (
            self.name == event_source.hosted_event and not push.has_new_commit
        ):  # GitHub has made this checkout
            stated = push.commit(self.stated("pull_request.head.sha") or head)
            return Commits(head, stated or head, push.commit(self.stated("pull_request.base.sha")), message)
        merge = push.merge(event_source.base_commit)
        length = int(push.git("rev-list", "--count", f"{merge.base}..{merge.head}"))
        is_of_base = self.name == "pull_request_target" and event_source.base_commit
        return Commits(
            merge.base if is_of_base else merge.commit, merge.head, merge.base, message, length, merge.caveat
        )

    def stated(self, path: str) -> str:
        return text_at(self.given or {}, path)

    @cached_property
    def ref(self) -> str:
        event_source = self.event_source
        if (
            self.name == event_source.hosted_event
            and event_source.given_payload is None
            and os.environ.get("GITHUB_REF")
        ):
            return os.environ["GITHUB_REF"]
        if self.name == "pull_request":
            return f"refs/pull/{self.number}/merge"
        if self.name == "pull_request_target":
            return f"refs/heads/{self.base_branch}"
        if ref := self.stated("ref") or self.stated("merge_group.head_ref"):
            kind = "tags" if self.stated("ref_type") == "tag" else "heads"
            return ref if ref.startswith("refs/") else f"refs/{kind}/{ref}"
        tag = self.stated("release.tag_name")
        if not tag and (self._tagged or self.name == "release"):
            tag = event_source.repository.tag or ""
        return f"refs/tags/{tag}" if tag else f"refs/heads/{event_source.branch}"

    @property
    def ref_name(self) -> str:
        return self.ref.split("/", 2)[-1]

    @property
    def is_tag(self) -> bool:
        return self.ref.startswith("refs/tags/")

    @property
    def base_branch(self) -> str:
        stated = self.stated("pull_request.base.ref") or self.stated("merge_group.base_ref")
        return stated.removeprefix("refs/heads/") or self.event_source.base_branch

    @property
    def head_branch(self) -> str:
        """Work on the base branch itself needs another for its pull request."""
        own = self.event_source.branch
        is_base = self.name in PULL_REQUESTS and own == self.base_branch
        return self.stated("pull_request.head.ref") or (f"{own}-work" if is_base else own)

    @property
    def number(self) -> str:
        """Of the pull request."""
        return self.stated("pull_request.number") or self.stated("number") or "1"

    @property
    def sha(self) -> str:
        return self.commits.sha

    @property
    def slug(self) -> str:
        return self.stated("repository.full_name") or self.event_source.slug

    @cached_property
    def payload(self) -> Mapping[str, Any]:
        """The given payload, or else the few parts of one that git can tell."""
        event_source = self.event_source
        if self.given is not None:
            is_about_head = event_source.given_payload is not None and event_source.repository.sha
            return (
                _with_commit(self.given, event_source.repository.sha, self.commits.head)
                if is_about_head
                else self.given
            )
        owner, _, name = self.slug.partition("/")
        repository = {"name": name, "full_name": self.slug, "owner": {"login": owner}}
        payload: dict[str, Any] = {
            "repository": {**repository, "default_branch": event_source.default_branch}
        }
        if self.name == "push":
            commit = {"id": self.sha, "message": self.commits.message}
            payload.update(ref=self.ref, before=event_source.merge_base, after=self.sha, head_commit=commit)
        elif self.name == "merge_group":
            payload["merge_group"] = {
                "base_ref": f"refs/heads/{self.base_branch}",
                "base_sha": event_source.merge_base,
                "head_ref": self.ref,
                "head_sha": self.sha,
            }
        elif self.name in PULL_REQUESTS:
            commits = self.commits
            payload.update(action=self._action, number=1)
            payload["pull_request"] = {
                "number": 1,
                "commits": commits.length,
                "base": {"ref": self.base_branch, "sha": commits.base or NO_COMMIT, "repo": repository},
                "head": {"ref": self.head_branch, "sha": commits.head, "repo": repository},
            }
            if self._action == "synchronize":
                payload.update(before=event_source.merge_base, after=commits.head)
        return payload

    def context(self, workflow: str, file: str) -> Lazy:
        """The part of `github` that is the same for all jobs of a workflow."""
        event_source, pull = self.event_source, self.name in PULL_REQUESTS
        server = server_url()
        api = "https://api.github.com" if server == "https://github.com" else f"{server}/api/v3"
        actor = self.stated("sender.login") or os.environ.get("GITHUB_ACTOR") or "lazyci"
        return Lazy(
            {
                "event_name": lambda: self.name,
                "event": lambda: self.payload,
                "sha": lambda: self.sha,
                "ref": lambda: self.ref,
                "ref_name": lambda: self.ref_name,
                "ref_type": lambda: "tag" if self.is_tag else "branch",
                "ref_protected": lambda: False,
                "base_ref": lambda: self.base_branch if pull else "",
                "head_ref": lambda: self.head_branch if pull else "",
                "repository": lambda: self.slug,
                "repository_owner": lambda: self.slug.partition("/")[0],
                "actor": lambda: actor,
                "triggering_actor": lambda: actor,
                "workflow": lambda: workflow,
                "workflow_ref": lambda: f"{self.slug}/{file}@{self.ref}",
                "workflow_sha": lambda: self.sha,
                "run_id": lambda: event_source.run_id,
                "run_number": lambda: "1",
                "run_attempt": lambda: "1",
                "retention_days": lambda: "90",
                "server_url": lambda: server,
                "api_url": lambda: api,
                "graphql_url": lambda: f"{api.removesuffix('/v3')}/graphql",
                "token": lambda: event_source.load_options.secrets.get("GITHUB_TOKEN", ""),
            }
        )


def _with_commit(payload: Mapping[str, Any], old: str | None, new: str) -> Mapping[str, Any]:
    """A payload that is about the user's HEAD is about the uncommitted work on top of it too."""
    payload = dict(payload)
    for *parents, key in _HEAD_PATHS:
        if text_at(payload, ".".join((*parents, key))) == old:
            owner = payload
            for name in parents:
                owner[name] = dict(owner.get(name) or {})
                owner = owner[name]
            owner[key] = new
    return payload


def text_at(payload: Mapping[str, Any], path: str) -> str:
    return to_text(parse(f"event.{path}").evaluate({"event": payload}))


def read_payload(path: Path) -> dict[str, Any]:
    try:
        payload = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        location = Location(str(path), error.lineno, error.colno)
        raise LazyCIError(f"the event file is not JSON: {error.msg}", location) from None
    except (RecursionError, ValueError):
        raise LazyCIError(
            "the event file nests too deeply, or has a huge number", Location(str(path))
        ) from None
    if not isinstance(payload, dict):
        raise LazyCIError("the event file must hold a JSON object", Location(str(path)))
    return payload
