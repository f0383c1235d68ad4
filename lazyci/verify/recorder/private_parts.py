"""Check each private part of Python and of pytest that the recorder leans on.

Every function names the parts that fail its check. With any such part, nothing is recorded or left out.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.machinery import FileFinder, SourceFileLoader
from typing import Any

from . import facts
from .hooks import AuditHooks
from .trace import Trace


def absent_from_python() -> Iterator[str]:
    parts = {
        "importlib._bootstrap._get_module_lock": (sys.modules.get("_frozen_importlib"), "_get_module_lock"),
        "SourceFileLoader.get_code": (SourceFileLoader, "get_code"),
        "FileFinder.find_spec": (FileFinder, "find_spec"),
        "sys.addaudithook": (sys, "addaudithook"),
        "sys._getframe": (sys, "_getframe"),
        "sys._current_frames": (sys, "_current_frames"),
        "sys.getrefcount": (sys, "getrefcount"),
    }
    yield from (name for name, (owner, attribute) in parts.items() if not hasattr(owner, attribute))
    if not type(os.environ).__flags__ & 1 << 9:  # only a class written in Python can be given methods
        yield "os.environ"
    if getattr(sys, "get_lazy_imports", str)() == "all":
        yield "the order of imports, since all are lazy"


def silent_in_python(trace: Trace, hooks: AuditHooks) -> Iterator[str]:
    """Once the hooks are in place: does Python still report what they wait for?"""
    heard: set[str] = set()
    events, inspected = dict(hooks.events), hooks.on_function_inspected
    for event in ("open", "os.listdir", "exec"):
        hooks.events[event] = lambda frame, arguments, event=event: heard.add(event)  # type: ignore[misc]
    hooks.on_function_inspected = lambda frame, arguments: heard.add("object.__getattr__")
    open(__file__, "rb").close()
    os.listdir(os.path.dirname(__file__))
    exec(compile("", "<check>", "exec"), {})
    _ = silent_in_python.__code__
    hooks.events.update(events)
    hooks.on_function_inspected = inspected
    for event in sorted({"open", "os.listdir", "exec", "object.__getattr__"} - heard):
        yield f"the audit event {event}"
    yield from displaced(trace)
    first_import = import_module(".shards", __package__)  # nothing has needed it so far
    if (facts.MODULE, first_import.__name__, None) not in trace.spans:
        yield "ModuleSpec._initializing"


def displaced(trace: Trace) -> Iterator[str]:
    """Whether the import of a module that is loaded already is reported. A test may have undone that."""
    for way, part in ((__import__, "ModuleSpec._initializing"), (import_module, "importlib.import_module")):
        trace.mark()
        way("json")
        if (facts.MODULE, "json", None) not in trace.pending:
            yield part


def changed_in_pytest() -> Iterator[str]:
    yield from _lacking("_pytest.assertion.rewrite", "_read_pyc", "source")
    yield from _lacking("_pytest.assertion.rewrite", "_write_pyc", "state", "co")
    yield from _lacking("_pytest.assertion.rewrite", "_rewrite_test", "fn", "config", exactly=True)
    yield from _lacking(
        "_pytest.assertion.rewrite", "rewrite_asserts", "mod", "source", "module_path", "config"
    )
    yield from _unset("_pytest.fixtures", "FixtureDef", "argname", "baseid")
    yield from _unset("_pytest.fixtures", "SubRequest", "_fixture_defs", "_pyfuncitem")
    yield from _unset("_pytest.python", "Function", "_request")


def _find(module: str, name: str) -> Any:
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


def _lacking(module: str, name: str, *parameters: str, exactly: bool = False) -> Iterator[str]:
    """Unless the function begins with these parameters."""
    code = getattr(_find(module, name), "__code__", None)
    found = code.co_varnames[: code.co_argcount] if code else ()
    if (found if exactly else found[: len(parameters)]) != parameters:
        yield f"{module}.{name}"


def _unset(module: str, name: str, *attributes: str) -> Iterator[str]:
    """The attributes that no method of the class mentions any more."""
    known: set[str] = set()
    for each in getattr(_find(module, name), "__mro__", ()):
        for member, value in each.__dict__.items():
            known.update([member], getattr(getattr(value, "__code__", None), "co_names", ()))
    yield from (f"{module}.{name}.{attribute}" for attribute in attributes if attribute not in known)
