"""What a run leaves for lazyci to read. xdist workers leave parts, which the main process joins."""

from __future__ import annotations

import json
import os
import pickle
import sys
from collections.abc import Hashable
from typing import Any

from . import facts
from .graph import encode
from .imports import imported, loaded
from .places import INSTALLED, PROJECT, STANDARD, TOOL, FileOwners
from .reflection import module_attributes
from .results import DESELECTED, FAILED, Outcomes
from .trace import SESSION, Spans

# Compiled code opens files unseen. These are known to open none of the project's.
_HARMLESS_EXTENSIONS = (
    *("tomli", "markupsafe", "charset_normalizer", "pydantic_core", "yaml", "greenlet", "coverage"),
    *("simplejson", "time_machine", "wrapt", "regex", "msgpack", "orjson", "ujson", "rpds", "bcrypt"),
    *("sqlalchemy", "multidict", "yarl", "frozenlist", "propcache", "aiohttp", "httptools", "psutil"),
)
_STANDARD_READERS = ("_dbm", "_gdbm", "_tkinter")
IGNORING = ("ignoring",)  # the span of whatever can make pytest pass over a file


def test(name: str) -> Hashable:
    return "test", name


def collection(file: str) -> Hashable:
    return "collection", file


def whole_file(file: str) -> Hashable:
    """What decides which tests a file holds."""
    return "file", file


def fixture(name: str, home: str) -> Hashable:
    return "fixture", name, home


class Observations:
    """What one process saw."""

    def __init__(self) -> None:
        self.started = False
        self.collected = False  # collection came to its end
        self.folder_failed = False
        self.offered: set[str] = set()  # the files that pytest came by, also beside a named one
        self.opened: set[str] = set()  # those in which it looked for tests
        self.broken: set[str] = set()
        self.files: dict[str, str] = {}  # of each collected test
        self.deselected: set[str] = set()  # by the project or its user
        self.plugin_deselects = False  # some of them otherwise than by pytest's own options
        self.expected: list[str] = []
        self.layout: dict[str, Any] | None = None
        self.spans: Spans = {}
        self.texts: dict[str, str] = {}
        self.installed: set[str] = set()  # the files of modules in site-packages
        self.native: set[str] = set()  # the top-level names of the packages with compiled code
        self.ordered: set[str] = set()  # the tests that a mark places among others
        self.foreign: set[str] = set()  # the names of the modules that are not the project's
        self.parameters: dict[str, str | None] = {}  # a digest for each test that has some
        self.first_contents: dict[str, str] = {}
        self.classes: dict[str, Any] = {}
        self.failed_imports: set[str] = set()
        self.imported: set[str] = set()  # the project's modules that were loaded
        self.imported_late: set[str] = set()  # of those, the ones that were loaded only once tests ran
        self.exposed: set[tuple[str, str]] = set()  # a module of the project, and a library's that took it
        self.libraries: set[str] = set()  # the installed modules that the project's code or its tests led to
        self.unsupported: set[str] = set()  # the private parts of Python or pytest that have changed

    def note_modules(self, places: FileOwners) -> None:
        for name, module in list(sys.modules.items()):
            file = module_attributes(module).get("__file__")
            if not isinstance(file, str):
                if name in sys.builtin_module_names:
                    self.foreign.add(name)
            else:
                owner = places.owner(file)
                if owner != PROJECT:
                    self.foreign.add(name)
                if owner == INSTALLED:
                    self.installed.add(file)
                top = name.partition(".")[0]
                is_harmless = top in _HARMLESS_EXTENSIONS or "__mypyc" in name
                if file.endswith(".so") and owner not in (STANDARD, TOOL) and not is_harmless:
                    self.native.add(name if owner == PROJECT else top)
        self.native.update(sys.modules.keys() & _STANDARD_READERS)

    def join(self, other: Observations) -> None:
        for name, span in other.spans.items():
            self.spans.setdefault(name, set()).update(span)
        for path, text in other.texts.items():
            if self.texts.setdefault(path, text) != text:  # edited while the workers started
                self.spans[SESSION].add(facts.unknown(f"{path} was edited while pytest started"))
        for name in (
            *("collected", "native", "offered", "opened", "broken", "files", "deselected", "installed"),
            *("foreign", "parameters", "first_contents", "classes", "failed_imports", "exposed"),
            *("libraries", "unsupported", "ordered", "imported", "imported_late", "plugin_deselects"),
        ):
            setattr(self, name, getattr(self, name) | getattr(other, name))
        self.expected, self.layout = other.expected or self.expected, other.layout or self.layout


def layout(config: Any, places: FileOwners) -> dict[str, Any]:
    """Where pytest looks for tests, so that lazyci can tell whether a new file may hold some."""
    collectors = {
        getattr(hook.function, "__module__", None) or ""
        for hook in config.pluginmanager.hook.pytest_collect_file.get_hookimpls()
    }
    doctests = getattr(config.option, "doctestglob", None) or ["test*.txt"]
    everything = any(not name.startswith(("_pytest.", __package__ or "")) for name in collectors)
    modules = ["*.py"] if getattr(config.option, "doctestmodules", False) else config.getini("python_files")
    return {
        "patterns": ["*"] if everything else [*modules, *doctests],
        "roots": [
            os.path.relpath(os.path.abspath(word.partition("::")[0]), places.root) for word in config.args
        ],
        "settings": config.inipath and os.path.relpath(config.inipath, places.root),
    }


def write_part(order: dict[str, Any], seen: Observations) -> None:
    _write(f"{order['scratch']}/{os.getpid()}.part", pickle.dumps(seen))


def write_broken_conftest(order: dict[str, Any], error: Any) -> None:
    cause = error.__cause__ or error
    message = f"{type(cause).__name__}: {cause}"
    name = os.path.relpath(str(error.path), order["root"])
    results = Outcomes()
    results.failures[name] = {"id": name, "file": str(error.path), "line": None, "message": message}
    write(order, Observations(), results, {})


def write(order: dict[str, Any], seen: Observations, results: Outcomes, extra: dict[str, Any]) -> None:
    for name in os.listdir(order["scratch"]):
        if name.endswith(".part"):
            with open(f"{order['scratch']}/{name}", "rb") as file:
                seen.join(pickle.load(file))
    outcomes = {**dict.fromkeys(seen.deselected, DESELECTED), **results.outcomes}
    table, members = _dependencies(seen, outcomes, order) if seen.spans else ({}, {})
    journal = {
        "format": facts.FORMAT,
        "collected": seen.collected,
        "layout": seen.layout,
        "plugin_deselects": seen.plugin_deselects,
        "expected": seen.expected,
        "files": {
            file: [file in seen.broken, members.get(whole_file(file))] for file in seen.offered | seen.opened
        },
        "opened": sorted(seen.opened),
        "spared": order["skip_files"],
        "ignoring": members.get(IGNORING),
        "tests": {
            name: [
                seen.files.get(name),
                outcomes.get(name),
                results.seconds.get(name),
                members.get(test(name)),
            ]
            for name in {**seen.files, **outcomes}
        },
        "failures": list(results.failures.values()),
        "installed": sorted(seen.installed),
        "native": sorted(seen.native),
        "ordered": sorted(seen.ordered & results.failures.keys()),
        "parameters": {name: digest for name, digest in seen.parameters.items() if digest},
        "skips": results.skips,
        "first_contents": seen.first_contents,
        "imported": sorted(seen.imported),
        "failed_imports": sorted(seen.failed_imports),
        "unsupported": sorted(seen.unsupported),
        "table": table,
        "junit": None,
        **extra,
    }
    _write(f"{order['scratch']}/journal.json", json.dumps(journal).encode())


def _dependencies(
    seen: Observations, outcomes: dict[str, str], order: dict[str, Any]
) -> tuple[dict[str, Any], dict[Hashable, str]]:
    """A table of all facts, and for each test and file the encoded numbers of its own."""
    spans = seen.spans
    # These are imported whenever a process is started.
    starters = {imported(name) for name in seen.foreign if name.startswith("multiprocessing.popen_")}
    for name, span in spans.items() if starters else ():
        if name not in starters and not span.isdisjoint(starters):
            span.update(facts.ANYTHING)
    for starter in starters:
        spans.pop(starter, None)
    roots = [IGNORING, *map(whole_file, _files(seen))]
    for name, outcome in outcomes.items():
        # A worker that crashed has taken along what its tests did.
        if name in seen.files and (test(name) in spans or outcome in (DESELECTED, FAILED)):
            span = spans.setdefault(test(name), set())
            span.add(collection(seen.files[name]))
            if outcome == DESELECTED:
                span.add((facts.FILTER, "", None))
            roots.append(test(name))
    table, members = encode(spans, roots, seen.texts, seen.foreign)
    table.update(classes=seen.classes, exposed=sorted(seen.exposed), libraries=sorted(seen.libraries))
    table["imported_late"] = sorted(seen.imported_late)
    return table, members


def _files(seen: Observations) -> set[str]:
    return {*seen.offered, *seen.opened, *seen.files.values()}


def link_files(spans: Spans, seen: Observations, skipped: list[str]) -> None:
    """Each test relies on its file, and each file on the session and on the conftest files above it."""
    for name, file in seen.files.items():
        if test(name) in spans:
            spans[test(name)].add(collection(file))
    spans[SESSION] = {each for each in spans[SESSION] if not _is_conftest_import(each)}
    conftests = {
        path[: -len("conftest.py")]: path for path in seen.texts if f"/{path}".endswith("/conftest.py")
    }
    test_files = {*seen.files.values(), *skipped}
    for folder, path in conftests.items():
        if not folder.strip("./") or not any(file.startswith(folder) for file in test_files):
            spans[SESSION].add(loaded(path))
    spans[IGNORING] = {SESSION, *map(loaded, conftests.values())}
    for file in _files(seen):
        above = [loaded(path) for folder, path in conftests.items() if file.startswith(folder)]
        spans.setdefault(collection(file), set()).update(above, [SESSION])
        spans.setdefault(whole_file(file), set()).add(collection(file))


def _is_conftest_import(member: Hashable) -> bool:
    return type(member) is tuple and member[0] == facts.MODULE and member[1].rpartition(".")[2] == "conftest"


def _write(path: str, data: bytes) -> None:
    with open(f"{path}.new", "wb") as file:
        file.write(data)
    os.replace(f"{path}.new", path)
