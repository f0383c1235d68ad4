"""Tokens to a syntax tree, by precedence climbing."""

from __future__ import annotations

import math
import re

from lazyci import limits
from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.expressions.functions import SIGNATURES
from lazyci.expressions.lexer import Token, tokenize
from lazyci.expressions.syntax import Term
from lazyci.expressions.values import parse_number, tidy_number

_PRECEDENCE = {"||": 1, "&&": 2, "==": 3, "!=": 3, "<": 4, "<=": 4, ">": 4, ">=": 4}
_NOT = 5
_KEYWORDS = {"null": None, "true": True, "false": False, "NaN": math.nan, "Infinity": math.inf}
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
_HINTS = {
    '"': "text goes in single quotes",
    "'": "the closing quote is missing",
    "=": "equality is ==",
    "&": "'and' is &&",
    "|": "'or' is ||",
    "$": "an expression cannot hold another ${{ }}",
}


def parse_term(text: str) -> Term:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise LazyCIError(f"an expression is longer than {limits.EXPRESSION_LENGTH:,} characters")
    term = _Parser(text).whole()
    _check_depth(term)
    return term


def _too_deep() -> LazyCIError:
    return LazyCIError(f"an expression is nested more than {limits.EXPRESSION_DEPTH} levels deep")


def _check_depth(root: Term) -> None:
    level = [root]
    for _ in range(limits.EXPRESSION_DEPTH):
        level = [operand for term in level for operand in term.operands]
        if not level:
            return
    raise _too_deep()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokenize(text)[::-1]
        self.nesting = 0

    def whole(self) -> Term:
        if self.take("end"):
            return Term("literal")
        term = self.expression()
        self.expect("end")
        return term

    def expression(self, above: int = 0) -> Term:
        # Brackets add no depth to the tree, so the parser's own stack needs a bound too.
        self.nesting += 1
        if self.nesting > 3 * limits.EXPRESSION_DEPTH:
            raise _too_deep()
        left = Term("!", None, (self.expression(_NOT),)) if self.take("!") else self.postfix(self.primary())
        while _PRECEDENCE.get(self.tokens[-1].kind, 0) > above:
            operator = self.tokens.pop().kind
            operands = [left, self.expression(_PRECEDENCE[operator])]
            while operator in ("&&", "||") and self.take(operator):
                operands.append(self.expression(_PRECEDENCE[operator]))
            left = Term(operator, None, tuple(operands))
        self.nesting -= 1
        return left

    def primary(self) -> Term:
        token = self.tokens.pop()
        if token.kind == "text":
            return Term("literal", token.source[1:-1].replace("''", "'"))
        if token.kind == "number" and not math.isnan(number := parse_number(token.source)):
            return Term("literal", tidy_number(number))
        if token.kind == "(":
            term = self.expression()
            self.expect(")")
            return term
        if token.source in _KEYWORDS:
            return Term("literal", _KEYWORDS[token.source])
        name = self.name(token)
        return self.call(token) if self.take("(") else Term("context", name.lower())

    def postfix(self, term: Term) -> Term:
        while self.tokens[-1].kind in (".", "["):
            dotted = self.tokens.pop().kind == "."
            if self.take("*"):
                term = Term("filter", None, (term,))
            else:
                key = Term("literal", self.name(self.tokens.pop())) if dotted else self.expression()
                term = Term("index", None, (term, key))
            if not dotted:
                self.expect("]")
        return term

    def call(self, token: Token) -> Term:
        name = token.source.lower()
        if name not in SIGNATURES:
            hint = did_you_mean(token.source, (signature.name for signature in SIGNATURES.values()))
            raise self.error(f"unknown function '{token.source}'", token, hint)
        arguments = []
        if not self.take(")"):
            arguments.append(self.expression())
            while self.take(","):
                arguments.append(self.expression())
            self.expect(")")
        if fault := SIGNATURES[name].refuses(len(arguments)):
            raise self.error(fault, token)
        return Term("call", name, tuple(arguments))

    def name(self, token: Token) -> str:
        if not _NAME.fullmatch(token.source):
            raise self.unexpected(token)
        return token.source

    def take(self, kind: str) -> Token | None:
        return self.tokens.pop() if self.tokens[-1].kind == kind else None

    def expect(self, kind: str) -> None:
        if not self.take(kind):
            raise self.unexpected(self.tokens[-1])

    def unexpected(self, token: Token) -> LazyCIError:
        if token.kind == "end":
            return self.error("unexpected end", token)
        return self.error(f"unexpected '{token.source[:40]}'", token, _HINTS.get(token.source[0]))

    def error(self, cause: str, token: Token, hint: str | None = None) -> LazyCIError:
        start = max(0, token.offset - 80)
        excerpt = " ".join(self.text[start : token.offset + 80].split())
        shown = f"...{excerpt}" if start else excerpt
        return LazyCIError(f"{cause} at position {token.offset + 1} of the expression `{shown}`", hint=hint)
