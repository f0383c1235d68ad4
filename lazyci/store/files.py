"""Checksums that reveal a damaged file, and locks that keep a second run away from one."""

from __future__ import annotations

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lazyci.core.errors import LazyCIError

LOCK_POLL_SECONDS = 0.05


class Corrupt(LazyCIError):
    """Stored data is not what was written."""


class Busy(Exception):
    """Another run holds the lock."""


def digest(text: str) -> str:
    return _sha256(text.encode(errors="surrogatepass"))


def _sha256(content: bytes) -> str:
    from hashlib import sha256  # it loads OpenSSL, which a run without a cache can do without

    return sha256(content).hexdigest()


def sealed(content: bytes) -> bytes:
    return _sha256(content).encode() + b"\n" + content


def unsealed(data: bytes) -> bytes:
    seal, _, content = data.partition(b"\n")
    if _sha256(content).encode() != seal:
        raise Corrupt("it does not match its checksum")
    return content


@contextmanager
def locked(path: Path, while_waiting: Callable[[], None] | None = None) -> Iterator[None]:
    """Hold a lock that the system drops however its holder ends. Without `while_waiting`, raise Busy."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        while not _try_lock(descriptor):
            if while_waiting is None:
                raise Busy
            while_waiting()
            time.sleep(LOCK_POLL_SECONDS)
        yield
    finally:
        fcntl.flock(descriptor, fcntl.LOCK_UN)  # a child between fork and exec has the descriptor too
        os.close(descriptor)


def patiently() -> None:
    """For `locked`, where a lock is only ever held for a moment."""


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
