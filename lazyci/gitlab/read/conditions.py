"""The language of `rules:if` and `only:variables`."""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Callable, Mapping

from lazyci import limits
from lazyci.core.errors import LazyCIError

Operand = str | bool | None | re.Pattern[str]
RuleCondition = Callable[[Mapping[str, str]], Operand]

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<variable>\$\w+)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<pattern>/(?:\\.|[^\\])+?/[ismU]*(?=\s*(?:$|\)|&&|\|\|)))
      | (?P<word>(?:null|true|false)\b)
      | (?P<operator>==|!=|=~|!~|&&|\|\||[()!])
    )""",
    re.VERBOSE | re.ASCII,
)
_WORDS = {"null": None, "true": True, "false": False}
_PATTERN_LITERAL = re.compile(r"/(.+)/([ismU]*)", re.DOTALL)
_FLAGS = {"i": re.IGNORECASE, "m": re.MULTILINE, "s": re.DOTALL}
# Where RE2, which GitLab uses, is spelled otherwise than Python's re.
_RE2_ONLY = re.compile(r"\\Q(.*?)(?:\\E|$)|\\.|\[:\w+:\]|\(\?<(?=\w)|\(\?[ims]+\)", re.DOTALL)
_RE2_SPELLINGS = {
    r"\z": r"\Z",
    "(?<": "(?P<",
    "[:alnum:]": "a-zA-Z0-9",
    "[:alpha:]": "a-zA-Z",
    "[:blank:]": r" \t",
    "[:digit:]": "0-9",
    "[:lower:]": "a-z",
    "[:punct:]": r"!-/:-@\[-`{-~",
    "[:space:]": r"\s",
    "[:upper:]": "A-Z",
    "[:word:]": r"\w",
    "[:xdigit:]": "0-9a-fA-F",
}


def holds(text: str, variables: Mapping[str, str]) -> bool:
    return _present(parse_condition(text)(variables))


@functools.cache
def parse_condition(text: str) -> RuleCondition:
    """Raises a LazyCIError without a place."""
    return _Parser(text).parse()


@functools.cache
def pattern_of(literal: str) -> re.Pattern[str] | None:
    """The regular expression written as `/body/flags`, or None if the text has another form."""
    found = _PATTERN_LITERAL.fullmatch(literal)
    if not found:
        return None
    flags = set(found[2])

    def respell(piece: re.Match[str]) -> str:
        if piece[1] is not None:
            return re.escape(piece[1])
        if piece[0].startswith("(?") and piece[0].endswith(")"):
            flags.update(piece[0])  # Python takes such flags only at the very start
            return ""
        return _RE2_SPELLINGS.get(piece[0], piece[0])

    body = _RE2_ONLY.sub(respell, found[1])
    try:
        with warnings.catch_warnings(action="ignore"):
            return re.compile(body, sum(_FLAGS.get(flag, 0) for flag in flags))
    except (re.error, OverflowError, RecursionError) as error:
        raise LazyCIError(f"{literal} is not a valid regular expression: {error}") from None


def _present(value: Operand) -> bool:
    return bool(value.strip() if isinstance(value, str) else value)


def _matches(subject: Operand, pattern: Operand) -> bool:
    text = subject if isinstance(subject, str) else ""
    if isinstance(pattern, str):
        literal = pattern_of(pattern)
        # Given plain text on the right, GitLab looks for the left side in it.
        return bool(literal.search(text)) if literal else text in pattern
    return isinstance(pattern, re.Pattern) and bool(pattern.search(text))


_COMPARISONS: dict[str, Callable[[Operand, Operand], bool]] = {
    "==": lambda left, right: left == right,
    "!=": lambda left, right: left != right,
    "=~": _matches,
    "!~": lambda left, right: not _matches(left, right),
}


class _Parser:
    """By descent: `||` binds loosest, then `&&`, then the comparisons, then `!`."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self.tokens = self._scan()[::-1]
        self.depth = 0

    def parse(self) -> RuleCondition:
        condition = self._either()
        if self.tokens:
            raise self._fault(f"'{self.tokens[-1][1]}' was not expected")
        return condition

    def _scan(self) -> list[tuple[str, str]]:
        tokens, position = [], 0
        while position < len(self.text):
            found = _TOKEN.match(self.text, position)
            if not found or not found.lastgroup:
                rest = self.text[position:].split()[0]
                hint = "write $NAME, without braces" if rest.startswith("${") else "put text in quotes"
                raise self._fault(f"cannot read '{rest[:40]}'", hint)
            tokens.append((found.lastgroup, found[found.lastgroup]))
            position = found.end()
            if len(tokens) > limits.GITLAB_CONDITION_TOKENS:
                raise self._fault(f"it has more than the limit of {limits.GITLAB_CONDITION_TOKENS} parts")
        return tokens

    def _either(self) -> RuleCondition:
        return self._chain("||", self._both, lambda parts, given: any(_present(p(given)) for p in parts))

    def _both(self) -> RuleCondition:
        return self._chain(
            "&&", self._comparison, lambda parts, given: all(_present(p(given)) for p in parts)
        )

    def _chain(
        self,
        operator: str,
        operand: Callable[[], RuleCondition],
        combine: Callable[[list[RuleCondition], Mapping[str, str]], bool],
    ) -> RuleCondition:
        parts = [operand()]
        while self._take(operator):
            parts.append(operand())
        return parts[0] if len(parts) == 1 else functools.partial(combine, parts)

    def _comparison(self) -> RuleCondition:
        first = self._operand()
        rest = []
        while operator := self._take(*_COMPARISONS):
            rest.append((_COMPARISONS[operator], self._operand()))

        def compare(variables: Mapping[str, str]) -> Operand:
            value = first(variables)
            for comparison, right in rest:
                value = comparison(value, right(variables))
            return value

        return compare

    def _operand(self) -> RuleCondition:
        if not self.tokens:
            raise self._fault("it ends where a value should follow")
        kind, text = self.tokens.pop()
        if kind == "variable":
            return lambda variables: variables.get(text[1:])
        if kind == "operator":
            return self._nested(text)
        value = text[1:-1] if kind == "text" else pattern_of(text) if kind == "pattern" else _WORDS[text]
        return lambda _: value

    def _nested(self, operator: str) -> RuleCondition:
        if operator not in ("(", "!"):
            raise self._fault(f"a value is missing before '{operator}'")
        self.depth += 1
        if self.depth > limits.GITLAB_CONDITION_DEPTH:
            raise self._fault(f"it is nested deeper than the limit of {limits.GITLAB_CONDITION_DEPTH}")
        inner = self._operand() if operator == "!" else self._either()
        self.depth -= 1
        if operator == "!":
            return lambda variables: not _present(inner(variables))
        if not self._take(")"):
            raise self._fault("a ')' is missing")
        return inner

    def _take(self, *operators: str) -> str | None:
        if self.tokens and self.tokens[-1][0] == "operator" and self.tokens[-1][1] in operators:
            return self.tokens.pop()[1]
        return None

    def _fault(self, cause: str, hint: str | None = None) -> LazyCIError:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        return LazyCIError(f"invalid condition `{shown}`: {cause}", hint=hint)
