"""GitHub's rules for coercing, comparing and indexing values.

A value is None, a bool, a number, a str, a list or tuple (an array), or any Mapping (an object).
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeGuard

MISSING: Any = object()

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[+-]?Infinity")
_RADIX = re.compile(r"0x[0-9a-fA-F]{1,64}|0o[0-7]{1,64}")


class Unknown(Exception):
    """Raised by a lazy context or function whose value is not there yet."""


class Lazy(Mapping[str, Any]):
    """A context whose entries are worked out when they are read. Any of them may raise Unknown."""

    def __init__(self, makers: Mapping[str, Callable[[], object]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> Any:
        return self._makers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def plus(self, **makers: Callable[[], object]) -> Lazy:
        return Lazy({**self._makers, **makers})


def is_array(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, (list, tuple))


def is_primitive(value: Any) -> bool:
    return not isinstance(value, (list, tuple, Mapping))


def truthy(value: object) -> bool:
    """False for null, false, 0, NaN and ''. An empty array or object is true."""
    if isinstance(value, float) and math.isnan(value):
        return False
    return bool(value) or not is_primitive(value)


def to_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (int, float)):
        return _number_text(to_number(value))
    if is_array(value):
        return "Array"
    return "Object" if isinstance(value, Mapping) else str(value)


def _number_text(number: float) -> str:
    if math.isnan(number):
        return "NaN"
    if math.isinf(number):
        return "Infinity" if number > 0 else "-Infinity"
    return format(number or 0.0, ".15G")  # `or` drops the sign of -0


def to_number(value: object) -> float:
    if value is None:
        return 0.0
    if isinstance(value, (int, float)):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
    if isinstance(value, str):
        return parse_number(value.strip() or "0")
    return math.nan


def parse_number(text: str) -> float:
    """NaN unless the text is a decimal, hexadecimal or octal number."""
    if _DECIMAL.fullmatch(text):
        return float(text)
    return float(int(text, 0)) if _RADIX.fullmatch(text) else math.nan


def tidy_number(number: float) -> int | float:
    """Whole numbers as int, so that they look the same to Python callers as in a workflow."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def fold_case(text: str) -> str:
    """Upper case one character at a time, as .NET does: 'ß' and the dotless 'ı' stay as they are."""
    if text.isascii():
        return text.upper()
    return "".join(upper if len(upper := char.upper()) == 1 and char != "ı" else char for char in text)


def comparable(left: Any, right: Any) -> tuple[Any, Any]:
    """Two texts compare without case; any other pair compares as numbers."""
    if isinstance(left, str) and isinstance(right, str):
        return fold_case(left), fold_case(right)
    return to_number(left), to_number(right)


def equal(left: Any, right: Any) -> bool:
    if not (is_primitive(left) and is_primitive(right)):
        return left is right
    left, right = comparable(left, right)
    return bool(left == right)


def member(container: object, key: object) -> object:
    """`container[key]`, or MISSING."""
    if isinstance(container, Mapping):
        return _property(container, to_text(key)) if is_primitive(key) else MISSING
    if is_array(container):
        index = to_number(key)
        if 0 <= index < len(container):
            return container[int(index)]
    return MISSING


def _property(mapping: Mapping[Any, Any], name: str) -> Any:
    try:
        return mapping[name]
    except KeyError:
        folded = fold_case(name)
        for key in mapping:
            if fold_case(to_text(key)) == folded:
                return mapping[key]
        return MISSING


def members(container: Any) -> list[Any]:
    """What the filter `*` yields."""
    if isinstance(container, Mapping):
        return list(container.values())
    return list(container) if is_array(container) else []
