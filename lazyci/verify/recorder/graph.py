"""Number the functions, facts and spans of a run, and write down which of them each one holds."""

from __future__ import annotations

import re
from array import array
from binascii import b2a_base64
from collections.abc import Hashable
from typing import Any

from . import facts
from .later_tests import FIRST_USE
from .probes import IS_A_COPY, split_key
from .statements import STATEMENT
from .trace import Spans


def encode(
    spans: Spans, roots: list[Hashable], texts: dict[str, str], foreign: set[str]
) -> tuple[dict[str, Any], dict[Hashable, str]]:
    """The table of a recording, and the members of each root. Functions are numbered first, then facts."""
    inner = set().union(*spans.values()) - {IS_A_COPY}
    statements = [name for name in spans if type(name) is tuple and name[0] == STATEMENT]
    for path in [member for member in inner if type(member) is str and not member.isidentifier()]:
        words = set(re.findall(r"\w+", path)) - {path}  # `attrgetter` and `patch` take a whole path
        spans.setdefault(path, set()).update(words)
        inner.update(words)
    functions = sorted(member for member in inner if type(member) is bytes)
    fact_of = {member: fact for member in inner if (fact := _as_fact(member, foreign))}
    distinct = list(dict.fromkeys(fact_of.values()))
    numbers: dict[Hashable, int] = {each: number for number, each in enumerate([*functions, *distinct])}
    count = len(numbers)
    numbers.update({member: numbers[fact] for member, fact in fact_of.items()})
    others = [*(inner - numbers.keys()), *statements]
    numbers.update(zip(others, range(count, count + len(others))))
    numbers[IS_A_COPY] = count + len(others)  # it stands for nothing

    links: dict[int, set[int]] = {}
    for name, span in spans.items():
        if span and name in numbers:
            links.setdefault(numbers[name], set()).update(map(numbers.__getitem__, span))
    sources: dict[str, list[str]] = {}
    for path, function in map(split_key, functions):
        sources.setdefault(path, []).append(function)
    table = {
        "sources": [[path, texts.get(path), names] for path, names in sources.items()],
        "facts": distinct,
        "size": count + len(others) + 1,
        "statements": [[*name[1:], numbers[name]] for name in statements],
        "first_uses": [numbers[name] for name in others if type(name) is tuple and name[0] == FIRST_USE],
        "links": _packed([n for number, held in links.items() for n in (number, len(held), *held)]),
    }
    return table, {root: _packed(set(map(numbers.__getitem__, spans[root]))) for root in roots}


def _as_fact(member: Hashable, foreign: set[str]) -> Hashable:
    if type(member) is str:
        return facts.NAME, member, None
    if type(member) is not tuple or member[0] not in facts.KINDS:
        return None
    # Of a foreign module, only which package it belongs to can change.
    is_foreign = member[0] == facts.MODULE and member[1] in foreign
    return (facts.MODULE, member[1].partition(".")[0], None) if is_foreign else member


def _packed(numbers: Any) -> str:
    return b2a_base64(array("I", numbers).tobytes(), newline=False).decode()
