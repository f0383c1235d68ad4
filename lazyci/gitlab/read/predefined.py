"""The variables that GitLab sets for a whole pipeline, made from the checkout and the event."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.gitlab.read.expansion import slug, timestamp
from lazyci.project.git import GitError
from lazyci.project.push import Push
from lazyci.project.repository import Repository

MERGE_REQUEST = "merge_request_event"
NO_COMMIT = "0" * 40
_SHOW_COMMIT = ("log", "-1", "--no-show-signature", "--format=%H%x00%an%x00%ae%x00%cI%x00%B")
_SOURCES = (
    *("push", MERGE_REQUEST, "schedule", "web", "api", "trigger", "pipeline", "parent_pipeline"),
    *("chat", "webide", "external", "external_pull_request_event"),
)
_EVENTS = {
    **{source: source for source in _SOURCES},
    "tag": "push",
    "merge_request": MERGE_REQUEST,
    "pull_request": MERGE_REQUEST,
    "workflow_dispatch": "web",
}
# Inside a GitLab job these describe that job, not the pipeline, and some are its credentials.
_OF_ONE_JOB = re.compile(
    r"CI_(JOB|NODE|RUNNER|ENVIRONMENT|CONCURRENT|BUILD|BUILDS|DEPLOY|DEPENDENCY_PROXY)_"
    r"|CI_(PROJECT_DIR|REPOSITORY_URL|REGISTRY_PASSWORD)$"
)


def pipeline_variables(
    repository: Repository, event: str | None, base: str | None, environ: Mapping[str, str]
) -> dict[str, str]:
    """A `CI_*` variable of the environment wins over what is made here, unless an event is named."""
    given = {
        name: value
        for name, value in environ.items()
        if name.startswith(("CI_", "GITLAB_USER_")) and not _OF_ONE_JOB.match(name)
    }
    if environ.get("GITLAB_CI") and "CI_PIPELINE_SOURCE" in given and not event:
        return {"CI": "true", "GITLAB_CI": "true", **given}
    source = _source(event or given.get("CI_PIPELINE_SOURCE", "push"))
    made = {**_project(repository, given), **_pushed_commit(repository)}
    default_branch = given.get("CI_DEFAULT_BRANCH") or repository.default_branch or "main"
    tag = given.get("CI_COMMIT_TAG") or _tag(repository, event, given)
    branch = given.get("CI_COMMIT_BRANCH") or given.get("CI_COMMIT_REF_NAME") or repository.branch or "HEAD"
    target = (source == MERGE_REQUEST and base and repository.branch_named(base)) or default_branch
    if source == MERGE_REQUEST and branch in (target, "HEAD"):
        branch = f"{target}-work"  # a merge request needs a branch other than its target
    ref = tag or branch
    made |= {
        "CI": "true",
        "GITLAB_CI": "true",
        "CI_SERVER": "yes",
        "CI_DEFAULT_BRANCH": default_branch,
        "CI_COMMIT_REF_NAME": ref,
        "CI_COMMIT_REF_SLUG": slug(ref),
        "CI_COMMIT_REF_PROTECTED": str(ref == default_branch).lower(),
        "CI_PIPELINE_ID": "1",
        "CI_PIPELINE_IID": "1",
        "CI_PIPELINE_URL": f"{made['CI_PROJECT_URL']}/-/pipelines/1",
        "CI_PIPELINE_CREATED_AT": timestamp(),
    }
    if source == MERGE_REQUEST:
        made |= _merge_request(made, branch, target)
    else:
        made["CI_COMMIT_TAG" if tag else "CI_COMMIT_BRANCH"] = ref
    return {**made, **given, "CI_PIPELINE_SOURCE": source}


def split_remote(url: str | None) -> tuple[str, str] | None:
    """A remote's address as what precedes the project's path, and that path. None for a local folder."""
    found = re.fullmatch(r"((?:https?|ssh|git)://[^/]+/|[^/:]+:(?!//))/?(.+?)(?:\.git)?/?", url or "")
    return (found[1], found[2]) if found else None


def host_of(address: str) -> str:
    """The host in `https://host:port/`, `ssh://user@host/` or `user@host:`."""
    return address.split("://")[-1].split("/")[0].split("@")[-1].split(":")[0]


def _source(event: str) -> str:
    if event not in _EVENTS:
        hint = did_you_mean(event, _EVENTS) or f"choose from tag, {', '.join(_SOURCES)}"
        raise LazyCIError(f"GitLab has no event '{event}'", hint=hint)
    return _EVENTS[event]


def _tag(repository: Repository, event: str | None, given: Mapping[str, str]) -> str | None:
    if event != "tag":
        return None if repository.branch or "CI_COMMIT_BRANCH" in given else repository.tag
    if not repository.tag:
        raise LazyCIError("no tag points at HEAD", hint="tag the commit, or pass --var CI_COMMIT_TAG=v1.0")
    return repository.tag


def _project(repository: Repository, given: Mapping[str, str]) -> dict[str, str]:
    prefix, path = split_remote(repository.remote_url) or ("", f"local/{repository.root.name}")
    host = host_of(prefix)
    if host in ("", "github.com"):  # a mirror says nothing of the GitLab that runs the pipeline
        prefix, host = "", "gitlab.com"
    server = given.get("CI_SERVER_URL") or (prefix if prefix.startswith("http") else f"https://{host}")
    server = server.rstrip("/")
    path = given.get("CI_PROJECT_PATH", path)
    namespace, _, name = path.rpartition("/")
    host = host_of(server)
    return {
        "CI_SERVER_URL": server,
        "CI_SERVER_HOST": host,
        "CI_SERVER_FQDN": urlsplit(server).netloc,
        "CI_SERVER_PROTOCOL": server.partition(":")[0],
        "CI_SERVER_NAME": "GitLab",
        "CI_API_V4_URL": f"{server}/api/v4",
        "CI_PROJECT_ID": "1",
        "CI_PROJECT_NAME": name,
        "CI_PROJECT_TITLE": name,
        "CI_PROJECT_PATH": path,
        "CI_PROJECT_PATH_SLUG": slug(path),
        "CI_PROJECT_NAMESPACE": namespace,
        "CI_PROJECT_ROOT_NAMESPACE": namespace.partition("/")[0],
        "CI_PROJECT_URL": f"{server}/{path}",
        "CI_PROJECT_VISIBILITY": "private",
        "CI_REGISTRY": f"registry.{host}",
        "CI_REGISTRY_IMAGE": f"registry.{host}/{path.lower()}",
        "CI_TEMPLATE_REGISTRY_HOST": "registry.gitlab.com",
    }


def _pushed_commit(repository: Repository) -> dict[str, str]:
    """Of the commit that would hold the uncommitted work. The user is whoever wrote HEAD."""
    variables = _commit(repository.ask(*_SHOW_COMMIT))
    if Push.is_possible(repository):
        with suppress(GitError, OSError), Push.temporary(repository) as push:  # a checkout will say why
            if push.has_new_commit:
                pushed = _commit(push.git(*_SHOW_COMMIT, push.head))
                variables |= {name: value for name, value in pushed.items() if name.startswith("CI_")}
    return variables


def _commit(shown: str | None) -> dict[str, str]:
    sha, author, email, time, message = shown.split("\0", 4) if shown else (NO_COMMIT, "", "", "", "")
    title, _, description = message.partition("\n")
    return {
        "CI_COMMIT_SHA": sha,
        "CI_COMMIT_SHORT_SHA": sha[:8],
        "CI_COMMIT_BEFORE_SHA": NO_COMMIT,
        "CI_COMMIT_AUTHOR": f"{author} <{email}>",
        "CI_COMMIT_TIMESTAMP": time,
        "CI_COMMIT_MESSAGE": message,
        "CI_COMMIT_TITLE": title,
        "CI_COMMIT_DESCRIPTION": description.strip(),
        "GITLAB_USER_NAME": author,
        "GITLAB_USER_EMAIL": email,
        "GITLAB_USER_LOGIN": email.partition("@")[0],
    }


def _merge_request(made: Mapping[str, str], branch: str, target: str) -> dict[str, str]:
    values = {
        "ID": "1",
        "IID": "1",
        "TITLE": made["CI_COMMIT_TITLE"],
        "EVENT_TYPE": "detached",
        "DRAFT": "false",
        "REF_PATH": "refs/merge-requests/1/head",
        "SOURCE_BRANCH_NAME": branch,
        "TARGET_BRANCH_NAME": target,
    }
    for part in ("PROJECT_ID", "PROJECT_PATH", "PROJECT_URL"):
        values[part] = values[f"SOURCE_{part}"] = made[f"CI_{part}"]
    named = {f"CI_MERGE_REQUEST_{name}": value for name, value in values.items()}
    return {**named, "CI_OPEN_MERGE_REQUESTS": f"{made['CI_PROJECT_PATH']}!1"}
