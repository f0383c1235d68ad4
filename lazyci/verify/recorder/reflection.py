"""Notice code that finds the project's names without spelling them: `dir`, `vars`, signatures, `exec`."""

from __future__ import annotations

import builtins
import functools
import sys
from collections.abc import Iterator
from sys import _getframe
from types import CodeType, FrameType, ModuleType
from typing import Any
from weakref import ref

from . import facts
from .first_use import FirstUses, Memoized
from .hooks import AuditHooks, Reporting
from .places import INSTALLED, PROJECT, TOOL, FileOwners
from .probes import key_in, split_key
from .trace import Trace

Fact = tuple[str, str, None]

_address = object.__hash__
_REGISTERS_STUBS = frozenset({"overload"})  # it takes only the line of the function
_MEMOIZER = type(functools.lru_cache(None)(len))


class Reflection:
    """Listens for code that lists members, inspects functions or runs generated code."""

    def __init__(self, trace: Trace, places: FileOwners, first_uses: FirstUses) -> None:
        self._trace, self._places, self._first_uses = trace, places, first_uses
        self._scanners: set[str] = set()  # files that go through every module, whoever it belongs to
        self._classes: dict[int, tuple[ref[object], list[Fact]]] = {}  # by address
        self._busy = False

    def install(self, hooks: AuditHooks) -> None:
        hooks.events["exec"] = self._executed
        hooks.events["pickle.find_class"] = lambda frame, names: self._trace.note_all(names)
        hooks.on_function_inspected = self._inspected
        builtins.dir = _Lister(dir, hooks.guarded, self._listed)
        builtins.vars = _Lister(vars, hooks.guarded, self._listed)
        functools.update_wrapper = hooks.reporting(functools.update_wrapper, self._wrapped)
        functools.update_wrapper.__module__ = "functools"

    def list_members(self, value: object) -> object:
        """The project's code is about to open this object's `__dict__`."""
        if issubclass(type(value), (type, ModuleType)):
            self._trace.note_all(self._member_lists(value))
        return value

    def _listed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        if arguments[0] is sys:
            self._scanners.add(self._places.first_caller(frame).file)
        for fact in self._member_lists(arguments[0]):
            self._note(fact, frame)

    def _member_lists(self, value: object) -> list[Fact]:
        """A fact for the module, or for each of the project's classes that the object belongs to."""
        if issubclass(type(value), ModuleType):
            path = self._path_of(value)
            return [(facts.MEMBERS, facts.member_of(path, ""), None)] if path else []
        kind = value if issubclass(type(value), type) else type(value)
        known = self._classes.get(_address(kind))
        if known is None or known[0]() is not kind:
            known = self._classes[_address(kind)] = ref(kind), list(self._of_classes(kind))
        return known[1]

    def _of_classes(self, kind: object) -> Iterator[Fact]:
        for each in type.__dict__["__mro__"].__get__(kind):
            home = type.__dict__["__dict__"].__get__(each).get("__module__")
            if type(home) is str and (path := self._path_of(sys.modules.get(home))):
                yield facts.MEMBERS, facts.member_of(path, type.__dict__["__qualname__"].__get__(each)), None

    def _path_of(self, module: object) -> str | None:
        file = module_attributes(module).get("__file__")
        return self._places.module_name(file) if type(file) is str else None

    def _inspected(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """`inspect.signature` and its kin read a function's code or its defaults."""
        file = arguments[0].__globals__.get("__file__")
        if self._busy or type(file) is not str or self._places.owner(file) != PROJECT:
            return
        if self._places.first_caller(frame, _REGISTERS_STUBS).owner == TOOL:
            return
        self._busy = True
        try:
            if key := key_in(arguments[0].__code__):
                self._note((facts.SIGNATURE, facts.member_of(*split_key(key)), None), frame)
        finally:
            self._busy = False

    def _note(self, fact: Fact, frame: FrameType) -> None:
        caller = self._places.first_caller(frame)
        if caller.owner == PROJECT:
            self._trace.note(fact)
        elif caller.owner == INSTALLED and caller.file not in self._scanners:
            self._first_uses.read(fact, frame, presumed_kept=False)

    def _executed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """Generated code, a template's or a doctest's, has no probes. So all that it names counts."""
        code = arguments[0]
        if type(code) is not CodeType or self._places.owner(code.co_filename) != PROJECT:
            return
        if frame.f_code.co_name in ("_call_with_frames_removed", "exec_module"):
            return
        waiting, names = [code], set[str]()
        for each in waiting:
            names.update(each.co_names)
            waiting += [constant for constant in each.co_consts if type(constant) is CodeType]
        self._trace.note_all(names)

    def _wrapped(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """`lru_cache` is compiled, and leaves no frame that would show it."""
        if len(arguments) > 1 and type(arguments[0]) is _MEMOIZER:
            code = getattr(arguments[1], "__code__", None)
            if type(code) is CodeType:
                caller = self._places.first_caller(frame)
                package = self._places.package(caller.file) if caller.owner == INSTALLED else ""
                self._first_uses.memoized[_address(code)] = Memoized(code, ref(arguments[0]), package)


class _Lister(Reporting):
    """Stands in for `dir` or `vars`, which look at their caller if they are given nothing."""

    __module__ = "builtins"

    def __call__(self, *arguments: Any) -> Any:
        if not arguments:
            names = _getframe(1).f_locals
            if self.__name__ == "dir":
                return sorted(names)
            return names if type(names) is dict else dict(names)
        if self.__name__ == "dir" or issubclass(type(arguments[0]), (type, ModuleType)):
            self._guarded(self._handler, arguments)
        return self.__wrapped__(*arguments)


def module_attributes(module: object) -> dict[str, object]:
    """Without waking a module that loads itself on first use."""
    try:
        attributes: dict[str, object] = object.__getattribute__(module, "__dict__")
    except AttributeError:
        return {}
    return attributes
