"""A shared cache over HTTP, in the layout of Bazel's: GET and PUT of /ac/KEY and /cas/DIGEST."""

from __future__ import annotations

import re
import threading
import time
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import requests

from lazyci import limits
from lazyci.core.errors import LazyCIError
from lazyci.execution.background import Background
from lazyci.project.protobuf import Messages
from lazyci.store.entries import CacheEntry, decode_record, encode_record, with_entry
from lazyci.store.files import Corrupt
from lazyci.store.local import LocalStore
from lazyci.store.settings import RemoteSettings

T = TypeVar("T")
ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 0.1
WORTH_RETRYING = frozenset({408, 429, 500, 502, 503, 504})
SLOWEST_BYTES_PER_SECOND = 100_000
TRANSFERS_AT_ONCE = 8
CHUNK = 1 << 16
RECORD_NAME = "lazyci.json"
# Of the Remote Execution API, cut down to the fields that are used.
_MESSAGES = Messages(
    "remote",
    {
        "ActionResult": "[OutputFile] output_files 2",
        "OutputFile": "string path 1, Digest digest 2",
        "Digest": "string hash 1, int64 size_bytes 2",
    },
)


class RemoteFault(LazyCIError):
    """The server does not answer, or refuses."""


class _Passing(Exception):
    """A fault that a second try may not meet."""


class RemoteCache:
    """A client for the shared cache's HTTP server."""

    def __init__(self, settings: RemoteSettings, local: LocalStore, abandoned: Callable[[], bool]) -> None:
        self._settings, self._local, self._abandoned = settings, local, abandoned
        self._sessions: list[requests.Session] = []  # those not in use

    def read(self, key: str) -> list[CacheEntry]:
        pointer = self._await(partial(self._get_whole, f"ac/{key}"))
        if pointer is None:
            return []
        digest = record_digest(pointer)
        record = self._await(partial(self._get_whole, f"cas/{digest}"))
        if record is not None and sha256(record).hexdigest() != digest:
            raise Corrupt("it sent a record that does not match its digest")
        return [] if record is None else decode_record(key, record)

    def download(self, sizes: Mapping[str, int]) -> None:
        """Fetch blobs into the local store. One that the server has dropped is passed over."""

        def fetch(blob: str) -> None:
            self._get(f"cas/{blob}", sizes[blob], lambda chunks: self._local.add_blob(chunks, blob))

        self._for_each(sizes, fetch)

    def publish(self, key: str, entry: CacheEntry, replace: bool) -> None:
        """Blobs go first and the key last, so that a reader never meets half a result."""
        try:
            entries = self.read(key)
        except Corrupt:
            entries = []
        if not replace and any(old.replaces(entry) for old in entries):
            return
        self._for_each(entry.sizes, lambda blob: self._put(f"cas/{blob}", self._local.blob_path(blob)))
        record = encode_record(key, with_entry(entries, entry))
        self._await(partial(self._put, f"cas/{sha256(record).hexdigest()}", record), len(record))
        self._await(partial(self._put, f"ac/{key}", action_result(record)))

    def _for_each(self, sizes: Mapping[str, int], transfer: Callable[[str], None]) -> None:
        blobs = list(sizes)
        for start in range(0, len(blobs), TRANSFERS_AT_ONCE):
            batch = blobs[start : start + TRANSFERS_AT_ONCE]
            self._await_all([partial(transfer, blob) for blob in batch], sum(sizes[blob] for blob in batch))

    def _await(self, call: Callable[[], T], size: int = 0) -> T:
        return self._await_all([call], size)[0]

    def _await_all(self, calls: Sequence[Callable[[], T]], size: int) -> list[T]:
        """A socket's own timeout starts anew with each byte, so it would not end a trickle."""
        allowed = self._settings.timeout + size / SLOWEST_BYTES_PER_SECOND
        deadline, given_up = time.monotonic() + allowed, threading.Event()
        running = [Background(partial(_retried, call, given_up)) for call in calls]
        try:
            while not all(call.ended() for call in running):
                if self._abandoned():
                    raise RemoteFault("the run was interrupted")
                if time.monotonic() > deadline:
                    raise RemoteFault(f"no answer within {allowed:.3g} s")
        finally:
            given_up.set()
        return [call.result() for call in running]

    def _get_whole(self, name: str) -> bytes | None:
        return self._get(name, limits.CACHE_RECORD_BYTES, b"".join)

    def _get(self, name: str, most: int, take: Callable[[Iterator[bytes]], T]) -> T | None:
        def read(response: requests.Response) -> T | None:
            return None if response.status_code == 404 else take(_bounded(response, most))

        return self._exchange("GET", name, None, (200, 404), read)

    def _put(self, name: str, body: bytes | Path) -> None:
        if isinstance(body, Path) and body.stat().st_size:
            with body.open("rb") as file:
                self._exchange("PUT", name, file, range(200, 300), bool)
        else:  # an empty file would be sent in chunks, with no length
            self._exchange("PUT", name, b"" if isinstance(body, Path) else body, range(200, 300), bool)

    def _exchange(
        self, method: str, name: str, body: Any, fine: Sequence[int], read: Callable[[requests.Response], T]
    ) -> T:
        try:
            session = self._sessions.pop()
        except IndexError:
            session = requests.Session()
        try:
            with session.request(
                method,
                f"{self._settings.url}/{name}",
                data=body,
                auth=self._authorize if self._settings.token else None,
                timeout=self._settings.timeout,
                stream=True,
                allow_redirects=False,  # the token goes to the named server only
            ) as response:
                if response.status_code not in fine:
                    kind = _Passing if response.status_code in WORTH_RETRYING else RemoteFault
                    raise kind(f"it answered a {method} with status {response.status_code}")
                return read(response)
        except requests.Timeout:
            raise RemoteFault(f"no answer within {self._settings.timeout:g} s") from None
        except requests.exceptions.SSLError:
            raise RemoteFault("no trusted TLS connection could be made") from None
        except (requests.RequestException, ValueError):
            raise _Passing("the connection failed") from None
        finally:
            self._sessions.append(session)

    def _authorize(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        token = self._settings.token or ""
        basic = f"Basic {b64encode(token.encode()).decode()}"
        request.headers["Authorization"] = basic if ":" in token else f"Bearer {token}"
        return request


def action_result(record: bytes) -> bytes:
    """An ActionResult with the record as its one output file. bazel-remote takes nothing else under /ac/."""
    digest = {"hash": sha256(record).hexdigest(), "size_bytes": len(record)}
    result = _MESSAGES["ActionResult"](output_files=[{"path": RECORD_NAME, "digest": digest}])
    return bytes(result.SerializeToString())


def record_digest(result: bytes) -> str:
    """Of the record that an ActionResult names."""
    from google.protobuf.message import DecodeError

    with suppress(DecodeError):
        for file in _MESSAGES["ActionResult"].FromString(result).output_files:
            if file.path == RECORD_NAME and re.fullmatch(r"[0-9a-f]{64}", file.digest.hash):
                return str(file.digest.hash)
    raise Corrupt("it sent something other than a result")


def _retried(call: Callable[[], T], given_up: threading.Event) -> T:
    pause, attempts = FIRST_PAUSE_SECONDS, 1
    while True:
        try:
            return call()
        except _Passing as fault:
            if attempts == ATTEMPTS or given_up.wait(pause):
                raise RemoteFault(f"{fault}, {attempts} times") from None
        pause, attempts = pause * 4, attempts + 1


def _bounded(response: requests.Response, most: int) -> Iterator[bytes]:
    for chunk in response.iter_content(CHUNK):
        if (most := most - len(chunk)) < 0:
            raise Corrupt("it sent more than was asked for")
        yield chunk
