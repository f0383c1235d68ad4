"""Give what an import-time statement runs and reads to that statement, and not to every importer."""

from __future__ import annotations

from collections.abc import Hashable

from . import facts
from .trace import Mark, Trace

STATEMENT = "statement"


class Statements:
    """The statements that are now running: in each module, one of its own and one of a class."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._running: dict[tuple[str, bool], tuple[int, Mark]] = {}

    def begin(self, path: str, in_class: bool, line: int) -> None:
        """End the statement before this one. Line 0 begins no other."""
        self._end(path, in_class)
        # During tests, what other threads do would be taken for the statement's.
        if line and not self._trace.in_test:
            self._running[path, in_class] = line, self._trace.mark_import_time()

    def end_module(self, path: str, *, failed: bool) -> None:
        if failed:  # then its importers rely on whatever made it fail
            self._running.pop((path, False), None)
        self._running.pop((path, True), None)
        self._end(path, False)

    def _end(self, path: str, in_class: bool) -> None:
        running = self._running.pop((path, in_class), None)
        if running is None or running[1][0] is not self._trace.mark()[0]:
            return
        line, mark = running
        if members := self._trace.since(mark):
            imports = set(filter(_is_import, members))
            self._trace.withdraw(mark)
            self._trace.note_all(imports)
            if members := members - imports:
                self._trace.span((STATEMENT, path, line)).update(members)


def _is_import(member: Hashable) -> bool:
    if type(member) is bytes:
        return member.endswith(facts.IMPORT_TIME.encode())
    return type(member) is tuple and member[0] == facts.MODULE
