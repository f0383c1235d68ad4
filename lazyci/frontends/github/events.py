"""The event that a workflow runs for, and the `github` context that follows from it."""

from __future__ import annotations

import json
import os
import re
import time
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from lazyci.core.errors import LazyCIError, Location
from lazyci.expressions import Lazy, parse, to_text
from lazyci.frontends.github.remote import server_url
from lazyci.frontends.pipeline import Setting
from lazyci.project.changes import Change, UnknownChange, find_change
from lazyci.project.repository import Repository
from lazyci.project.text import read_text

PULL_REQUESTS = ("pull_request", "pull_request_target")
NO_COMMIT = "0" * 40
# As in a fresh clone: there is no telling what the last push changed.
NO_DIFFERENCE = UnknownChange("nothing differs from the default branch", "name a base: --base REV")


class Circumstances:
    """What all workflows of a request share. git is asked only for what some expression or filter reads."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.repository = Repository(setting.root)
        self.run_id = str(time.time_ns() // 1_000_000)
        self.hosted_event = os.environ.get("GITHUB_EVENT_NAME") if os.environ.get("GITHUB_ACTIONS") else None
        self.given_payload = read_payload(setting.event_file) if setting.event_file else None

    def payload_for(self, event: str) -> Mapping[str, Any] | None:
        """What the user or GitHub says of the event, if either does."""
        path = os.environ.get("GITHUB_EVENT_PATH", "")
        if self.given_payload is None and event == self.hosted_event and os.path.isfile(path):
            return read_payload(Path(path))
        return self.given_payload

    @cached_property
    def change(self) -> Change | UnknownChange:
        payload = self.given_payload or {}
        stated = (
            text_at(payload, path) for path in ("pull_request.base.sha", "merge_group.base_sha", "before")
        )
        base = self.setting.base or next(filter(None, stated), None)
        change = find_change(self.setting.root, base or self._target(payload))
        if isinstance(change, Change) and not (change.paths or base):
            return NO_DIFFERENCE
        return change

    @property
    def merge_base(self) -> str:
        """Zeros if it is unknown, as for a first push: a script must not find that nothing has changed."""
        return self.change.merge_base if isinstance(self.change, Change) else NO_COMMIT

    def _target(self, payload: Mapping[str, Any]) -> str | None:
        target = text_at(payload, "pull_request.base.ref")
        names = (f"refs/remotes/{self.repository.remote}/{target}", target) if target else ()
        return next(filter(self.repository.commit, names), None)

    @cached_property
    def slug(self) -> str:
        """owner/name"""
        match = re.search(r"[:/]([^/:]+/[^/]+?)(?:\.git)?/?$", self.repository.remote_url or "")
        return match[1] if match else f"local/{self.setting.root.name}"

    @cached_property
    def default_branch(self) -> str:
        return self.repository.default_branch or self.repository.branch or "main"

    @cached_property
    def branch(self) -> str:
        return self.repository.branch or self.default_branch

    @cached_property
    def base_branch(self) -> str:
        """What a pull request would merge into: the base if that is a branch, else the default branch."""
        base = self.setting.base or ""
        ref = base and self.repository.ask(
            "rev-parse", "--symbolic-full-name", "--verify", "--end-of-options", base
        )
        match = re.fullmatch(r"refs/(?:heads|remotes/[^/]+)/(.+)", ref or "")
        return match[1] if match and not base.startswith(("HEAD", "@")) else self.default_branch

    @cached_property
    def message(self) -> str:
        return self.repository.ask("log", "-1", "--format=%B") or ""


class Event:
    """One event as one workflow sees it. What is not known of it is null."""

    def __init__(self, name: str, circumstances: Circumstances, tagged: bool = False) -> None:
        self.name = name
        self.circumstances = circumstances
        self.given = circumstances.payload_for(name)
        self._tagged = tagged

    def stated(self, path: str) -> str:
        return text_at(self.given or {}, path)

    @cached_property
    def ref(self) -> str:
        here = self.circumstances
        if self.name == here.hosted_event and here.given_payload is None and os.environ.get("GITHUB_REF"):
            return os.environ["GITHUB_REF"]
        if self.name == "pull_request":
            return f"refs/pull/{self.stated('pull_request.number') or self.stated('number') or 1}/merge"
        if self.name == "pull_request_target":
            return f"refs/heads/{self.base_branch}"
        if ref := self.stated("ref") or self.stated("merge_group.head_ref"):
            kind = "tags" if self.stated("ref_type") == "tag" else "heads"
            return ref if ref.startswith("refs/") else f"refs/{kind}/{ref}"
        tag = self.stated("release.tag_name")
        if not tag and (self._tagged or self.name == "release"):
            tag = here.repository.tag or ""
        return f"refs/tags/{tag}" if tag else f"refs/heads/{here.branch}"

    @property
    def ref_name(self) -> str:
        return self.ref.split("/", 2)[-1]

    @property
    def is_tag(self) -> bool:
        return self.ref.startswith("refs/tags/")

    @property
    def base_branch(self) -> str:
        stated = self.stated("pull_request.base.ref") or self.stated("merge_group.base_ref")
        return stated.removeprefix("refs/heads/") or self.circumstances.base_branch

    @property
    def head_branch(self) -> str:
        return self.stated("pull_request.head.ref") or self.circumstances.branch

    @property
    def sha(self) -> str:
        return self.circumstances.repository.sha or NO_COMMIT

    @property
    def slug(self) -> str:
        return self.stated("repository.full_name") or self.circumstances.slug

    @cached_property
    def payload(self) -> Mapping[str, Any]:
        """The given payload, or else the few parts of one that git can tell."""
        if self.given is not None:
            return self.given
        here = self.circumstances
        owner, _, name = self.slug.partition("/")
        repository = {"name": name, "full_name": self.slug, "owner": {"login": owner}}
        payload: dict[str, Any] = {"repository": {**repository, "default_branch": here.default_branch}}
        if self.name == "push":
            payload.update(
                ref=self.ref, after=self.sha, head_commit={"id": self.sha, "message": here.message}
            )
            if here.setting.base:
                payload["before"] = here.merge_base
        elif self.name in PULL_REQUESTS:
            base_sha = self.sha if here.change is NO_DIFFERENCE else here.merge_base
            payload["pull_request"] = {
                "base": {"ref": self.base_branch, "sha": base_sha, "repo": repository},
                "head": {"ref": self.head_branch, "sha": self.sha, "repo": repository},
            }
        return payload

    def context(self, workflow: str, file: str) -> Lazy:
        """The part of `github` that is the same for all jobs of a workflow."""
        here, pull = self.circumstances, self.name in PULL_REQUESTS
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
                "run_id": lambda: here.run_id,
                "run_number": lambda: "1",
                "run_attempt": lambda: "1",
                "retention_days": lambda: "90",
                "server_url": lambda: server,
                "api_url": lambda: api,
                "graphql_url": lambda: f"{api.removesuffix('/v3')}/graphql",
                "token": lambda: here.setting.secrets.get("GITHUB_TOKEN", ""),
            }
        )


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
