"""A parsed expression, and the one-call way to evaluate one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from lazyci.expressions import syntax
from lazyci.expressions.evaluator import Contexts, Evaluator, Functions, unknown_context
from lazyci.expressions.functions import STATUS_FUNCTIONS
from lazyci.expressions.hashing import hash_workspace_files
from lazyci.expressions.parser import parse_term
from lazyci.expressions.syntax import Reference, Term
from lazyci.expressions.values import to_text


class Expression:
    """A parsed expression.

    Immutable, so one object serves every job and thread. Make one with `parse`.
    """

    def __init__(self, text: str, term: Term) -> None:
        self.text = text
        self.term = term

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def evaluate(self, contexts: Contexts, functions: Functions | None = None) -> object:
        """The value. `Unknown` from a lazy context or function passes through."""
        value = Evaluator(contexts, functions).value(self.term)
        return list(value) if isinstance(value, list) else value

    def decide(self, contexts: Contexts, functions: Functions | None = None) -> bool | None:
        """Whether the expression holds, or None while that depends on something `Unknown`."""
        return Evaluator(contexts, functions).truth(self.term)

    def references(self) -> tuple[Reference, ...]:
        """The property paths read, with '*' for a filter or a computed index.

        The context's name is in lower case; the rest is as written, and matches without case.
        """
        return self._references

    @cached_property
    def _references(self) -> tuple[Reference, ...]:
        return tuple(dict.fromkeys(syntax.references(self.term)))

    @cached_property
    def calls(self) -> frozenset[str]:
        """The functions called, in lower case."""
        return frozenset(term.value for term in syntax.walk(self.term) if term.kind == "call")

    @property
    def uses_status(self) -> bool:
        """Without a status function, a condition holds only together with `success()`."""
        return not self.calls.isdisjoint(STATUS_FUNCTIONS)

    def check_contexts(self, available: Iterable[str]) -> None:
        """Refuse a context that is not available, even where evaluation would never reach it."""
        known = {str(name).lower() for name in available}
        for name, *_ in self.references():
            if name not in known:
                raise unknown_context(name, known)


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Parse an expression that is written without `${{ }}`."""
    text = text.strip()
    return Expression(text, parse_term(text))


def evaluate(text: str, contexts: Mapping[str, Any] | None = None) -> Any:
    """The value of an expression without `${{ }}`, over plain dicts and lists.

    The status functions read `job.status`, else `needs.*.result`; with neither, all has gone well.
    `hashFiles` looks under `github.workspace`, else under the current folder.
    """
    contexts = contexts or {}
    expression = parse(text)
    expression.check_contexts(contexts)
    return expression.evaluate(contexts, _functions_over(contexts))


def _functions_over(contexts: Contexts) -> Functions:
    def read(path: str) -> Any:
        return parse(path).evaluate({"job": None, "needs": None, "github": None, **contexts})

    def results() -> list[Any]:
        return [status] if (status := read("job.status")) else read("needs.*.result")

    return {
        "success": lambda: all(result == "success" for result in results()),
        "failure": lambda: "failure" in results(),
        "cancelled": lambda: "cancelled" in results(),
        "always": lambda: True,
        "hashFiles": lambda *patterns: hash_workspace_files(
            Path(to_text(read("github.workspace"))), patterns
        ),
    }
