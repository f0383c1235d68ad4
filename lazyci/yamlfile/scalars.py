"""What an unquoted scalar means: YAML 1.2 core, as GitHub reads it, or YAML 1.1, as GitLab's Ruby does."""

from __future__ import annotations

import re

from lazyci.yamlfile.values import WrittenFloat, WrittenInt

Scalar = str | int | float | bool | None

_CORE_WORDS: dict[str, Scalar] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_RUBY_WORDS: dict[str, Scalar] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}
_NUMBER_START = frozenset("0123456789+-.")
_LONGEST_NUMBER = 100
# These are compiled on first use, since a plan from kept specs parses no YAML.
_SPECIAL = r"(?P<special>[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))"
_CORE_NUMBER = (
    r"(?P<decimal>[-+]?[0-9]+)|(?P<prefixed>0x[0-9a-fA-F]+|0o[0-7]+)"
    r"|(?P<float>[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?)|" + _SPECIAL
)
_RUBY_NUMBER = (
    r"(?P<decimal>[-+]?(?:0|[1-9](?:_?[0-9])*))|(?P<octal>[-+]?0[0-7]+)"
    r"|(?P<prefixed>[-+]?(?:0x[0-9a-fA-F]+|0b[01]+))"
    r"|(?P<float>[-+]?(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][-+][0-9]+)?)|" + _SPECIAL
)
_BASES = {"decimal": 10, "octal": 8, "prefixed": 0}


def core_scalar(text: str) -> Scalar:
    if text[:1] in _NUMBER_START:
        return _number(text, _CORE_NUMBER)
    return _CORE_WORDS.get(text, text)


def ruby_scalar(text: str) -> Scalar:
    if text[:1] in _NUMBER_START:
        return _number(text, _RUBY_NUMBER)
    return _RUBY_WORDS.get(text.lower(), text) if len(text) <= len("false") else text


def _number(text: str, grammar: str) -> Scalar:
    found = re.fullmatch(grammar, text) if len(text) <= _LONGEST_NUMBER else None
    if not found:
        return text
    number: int | float
    if found.lastgroup in _BASES:
        number = int(text, _BASES[found.lastgroup])
    else:
        number = float(text.replace(".", "") if found.lastgroup == "special" else text)
    if str(number) == text:
        return number
    written = WrittenInt(number) if isinstance(number, int) else WrittenFloat(number)
    written.text = text
    return written
