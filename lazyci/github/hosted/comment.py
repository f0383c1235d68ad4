"""One comment on a pull request, updated in place."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from urllib.parse import quote

from lazyci.core.errors import LazyCIError
from lazyci.github.hosted.commands import annotate
from lazyci.limits import COMMENT_CHARACTERS
from lazyci.project.event import RunnerEvent, dig
from lazyci.project.rest import GitHubClient, RestError
from lazyci.report.markdown import fit


def post_comment(event: RunnerEvent, token: str, markdown: str, part: str = "") -> None:
    """Each job, and each `part` of one, keeps its own comment. A failure is reported and never raised."""
    if event.pull_request is None:
        return
    key = " ".join([event.workflow_file or event.variable("WORKFLOW"), event.variable("JOB"), part]).strip()
    try:
        client = GitHubClient.for_event(event, token)
        if client is None:
            raise LazyCIError("the step has no token")
        update_comment(client, event.pull_request, key, markdown)
    except LazyCIError as error:
        refused = isinstance(error, RestError) and error.status in (403, 404)
        if refused and event.from_fork:
            annotate("notice", "No comment was posted: a pull request from a fork has a read-only token.")
        else:
            remedy = "; give the job `permissions: pull-requests: write`" if refused else ""
            annotate("warning", f"No comment was posted: {error}{remedy}")


def update_comment(client: GitHubClient, number: int, key: str, markdown: str) -> None:
    marker = f"<!-- lazyci {quote(key).replace('--', '-%2D')} -->\n"
    body = {"body": marker + fit(markdown, COMMENT_CHARACTERS - len(marker))}
    if (comment := _own_comment(client, number, marker.strip())) is not None:
        try:
            client.call("PATCH", f"issues/comments/{comment}", body)
            return
        except RestError as error:
            if error.status != 404:  # else it was deleted since it was listed
                raise
    client.call("POST", f"issues/{number}/comments", body)


def _own_comment(client: GitHubClient, number: int, marker: str) -> int | None:
    """A person's comment is left alone even if it holds the marker, unless the token is that person's."""

    @cache
    def login() -> object:
        with suppress(RestError):  # a workflow's own token is nobody's
            return dig(client.call("GET", "/user"), "login")
        return False

    for comment in client.items(f"issues/{number}/comments"):
        found, author = dig(comment, "id"), dig(comment, "user")
        if not (isinstance(found, int) and str(dig(comment, "body")).startswith(marker)):
            continue
        if dig(author, "type") == "Bot" or dig(author, "login") == login():
            return found
    return None
