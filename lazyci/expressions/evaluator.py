"""A syntax tree to a value, or to a truth that may not be known yet."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.expressions.functions import SIGNATURES
from lazyci.expressions.syntax import Term
from lazyci.expressions.values import MISSING, Unknown, comparable, equal, member, members, to_text, truthy

Contexts = Mapping[str, Any]
Functions = Mapping[str, Callable[..., Any]]


def _ordered(test: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    return lambda left, right: test(*comparable(left, right))


_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": equal,
    "!=": lambda left, right: not equal(left, right),
    "<": _ordered(operator.lt),
    ">": _ordered(operator.gt),
    "<=": lambda left, right: equal(left, right) or _COMPARISONS["<"](left, right),
    ">=": lambda left, right: equal(left, right) or _COMPARISONS[">"](left, right),
}


class _Filtered(list[Any]):
    """The result of `*`: an index applies to each of its items."""


def unknown_context(name: str, known: Iterable[str]) -> LazyCIError:
    names = sorted(map(str, known))
    listed = f"available: {', '.join(names)}" if names else None
    return LazyCIError(f"there is no context '{name}' here", hint=did_you_mean(name, names) or listed)


class Evaluator:
    """Computes the value of a syntax tree from some contexts and functions."""

    def __init__(self, contexts: Contexts, functions: Functions | None) -> None:
        self.contexts = contexts
        self.functions = functions or {}

    def value(self, term: Term) -> Any:
        kind = term.kind
        if kind == "literal":
            return term.value
        if kind == "context":
            return self._context(term.value)
        if kind == "call":
            return self._case(term.operands) if term.value == "case" else self._call(term)
        if kind in ("&&", "||"):
            return self._first(term.operands, truth=kind == "||")
        operands = [self.value(operand) for operand in term.operands]
        if kind == "index":
            return _index(*operands)
        if kind == "filter":
            return _filter(*operands)
        return not truthy(*operands) if kind == "!" else _COMPARISONS[kind](*operands)

    def truth(self, term: Term) -> bool | None:
        """Kleene's logic: None unless every value that the unknowns may take gives the same answer."""
        if term.kind == "!":
            inner = self.truth(term.operands[0])
            return None if inner is None else not inner
        if term.kind in ("&&", "||"):
            return self._truth_of_chain(term.operands, decisive=term.kind == "||")
        try:
            return truthy(self.value(term))
        except Unknown:
            return None

    def _truth_of_chain(self, operands: tuple[Term, ...], decisive: bool) -> bool | None:
        open_before = False
        for operand in operands:
            try:
                truth = self.truth(operand)
            except LazyCIError:
                if open_before:  # the unknown operand may yet cut this one off
                    return None
                raise
            if truth is decisive:
                return decisive
            open_before |= truth is None
        return None if open_before else not decisive

    def _context(self, name: str) -> Any:
        found = member(self.contexts, name)
        if found is MISSING:
            raise unknown_context(name, self.contexts)
        return found

    def _first(self, operands: tuple[Term, ...], truth: bool) -> Any:
        for operand in operands:
            value = self.value(operand)
            if truthy(value) is truth:
                break
        return value

    def _case(self, operands: tuple[Term, ...]) -> Any:
        for condition, result in zip(operands[:-1:2], operands[1::2], strict=True):
            holds = self.value(condition)
            if not isinstance(holds, bool):
                raise LazyCIError("a condition of case must be true or false")
            if holds:
                return self.value(result)
        return self.value(operands[-1])

    def _call(self, term: Term) -> Any:
        signature = SIGNATURES[term.value]
        arguments = [self.value(operand) for operand in term.operands]
        if signature.body:
            return signature.body(*arguments)
        supplied = member(self.functions, signature.name)
        if not callable(supplied):
            raise LazyCIError(f"the function {signature.name}() is not available here")
        return supplied(*map(to_text, arguments))


def _index(container: Any, key: Any) -> Any:
    if isinstance(container, _Filtered):
        return _Filtered(found for item in container if (found := member(item, key)) is not MISSING)
    found = member(container, key)
    return None if found is MISSING else found


def _filter(container: Any) -> _Filtered:
    if isinstance(container, _Filtered):
        return _Filtered(part for item in container for part in members(item))
    return _Filtered(members(container))
