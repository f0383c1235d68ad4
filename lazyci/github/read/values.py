"""Parts of a workflow that hold expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, Location
from lazyci.expressions import (
    Contexts,
    Expression,
    Functions,
    Lazy,
    Reference,
    Template,
    Unknown,
    to_text,
    truthy,
)


class Value(NamedTuple):
    """Any YAML value, with a Template in place of each text that has `${{ }}` in it."""

    tree: Any = None
    location: Location | None = None

    @property
    def given(self) -> bool:
        return self.tree is not None

    @property
    def source(self) -> str:
        """A text as it was written."""
        return self.tree.text if isinstance(self.tree, Template) else to_text(self.tree)

    def resolve(self, contexts: Contexts, functions: Functions | None = None) -> Any:
        try:
            return _resolve(self.tree, contexts, functions)
        except LazyCIError as error:
            raise located(error, self.location) from None

    def text(self, contexts: Contexts, functions: Functions | None = None) -> str:
        return to_text(self.resolve(contexts, functions))

    def flag(self, contexts: Contexts, functions: Functions | None = None) -> bool:
        value = self.resolve(contexts, functions)
        return value != "false" and truthy(value)

    def number(self, contexts: Contexts, functions: Functions | None = None) -> float | None:
        """A positive number, or None if nothing is given."""
        text = self.text(contexts, functions)
        try:
            number = float(text or 0)
        except ValueError:
            number = -1
        if not 0 <= number < 1e9:
            raise LazyCIError(f"expected a positive number, not '{text}'", self.location)
        return number or None

    def texts(self, contexts: Contexts, functions: Functions | None = None) -> dict[str, str]:
        """A mapping of names to texts, such as `env` or `with`."""
        entries = self.resolve(contexts, functions) or {}
        if not isinstance(entries, Mapping):
            raise LazyCIError(f"expected a mapping, not '{to_text(entries)}'", self.location)
        return {name: to_text(value) for name, value in entries.items()}

    def part(self, name: str) -> Value:
        """One entry of a mapping, whatever its letter case, to be resolved apart from the others."""
        if isinstance(self.tree, Template) and self.tree.whole:
            return Value(Template(f"${{{{ ({self.tree.whole.text})['{name}'] }}}}"), self.location)
        entries = self.tree if isinstance(self.tree, dict) else {}
        found = (tree for key, tree in entries.items() if key.lower() == name.lower())
        return Value(next(found, None), self.location)

    def references(self) -> list[Reference]:
        found: list[Reference] = []
        pending = [self.tree]
        for tree in pending:  # the list grows while it is read
            if isinstance(tree, Template):
                found += tree.references()
            elif isinstance(tree, dict | list):
                pending += tree.values() if isinstance(tree, dict) else tree
        return found


ABSENT = Value()


class Condition(NamedTuple):
    """An `if:`. Without a status function, it holds only together with `success()`."""

    expression: Expression | None = None
    location: Location | None = None

    @property
    def text(self) -> str:
        return " ".join(self.expression.text.split()) if self.expression else "success()"

    @property
    def uses_status(self) -> bool:
        return self.expression is not None and self.expression.uses_status

    def references(self) -> tuple[Reference, ...]:
        return self.expression.references() if self.expression else ()

    def decide(self, contexts: Contexts, functions: Functions) -> bool | None:
        """None while the answer depends on something unknown."""
        implied = True if self.uses_status else known(functions["success"])
        if implied is False or self.expression is None:
            return implied
        try:
            holds = self.expression.decide(contexts, functions)
        except LazyCIError as error:
            if implied is None:
                return None
            raise located(error, self.location) from None
        return holds and implied


def unknown(*_: object) -> Any:
    raise Unknown


def known(ask: Callable[[], bool]) -> bool | None:
    try:
        return ask()
    except Unknown:
        return None


def located(error: LazyCIError, location: Location | None) -> LazyCIError:
    error.problems = [problem._replace(location=problem.location or location) for problem in error.problems]
    return error


def _resolve(tree: Any, contexts: Contexts, functions: Functions | None) -> Any:
    if isinstance(tree, Template):
        return _settled(tree.value(contexts, functions))
    if isinstance(tree, dict):
        return {
            Template(key).render(contexts, functions) if "${{" in key else key: _resolve(
                part, contexts, functions
            )
            for key, part in tree.items()
        }
    if not isinstance(tree, list):
        return tree
    items = []
    for part in tree:
        item = _resolve(part, contexts, functions)
        # As on GitHub, a list that an expression puts into a list is spliced in.
        items += item if isinstance(part, Template) and isinstance(item, list) else [item]
    return items


def _settled(value: Any) -> Any:
    """A value with no lazy context left in it."""
    if isinstance(value, Lazy):
        return {name: _settled(part) for name, part in value.items()}
    return [_settled(part) for part in value] if isinstance(value, list) else value
