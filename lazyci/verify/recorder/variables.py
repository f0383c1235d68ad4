"""Notice the environment variables that code reads."""

from __future__ import annotations

import os
from collections.abc import Hashable
from types import FrameType
from typing import Any

from . import facts, paths
from .first_use import FirstUses
from .hooks import AuditHooks
from .places import INSTALLED, PROJECT, FileOwners
from .trace import SESSION, Trace

# Where a program or a scratch folder lies is no input, and neither is the size of the terminal.
_QUIET = frozenset(
    {"which", "get_exec_path", "_candidate_tempdir_list", "_execute_child", "_formatwarnmsg_impl"}
)
_KEPT_BY_THE_STANDARD_LIBRARY = frozenset({"translation", "build_opener", "reset_tzpath"})


class VariableWatcher:
    """Listens to `os.environ`."""

    def __init__(self, trace: Trace, places: FileOwners, first_uses: FirstUses) -> None:
        self._trace, self._places, self._first_uses = trace, places, first_uses
        self._copying: tuple[Hashable, int] | None = None
        self.in_test_call = False

    def install(self, hooks: AuditHooks) -> None:
        kind: Any = type(os.environ)
        get, iterate, guarded = kind.__getitem__, kind.__iter__, hooks.guarded

        def __getitem__(environ: Any, name: Any) -> Any:
            guarded(self._read_one, (name,))
            return get(environ, name)

        def __iter__(environ: Any) -> Any:
            guarded(self._read_all, ())
            return iterate(environ)

        kind.__getitem__, kind.__iter__ = __getitem__, __iter__

    def _read_one(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        if self._copying and self._copying == self._place_of(frame):
            return
        caller = self._places.first_caller(frame, _QUIET)
        if caller.owner in (PROJECT, INSTALLED):
            fact = facts.VARIABLE, paths.as_text(arguments[0]), None
            self._note(
                fact, frame, caller.owner == INSTALLED or bool(caller.passed & _KEPT_BY_THE_STANDARD_LIBRARY)
            )

    def _read_all(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """Code that goes through all variables mostly picks a few by name. A test may look at any."""
        caller = self._places.first_caller(frame, _QUIET)
        self._copying = self._place_of(frame)
        if caller.owner == PROJECT and self.in_test_call and "_patch_dict" not in caller.passed:
            self._note((facts.ENVIRONMENT, "", None), frame, False)
        elif caller.owner in (PROJECT, INSTALLED):
            self._note((facts.NAMED_VARIABLES, "", None), frame, caller.owner == INSTALLED)

    def _note(self, fact: Hashable, frame: FrameType, by_library: bool) -> None:
        self._trace.note(fact)
        if by_library and self._trace.in_test:  # it may keep the value, and variables seldom change
            self._trace.span(SESSION).add(fact)
        elif by_library:
            self._first_uses.read(fact, frame, presumed_kept=False)

    def _place_of(self, frame: FrameType) -> tuple[Hashable, int]:
        """The instruction that is reading, above the methods of the mapping itself."""
        while frame.f_back and frame.f_globals.get("__name__") in (
            "os",
            "collections.abc",
            "_collections_abc",
        ):
            frame = frame.f_back
        return self._trace.scope, hash((frame, frame.f_lasti))
