"""A small client for one repository in GitHub's REST API: paging, rate limits and retries."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from lazyci import __version__
from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.hosted.event import Event, dig
from lazyci.limits import REST_WAIT_SECONDS

if TYPE_CHECKING:
    from requests import PreparedRequest, Response

PUBLIC_API = "https://api.github.com"
API_VERSION = "2022-11-28"
PAGE_SIZE = 100
MOST_PAGES = 100
ATTEMPTS = 4
TIMEOUT_SECONDS = 20
SECONDARY_LIMIT_SECONDS = 60  # GitHub asks for a minute when it names no time


class RestError(CannotRunHere):
    def __init__(self, message: str, status: int | None = None, hint: str | None = None) -> None:
        super().__init__(message, hint=hint)
        self.status = status  # None if no usable answer came


class Client:
    def __init__(
        self, api_url: str, repository: str, token: str, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        import requests

        if not re.fullmatch(r"[\w-][\w.-]*/(?!\.+$)[\w.-]+", repository):
            raise LazyCIError(f"'{repository}' is not a repository of the form OWNER/NAME")
        if not re.fullmatch(r"[!-~]*", token):
            raise LazyCIError("the token has a space or another character that no token has")
        self.api_url = api_url.rstrip("/")
        self.repository_url = f"{self.api_url}/repos/{repository}"
        self._token, self._sleep = token, sleep
        self._session = requests.Session()
        self._session.auth = self._sign  # as a header alone, the token would lose to ~/.netrc
        self._session.headers["Accept"] = "application/vnd.github+json"
        self._session.headers["X-GitHub-Api-Version"] = API_VERSION
        self._session.headers["User-Agent"] = f"lazyci/{__version__}"

    @classmethod
    def for_event(cls, event: Event, token: str) -> Client | None:
        """The client for the running workflow's repository, or None if the step was given no token."""
        api_url, repository = event.variable("API_URL"), event.variable("REPOSITORY")
        return cls(api_url, repository, token.strip()) if token.strip() and api_url and repository else None

    def call(self, method: str, path: str, body: Mapping[str, object] | None = None) -> Any:
        """The JSON answer. The path is below the repository, unless it starts with a slash."""
        url = self.api_url + path if path.startswith("/") else f"{self.repository_url}/{path}"
        return _json(self._send(method, url, json=body))

    def items(self, path: str, key: str | None = None, **query: str) -> Iterator[Any]:
        """Each item of a paged list, fetched as it is asked for. Some lists lie under a `key`."""
        url, params = f"{self.repository_url}/{path}", {"per_page": str(PAGE_SIZE), **query}
        for _ in range(MOST_PAGES):
            response = self._send("GET", url, params=params)
            listed = dig(_json(response), key) if key else _json(response)
            if not isinstance(listed, list):
                raise RestError(f"GitHub's answer for {path} is not the expected list")
            yield from listed
            if "next" not in response.links:
                return
            url, params = response.links["next"]["url"], {}
            if urlsplit(url)[:2] != urlsplit(self.api_url)[:2]:
                raise RestError(f"the next page of {path} lies on another host, which gets no token")
        raise RestError(f"{path} has more than {MOST_PAGES} pages")

    def _sign(self, request: PreparedRequest) -> PreparedRequest:
        if self._token:
            request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _send(self, method: str, url: str, **options: Any) -> Response:
        import requests

        waited = 0.0
        for attempt in count():
            # A POST that got no clear answer may have taken effect, so it is not sent again.
            backoff = None if method == "POST" else 2.0**attempt
            try:
                response = self._session.request(method, url, timeout=TIMEOUT_SECONDS, **options)
            except requests.RequestException as error:
                fault, pause = RestError(f"no answer from {self.api_url} ({type(error).__name__})"), backoff
            else:
                if response.ok:
                    return response
                fault, pause = _refusal(response), _rate_limit_pause(response, attempt)
                if pause is None and response.status_code >= 500:
                    pause = backoff
            if pause is None or attempt + 1 == ATTEMPTS or waited + pause > REST_WAIT_SECONDS:
                break
            waited += pause
            self._sleep(pause)
        raise fault


def _rate_limit_pause(response: Response, attempt: int) -> float | None:
    """How long GitHub wants to be left alone, or None if this answer is no rate limit."""
    if response.status_code not in (403, 429):
        return None
    headers = response.headers
    if (after := headers.get("retry-after", "")).isdecimal():
        return float(after)
    reset = headers.get("x-ratelimit-reset", "")
    if headers.get("x-ratelimit-remaining") == "0" and reset.isdecimal():
        return max(float(reset) - time.time(), 0) + 1
    if response.status_code == 429 or "rate limit" in _message(response).lower():
        return SECONDARY_LIMIT_SECONDS * 2.0**attempt
    return None


def _refusal(response: Response) -> RestError:
    message = f"GitHub answered {response.status_code}: {_message(response)}"
    if (pause := _rate_limit_pause(response, 0)) is not None:
        return RestError(message, 429, f"the rate limit lifts in {pause:.0f} s")
    return RestError(message, response.status_code)


def _message(response: Response) -> str:
    try:
        return str(dig(response.json(), "message") or response.reason)[:200]
    except ValueError:
        return response.reason


def _json(response: Response) -> Any:
    try:
        return response.json()
    except ValueError:
        hint = "the API of GitHub Enterprise Server is at https://HOST/api/v3"
        raise RestError(f"the answer from {response.url.partition('?')[0]} is not JSON", hint=hint) from None
