"""A recording: one run's functions and facts, each with a number, and the links between them."""

from __future__ import annotations

import sys
from array import array
from binascii import a2b_base64
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from lazyci.verify.recorder import facts


class ClassShape(NamedTuple):
    """What a class's source does not show."""

    read_by: str  # whose code looks at its members as it is made: "project", "library", or nobody's
    foreign_bases: list[str]  # their modules


class RecordedRun:
    """A test holds some numbers itself, and relies on all that those lead to."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data = data
        self.texts: dict[str, str | None] = {path: text for path, text, _ in data["sources"]}
        self.first_fact = sum(len(names) for _, _, names in data["sources"])

    def facts(self) -> Iterator[tuple[int, str, str, str | None]]:
        for number, (kind, name, state) in enumerate(self.data["facts"], self.first_fact):
            yield number, kind, name, state
        yield from self.data["added"]

    @cached_property
    def functions(self) -> dict[str, dict[str, int]]:
        """By file and name."""
        found, first = {}, 0
        for path, _, names in self.data["sources"]:
            found[path] = dict(zip(names, range(first, first + len(names)), strict=True))
            first += len(names)
        return found

    def module(self, path: str) -> set[int]:
        """What every importer of the file holds."""
        number = self.functions.get(path, {}).get(facts.IMPORT_TIME)
        return set() if number is None else {number}

    @cached_property
    def _numbers(self) -> dict[tuple[str, str], set[int]]:
        found = defaultdict(set)
        for number, kind, name, _ in self.facts():
            found[kind, name].add(number)
        return found

    def fact(self, kind: str, name: str = "") -> set[int]:
        return self._numbers.get((kind, name), set())

    @cached_property
    def statements(self) -> dict[int, tuple[str, int]]:
        """The file and the line of each import-time statement that ran or read something."""
        return {number: (path, line) for path, line, number in self.data["statements"]}

    @cached_property
    def first_uses(self) -> set[int]:
        return set(self.data["first_uses"])

    def class_shape(self, path: str, name: str) -> ClassShape | None:
        found = self.data["classes"].get(facts.member_of(path, name))
        return ClassShape(*found) if found else None

    @cached_property
    def holders(self) -> dict[int, list[int]]:
        """For each number, those that link to it."""
        found = defaultdict(list)
        links, index = numbers_in(a2b_base64(self.data["links"])), 0
        while index < len(links):
            holder, end = links[index], index + 2 + links[index + 1]
            for held in links[index + 2 : end]:
                found[held].append(holder)
            index = end
        return found

    def spread(self, start: Iterable[int]) -> set[int]:
        """These numbers, and all that lead to one of them."""
        waiting = list(start)
        found = set(waiting)
        for number in waiting:
            for holder in self.holders.get(number, ()):
                if holder not in found:
                    found.add(holder)
                    waiting.append(holder)
        return found


def numbers_in(packed: bytes) -> array[int]:
    found = array("I", packed)
    if sys.byteorder == "big":
        found.byteswap()
    return found
