"""When the run ends: tie what a library kept to the later tests that may have used it."""

from __future__ import annotations

import os
from collections.abc import Hashable
from types import CodeType

from .first_use import FirstUse, FirstUses
from .imports import imported
from .trace import TO_THE_END, Spans, Trace

FIRST_USE = "first use"  # begins the name of a span that holds such work
_address = object.__hash__


def link_later_tests(trace: Trace, first_uses: FirstUses, ran: list[tuple[bytes, CodeType]]) -> None:
    tests, lasting = first_uses.tests, dict[str, list[tuple[int, Hashable]]]()
    for number, use in enumerate(first_uses.found):
        if use.first >= len(tests):
            continue
        name = FIRST_USE, number, os.getpid()
        trace.span(name).add(use.kept)
        if use.route:
            users = _same_way(use, first_uses, trace.spans, ran)
        elif use.last == TO_THE_END:
            users = []
            lasting.setdefault(use.package, []).append((use.first, name))
        else:
            users = tests[use.first : use.last + 1]
        for test in users:
            trace.span(test).add(name)
    for package in lasting:
        trace.span(imported(package))
    containers = _containers(trace.spans) if any(lasting) else {}
    for package, uses in lasting.items():
        importers = _reaching(imported(package), containers) if package else None
        _link_in_a_chain(trace, tests, uses, importers)


def _link_in_a_chain(
    trace: Trace, tests: list[Hashable], uses: list[tuple[int, Hashable]], importers: set[Hashable] | None
) -> None:
    """Each result holds those before it, so that a test needs one link, however many there are."""
    for (_, earlier), (_, later) in zip(uses, uses[1:]):
        trace.span(later).add(earlier)
    for (first, name), (end, _) in zip(uses, [*uses[1:], (len(tests), None)]):
        for test in tests[first:end]:
            if importers is None or test in importers:
                trace.span(test).add(name)


def _same_way(
    use: FirstUse, first_uses: FirstUses, spans: Spans, ran: list[tuple[bytes, CodeType]]
) -> list[Hashable]:
    """The later tests that were seen to enter the library there, or that ran code which names the entry."""
    assert use.route is not None
    entry, caller, _ = use.route
    name = None if entry.co_name.startswith("__") else entry.co_name
    callers = {
        key for key, code in ran if name in code.co_names or (caller is not None and _is_same(code, caller))
    }
    if name is None and caller is not None:  # an object was called or indexed: follow the names around that
        callers.update(key for key, code in ran if set(caller.co_names) <= set(code.co_names))
    went = first_uses.entries[_address(entry)]
    later = enumerate(first_uses.tests[use.first :], use.first)
    return [test for number, test in later if number in went or not callers.isdisjoint(spans.get(test, ()))]


def _is_same(code: CodeType, other: CodeType) -> bool:
    return (code.co_firstlineno, code.co_filename) == (other.co_firstlineno, other.co_filename)


def _containers(spans: Spans) -> dict[Hashable, list[Hashable]]:
    """For each span, the spans that hold it."""
    found: dict[Hashable, list[Hashable]] = {}
    names = set(spans)
    for name, span in spans.items():
        for member in span & names:
            found.setdefault(member, []).append(name)
    return found


def _reaching(start: Hashable, containers: dict[Hashable, list[Hashable]]) -> set[Hashable]:
    waiting, found = [start], {start}
    for name in waiting:
        for container in containers.get(name, ()):
            if container not in found:
                found.add(container)
                waiting.append(container)
    return found
