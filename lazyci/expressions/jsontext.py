"""JSON as GitHub's `toJSON` writes it and its `fromJSON` reads it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from lazyci import limits
from lazyci.core.errors import LazyCIError
from lazyci.expressions.values import is_array, is_primitive, tidy_number, to_text

# GitHub's reader also takes single quotes, bare keys and trailing commas, and workflows rely on it.
_LOOSE = re.compile(
    r""""(?:[^"\\]|\\.)*+"? | '(?P<quoted>(?:[^'\\]|\\.)*+)(?P<closed>')?
      | (?P<word>[\w$]++)(?P<colon>\s*+:)? | (?P<comma>,)(?=\s*+[\]}])""",
    re.VERBOSE | re.DOTALL,
)


def _too_deep() -> LazyCIError:
    return LazyCIError(f"a JSON value is nested more than {limits.JSON_DEPTH} levels deep")


def from_json(text: str) -> Any:
    if not text.strip():
        raise LazyCIError("fromJSON was given empty text", hint="the output or variable it reads is not set")
    try:
        try:
            value = _load(text)
        except ValueError:
            value = _load(_LOOSE.sub(_tighten, text))
    except ValueError as error:
        raise LazyCIError(f"fromJSON was given text that is not JSON: {error}") from None
    except RecursionError:
        raise _too_deep() from None
    level = [value]
    for _ in range(limits.JSON_DEPTH):
        containers = (item for item in level if isinstance(item, (dict, list)))
        level = [part for item in containers for part in (item.values() if isinstance(item, dict) else item)]
        if not level:
            return value
    raise _too_deep()


def _load(text: str) -> Any:
    def number(digits: str) -> int | float:
        return tidy_number(float(digits))

    return json.loads(text, parse_int=number, parse_float=number, strict=False)


def _tighten(match: re.Match[str]) -> str:
    if match["closed"]:
        escapes = {"\\'": "'", '"': '\\"'}
        return '"' + re.sub(r'\\.|"', lambda part: escapes.get(part[0], part[0]), match["quoted"]) + '"'
    if match["colon"]:
        return f'"{match["word"]}":'
    return "" if match["comma"] else match[0]


def json_pieces(value: Any, depth: int = 0) -> Iterator[str]:
    """The indented JSON of a value, piece by piece, so that the caller can bound its size."""
    if depth > limits.JSON_DEPTH:
        raise _too_deep()
    if is_primitive(value):
        if value is None or isinstance(value, (bool, int, float)):
            yield "null" if value is None else to_text(value)
        else:
            yield _quoted(value)
        return
    opening, closing = "[]" if is_array(value) else "{}"
    entries = value.items() if isinstance(value, Mapping) else enumerate(value)
    yield opening
    separator = ""
    for key, item in entries:
        yield f"{separator}\n{'  ' * (depth + 1)}" + ("" if is_array(value) else f"{_quoted(key)}: ")
        yield from json_pieces(item, depth + 1)
        separator = ","
    yield f"\n{'  ' * depth}{closing}" if separator else closing


def _quoted(value: Any) -> str:
    return json.dumps(to_text(value), ensure_ascii=False)
