"""A small client for one repository in GitHub's or GitLab's REST API: paging, rate limits and retries.

It uses the standard library alone, since every package would lengthen the start of each action.
"""

from __future__ import annotations

import json
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode, urljoin, urlsplit

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.limits import REST_WAIT_SECONDS
from lazyci.project.event import RunnerEvent, dig
from lazyci.version import __version__

PUBLIC_API = "https://api.github.com"
API_VERSION = "2022-11-28"
PAGE_SIZE = 100
MOST_PAGES = 100
ATTEMPTS = 4
TIMEOUT_SECONDS = 20
SECONDARY_LIMIT_SECONDS = 60  # GitHub asks for a minute when it names no time
MOST_REDIRECTS = 5


class RestError(CannotRunHere):
    """The server refused, or gave no usable answer."""

    def __init__(self, message: str, status: int | None = None, hint: str | None = None) -> None:
        super().__init__(message, hint=hint)
        self.status = status  # None if no usable answer came


class Response(NamedTuple):
    """One answer, whatever its status."""

    url: str
    status: int
    reason: str
    headers: Mapping[str, str]  # by their names in lower case
    body: bytes


class GitHubClient:
    """A REST client for one repository on GitHub."""

    platform = "GitHub"

    def __init__(
        self, api_url: str, repository: str, token: str, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        if not re.fullmatch(r"[!-~]*", token):
            raise LazyCIError("the token has a space or another character that no token has")
        if not re.fullmatch(r"https?://[!-~]+", api_url):
            raise LazyCIError(f"'{api_url}' is not an address that starts with https://")
        self.api_url = api_url.rstrip("/")
        self.repository_url = f"{self.api_url}/{self._path_of(repository)}"
        self._token, self._sleep = token, sleep

    @classmethod
    def for_event(cls, event: RunnerEvent, token: str) -> GitHubClient | None:
        """The client for the running workflow's repository, or None if the step was given no token."""
        api_url, repository = event.variable("API_URL"), event.variable("REPOSITORY")
        return cls(api_url, repository, token.strip()) if token.strip() and api_url and repository else None

    def call(self, method: str, path: str, body: Mapping[str, object] | None = None) -> object:
        """The JSON answer. The path is below the repository, unless it starts with a slash."""
        url = self.api_url + path if path.startswith("/") else f"{self.repository_url}/{path}"
        return _json(self._send(method, url, body))

    def items(self, path: str, key: str | None = None, **query: str) -> Iterator[object]:
        """Each item of a paged list, fetched as it is asked for. Some lists lie under a `key`."""
        url = f"{self.repository_url}/{path}?{urlencode({'per_page': PAGE_SIZE, **query})}"
        for _ in range(MOST_PAGES):
            response = self._send("GET", url)
            listed = dig(_json(response), key) if key else _json(response)
            if not isinstance(listed, list):
                raise RestError(f"{self.platform}'s answer for {path} is not the expected list")
            yield from listed
            if not (link := re.search(r'<([^>]*)>\s*;\s*rel="next"', response.headers.get("link", ""))):
                return
            if not self._is_own(url := link[1]):
                raise RestError(f"the next page of {path} lies on another host, which gets no token")
        raise RestError(f"{path} has more than {MOST_PAGES} pages")

    def _path_of(self, repository: str) -> str:
        if not re.fullmatch(r"[\w-][\w.-]*/(?!\.+$)[\w.-]+", repository, re.ASCII):
            raise LazyCIError(f"'{repository}' is not a repository of the form OWNER/NAME")
        return f"repos/{repository}"

    def _is_own(self, url: str) -> bool:
        return urlsplit(url)[:2] == urlsplit(self.api_url)[:2]

    def _send(self, method: str, url: str, body: Mapping[str, object] | None = None) -> Response:
        from http.client import HTTPException

        waited = 0.0
        for attempt in count():
            # A POST that got no clear answer may have taken effect, so it is not sent again.
            backoff = None if method == "POST" else 2.0**attempt
            try:
                response = self._follow(method, url, None if body is None else json.dumps(body).encode())
            except (OSError, HTTPException, ValueError) as error:
                fault, pause = RestError(f"no answer from {self.api_url} ({error})"), backoff
            else:
                if response.status < 300:
                    return response
                fault, pause = self._refusal(response), _rate_limit_pause(response, attempt)
                if pause is None and response.status >= 500:
                    pause = backoff
            if pause is None or attempt + 1 == ATTEMPTS or waited + pause > REST_WAIT_SECONDS:
                break
            waited += pause
            self._sleep(pause)
        raise fault

    def _follow(self, method: str, url: str, data: bytes | None) -> Response:
        """A repository that was renamed answers with its new address."""
        for _ in range(MOST_REDIRECTS):
            headers = {
                "Accept": "application/vnd.github+json, application/json",
                "Content-Type": "application/json",
                "User-Agent": f"lazyci/{__version__}",
                "X-GitHub-Api-Version": API_VERSION,
                **({"Authorization": f"Bearer {self._token}"} if self._token and self._is_own(url) else {}),
            }
            response = _exchange(method, url, data, headers)
            if not (300 <= response.status < 400 and "location" in response.headers):
                break
            url = urljoin(url, response.headers["location"])
        return response

    def _refusal(self, response: Response) -> RestError:
        message = f"{self.platform} answered {response.status}: {_message(response)}"
        if (pause := _rate_limit_pause(response, 0)) is not None:
            return RestError(message, 429, f"the rate limit lifts in {pause:.0f} s")
        return RestError(message, response.status)


class GitLabClient(GitHubClient):
    """One project on GitLab, which pages and limits in the same way."""

    platform = "GitLab"

    def _path_of(self, repository: str) -> str:
        return f"projects/{quote(repository, safe='')}"


def _exchange(method: str, url: str, data: bytes | None, headers: dict[str, str]) -> Response:
    """Through the proxy that the environment names. An error or a redirect is an answer like any other."""
    import ssl
    from urllib import request

    opener = request.OpenerDirector()
    for handler in (request.ProxyHandler(), request.HTTPHandler(), request.UnknownHandler()):
        opener.add_handler(handler)
    if url.startswith("https:"):
        trust = ssl.create_default_context()
        # Where a company's own authority is usually named: for Python's tools, and for the runner's actions.
        for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"):
            if os.path.isfile(bundle := os.environ.get(name, "")):
                trust.load_verify_locations(bundle)
        opener.add_handler(request.HTTPSHandler(context=trust))
    with opener.open(request.Request(url, data, headers, method=method), timeout=TIMEOUT_SECONDS) as answer:
        received = {name.lower(): value for name, value in answer.headers.items()}
        return Response(url, answer.status, answer.reason, received, answer.read())


def _rate_limit_pause(response: Response, attempt: int) -> float | None:
    """How long GitHub wants to be left alone, or None if this answer is no rate limit."""
    if response.status not in (403, 429):
        return None
    headers = response.headers
    if (after := headers.get("retry-after", "")).isdecimal():
        return float(after)
    reset = headers.get("x-ratelimit-reset", "")
    if headers.get("x-ratelimit-remaining") == "0" and reset.isdecimal():
        return max(float(reset) - time.time(), 0) + 1
    if response.status == 429 or "rate limit" in _message(response).lower():
        return SECONDARY_LIMIT_SECONDS * 2.0**attempt
    return None


def _message(response: Response) -> str:
    try:
        return str(dig(json.loads(response.body), "message") or response.reason)[:200]
    except ValueError:
        return response.reason


def _json(response: Response) -> Any:
    try:
        return json.loads(response.body)
    except ValueError:
        hint = "the API of GitHub Enterprise Server is at https://HOST/api/v3"
        raise RestError(f"the answer from {response.url.partition('?')[0]} is not JSON", hint=hint) from None
