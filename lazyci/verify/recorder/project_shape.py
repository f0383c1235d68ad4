"""What the project's source does not tell: its classes' foreign bases, and the libraries that it uses."""

from __future__ import annotations

import sys
from abc import ABCMeta
from collections.abc import Hashable
from typing import Any

from . import facts
from .imports import ImportHooks, loaded
from .journal import Observations
from .places import INSTALLED, PROJECT, TOOLS, FileOwners
from .reflection import module_attributes
from .trace import Trace

# Their classes look at no member of a subclass as it is made.
_INCURIOUS = frozenset({"builtins", "typing", "typing_extensions", "abc", "unittest.case"})
_BASELESS = frozenset({"typing", "typing_extensions", "abc"})


def note_shape(seen: Observations, trace: Trace, imports: ImportHooks, places: FileOwners) -> None:
    files = {name: module_attributes(module).get("__file__") for name, module in list(sys.modules.items())}
    paths = {name: places.module_name(file) for name, file in files.items() if isinstance(file, str)}
    for name, path in paths.items():
        if path in imports.sources:
            for bound, value in list(module_attributes(sys.modules.get(name)).items()):
                if issubclass(type(value), type) and _own(value).get("__module__") == name:
                    seen.classes[facts.member_of(path, bound)] = _describe(value, files, places)
    by_file = {file: name for name, file in files.items() if isinstance(file, str)}
    seen.exposed = {
        (path, by_file.get(file, "")) for file, name in imports.by_libraries if (path := paths.get(name))
    }
    seen.failed_imports, seen.imported = imports.failed, {*imports.sources, *imports.counted_whole}
    seen.imported_late = {path for path in imports.sources if loaded(path) in trace.during_tests}
    installed = {
        name for name, file in files.items() if isinstance(file, str) and places.owner(file) == INSTALLED
    }
    packages = {name.partition(".")[0] for name in installed & _imported_by_project(trace, imports)}
    packages.update(library.partition(".")[0] for _, library in seen.exposed)
    seen.libraries = {name for name in installed if name.partition(".")[0] in packages}


def _own(kind: Any) -> Any:
    return type.__dict__["__dict__"].__get__(kind)


def _describe(kind: Any, files: dict[str, object], places: FileOwners) -> tuple[str, list[str]]:
    """Whose code can read the class's members as it is made; and its foreign bases' modules."""

    def is_own(home: str) -> bool:
        return isinstance(file := files.get(home), str) and places.owner(file) == PROJECT

    bases = _with_homes(kind)[1:]
    readers = [home for each, home in _with_homes(type(kind)) if each not in (type, ABCMeta, object)]
    readers += [home for each, home in bases if "__init_subclass__" in _own(each) and home not in _INCURIOUS]
    read_by = "" if not readers else "project" if all(map(is_own, readers)) else "library"
    foreign = {
        home for each, home in bases if each is not object and home not in _BASELESS and not is_own(home)
    }
    return read_by, sorted(foreign)


def _with_homes(kind: Any) -> list[tuple[type, str]]:
    return [
        (each, str(_own(each).get("__module__", "builtins")))
        for each in type.__dict__["__mro__"].__get__(kind)
    ]


def _imported_by_project(trace: Trace, imports: ImportHooks) -> set[str]:
    waiting: list[Hashable] = [*map(loaded, imports.sources), *trace.during_tests]
    found = set(waiting)
    for name in waiting:
        for member in trace.spans.get(name, ()):
            is_import = type(member) is tuple and member[0] == facts.MODULE
            if is_import and member not in found and member[1].partition(".")[0] not in TOOLS:  # type: ignore[index]
                found.add(member)
                waiting.append(member)
    return {name[1] for name in found if type(name) is tuple and name[0] == facts.MODULE}
