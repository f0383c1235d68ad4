"""Patterns for paths as npm's picomatch 2 reads them with `dot: true`: the filters of dorny/paths-filter."""

from __future__ import annotations

import re
from functools import lru_cache

from lazyci import limits
from lazyci.core.errors import LazyCIError

_STAR, _ANYTHING = "[^/]*", ".*"
_GROUP_ENDS = {"@": ")", "?": ")?", "+": ")+", "*": ")*", "": ")"}
_CLASS = re.compile(r"\[([!^]?)(\]?(?:\[:\w+:\]|\\.|[^\]\\])*)\]")
_RANGE = re.compile(r"\{(\w)\.\.(\w)\}")
_NAMED_CLASSES = {
    "alnum": "a-zA-Z0-9",
    "alpha": "a-zA-Z",
    "digit": "0-9",
    "lower": "a-z",
    "upper": "A-Z",
    "word": "A-Za-z0-9_",
    "xdigit": "A-Fa-f0-9",
    "space": r" \t\r\n\v\f",
    "blank": r" \t",
}


def path_matches(pattern: str, path: str) -> bool:
    return pattern == path or _compiled(pattern).fullmatch(path) is not None


@lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[str]:
    if not pattern or len(pattern) > limits.GLOB_LENGTH:
        raise LazyCIError(f"a pattern must have from 1 to {limits.GLOB_LENGTH} characters")
    # The library has a short cut by which `**.py`, and no other such pattern, matches at any depth.
    if ending := re.fullmatch(r"(?:\./)?\*\*((?:\.\w+)+)", pattern):
        return re.compile(_ANYTHING + re.escape(ending[1]), re.DOTALL)
    pattern = pattern.removeprefix("./")
    negations = len(match[0]) if (match := re.match(r"!+(?!\()", pattern)) else 0
    try:
        regex = _Translator(pattern[negations:].removeprefix("./")).sequence("")
        return re.compile(f"(?!(?:{regex})$).*" if negations % 2 else regex, re.DOTALL)
    except (re.error, RecursionError):
        raise LazyCIError(f"'{pattern}' is not a valid pattern") from None


class _Translator:
    """Reads a pattern from left to right, and gives a regular expression."""

    def __init__(self, pattern: str) -> None:
        self._text, self._at = pattern, 0

    def sequence(self, closer: str) -> str:
        """Up to the closing bracket, or to the end."""
        text, parts = self._text, list[str]()
        while self._at < len(text):
            character = text[self._at]
            if character == closer:
                self._at += 1
                break
            if character == "|" or (character == "," and closer == "}"):
                self._at += 1
                parts.append("|")
            elif character == "*" and not self._opens_group():
                self._stars(parts, closer)
            else:
                parts.append(self._item())
        return "".join(parts)

    def _item(self) -> str:
        text, at = self._text, self._at
        character = text[at]
        if self._opens_group():
            return self._group()
        if character == "[" and (members := _CLASS.match(text, at)) and members[2]:
            self._at = members.end()
            return _character_class(members)
        if character == "{" and (span := _RANGE.match(text, at)):
            self._at = span.end()
            return "[{}-{}]".format(*sorted(span.groups()))
        if character == "{" and _has_alternatives(text[at:]):
            self._at += 1
            return f"(?:{self.sequence('}')})"
        self._at += 1 + (character == "\\")
        # As in a regular expression, these repeat a group that they follow.
        if at and (
            (character == "?" and text[at - 1] == ")") or (character == "+" and text[at - 1] in ")]}")
        ):
            return character
        return "[^/]" if character == "?" else re.escape(text[self._at - 1 : self._at] or "\\")

    def _opens_group(self) -> bool:
        return re.match(r"[@?+*!]?\(.*\)", self._text[self._at :]) is not None

    def _group(self) -> str:
        kind = self._text[self._at].strip("(")
        start = self._at = self._at + len(kind) + 1
        inner = self.sequence(")")
        if kind != "!":
            return f"(?:{inner}{_GROUP_ENDS[kind]}"
        written, rest = self._text[start : self._at - 1], self._text[self._at :]
        wildcard = _ANYTHING if "/" in written else _STAR
        if "*" in written and re.fullmatch(r"\.[^\\/.]+", rest):
            end = _Translator(rest).sequence("")
        else:
            end = "$" if "/" in written or not rest.strip(")") else ""
        return f"(?:(?!(?:{inner}){end}){wildcard})"

    def _stars(self, parts: list[str], closer: str) -> None:
        text, start = self._text, self._at
        while text.startswith("*", self._at) and (self._at == start or not self._opens_group()):
            self._at += 1
        is_double, before, rest = self._at - start == 2, text[start - 1 : start], text[self._at :]
        starts_segment = before in ("", "/")
        while is_double and starts_segment and re.match(r"/\*\*(?:/|$)", rest):
            self._at, rest = self._at + 3, rest[3:]
        if is_double and starts_segment and rest.startswith("/"):
            self._at += 1
            parts[-1:] = ["(?:/.*/|/|$)"] if parts[-1:] == ["/"] else [*parts[-1:], "(?:.*/)?"]
        elif is_double and before == "/" and not rest and not text.endswith("*/", 0, start):
            parts[-1:] = (
                ["(?:/.*)?"] if parts[-1:] == ["/"] else [*parts[-1:], _ANYTHING]
            )  # `a/**` matches `a`
        elif is_double and _crosses_folders(before, rest, closer):
            parts.append(_ANYTHING)
        else:
            parts.append(f"(?=.){_STAR}" if starts_segment else _STAR)


def _crosses_folders(before: str, rest: str, closer: str) -> bool:
    """Whether two stars that are not a whole segment between slashes are still more than one."""
    edges = "{," if closer == "}" else ""
    ends = ("/", "(", ")", "@(", *(",{}" if closer == "}" else ""))
    return before in ("", "/", "(", ")", *edges) and (not rest or rest.startswith(ends))


def _has_alternatives(text: str) -> bool:
    depth, has_comma = 0, False
    for character in text:
        depth += (character == "{") - (character == "}")
        has_comma = has_comma or (character == "," and depth == 1)
        if depth == 0:
            return has_comma
    return False


def _character_class(match: re.Match[str]) -> str:
    members = re.sub(r"\[:(\w+):\]", lambda named: _NAMED_CLASSES.get(named[1], ""), match[2])
    members = re.sub(r"(?<!\\)([\[\]&~|])", r"\\\1", members)
    if match[1] == "^":
        return f"[^/{members}]"
    # `!` negates nothing here, and a class of plain letters also matches itself, as in `pages/[id].js`.
    literal = "" if re.search(r"[-*+?.^${}(|)\[\]]", match[2]) else f"{re.escape(match[0])}|"
    return f"(?:{literal}[{match[1]}{members}])"
