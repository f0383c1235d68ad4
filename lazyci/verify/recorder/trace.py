"""What happened when: the facts that were met, gathered by test, import, fixture and kept result."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from sys import _getframe
from typing import Any

SESSION = ("session",)
# Past this many cuts within one test, whatever is kept counts as made by all the rest of that test.
_MOST_CUTS = 600

Log = list[tuple[Hashable, ...]]
Mark = tuple[Log, int]


class Kept:
    """A result that outlives the code that made it, with the stretches of log in which it was made."""

    __slots__ = ("log", "stretches")

    def __init__(self, log: Log) -> None:
        self.log = log  # of the scope that began it
        self.stretches: list[tuple[Log, int, int | None]] = []

    def members(self) -> Iterator[tuple[Hashable, ...]]:
        for log, start, end in self.stretches:
            yield from log[start:end]


class Trace:
    """One scope is current at a time: the session, the collection of a file, or a test.

    Facts pile up in `pending`. A cut moves them to the scope's log, so that any stretch of the scope can
    later be given a name. A span's members are facts, `Kept` results and the names of other spans.
    """

    def __init__(self) -> None:
        self.pending: set[Hashable] = set()
        self.note = self.pending.add
        self.scope: Hashable = SESSION
        self.spans: dict[Hashable, set[Hashable]] = {}
        self.shared: dict[bytes, Kept] = {}  # what each function has put into shared state
        self._log: Log = []
        self._held: dict[int, Kept] = {}  # what has been put into each object, by its address
        self._begun: set[Kept] = set()
        self._calls: dict[int, tuple[Log, int, list[Kept]]] = {}
        self._cuts_left = _MOST_CUTS

    def switch(self, scope: Hashable) -> None:
        self.mark()
        members = self.span(self.scope)
        members.update(*self._log)
        members -= self._begun  # they hold nothing that the scope itself lacks
        self.scope, self._log, self._begun, self._cuts_left = scope, [], set(), _MOST_CUTS

    def span(self, name: Hashable) -> set[Hashable]:
        return self.spans.setdefault(name, set())

    def mark(self) -> Mark:
        batch = tuple(self.pending)
        if batch:
            self.pending.difference_update(batch)  # not clear(): another thread may have added to it
            self._log.append(batch)
        return self._log, len(self._log)

    def since(self, mark: Mark) -> Log:
        log, start = mark
        self.mark()
        return log[start:] if log is self._log else log[start:] + self._log

    def withdraw(self, mark: Mark) -> None:
        """Take what followed the mark out of the current scope."""
        log, start = mark
        log[start:] = [()] * (len(log) - start)

    # Probes call the four methods below.

    def born(self, holder: object) -> None:
        self._held.pop(id(holder), None)

    def touch(self, holder: object) -> None:
        kept = self._held.get(id(holder))
        if kept is not None:
            self.note(kept)

    def enter(self, key: bytes | None, given: bool, *holders: object) -> None:
        """A function begins that may keep a result: in shared state if it has a key, or in its holders.

        If it is `given` what it keeps, anything that ran before it may have made that.
        """
        targets = [self._kept_in(holder) for holder in holders]
        self.pending.update(targets)
        if key is not None:
            targets.append(self.shared.get(key) or self.shared.setdefault(key, Kept(self._log)))
        if self._cuts_left > 0:
            self._cuts_left -= 1
            self.mark()
        self._calls[hash(_getframe(1))] = (self._log, 0 if given else len(self._log), targets)

    def keep(self) -> None:
        """The calling function has kept something."""
        call = self._calls.get(hash(_getframe(1)))
        if call is None:
            return
        log, start, targets = call
        end = len(self.mark()[0]) if self._cuts_left > 0 else None
        self._cuts_left -= 1
        stretches: list[Any] = [(log, start, end)]
        if log is not self._log:  # a generator or a thread that began in an earlier scope
            stretches = [(log, start, None), (self._log, 0, end)]
        for kept in targets:
            earlier = kept.stretches[-1] if kept.stretches else None
            if not (earlier and earlier[0] is self._log and earlier[2] is None and earlier[1] <= start):
                kept.stretches += stretches

    def _kept_in(self, holder: object) -> Kept:
        address = id(holder)
        kept = self._held.get(address)
        if kept is None:
            kept = self._held[address] = Kept(self._log)
            self._begun.add(kept)
        return kept
