"""How the recorder gets to hear of what the interpreter does, without ever failing a test."""

from __future__ import annotations

import sys
from sys import _getframe
from types import FrameType
from typing import Any, Callable

from . import facts
from .trace import Trace

Handler = Callable[[FrameType, tuple[Any, ...]], None]  # takes the calling frame, and the call's arguments


class AuditHooks:
    """Hands audit events and wrapped calls to their handlers."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.events: dict[str, Handler] = {}  # by the name of an audit event
        self.stopped = False
        self.on_function_inspected: Handler = lambda frame, arguments: None

    def install(self) -> None:
        events, guarded, function = self.events, self.guarded, type(AuditHooks.install)

        def audit(event: str, arguments: tuple[Any, ...]) -> None:
            if event in events:
                guarded(events[event], arguments)
            elif event == "object.__getattr__" and type(arguments[0]) is function:
                guarded(self.on_function_inspected, arguments)

        sys.addaudithook(audit)

    def guarded(self, handler: Handler, arguments: tuple[Any, ...]) -> None:
        try:
            if not self.stopped:
                handler(_getframe(2), arguments)
        except (TypeError, ValueError):
            pass  # an argument that the call itself is about to refuse, or no caller at all
        except Exception:  # a test may have broken what the handler needs; that must not fail the test
            self._trace.note(facts.unknown("it broke something that the recorder uses"))

    def reporting(self, function: Any, handler: Handler) -> Reporting:
        return Reporting(function, self.guarded, handler)


class Reporting:
    """Stands in for a function. Like a built-in one, it does not bind as a method and pickles by name."""

    def __init__(self, function: Any, guarded: Callable[..., None], handler: Callable[..., None]) -> None:
        self.__wrapped__, self._guarded, self._handler = function, guarded, handler
        self.__name__ = self.__qualname__ = function.__name__
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if arguments and options.get("dir_fd") is None:
            self._guarded(self._handler, arguments)
        return self.__wrapped__(*arguments, **options)

    def __reduce__(self) -> Any:
        return self.__wrapped__.__name__

    def __repr__(self) -> str:
        return repr(self.__wrapped__)
