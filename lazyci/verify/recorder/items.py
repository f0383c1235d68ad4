"""What a collected test says of itself: its function, its class, its parameters and its marks."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator
from typing import Any

from . import facts
from .places import FileOwners
from .probes import key_in
from .reflection import module_attributes

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range)
_SHOWN_WHOLE = frozenset({"decimal", "fractions", "datetime", "uuid", "pathlib", "pathlib._local"})
_ORDERING_MARKS = ("order", "run", "dependency", "depends")
_MOST_WRAPPERS = 20


class _NotPlain(Exception):
    """A value that its text does not describe."""


def lookups_of(item: Any, places: FileOwners) -> Iterator[Hashable]:
    """These count even if the test is skipped, and so never enters its function."""
    function = getattr(item, "_obj", None)
    for _ in range(_MOST_WRAPPERS):
        code = getattr(function, "__code__", None)
        if code is not None and (key := key_in(code)):
            yield key
        if (function := getattr(function, "__wrapped__", None)) is None:
            break
    owner = getattr(item.parent, "_obj", None)
    for each in owner.__mro__ if isinstance(owner, type) else ():
        file = module_attributes(sys.modules.get(each.__module__)).get("__file__")
        if isinstance(file, str) and (path := places.module_name(file)):
            yield facts.TEST_CLASS, facts.member_of(path, each.__qualname__), None
    name = getattr(item, "originalname", None)
    if name and (path := places.module_name(str(item.path))):
        within = f"{owner.__qualname__}." if isinstance(owner, type) else ""
        yield facts.TEST_CLASS, facts.member_of(path, within + name), None


def parameters_digest(item: Any) -> str | None:
    """A digest of the test's parameters and their marks, if they are plain data."""
    marks = [(mark.name, mark.args, mark.kwargs) for mark in item.callspec.marks]
    try:
        return facts.digest(_spelled([item.callspec.params, marks]))
    except (_NotPlain, RecursionError, ValueError):
        return None


def _spelled(value: Any) -> str:
    kind = type(value)
    if kind in _PLAIN or kind.__module__ in _SHOWN_WHOLE or (kind is type and value.__module__ == "builtins"):
        return repr(value)
    if kind in (list, tuple):
        return f"{kind.__name__}({','.join(map(_spelled, value))})"
    if kind in (set, frozenset):
        return f"{kind.__name__}({','.join(sorted(map(_spelled, value)))})"
    if kind is dict:
        return f"dict({_spelled(list(value.items()))})"
    raise _NotPlain


def is_ordered(item: Any) -> bool:
    return any(mark.name in _ORDERING_MARKS for mark in item.iter_markers())


def is_skipped_by_mark(item: Any, raised: Any) -> bool:
    """Such a skip, like one for a missing module, owes nothing to which other tests have run."""
    traceback = raised.tb
    while traceback.tb_next:
        traceback = traceback.tb_next
    frames = (traceback.tb_frame, traceback.tb_frame.f_back)
    if any(frame and frame.f_globals.get("__name__") == "_pytest.skipping" for frame in frames):
        return True
    function = getattr(item, "_obj", None)
    by_unittest = any(
        getattr(each, "__unittest_skip__", False) for each in (function, getattr(item, "cls", None))
    )
    expected_to_fail = item.get_closest_marker("xfail") or getattr(
        function, "__unittest_expecting_failure__", 0
    )
    return bool(by_unittest or expected_to_fail) or traceback.tb_frame.f_code.co_name == "importorskip"
