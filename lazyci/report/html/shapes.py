"""Reading a JSON file against the shape that the page relies on, so that a fault is told by its place."""

from __future__ import annotations

import json
from math import isfinite
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, Location


class MapOf(NamedTuple):
    """An object with any keys, whose values all have one shape."""

    shape: Any


class RequiredKey(NamedTuple):
    """A key that may not be missing or null."""

    shape: Any


class ShapeError(Exception):
    """A JSON value does not have the shape that the page relies on."""


NUMBER = (int, float)
_WORDS: dict[Any, str] = {
    str: "text",
    bool: "true or false",
    NUMBER: "a number",
    list: "a list",
    dict: "an object",
}
_WRITTEN_BY = "give a file that a lazyci command wrote with --json"


def parse_json(text: str, name: str) -> Any:
    """A number that a browser's JSON has no form for becomes null."""
    try:
        return json.loads(text, parse_float=_finite, parse_int=_whole, parse_constant=_finite)
    except json.JSONDecodeError as error:
        place = Location(name, error.lineno, error.colno)
        raise LazyCIError(f"this is not JSON: {error.msg}", place, _WRITTEN_BY) from None
    except RecursionError:
        raise refusal("the JSON is nested too deeply", name) from None


def refusal(message: str, name: str) -> LazyCIError:
    return LazyCIError(message, Location(name), _WRITTEN_BY)


def conform(value: Any, shape: Any, place: str = "") -> Any:
    """`value` without the keys that are null or that `shape` does not know.

    A shape is a type, NUMBER, a set of words, a list of one shape, a dict of shapes, or a `MapOf`.
    """
    if isinstance(shape, MapOf):
        items = _typed(value, dict, place).items()
        return {key: conform(item, shape.shape, f"{place}.{key}") for key, item in items}
    if isinstance(shape, dict):
        return _conform_keys(_typed(value, dict, place), shape, place)
    if isinstance(shape, list):
        return [conform(item, shape[0], f"{place}[{n}]") for n, item in enumerate(_typed(value, list, place))]
    if isinstance(shape, frozenset):
        if _typed(value, str, place) not in shape:
            raise ShapeError(f"{place} must be one of {', '.join(sorted(shape))}")
        return value
    return _typed(value, shape, place)


def _conform_keys(value: dict[str, Any], shapes: dict[str, Any], place: str) -> dict[str, Any]:
    kept = {}
    for key, shape in shapes.items():
        needed = isinstance(shape, RequiredKey)
        if value.get(key) is not None:
            kept[key] = conform(value[key], shape.shape if needed else shape, f"{place}.{key}")
        elif needed:
            raise ShapeError(f"{place}.{key} is missing")
    return kept


def _typed(value: Any, kind: Any, place: str) -> Any:
    if not isinstance(value, kind):
        raise ShapeError(f"{place} must be {_WORDS.get(kind, 'text or a number')}")
    return value


def _finite(digits: str) -> float | None:
    number = float(digits)
    return number if isfinite(number) else None


def _whole(digits: str) -> float | None:
    return int(digits) if len(digits) < 16 else _finite(digits)
