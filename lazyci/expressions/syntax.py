"""The syntax tree. Its depth is bounded by the parser, so it may be walked recursively."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

Reference = tuple[str, ...]


class Term(NamedTuple):
    """One node of an expression's syntax tree.

    kind       value              operands
    literal    the value
    context    its name, lower case
    call       its name, lower case   the arguments
    index                         the container and the key
    filter                        the container
    ! && || == != < <= > >=       the operands; && and || take two or more
    """

    kind: str
    value: Any = None
    operands: tuple[Term, ...] = ()


def walk(term: Term) -> Iterator[Term]:
    pending = [term]
    while pending:
        term = pending.pop()
        yield term
        pending.extend(reversed(term.operands))


def references(term: Term, suffix: Reference = ()) -> Iterator[Reference]:
    """The property paths that a term reads. A path stands for everything below it."""
    if term.kind == "context":
        yield (term.value, *suffix)
    elif term.kind == "filter":
        yield from references(term.operands[0], ("*", *suffix))
    elif term.kind == "index":
        container, key = term.operands
        named = key.kind == "literal" and isinstance(key.value, str)
        yield from references(container, (key.value if named else "*", *suffix))
        yield from references(key)
    else:
        for operand in term.operands:
            yield from references(operand)
