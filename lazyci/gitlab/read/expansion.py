"""CI/CD variables, and how they refer to one another."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from lazyci import limits
from lazyci.core.errors import LazyCIError

_REFERENCE = re.compile(r"\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)\}", re.ASCII)


class Variable(NamedTuple):
    """A CI/CD variable's value, and whether other variables in it are expanded."""

    value: str
    expand: bool = True


Variables = Mapping[str, Variable]


def literal(values: Mapping[str, str]) -> dict[str, Variable]:
    """Variables whose values are data, such as a commit's message: a `$` in them means nothing."""
    return {name: Variable(value, expand=False) for name, value in values.items()}


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "-", text.lower())[:63].strip("-")


def timestamp() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def expand(text: str, values: Mapping[str, str], *, keep_unknown: bool = False) -> str:
    """Fill in `$NAME` and `${NAME}`.

    While GitLab creates a pipeline, it keeps what it does not know. Its runner drops that, and reads `$$`.
    """
    return _fill(text, values.get, keep_unknown) if "$" in text else text


def resolve(
    variables: Variables, beneath: Mapping[str, str], *, keep_unknown: bool = False
) -> dict[str, str]:
    """The values with all references filled in. `beneath` serves for other names, and for a name's own."""
    values = {name: variable.value for name, variable in variables.items()}
    refers = {
        name: {bare or braced for bare, braced in _REFERENCE.findall(variable.value)} - {name}
        for name, variable in variables.items()
        if variable.expand and "$" in variable.value
    }
    if not refers:
        return values
    try:
        order = [name for name in TopologicalSorter(refers).static_order() if name in refers]
    except CycleError as error:
        raise LazyCIError(
            f"variables refer to one another in a cycle: {' -> '.join(error.args[1])}"
        ) from None
    for name in order:
        text = values.pop(name)
        values[name] = _fill(text, lambda other: values.get(other, beneath.get(other)), keep_unknown)
    return values


def _fill(text: str, lookup: Callable[[str], str | None], keep_unknown: bool) -> str:
    length = len(text)

    def replacement(reference: re.Match[str]) -> str:
        nonlocal length
        name = reference[1] or reference[2]
        value = lookup(name) if name else None
        if value is None:
            return reference[0] if keep_unknown else "" if name else "$"
        length += len(value)
        if length > limits.GITLAB_VALUE_LENGTH:
            raise LazyCIError(f"${name} makes a text longer than the limit of {limits.GITLAB_VALUE_LENGTH:,}")
        return value

    return _REFERENCE.sub(replacement, text)
