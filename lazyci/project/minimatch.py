"""Patterns for one name, as npm's minimatch reads them."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache

from lazyci import limits
from lazyci.core.errors import LazyCIError

MAGIC = re.compile(r"[*?\[\\]")


def name_matches(pattern: str, name: str) -> bool:
    """With the library's defaults, as in download-artifact: braces, `@(a|b)`, and `!` for the opposite."""
    if pattern.startswith("#"):
        return False
    body = pattern.lstrip("!")
    return bool(_matcher(body, extended=True)(name)) != (len(pattern) - len(body)) % 2


def segment_matcher(pattern: str) -> Callable[[str], object]:
    """As @actions/glob sets the library up: only `*`, `?` and `[...]`, which match a leading dot too."""
    return _matcher(pattern, extended=False)


@lru_cache(maxsize=1024)
def _matcher(pattern: str, extended: bool) -> Callable[[str], object]:
    if len(pattern) > limits.GLOB_LENGTH:
        raise LazyCIError(f"a pattern is longer than the limit of {limits.GLOB_LENGTH} characters")
    if not (MAGIC.search(pattern) or (extended and re.search("[{(]", pattern))):
        return pattern.__eq__
    if re.fullmatch(r"[\w-]+\*", pattern):  # the commonest kind needs no import
        return lambda name: name.startswith(pattern[:-1])
    from wcmatch import fnmatch

    flags = fnmatch.FORCEUNIX | (fnmatch.BRACE | fnmatch.EXTMATCH if extended else fnmatch.DOTMATCH)
    try:
        regexes, _ = fnmatch.translate(pattern, flags=flags, limit=limits.GLOB_ALTERNATIVES)
        return re.compile("|".join(regexes)).fullmatch
    except Exception:  # the library's limit has no public class
        raise LazyCIError(f"'{pattern}' is not a valid pattern, or has too many alternatives") from None
