"""What a run leaves for lazyci to read. xdist workers leave parts, which the main process joins."""

from __future__ import annotations

import json
import os
import pickle
import sys
from collections.abc import Hashable
from typing import Any

from . import facts
from .closure import closures
from .imports import loaded
from .links import module_attributes
from .places import INSTALLED, STANDARD, TOOL, Places
from .probes import IS_A_COPY, split_key
from .results import DESELECTED, FAILED, Results
from .trace import SESSION, Spans
from .watch import ANYTHING

# Compiled code opens files unseen. These are known to open none of the project's.
_HARMLESS_EXTENSIONS = ("tomli", "markupsafe", "charset_normalizer", "pydantic_core", "yaml", "greenlet")
_STANDARD_READERS = ("_dbm", "_gdbm", "_tkinter")
_KINDS = (facts.CONTENT, facts.PRESENCE, facts.LISTING, facts.MODULE, facts.VARIABLE, facts.ENVIRONMENT)
IGNORING = ("ignoring",)  # the span of whatever can make pytest pass over a file
_FACT_KINDS = frozenset({*_KINDS, facts.PROGRAM, facts.TREE, facts.FILTER, facts.UNKNOWN})


def test(name: str) -> Hashable:
    return "test", name


def collection(file: str) -> Hashable:
    return "collection", file


def whole_file(file: str) -> Hashable:
    """What decides which tests a file holds."""
    return "file", file


def fixture(name: str, home: str) -> Hashable:
    return "fixture", name, home


class Seen:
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
        self.expected: list[str] = []
        self.layout: dict[str, Any] | None = None
        self.spans: Spans = {}
        self.texts: dict[str, str] = {}
        self.installed: set[str] = set()  # the files of modules in site-packages
        self.native = False

    def note_modules(self, places: Places) -> None:
        for name, module in list(sys.modules.items()):
            file = module_attributes(module).get("__file__")
            if isinstance(file, str):
                owner = places.owner(file)
                if owner == INSTALLED:
                    self.installed.add(file)
                if file.endswith(".so") and owner not in (STANDARD, TOOL):
                    self.native |= (
                        name.partition(".")[0] not in _HARMLESS_EXTENSIONS and "__mypyc" not in name
                    )
        self.native |= any(name in sys.modules for name in _STANDARD_READERS)

    def join(self, other: Seen) -> None:
        for name, span in other.spans.items():
            self.spans.setdefault(name, set()).update(span)
        for path, text in other.texts.items():
            if self.texts.setdefault(path, text) != text:  # edited while the workers started
                self.spans[SESSION].add((facts.UNKNOWN, "", None))
        for name in (
            "collected",
            "native",
            "offered",
            "opened",
            "broken",
            "files",
            "deselected",
            "installed",
        ):
            setattr(self, name, getattr(self, name) | getattr(other, name))
        self.expected, self.layout = other.expected or self.expected, other.layout or self.layout


def layout(config: Any, places: Places) -> dict[str, Any]:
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


def write_part(order: dict[str, Any], seen: Seen) -> None:
    _write(f"{order['scratch']}/{os.getpid()}.part", pickle.dumps(seen))


def write_broken_conftest(order: dict[str, Any], error: Any) -> None:
    cause = error.__cause__ or error
    message = f"{type(cause).__name__}: {cause}"
    name = os.path.relpath(str(error.path), order["root"])
    results = Results()
    results.failures[name] = {"id": name, "file": str(error.path), "line": None, "message": message}
    write(order, Seen(), results, {})


def write(order: dict[str, Any], seen: Seen, results: Results, extra: dict[str, Any]) -> None:
    for name in os.listdir(order["scratch"]):
        if name.endswith(".part"):
            with open(f"{order['scratch']}/{name}", "rb") as file:
                seen.join(pickle.load(file))
    outcomes = {**dict.fromkeys(seen.deselected, DESELECTED), **results.outcomes}
    table, masks = _dependencies(seen, outcomes, order) if seen.spans else ({}, {})
    journal = {
        "format": facts.FORMAT,
        "collected": seen.collected,
        "layout": seen.layout,
        "expected": seen.expected,
        "files": {
            file: [file in seen.broken, masks.get(whole_file(file))] for file in seen.offered | seen.opened
        },
        "opened": sorted(seen.opened),
        "spared": order["skip_files"],
        "ignoring": masks.get(IGNORING),
        "tests": {
            name: [seen.files.get(name), outcomes.get(name), results.seconds.get(name), masks.get(test(name))]
            for name in {**seen.files, **outcomes}
        },
        "failures": list(results.failures.values()),
        "installed": sorted(seen.installed),
        "native": seen.native,
        "table": table,
        "junit": None,
        **extra,
    }
    _write(f"{order['scratch']}/journal.json", json.dumps(journal).encode())


def _dependencies(
    seen: Seen, outcomes: dict[str, str], order: dict[str, Any]
) -> tuple[dict[str, Any], dict[Hashable, str]]:
    """A table of all facts, and for each test and file the set of its facts, as hexadecimal bits."""
    spans = seen.spans
    for name in spans.keys() | spans[SESSION]:
        if type(name) is tuple and name[0] == facts.MODULE and name[1].startswith("multiprocessing.popen_"):
            spans.setdefault(name, set()).update(ANYTHING)  # imported whenever a process is started
    roots = [IGNORING, *_link_files(seen, order["skip_files"])]
    for name, outcome in outcomes.items():
        # A worker that crashed has taken along what its tests did.
        if name in seen.files and (test(name) in spans or outcome in (DESELECTED, FAILED)):
            span = spans.setdefault(test(name), set())
            span.add(collection(seen.files[name]))
            if outcome == DESELECTED:
                span.add((facts.FILTER, "", None))
            roots.append(test(name))
    members = set().union(*spans.values())
    functions = sorted(member for member in members if type(member) is bytes and member != IS_A_COPY)
    others = [each for each in members if type(each) is tuple and each[0] in _FACT_KINDS]
    sources: dict[str, list[str]] = {}
    for path, function in map(split_key, functions):
        sources.setdefault(path, []).append(function)
    table = {
        "sources": [[path, seen.texts.get(path), names] for path, names in sources.items()],
        "facts": others,
    }
    bits: dict[Hashable, int] = {member: 1 << index for index, member in enumerate([*functions, *others])}
    return table, {root: f"{mask:x}" for root, mask in closures(spans, bits, roots).items()}


def _link_files(seen: Seen, skipped: list[str]) -> list[Hashable]:
    """Each file relies on the session and on the conftest files above it."""
    spans, files = seen.spans, {*seen.offered, *seen.opened, *seen.files.values()}
    spans[SESSION] = {each for each in spans[SESSION] if not _is_conftest_import(each)}
    conftests = {
        path[: -len("conftest.py")]: path for path in seen.texts if f"/{path}".endswith("/conftest.py")
    }
    for folder, path in conftests.items():
        if not folder.strip("./") or not any(
            file.startswith(folder) for file in (*seen.files.values(), *skipped)
        ):
            spans[SESSION].add(loaded(path))
    spans[IGNORING] = {SESSION, *map(loaded, conftests.values())}
    for file in files:
        above = [loaded(path) for folder, path in conftests.items() if file.startswith(folder)]
        spans.setdefault(collection(file), set()).update(above, [SESSION])
        spans.setdefault(whole_file(file), set()).add(collection(file))
    return [whole_file(file) for file in files]


def _is_conftest_import(member: Hashable) -> bool:
    return type(member) is tuple and member[0] == facts.MODULE and member[1].rpartition(".")[2] == "conftest"


def _write(path: str, data: bytes) -> None:
    with open(f"{path}.new", "wb") as file:
        file.write(data)
    os.replace(f"{path}.new", path)
