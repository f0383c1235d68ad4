"""Read a library function's source, to tell whether it keeps the result of the call that it is making.

Only the shape counts: it looks into some place, makes the call if that is empty, and stores into the place.
"""

from __future__ import annotations

import ast
import marshal
import re
from _io import FileIO
from collections.abc import Iterator
from contextlib import suppress
from posix import stat
from types import CodeType
from typing import NamedTuple

from . import facts, paths
from .guards import presence_test
from .scopes import FunctionScope, StoragePlace, Store
from .syntax import FUNCTIONS, own_blocks, statements

_DEFINITION = re.compile(rb"\s*(async\s+)?def\s")


class CacheMiss(NamedTuple):
    """Lines that run only if a place was found empty."""

    first: int
    last: int
    root: str
    attributes: tuple[str, ...]
    stores: bool  # the function fills the place itself; otherwise one that it calls may


class LibraryFunction(NamedTuple):
    """What a function does with the places that it can name."""

    misses: list[CacheMiss]
    stored: list[str]  # the attributes and globals that it assigns


_PLAIN = LibraryFunction([], [])


class LibraryCaches:
    """The shapes of library functions. They are kept in a file, since parsing takes long."""

    def __init__(self, file: str, version: str) -> None:
        self._file, self._version = file, version
        self._lines: dict[str, list[bytes]] = {}
        self._known: dict[str, tuple[list[tuple[int, int, str, tuple[str, ...], bool]], list[str]]] = {}
        with suppress(OSError, ValueError, EOFError, TypeError), FileIO(file) as stream:
            header, _, data = stream.readall().partition(b"\n")
            if header == f"{version} {facts.digest(data)}".encode():
                self._known = marshal.loads(data)
        self._count = len(self._known)

    def function(self, code: CodeType) -> LibraryFunction:
        try:
            found = stat(code.co_filename)
        except (OSError, ValueError):
            return _PLAIN
        key = f"{code.co_filename} {found.st_size} {found.st_mtime_ns} {code.co_firstlineno} {code.co_name}"
        if key not in self._known:
            shape = self._read(code)
            self._known[key] = [tuple(miss) for miss in shape.misses], shape.stored  # type: ignore[misc]
        misses, stored = self._known[key]
        return LibraryFunction([CacheMiss(*miss) for miss in misses], stored)

    def save(self) -> None:
        if len(self._known) > self._count:
            data = marshal.dumps(self._known)
            paths.make_parent(self._file)
            with suppress(OSError), FileIO(self._file, "w") as stream:  # a torn write fails the digest
                stream.write(f"{self._version} {facts.digest(data)}\n".encode() + data)

    def _read(self, code: CodeType) -> LibraryFunction:
        if code.co_name.startswith("<"):
            return _PLAIN
        try:
            if code.co_filename not in self._lines:
                with FileIO(code.co_filename) as stream:
                    self._lines[code.co_filename] = stream.readall().splitlines(keepends=True)
            tree, offset = _parse(self._lines[code.co_filename], code.co_firstlineno)
        except (OSError, SyntaxError, ValueError, RecursionError, Warning):
            return _PLAIN
        for node in ast.walk(tree):
            if isinstance(node, FUNCTIONS) and node.name == code.co_name:
                first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
                if first + offset == code.co_firstlineno:
                    return _shape(FunctionScope(node.name, node, ()), offset)
        return _PLAIN


def _parse(lines: list[bytes], first: int) -> tuple[ast.Module, int]:
    """The function that starts there, and what to add to its line numbers. Failing that, the whole file."""
    start = next((n for n in range(first - 1, len(lines)) if _DEFINITION.match(lines[n])), len(lines))
    indent = len(lines[start]) - len(lines[start].lstrip()) if start < len(lines) else 0
    ends = (n for n in range(start + 1, len(lines)) if lines[n][: indent + 1].strip()[:1] not in b"#)")
    text = b"".join(lines[first - 1 : next(ends, len(lines))])
    try:
        return ast.parse((b"if 1:\n" if indent else b"\n") + text), first - 2
    except SyntaxError:
        return ast.parse(b"".join(lines)), 0


def _shape(scope: FunctionScope, offset: int) -> LibraryFunction:
    stores = [store for store in scope.stores if not isinstance(store.statement, ast.AugAssign)]
    # A flag that is set and cleared again guards against re-entry, and keeps nothing.
    cleared = set(_cleared(scope))
    stores = [each for each in stores if _key(each.place) not in cleared and each.place.root != "os"]
    misses = []
    for tested, absent, first, last in _guarded_regions(scope):
        within = [store for store in stores if first <= store.statement.lineno <= last]
        for place in tested:
            if any(_fills(store, place) for store in within):
                misses.append(CacheMiss(first + offset, last + offset, place.root, place.attributes, True))
            elif place == absent and (place.attributes or place.root not in scope.local):
                misses.append(CacheMiss(first + offset, last + offset, place.root, place.attributes, False))
    for store in stores:
        if store.unless_present:
            first, last = store.statement.lineno, store.statement.end_lineno or 0
            misses.append(CacheMiss(first + offset, last + offset, *_key(store.place), True))
    return LibraryFunction(misses, sorted({store.place.name for store in stores}))


def _key(place: StoragePlace) -> tuple[str, tuple[str, ...]]:
    return place.root, place.attributes


def _fills(store: Store, tested: StoragePlace) -> bool:
    return _key(store.place) == _key(tested)


def _cleared(scope: FunctionScope) -> Iterator[tuple[str, tuple[str, ...]]]:
    for statement in statements(scope.function.body):
        for each in statements(getattr(statement, "finalbody", [])):
            calls = (
                [each.value.func] if isinstance(each, ast.Expr) and isinstance(each.value, ast.Call) else []
            )
            owners = [call.value for call in calls if isinstance(call, ast.Attribute)]
            for place in filter(None, map(scope.place, [*getattr(each, "targets", ()), *owners])):
                yield _key(place)


def _guarded_regions(
    scope: FunctionScope,
) -> Iterator[tuple[set[StoragePlace], StoragePlace | None, int, int]]:
    """The places that a test looks at, the one that it finds empty, and the lines that it guards."""
    end = scope.function.end_lineno or 0
    for block in own_blocks(scope.function.body):
        for statement in block:
            after = (statement.end_lineno or 0) + 1
            if isinstance(statement, ast.If):
                tested = scope.tested_in(statement.test)
                place, is_absent = presence_test(statement.test, scope)
                yield tested, place if is_absent else None, *_lines(statement.body)
                if statement.orelse:
                    yield tested, None, *_lines(statement.orelse)
                if _returns(statement.body):
                    yield tested, None if is_absent else place, after, end
            elif isinstance(statement, (ast.Try, ast.With)):
                value = getattr(statement.body[0], "value", None)
                tested = scope.tested_in(value) if value else set()
                for handler in getattr(statement, "handlers", ()):
                    yield tested, None, *_lines(handler.body)
                if _returns([*statement.body, *getattr(statement, "orelse", ())]):
                    yield tested, None, after, end


def _lines(block: list[ast.stmt]) -> tuple[int, int]:
    return block[0].lineno, block[-1].end_lineno or 0


def _returns(block: list[ast.stmt]) -> bool:
    return any(isinstance(statement, ast.Return) for statement in statements(block))
