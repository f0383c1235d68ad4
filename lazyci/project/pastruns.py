"""What the platform remembers of the pushes that this workflow or pipeline has checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple, Protocol
from urllib.parse import quote

from lazyci.project.event import RunnerEvent, dig
from lazyci.project.rest import PAGE_SIZE, GitHubClient, GitLabClient

_GITLAB_VARIABLES = ("CI_API_V4_URL", "CI_PROJECT_ID", "GITLAB_TOKEN")


class PastRuns(Protocol):
    """Asks the platform which commits passed.

    Only pushes count, since a run started by hand may have asked for much less. Both calls may raise.
    """

    @property
    def permission(self) -> str:
        """What the token needs in order to ask."""

    def passed(self, branch: str) -> list[str]:
        """The commits of the latest runs that passed on the branch, newest first."""

    def exist(self, branch: str) -> bool:
        """Whether pushes to the branch have started any run."""


class GitHubRuns(NamedTuple):
    """The runs of the running workflow."""

    event: RunnerEvent
    token: str
    permission: str = "the job needs `actions: read`"

    def passed(self, branch: str) -> list[str]:
        return _commits(self._list(branch, status="success"), "head_sha")

    def exist(self, branch: str) -> bool:
        return next(self._list(branch, per_page="1"), None) is not None

    def _list(self, branch: str, **filters: str) -> Iterator[Any]:
        client = GitHubClient(self.event.variable("API_URL"), self.event.variable("REPOSITORY"), self.token)
        return workflow_runs(client, str(self.event.workflow_file), branch=branch, event="push", **filters)


class GitLabPipelines(NamedTuple):
    """The pipelines of the running project."""

    environ: Mapping[str, str]
    permission: str = "$GITLAB_TOKEN needs the scope `read_api`"

    def passed(self, branch: str) -> list[str]:
        return _commits(self._list(branch, status="success"), "sha")

    def exist(self, branch: str) -> bool:
        return next(self._list(branch, per_page="1"), None) is not None

    def _list(self, branch: str, **filters: str) -> Iterator[Any]:
        api_url, project, token = (self.environ[name].strip() for name in _GITLAB_VARIABLES)
        return GitLabClient(api_url, project, token).items("pipelines", ref=branch, source="push", **filters)


def github_runs(event: RunnerEvent, token: str) -> PastRuns | None:
    """None if there is no way to ask."""
    known = token.strip() and event.workflow_file and event.variable("API_URL")
    return GitHubRuns(event, token.strip()) if known else None


def past_runs_for(environ: Mapping[str, str]) -> PastRuns | None:
    """For a command that a job runs by itself, with the token in the platform's usual variable."""
    if environ.get("GITLAB_CI"):
        return GitLabPipelines(environ) if all(map(environ.get, _GITLAB_VARIABLES)) else None
    return github_runs(
        RunnerEvent.current(environ), environ.get("GITHUB_TOKEN") or environ.get("GH_TOKEN", "")
    )


def workflow_runs(client: GitHubClient, workflow: str, **filters: str) -> Iterator[object]:
    return client.items(f"actions/workflows/{quote(workflow, safe='')}/runs", "workflow_runs", **filters)


def _commits(runs: Iterable[Any], key: str) -> list[str]:
    commits = (dig(run, key) for run in islice(runs, PAGE_SIZE))
    return [commit for commit in commits if isinstance(commit, str)]
