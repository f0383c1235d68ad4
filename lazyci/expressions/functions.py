"""The functions of the language: what each takes, and those that need nothing but their arguments."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from lazyci import limits
from lazyci.core.errors import LazyCIError
from lazyci.expressions.jsontext import from_json, json_pieces
from lazyci.expressions.values import equal, fold_case, is_array, is_primitive, to_text

STATUS_FUNCTIONS = frozenset({"success", "failure", "cancelled", "always"})

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([0-9]{1,3})\}|[{}]|[^{}]+")


class Signature(NamedTuple):
    """A function of the language: its name, how many arguments it takes, and its code."""

    name: str
    fewest: int
    most: int
    body: Callable[..., Any] | None = None  # None: the evaluator or its caller supplies it

    def refuses(self, count: int) -> str | None:
        """Why a call with this many arguments is wrong, if it is."""
        if self.name == "case" and count % 2 == 0:
            return "case takes pairs of a condition and a value, then a default"
        if self.fewest <= count <= self.most:
            return None
        allowed = str(self.most) if self.fewest == self.most else f"{self.fewest} to {self.most}"
        return f"{self.name} takes {allowed} argument{'' if allowed == '1' else 's'}, not {count},"


def bounded_text(pieces: Iterable[str]) -> str:
    """Nested calls can double a text at each level, so every function that builds one has a bound."""
    kept, size = [], 0
    for piece in pieces:
        size += len(piece)
        if size > limits.EXPRESSION_TEXT:
            raise LazyCIError(f"an expression builds more than {limits.EXPRESSION_TEXT:,} characters of text")
        kept.append(piece)
    return "".join(kept)


def _on_texts(test: Callable[[str, str], bool]) -> Callable[[Any, Any], bool]:
    def apply(whole: Any, part: Any) -> bool:
        if not (is_primitive(whole) and is_primitive(part)):
            return False
        return test(fold_case(to_text(whole)), fold_case(to_text(part)))

    return apply


def _contains(whole: Any, part: Any) -> bool:
    if is_array(whole):
        return any(equal(item, part) for item in whole)
    return _on_texts(str.__contains__)(whole, part)


def _formatted(pattern: str, arguments: tuple[Any, ...]) -> Iterator[str]:
    for match in _PLACEHOLDER.finditer(pattern):
        if match[0] in ("{", "}"):
            raise LazyCIError(f"format cannot read '{pattern[:80]}'", hint="write a brace as {{ or }}")
        if match[1] is None:
            yield match[0][0] if match[0] in ("{{", "}}") else match[0]
        elif int(match[1]) < len(arguments):
            yield to_text(arguments[int(match[1])])
        else:
            raise LazyCIError(f"format has no argument for {match[0]} in '{pattern[:80]}'")


def _format(pattern: Any, *arguments: Any) -> str:
    return bounded_text(_formatted(to_text(pattern), arguments))


def _join(items: Any, separator: Any = ",") -> str:
    if not is_array(items):
        return to_text(items) if is_primitive(items) else ""
    between = to_text(separator) if is_primitive(separator) else ","
    return bounded_text((between if index else "") + to_text(item) for index, item in enumerate(items))


SIGNATURES = {
    signature.name.lower(): signature
    for signature in (
        Signature("contains", 2, 2, _contains),
        Signature("startsWith", 2, 2, _on_texts(str.startswith)),
        Signature("endsWith", 2, 2, _on_texts(str.endswith)),
        Signature("format", 1, 255, _format),
        Signature("join", 1, 2, _join),
        Signature("toJSON", 1, 1, lambda value: bounded_text(json_pieces(value))),
        Signature("fromJSON", 1, 1, lambda text: from_json(to_text(text))),
        Signature("case", 3, 255),
        Signature("hashFiles", 1, 255),
        *(Signature(name, 0, 0) for name in sorted(STATUS_FUNCTIONS)),
    )
}
