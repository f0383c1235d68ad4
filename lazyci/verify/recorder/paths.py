"""Path arithmetic without `os.path`, whose functions a test may have replaced, or be counting calls to."""

from __future__ import annotations

import sys
from contextlib import suppress
from posix import fspath, getcwd, mkdir, readlink
from typing import Any

_ENCODING = sys.getfilesystemencoding()
_MOST_LINKS = 40


def as_text(path: Any) -> str:
    plain = fspath(path)
    return plain.decode(_ENCODING, "surrogateescape") if isinstance(plain, bytes) else str(plain)


def absolute(path: Any) -> str:
    text = as_text(path)
    if not text.startswith("/"):
        text = f"{getcwd()}/{text}"
    if "/." not in text and "//" not in text and not text.endswith("/"):
        return text
    parts: list[str] = []
    for part in text.split("/"):
        if part == "..":
            del parts[-1:]
        elif part not in ("", "."):
            parts.append(part)
    return "/" + "/".join(parts)


def without_links(path: str) -> str:
    waiting, found, links = path.split("/")[:0:-1], "", 0
    while waiting and links < _MOST_LINKS:
        step = f"{found}/{waiting.pop()}"
        try:
            target = readlink(step)
        except OSError:
            found = step
        else:
            waiting += absolute(target if target.startswith("/") else f"{found}/{target}").split("/")[:0:-1]
            found, links = "", links + 1
    return path if waiting else found


def relative(path: str, start: str) -> str:
    to, fro = ([part for part in each.split("/") if part] for each in (path, start))
    while to and fro and to[0] == fro[0]:
        del to[0], fro[0]
    return "/".join([".."] * len(fro) + to) or "."


def make_parent(path: str) -> None:
    parts = path.split("/")[:-1]
    for depth in range(2, len(parts) + 1):
        with suppress(OSError):  # it is there, or writing the file will fail
            mkdir("/".join(parts[:depth]))
