"""Text with `${{ }}` in it, and `if:` conditions."""

from __future__ import annotations

import re
from functools import lru_cache

from lazyci.core.errors import LazyCIError
from lazyci.expressions.evaluator import Contexts, Functions
from lazyci.expressions.expression import Expression, parse
from lazyci.expressions.functions import bounded_text
from lazyci.expressions.syntax import Reference, Term
from lazyci.expressions.values import to_text

# `}}` inside quotes does not close an expression.
_BODY = re.compile(r"((?:[^'}]++|'[^']*+'|\}(?!\}))*+)\}\}")


class Template:
    """A text with `${{ }}` in it. `parts` holds the plain texts and the expressions, in order."""

    __slots__ = ("parts", "text")

    def __init__(self, text: str) -> None:
        self.text = text
        self.parts = _split(text)

    def __repr__(self) -> str:
        return f"Template({self.text!r})"

    @property
    def expressions(self) -> tuple[Expression, ...]:
        return tuple(part for part in self.parts if isinstance(part, Expression))

    @property
    def whole(self) -> Expression | None:
        """The expression, if the text is exactly one."""
        return self.parts[0] if len(self.parts) == 1 and isinstance(self.parts[0], Expression) else None

    def render(self, contexts: Contexts, functions: Functions | None = None) -> str:
        return bounded_text(
            part if isinstance(part, str) else to_text(part.evaluate(contexts, functions))
            for part in self.parts
        )

    def value(self, contexts: Contexts, functions: Functions | None = None) -> object:
        """As `render`, but one whole expression keeps its type."""
        return self.whole.evaluate(contexts, functions) if self.whole else self.render(contexts, functions)

    def references(self) -> tuple[Reference, ...]:
        return tuple(dict.fromkeys(path for part in self.expressions for path in part.references()))


def _split(text: str) -> tuple[str | Expression, ...]:
    parts: list[str | Expression] = []
    position = 0
    while (start := text.find("${{", position)) >= 0:
        body = _BODY.match(text, start + 3)
        if not body:
            raise LazyCIError(f"`{text[start : start + 60].splitlines()[0]}` is not closed by }}}}")
        if not body[1].strip():
            raise LazyCIError("${{ }} holds no expression")
        parts += [text[position:start], parse(body[1])]
        position = body.end()
    return tuple(part for part in (*parts, text[position:]) if part != "")


@lru_cache(maxsize=4096)
def parse_condition(text: str) -> Expression:
    """An `if:`, with or without `${{ }}`. The implied `success() &&` is the caller's to add.

    As on GitHub, anything around a `${{ }}` makes the condition a text: see `is_always_true`.
    """
    template = Template(text)
    if not template.expressions:
        return parse(text.strip() or "success()")
    if template.whole:
        return template.whole
    pattern = "".join(f"{{{index}}}" for index in range(len(template.parts)))
    operands = (Term("literal", part) if isinstance(part, str) else part.term for part in template.parts)
    return Expression(text, Term("call", "format", (Term("literal", pattern), *operands)))


def is_always_true(condition: str) -> bool:
    """Whether an `if:` has text around a `${{ }}`, such as `${{ a }} && b`: a slip worth a warning."""
    template = Template(condition)
    return 0 < len(template.expressions) < len(template.parts)
