"""Work that a library has done once, on first use, and whose result serves later tests.

A library calls the project's code, or reads its file. The frames in between tell whether the result is kept:

- one of them is filling a cache, or is a constructor, and the object that holds the result outlives the test;
- or, lacking both, no later test that goes the same way through the library repeats the call.
"""

from __future__ import annotations

import gc
import sys
from _thread import get_ident
from collections.abc import Hashable, Iterator
from contextlib import suppress
from sys import _getframe
from types import CodeType, FrameType, ModuleType
from typing import Any, NamedTuple
from weakref import ref

from .holders import MISSING, look_up
from .library_caches import CacheMiss, LibraryCaches, LibraryFunction
from .places import INSTALLED, PROJECT, STANDARD, FileOwners
from .trace import TO_THE_END, KeptResult, Trace

FOR_GOOD = None  # a holder that lives as long as the process
_SUSPENDS = 0x20 | 0x80 | 0x200  # the flags of generators and coroutines
_YOUNG_COLLECTIONS = 1000  # before what a test has made counts as old, for the garbage collector
_address = object.__hash__


class CallSite(NamedTuple):
    """A place in a library function at which it calls something."""

    code: CodeType
    owner: str
    misses: list[CacheMiss]
    function: LibraryFunction


class FirstUse:
    """What one call made for a library, and how long that may have served."""

    __slots__ = ("first", "holders", "kept", "last", "package", "route")

    def __init__(self, kept: KeptResult, first: int, package: str, holders: list[Any]) -> None:
        self.kept, self.package = kept, package
        self.first, self.last = first, TO_THE_END  # the tests that may have used it, by number
        self.holders = holders  # weak references, or FOR_GOOD
        self.route: Route | None = None  # set if only the way through the library speaks for it


class Route(NamedTuple):
    """How a call went through a library."""

    entry: CodeType  # the library's outermost function
    caller: CodeType | None  # the project's function that called that
    site: tuple[int, int]  # where the library called the project


class Memoized(NamedTuple):
    """A function that `lru_cache` wraps."""

    code: CodeType
    wrapper: Any  # a weak reference
    package: str  # the library that wrapped it, if one did


class _Stack(NamedTuple):
    frames: list[tuple[FrameType, CallSite]]  # innermost first
    caller: CodeType | None  # the project's code above them
    under_pytest: bool


class FirstUses:
    """Finds the calls whose results a library keeps for later tests."""

    def __init__(self, trace: Trace, places: FileOwners, caches: LibraryCaches) -> None:
        self._trace, self._places, self._caches = trace, places, caches
        self.tests: list[Hashable] = []  # in the order in which they began
        self.found: list[FirstUse] = []
        self.by_name: set[bytes] = set()  # functions whose results are followed by their names
        self.memoized: dict[int, Memoized] = {}  # by the address of the code
        self.entries: dict[int, set[int]] = {}  # by the address of an entry, the tests that went that way
        self._sites: dict[tuple[int, int], set[int]] = {}
        self._steps: dict[tuple[int, int], CallSite] = {}
        self._functions: dict[int, LibraryFunction] = {}
        self._project_globals: dict[int, dict[str, Any]] = {}
        self._alive: list[FirstUse] = []
        self._running: list[
            tuple[int, int, KeptResult]
        ] = []  # the thread and the frame of each unfinished call
        self._kept_for_good: set[Hashable] = set()
        self._busy = False

    def install(self) -> None:
        self._trace.on_entry = self._entered
        youngest, _, oldest = gc.get_threshold()
        if sys.version_info < (3, 14):  # then a quick collection after a test finds all that it left
            gc.set_threshold(youngest, _YOUNG_COLLECTIONS, oldest)

    def begin_test(self, scope: Hashable) -> None:
        self._end_calls()
        self._find_the_dead()
        self.tests.append(scope)

    def stop(self) -> None:
        self._trace.on_entry = self._trace.entered.add
        self._end_calls()
        self._caches.save()
        self.found = [use for use in self.found if use.last >= use.first and not self._is_repeated(use)]

    def _is_repeated(self, use: FirstUse) -> bool:
        return use.route is not None and len(self._sites[use.route.site]) > 1

    def _end_calls(self) -> None:
        self._running.clear()
        self._trace.in_library_call = False

    def _find_the_dead(self) -> None:
        number = len(self.tests)
        if gc.isenabled() and any(use.first >= number - 1 and _lives(use) for use in self._alive):
            gc.collect(1)
        for use in self._alive:
            if not _lives(use):
                use.last = number - 1
        self._alive = [use for use in self._alive if use.last == TO_THE_END]

    # What a library does

    def _entered(self, key: bytes) -> None:
        """The first time in a scope that a function of the project runs."""
        try:
            frame = _getframe(2)
            if self._running:
                self._end_finished_calls(frame, key)
            if key not in self._trace.entered:
                self._trace.entered.add(key)
                caller = frame.f_back
                by_project = caller is None or _address(caller.f_globals) in self._project_globals
                if (self.memoized or not by_project) and not self._busy:
                    self._called(frame, key, by_project)
        except Exception:  # the stack is nearly full, or a test has broken what this needs
            self._busy = False

    def _called(self, frame: FrameType, key: bytes, by_project: bool) -> None:
        code = frame.f_code
        memoized = self.memoized.get(_address(code))
        holders = [memoized.wrapper] if memoized and key not in self.by_name else []
        if by_project and not holders:
            return
        self._busy = True
        stack = self._stack(frame.f_back)
        holders += self._holders(stack.frames[key in self.by_name :])
        installed = [step for _, step in stack.frames if step.owner == INSTALLED]
        if installed and self._trace.in_test:
            holders += _under_construction(
                [(frame, code), *((each, step.code) for each, step in stack.frames)]
            )
        route = self._route(stack) if installed and self._trace.in_test and not stack.under_pytest else None
        if holders or route:
            use = self._add(stack, holders, route)
            use.package = use.package or (memoized.package if memoized else "")
            self._begin(frame, code, key, use)
        self._busy = False

    def read(self, fact: Hashable, frame: FrameType, *, presumed_kept: bool) -> None:
        """Note what a library has read. `presumed_kept` holds where its frames show no cache at all."""
        self._trace.note(fact)
        if self._busy or fact in self._kept_for_good:
            return
        self._busy = True
        try:
            stack = self._stack(frame)
            holders = self._holders(stack.frames)
            if holders := holders or [FOR_GOOD] * presumed_kept:
                self._add(stack, holders, None).kept.only = fact
                if any(holder is FOR_GOOD for holder in holders):
                    self._kept_for_good.add(fact)
        finally:
            self._busy = False

    def _add(self, stack: _Stack, holders: list[Any], route: Route | None) -> FirstUse:
        files = [step.code.co_filename for _, step in stack.frames if step.owner == INSTALLED]
        package = self._places.package(files[0]) if files else ""
        use = FirstUse(KeptResult(self._trace.in_test), len(self.tests), package, holders)
        if route:  # it is judged twice: by its holders, and by its route
            twin = FirstUse(use.kept, use.first, package, [FOR_GOOD])
            twin.route = route
            self.found.append(twin)
        if holders:
            self.found.append(use)
            if all(holder is not FOR_GOOD for holder in holders):
                self._alive.append(use)
        return use

    def _begin(self, frame: FrameType, code: CodeType, key: bytes, use: FirstUse) -> None:
        log, start = self._trace.mark()
        self._trace.note(key)
        use.kept.add(log, start, TO_THE_END)
        if not code.co_flags & _SUSPENDS:  # otherwise its end cannot be told from a pause
            self._running.append((get_ident(), _address(frame), use.kept))
            self._trace.in_library_call = True

    def _end_finished_calls(self, frame: FrameType | None, key: bytes) -> None:
        """No probe marks a function's end, but the next function to begin shows what is still running."""
        thread, innermost, above = get_ident(), self._running[-1][1], set()
        while frame is not None and (frame := frame.f_back) is not None:
            if _address(frame) == innermost:
                return
            above.add(_address(frame))
        for call in [call for call in self._running if call[0] == thread and call[1] not in above]:
            self._running.remove(call)
            self._trace.pending.pop(key, None)
            call[2].stretches[0][2] = self._trace.mark()[1]
            self._trace.note(key)
        self._trace.in_library_call = bool(self._running)

    # The frames between the project and the call

    def _stack(self, frame: FrameType | None) -> _Stack:
        frames: list[tuple[FrameType, CallSite]] = []
        while frame is not None:
            code = frame.f_code
            step = self._steps.get((_address(code), frame.f_lasti)) or self._step(frame, code)
            if step.owner == PROJECT:
                if frame.f_globals.get("__file__") == code.co_filename:
                    self._project_globals[_address(frame.f_globals)] = frame.f_globals
                return _Stack(frames, code, False)
            if step.owner not in (INSTALLED, STANDARD):
                return _Stack(frames, None, True)
            frames.append((frame, step))
            frame = frame.f_back
        return _Stack(frames, None, False)

    def _step(self, frame: FrameType, code: CodeType) -> CallSite:
        owner, function = self._places.owner(code.co_filename), LibraryFunction([], [])
        if owner in (INSTALLED, STANDARD):
            if _address(code) not in self._functions:
                self._functions[_address(code)] = self._caches.function(code)
            function = self._functions[_address(code)]
        line = frame.f_lineno or 0
        step = CallSite(
            code, owner, [miss for miss in function.misses if miss.first <= line <= miss.last], function
        )
        if code.co_filename.startswith("<") and owner == PROJECT:  # generated code, which comes and goes
            return step._replace(owner=STANDARD)
        self._steps[_address(code), frame.f_lasti] = step
        return step

    def _holders(self, frames: list[tuple[FrameType, CallSite]]) -> list[Any]:
        """The objects whose caches these frames are filling."""
        found = []
        for depth, (frame, step) in enumerate(frames):
            if memoized := self.memoized.get(_address(step.code)):
                found.append(memoized.wrapper)
            for miss in step.misses:
                name = miss.attributes[-1] if miss.attributes else miss.root
                if miss.stores or any(name in inner.function.stored for _, inner in frames[:depth]):
                    found += _holder(frame, step.code, miss)
        return found

    def _route(self, stack: _Stack) -> Route | None:
        """The route, if this is the first test to go that way and nothing has come back from there yet."""
        installed = [(frame, step) for frame, step in stack.frames if step.owner == INSTALLED]
        entry, site = installed[-1][1].code, (_address(installed[0][1].code), installed[0][0].f_lasti)
        number = len(self.tests) - 1
        went, came_back = self.entries.setdefault(_address(entry), set()), self._sites.setdefault(site, set())
        went.add(number)
        came_back.add(number)
        return Route(entry, stack.caller, site) if len(went) == len(came_back) == 1 else None


def _lives(use: FirstUse) -> bool:
    return any(holder() is not None for holder in use.holders)


def _holder(frame: FrameType, code: CodeType, miss: CacheMiss) -> Iterator[Any]:
    if miss.root not in (*code.co_varnames, *code.co_cellvars, *code.co_freevars):
        yield FOR_GOOD
        return
    chain = [frame.f_locals.get(miss.root)]
    for name in miss.attributes:
        value, references = look_up(chain[-1], name)
        if value is MISSING or value is None:
            break
        if references == float("inf") and type(value) in (dict, list, set):  # it belongs to the class
            yield FOR_GOOD
            return
        chain.append(value)
    for candidate in reversed(chain):
        if issubclass(type(candidate), ModuleType):
            yield FOR_GOOD
            return
        with suppress(TypeError):
            if not callable(candidate) or candidate is chain[0]:
                yield ref(candidate)
                return
    # Nothing tells when it ends. A plain container that was handed in mostly serves one call.
    if miss.root in code.co_freevars or miss.root == "self":
        yield FOR_GOOD


def _under_construction(frames: list[tuple[FrameType, CodeType]]) -> Iterator[Any]:
    for frame, code in frames:
        if code.co_name == "__init__" and code.co_argcount:
            with suppress(TypeError):
                yield ref(frame.f_locals.get(code.co_varnames[0]))
