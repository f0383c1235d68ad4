"""How the cache is set up: by flags, else by the environment."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from lazyci.core.errors import LazyCIError

UNITS = ("B", "KiB", "MiB", "GiB", "TiB")
DEFAULT_SIZE = 5 * 1024**3
DEFAULT_TIMEOUT = 10.0


class RemoteSettings(NamedTuple):
    """Where the shared cache is, and how it may be used."""

    url: str
    token: str | None = None
    write: bool = False
    timeout: float = DEFAULT_TIMEOUT


class CacheSettings(NamedTuple):
    """How a run uses the cache: its size, the shared cache, and `--force`."""

    size: int = DEFAULT_SIZE
    remote: RemoteSettings | None = None
    notes: tuple[str, ...] = ()
    force: bool = False  # run every demanded job, and replace its stored result


def cache_settings(
    environ: Mapping[str, str], url: str | None = None, write: bool = False, event: str | None = None
) -> CacheSettings:
    size = size_bound(environ)
    if not (url := url or environ.get("LAZYCI_CACHE_URL")):
        if write:
            raise LazyCIError(
                "--remote-write needs a cache: give --remote-cache URL, or set LAZYCI_CACHE_URL"
            )
        return CacheSettings(size)
    if not re.fullmatch(r"https?://[^/@?#\s]+(/[^?#\s]*)?", url):
        hint = "write http(s)://HOST[:PORT][/PATH], and put any credentials in LAZYCI_CACHE_TOKEN"
        raise LazyCIError("the shared cache's address is not a plain URL", hint=hint)
    write = write or environ.get("LAZYCI_CACHE_WRITE", "").lower() in ("1", "true", "yes")
    barred = write and _is_pull_request(environ, event)
    token = environ.get("LAZYCI_CACHE_TOKEN", "").strip() or None
    if token and not (token.isascii() and token.isprintable()):
        raise LazyCIError("LAZYCI_CACHE_TOKEN holds characters that an HTTP header cannot carry")
    remote = RemoteSettings(url.rstrip("/"), token, write and not barred, _timeout(environ))
    return CacheSettings(size, remote, ("a pull request does not write the shared cache",) if barred else ())


def size_bound(environ: Mapping[str, str]) -> int:
    text = environ.get("LAZYCI_CACHE_SIZE")
    return parse_size(text, "LAZYCI_CACHE_SIZE") if text else DEFAULT_SIZE


def parse_size(text: str, name: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])i?)?b?", text.strip().lower())):
        raise LazyCIError(f"{name}: '{text}' is not a size", hint="write bytes, or such as 500M or 2G")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def size_text(size: int) -> str:
    power = min(max(size.bit_length() - 1, 0) // 10, len(UNITS) - 1)
    return f"{size / 1024**power:.{1 if power else 0}f} {UNITS[power]}"


def _timeout(environ: Mapping[str, str]) -> float:
    text = environ.get("LAZYCI_CACHE_TIMEOUT")
    try:
        seconds = float(text or DEFAULT_TIMEOUT)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < 1e6:
        raise LazyCIError(f"LAZYCI_CACHE_TIMEOUT: '{text}' is not a number of seconds above 0")
    return seconds


def _is_pull_request(environ: Mapping[str, str], event: str | None) -> bool:
    events = (event, environ.get("GITHUB_EVENT_NAME"), environ.get("CI_PIPELINE_SOURCE"))
    named = any(kind in (name or "") for name in events for kind in ("pull_request", "merge_request"))
    return named or bool(environ.get("CI_MERGE_REQUEST_IID"))
