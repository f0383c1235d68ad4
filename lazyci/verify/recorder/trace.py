"""What happened when: the facts that were met, gathered by test, import, fixture and kept result."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from operator import methodcaller
from sys import _getframe
from typing import Any, Callable
from weakref import ref

from .facts import FIXTURE
from .holders import holders

SESSION = ("session",)
# Past this many cuts within one test, whatever is kept counts as made by all the rest of that test.
_MOST_CUTS = 1000
TO_THE_END = 1 << 62
_FIELD = re.compile(r"\{[\w\[\]]*\.([^{}]+)")
_address = object.__hash__  # unlike id(), it raises no audit event
_call = methodcaller("__call__")

Batch = Any  # a collection of facts
Spans = dict[Hashable, set[Hashable]]


class ScopeLog:
    """What was met in one scope, batch by batch."""

    __slots__ = ("batches", "own")

    def __init__(self) -> None:
        self.batches: list[Batch] = []
        self.own: list[Batch] = []  # the same, less what has been handed to an import or a statement


Mark = tuple[ScopeLog, int]


class KeptResult:
    """A result that outlives the code that made it, with the stretches of log in which it was made."""

    __slots__ = ("begun", "in_test", "only", "stretches")

    def __init__(self, in_test: bool) -> None:
        self.in_test = in_test
        self.begun = 0  # where in the log its holder was first met; what that was given may be older
        self.only: Hashable = None  # the one fact that went into it, where it has no stretch
        self.stretches: list[list[Any]] = []  # each a log, a start and an end

    def add(self, log: ScopeLog, start: int, end: int) -> None:
        last = self.stretches[-1] if self.stretches else None
        if last and last[0] is log and last[2] >= start:
            last[1:] = min(start, last[1]), max(end, last[2])
        else:
            self.stretches.append([log, start, end])

    def members(self) -> set[Hashable]:
        found: set[Hashable] = {self.only} if self.only else set()
        for log, start, end in self.stretches:
            batch = set().union(*log.batches[start:end])
            # One that was made within this stretch holds nothing more, but may be added to later.
            found |= batch.difference(
                [each for each in batch if type(each) is KeptResult and each.follows(log, start)]
            )
        return found

    def follows(self, log: ScopeLog, start: int) -> bool:
        """Whether it was made in this log, from `start` on."""
        first = self.stretches[0] if self.stretches else None
        return first is None or (first[0] is log and max(first[1], self.begun) >= start)


class _Holder:
    """An object in which functions keep results."""

    __slots__ = ("end", "kept", "kind", "log", "met", "start", "watcher", "witnesses")

    def __init__(self, holder: object, forget: Callable[[Any], object]) -> None:
        self.kind = type(holder)
        self.kept: KeptResult | None = None
        self.log: ScopeLog | None = None  # of the scope that last used it
        self.start = self.end = 0  # where in that log it was filled; an end of 0 means that it was not
        self.met = 0  # and where it was first met there
        try:
            self.watcher: object = ref(holder, forget)
        except TypeError:  # then only its entries tell it from a later object at its address
            self.watcher = None
        self.witnesses: list[tuple[object, int]] = []  # a dictionary's first and last key, with their values

    def remember_entries(self, holder: Any) -> None:
        with suppress(StopIteration, RuntimeError):  # it is empty, or another thread is changing it
            ends = next(iter(holder.items())), next(reversed(holder.items()))
            is_plain = all(type(key) in (str, int, bytes) for key, _ in ends)
            self.witnesses = [(key, _address(value)) for key, value in ends] if is_plain else []

    def is_same(self, holder: object) -> bool:
        """Whether the object at its address is still the one that was filled."""
        if self.kind is not type(holder):
            return False
        if self.kind not in (dict, list):
            return True
        entries: Any = holder
        held = (key in entries and _address(entries[key]) == value for key, value in self.witnesses)
        return bool(holder) and (not self.witnesses or any(held))


class Trace:
    """One scope is current at a time: the session, the collection of a file, or a test.

    Facts pile up in `pending`. A cut moves them to the scope's log, so that any stretch of the scope can
    later be given a name. A span's members are facts, `KeptResult` results and the names of other spans.
    """

    def __init__(self) -> None:
        entered: set[Hashable] = {b""}

        class Pending(dict[Hashable, None]):
            # A probe looks its function up here, so Python code runs only the first time in a batch.
            def __missing__(pending, key: bytes) -> None:
                pending[key] = None
                if key not in entered or self.in_library_call:
                    self.on_entry(key)

        self.pending = Pending()
        self.note: Callable[[Hashable], object] = self.pending.setdefault
        self._take = self.pending.copy, self.pending.clear
        self.entered = entered  # the functions of this scope whose caller has been looked at
        self.on_entry: Callable[[bytes], None] = entered.add
        self.in_library_call = False  # one whose end must be noticed
        self.scope: Hashable = SESSION
        self.spans: Spans = {}
        self.in_test = False
        self.class_in_setup: object = None  # the test class whose own fixture is being set up
        self.during_tests: set[Hashable] = set()  # the spans that were begun in a test
        # What each function has put into shared state: before the tests, and during them.
        self.shared: dict[tuple[bytes, bool], KeptResult] = {}
        self._sought: dict[Hashable, int] = {}  # where in the log each place or holder was first looked into
        self._log = ScopeLog()
        self._holders: dict[int, _Holder] = {}  # by address
        self._begun: set[KeptResult] = set()  # in this scope
        self._calls: dict[int, tuple[ScopeLog, int, bytes]] = {}  # by the address of the frame
        self._cuts_left = _MOST_CUTS
        self._import_time_start = 0  # where the statement or the import began that is now running

    def switch(self, scope: Hashable, *, is_test: bool = False) -> None:
        self.mark()
        members = self.span(self.scope)
        members.update(*self._log.own)
        members -= self._begun  # they hold nothing that the scope itself lacks
        self.entered.intersection_update((b"",))
        self.in_test, self._sought, self._import_time_start = is_test, {}, 0
        self.scope, self._log, self._begun, self._cuts_left = scope, ScopeLog(), set(), _MOST_CUTS

    def release(self) -> None:
        for gathered in (self.spans, self.shared, self._holders, self._calls):
            gathered.clear()

    def span(self, name: Hashable) -> set[Hashable]:
        if self.in_test and name not in self.spans:
            self.during_tests.add(name)
        return self.spans.setdefault(name, set())

    def note_all(self, members: Any) -> None:
        self.pending.update(dict.fromkeys(members))

    def mark(self) -> Mark:
        log = self._log
        if self.pending:
            batch, _ = map(_call, self._take)  # in one step, so that no other thread adds to it meanwhile
            log.batches.append(batch)
            log.own.append(batch)
        return log, len(log.own)

    def mark_import_time(self) -> Mark:
        """The start of an import, or of one of its statements."""
        mark = self.mark()
        if not self.in_test:
            self._import_time_start, self._cuts_left = mark[1], _MOST_CUTS
        return mark

    def since(self, mark: Mark) -> set[Hashable]:
        log, start = mark
        self.mark()
        return set().union(*log.own[start:], *(() if log is self._log else self._log.own))

    def withdraw(self, mark: Mark) -> None:
        """Take what followed the mark out of the current scope."""
        log, start = mark
        log.own[start:] = [()] * (len(log.own) - start)
        if self._begun:  # the scope no longer holds all that they hold
            self._begun = set()

    def _cut(self) -> int:
        if self._cuts_left > 0:
            self._cuts_left -= 1
            self.mark()
        return len(self._log.own)

    # Probes call the methods below. A function is `given` what it keeps if that is an argument, which
    # anything before the call may have made.

    def ask(self, name: object) -> object:
        """An attribute is about to be looked up by this computed name."""
        if type(name) is str:
            self.note(name)
        elif issubclass(type(name), str):  # `isinstance` would ask the object itself
            self.note(str.__str__(name))
        return name

    def ask_fixture(self, name: object) -> object:
        if type(name) is str:
            self.note((FIXTURE, name, None))
        return name

    def ask_fields(self, template: object) -> object:
        """A format string may name attributes."""
        if type(template) is str and "." in template:
            self.note_all(_FIELD.findall(template))
        return template

    def seek(self, place: str) -> None:
        """A function begins that looks into shared state. After a miss, its caller may make the result."""
        if place not in self._sought:
            self._sought[place] = self._cut()

    def enter(self, key: bytes, given: tuple[str, ...], owner: object = SESSION) -> None:
        """A function begins that may put something into shared state; if `given`, into those places.

        It names the `owner` if that class is all that it stores into.
        """
        if owner is self.class_in_setup:  # the fixture's span ties that to the class's own tests
            self._calls.pop(hash(_getframe(1)), None)
            return
        start = self._cut()
        if given and self.in_test:  # only what followed a look-up; or any registry would tie tests together
            start = min(self._sought.get(place, start) for place in given)
        elif given:
            start = self._import_time_start
        self._calls[hash(_getframe(1))] = (self._log, start, key)

    def keep(self) -> None:
        """It has done so."""
        call = self._calls.get(hash(_getframe(1)))
        if call is not None:
            log, start, key = call
            name = key, self.in_test
            kept = self.shared.get(name) or self.shared.setdefault(name, KeptResult(self.in_test))
            if log is not self._log:  # a generator or a thread that began in an earlier scope
                kept.add(log, start, TO_THE_END)
                start = 0
            kept.add(self._log, start, self._cut() if self._cuts_left > 0 else TO_THE_END)

    def look(self, holder: object) -> None:
        """A function begins that may look for a result in the object."""
        address = _address(holder)
        known = self._holders.get(address)
        if known is not None and known.kept and (known.log is self._log or known.is_same(holder)):
            self.note(known.kept)
        if address not in self._sought and (known is not None or self._cuts_left > _MOST_CUTS // 2):
            self._sought[address] = self._cut()

    def use(self, holder: object, given: bool) -> None:
        """One that may also put a result there."""
        if holder is None:  # a default, which the function is about to replace
            return
        address = _address(holder)
        known = self._holders.get(address)
        if (
            known is None
            or known.kind is not type(holder)
            or not (known.log is self._log or known.is_same(holder))
        ):
            known = self._holders[address] = _Holder(holder, partial(self._holders.pop, address))
        # What it is given was made after the caller had looked there in vain, if it did look.
        start = self._sought.get(address, self._import_time_start) if given else TO_THE_END
        if known.log is not self._log:
            known.log, known.start, known.end = self._log, start if given else self._cut(), 0
            known.met = 0 if known.kept else len(self._log.own)
        if known.start > start:
            known.start, known.end = start, 0
        if known.kept:
            self.note(known.kept)

    def fill(self, holder: object) -> None:
        """It has put one there. Only the first time is cut out exactly, since some objects change all day."""
        known, log = self._holders.get(_address(holder)), self._log
        if known is None or known.log is not log:
            self.use(holder, given=True)
            known = self._holders.get(_address(holder))
        if known is not None and known.kind is dict:
            known.remember_entries(holder)
        if known is None or known.end > len(log.own):
            return
        # Each scope makes a new one, which holds the old: earlier users do not rely on what comes later.
        if known.kept is None or known.kept not in self._begun:
            known.kept = KeptResult(self.in_test)
            self._begun.add(known.kept)
            known.kept.begun = known.met
        known.end = len(log.own) + 1 if known.end or self._cuts_left <= 0 else self._cut()
        known.kept.add(log, known.start, known.end)

    def look_at(self, root: object, path: tuple[str, ...]) -> None:
        """The same three, for a place that may belong to another object than the one at hand."""
        for holder in holders(root, path):
            self.look(holder)

    def use_at(self, root: object, given: bool, path: tuple[str, ...]) -> None:
        for holder in holders(root, path):
            self.use(holder, given)

    def fill_at(self, root: object, path: tuple[str, ...]) -> None:
        owner, *containers = holders(root, path)
        self.fill(owner)
        for container in containers:
            # Only if it was shared on entry: by now the function itself may hold it.
            known = self._holders.get(_address(container))
            if known is not None and known.log is self._log:
                self.fill(container)
