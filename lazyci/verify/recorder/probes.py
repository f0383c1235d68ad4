"""Put a probe at the start of each function.

A probe is the expression `KEY in TRACE`, where both are constants of the code object. It adds no name, no
frame and no line, so `locals()`, tracebacks and coverage stay as they were. TRACE is a kind of bytes: code
that is pickled or marshalled gets plain bytes in its place, and there the probes do nothing.
"""

from __future__ import annotations

import ast
import re
import sys
from bisect import bisect_left
from collections.abc import Iterator
from types import CodeType
from typing import Any, Callable, NamedTuple

from .caching_functions import CachingFunction, CachingFunctions, Holder, Tail
from .facts import IMPORT_TIME, MAIN
from .scopes import Function
from .syntax import (
    DEFINITIONS,
    FUNCTIONS,
    blocks,
    definitions,
    has_docstring,
    is_main_block,
    last_name,
    own_blocks,
    statements,
)

PLACEHOLDER = b"\0lazyci trace\0"
IS_A_COPY = b""  # `b"" in TRACE` is true only where TRACE has become plain bytes
_KEY = b"\0lazyci\0"
_SUSPENDS = re.compile(rb"\b(?:yield|await|async (?:for|with))\b")
_FIXTURE = "getfixturevalue"  # nothing else tells of a fixture that was asked for in vain
# These take a name, or a dotted path, among their first so many arguments.
_BY_NAME = {
    **dict.fromkeys(("getattr", "hasattr", "setattr", "delattr", "getattr_static", "object"), 2),
    **dict.fromkeys(("__getattribute__", "attrgetter"), 99),
    **dict.fromkeys(("methodcaller", "patch", "locate", "resolve_name", "import_string"), 1),
}
_FORMATTING = ("format", "format_map")
_REFLECTS = re.compile(rf"\b(?:(?:{'|'.join([*_BY_NAME, *_FORMATTING, _FIXTURE])})\s*\(|__dict__)".encode())
_JUMPS = (ast.Break, ast.Continue, ast.Raise, ast.Return)

Report = Callable[[dict[str, Any]], ast.expr]  # makes a probe for a position


class ProbedFunctions(NamedTuple):
    """What the syntax says that the code objects do not. Functions go by their keys."""

    places: dict[bytes, list[str]]  # the shared state that each function fills
    imports: dict[bytes, list[tuple[int, str]]]  # for `from ..a import b`: (2, "a.b")
    tested: dict[bytes, list[str]]
    wrapped: list[str]
    memoized: list[bytes]


def key_of(path: str, function: str) -> bytes:
    return _KEY + f"{path}\0{function}".encode("utf-8", "surrogateescape")


def split_key(key: bytes) -> tuple[str, str]:
    path, _, function = key[len(_KEY) :].decode("utf-8", "surrogateescape").partition("\0")
    return path, function


def key_in(code: CodeType) -> bytes | None:
    for constant in code.co_consts:
        if type(constant) is bytes and constant.startswith(_KEY):
            return constant
    return None


def trace_constant(hit: Callable[[bytes], object], methods: dict[str, Any]) -> bytes:
    """`hit` must be a built-in method, so that a probe runs no Python code."""
    special = {"__contains__": hit, "__reduce_ex__": lambda self, protocol: (bytes, (PLACEHOLDER,))}
    constant: bytes = type("bytes", (bytes,), {**methods, **special})(PLACEHOLDER)
    return constant


def connect(code: CodeType, constant: bytes) -> CodeType:
    """The code with the placeholder replaced. It recurses as deep as functions nest."""
    constants = [
        connect(each, constant)
        if type(each) is CodeType
        else constant
        if type(each) is bytes and each == PLACEHOLDER
        else each
        for each in code.co_consts
    ]
    return code.replace(co_consts=tuple(constants))


def add_probes(module: ast.Module, source: bytes, path: str, holds_tests: bool = False) -> ProbedFunctions:
    caching_functions, lines = CachingFunctions(module, holds_tests), source.splitlines()
    reflecting = [number for number, line in enumerate(lines, 1) if _REFLECTS.search(line)]
    _probe_statements(module.body, path)
    suspending = {number for number, line in enumerate(lines, 1) if _SUSPENDS.search(line)}
    at_import = [*_imports(module.body), *_lazy_imports(module.body, b"__lazy_modules__" in source)]
    outline = ProbedFunctions(
        {}, {key_of(path, IMPORT_TIME): at_import}, {}, sorted(caching_functions.wrapped), []
    )
    outline.places[key_of(path, IMPORT_TIME)] = caching_functions.filled_at_import
    for name, node, _ in list(definitions(module)):
        key = key_of(path, name if isinstance(node, FUNCTIONS) else IMPORT_TIME)
        if imports := list(_imports(node.body)):
            outline.imports.setdefault(key, []).extend(imports)
        if isinstance(node, FUNCTIONS):
            caching = caching_functions.found[node]
            if caching.places:
                outline.places.setdefault(key, []).extend(caching.places)
            if caching.is_memoized:
                outline.memoized.append(key)
            if caching.tested:
                outline.tested.setdefault(key, []).extend(caching.tested)
            _probe_caching(caching, key)
            if not suspending.isdisjoint(_lines(node)):
                _probe_resumptions(node, key, caching, suspending)
            _probe_entry(node, key, caching)
    _probe_lookups(module, reflecting)
    return outline


def _probe_statements(body: list[ast.stmt], path: str, in_class: bool = False) -> None:
    """Mark where each import-time statement that runs code begins and ends. It goes by its line."""
    probed, is_open = list[ast.stmt](), False
    for statement in body:
        at = _position(statement)
        # A probe after a class's last statement must not add a branch for coverage to miss.
        can_end = not (in_class and statement is body[-1] and blocks(statement)) or _is_definition(statement)
        runs = can_end and _runs_code(statement)
        if runs or is_open:
            words = (path, in_class, statement.lineno if runs else 0)
            probed.append(ast.Expr(_call("statement", at, *(ast.Constant(w, **at) for w in words)), **at))
        probed.append(statement)
        is_open = runs
        if isinstance(statement, ast.ClassDef) and not in_class:
            _probe_statements(statement.body, path, in_class=True)
        elif isinstance(statement, ast.If) and is_main_block(statement):
            first = _position(statement.body[0])
            statement.body.insert(0, ast.Expr(_hit(key_of(path, MAIN), first), **first))
    if is_open and in_class:
        ending = (ast.Constant(word, **at) for word in (path, True, 0))
        probed.append(ast.Expr(_call("statement", at, *ending), **at))
    body[:] = probed


def _is_definition(statement: ast.stmt) -> bool:
    return isinstance(statement, DEFINITIONS)


def _runs_code(statement: ast.stmt) -> bool:
    if isinstance(statement, FUNCTIONS):
        defaults = [each for each in statement.args.defaults + statement.args.kw_defaults if each]
        return bool(statement.decorator_list) or any(map(_has_call, defaults))
    if isinstance(statement, ast.ClassDef):
        return bool(statement.bases or statement.keywords or statement.decorator_list)
    return not (isinstance(statement, ast.If) and is_main_block(statement)) and _has_call(statement)


def _has_call(node: ast.AST) -> bool:
    return any(type(each) in (ast.Call, ast.Subscript) for each in ast.walk(node))


def _probe_lookups(module: ast.Module, lines: list[int]) -> None:
    """Report each name that `getattr` is given at run time, and each `__dict__` that is opened."""
    waiting: list[ast.AST] = [module] if lines else []
    for node in waiting:
        for child in ast.iter_child_nodes(node):
            first = _position(child)["lineno"] if isinstance(child, (ast.stmt, ast.expr)) else None
            index = 0 if first is None else bisect_left(lines, first)
            if first is None or (index < len(lines) and lines[index] <= child.end_lineno):  # type: ignore[attr-defined]
                waiting.append(child)
    for node in reversed(waiting):
        if isinstance(node, ast.Call) and (count := _BY_NAME.get(last_name(node.func))):
            skipped = isinstance(node.func, ast.Name) and count == 2  # `getattr` takes its object first
            for index, argument in list(enumerate(node.args))[skipped:count]:
                if not isinstance(argument, (ast.Constant, ast.Starred)):
                    node.args[index] = _passed_through("ask", argument)
        elif isinstance(node, ast.Call) and last_name(node.func) == _FIXTURE:
            if node.args and not isinstance(node.args[0], ast.Starred):
                node.args[0] = _passed_through("ask_fixture", node.args[0])
        elif isinstance(node, ast.Attribute) and node.attr in _FORMATTING:
            if not isinstance(node.value, ast.Constant):
                node.value = _passed_through("ask_fields", node.value)
        elif isinstance(node, ast.Attribute) and node.attr == "__dict__" and last_name(node.value) != "self":
            node.value = _passed_through("list_members", node.value)


def _passed_through(method: str, value: ast.expr) -> ast.expr:
    at = _position(value)
    reported = ast.Call(
        ast.Attribute(ast.Constant(PLACEHOLDER, **at), method, ast.Load(), **at), [value], [], **at
    )
    return ast.IfExp(_hit(IS_A_COPY, at), value, reported, **at)


def _imports(body: list[ast.stmt]) -> Iterator[tuple[int, str]]:
    """Importing a loaded submodule by `from` is a mere attribute look-up, which nothing reports."""
    for statement in statements(body):
        if isinstance(statement, ast.ImportFrom):
            prefix = f"{statement.module}." if statement.module else ""
            yield from ((statement.level, prefix + alias.name) for alias in statement.names)


def _lazy_imports(body: list[ast.stmt], any_may_be: bool) -> Iterator[tuple[int, str]]:
    """From Python 3.15, such a module is loaded by whichever test first uses its name."""
    for statement in statements(body):
        if any_may_be or getattr(statement, "is_lazy", False):
            if isinstance(statement, ast.Import):
                yield from ((0, alias.name) for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom) and statement.module:
                yield statement.level, statement.module


def _probe_entry(function: Function, key: bytes, caching: CachingFunction) -> None:
    body = function.body
    start = int(has_docstring(body))
    while start < len(body) and isinstance(body[start], (ast.Global, ast.Nonlocal)):
        start += 1
    at = _position(body[start] if start < len(body) else function)
    given = ast.Constant(caching.given, **at)
    probes = [_on_holder("use", at, holder, given) for holder in sorted(caching.holders)]
    probes += [_on_holder("look", at, holder) for holder in sorted(caching.consulted - caching.holders)]
    if caching.places:
        owner = [ast.Name(caching.owner, ast.Load(), **at)] if caching.owner else []
        probes.append(_enter(key, tuple(sorted(caching.places)) if caching.given else (), at, *owner))
    probes += [_call("seek", at, ast.Constant(place, **at)) for place in sorted(caching.sought)]
    # The function's own probe is last, so that it is part of what the function keeps.
    body[start:start] = [*(ast.Expr(probe, **at) for probe in probes), _entry(key, at)]


def _entry(key: bytes, at: dict[str, Any]) -> ast.stmt:
    probe = ast.Expr(_hit(key, at), **at)
    if sys.version_info >= (3, 12):
        return probe
    # A probe counts as a call here. At the limit, the function's own next call must be the one that fails.
    handler = ast.ExceptHandler(ast.Name("RecursionError", ast.Load(), **at), None, [ast.Pass(**at)], **at)
    return ast.Try([probe], [handler], [], [], **at)


def _probe_caching(caching: CachingFunction, key: bytes) -> None:
    def filling(holders: list[Holder]) -> Report:
        return lambda at: ast.Tuple([_on_holder("fill", at, each) for each in holders], ast.Load(), **at)

    _probe_stores(caching.shared_tails, lambda at: _call("keep", at))
    _probe_stores(caching.held_tails, filling(sorted(caching.holders)))
    # A local variable can be named only where it is bound, so its probes stay by its test.
    for store, test, block in caching.fetched:
        local, at = (store.place.root,), _position(test)
        _probe_stores([(store.block, store.statement)], filling([local]))
        probes = _on_holder("use", at, local, ast.Constant(False, **at)), _hit(key, at)
        block.insert(block.index(test), ast.Expr(ast.Tuple(list(probes), ast.Load(), **at), **at))


def _probe_stores(tails: list[Tail], report: Report) -> None:
    """Report from each store to the end of its block, since a result may be stored first and filled after."""
    starts: dict[int, tuple[list[ast.stmt], int]] = {}
    for block, statement in tails:
        start = block.index(statement)
        for each in [block, *own_blocks(block[start:])[1:]]:
            first = start if each is block else 0
            starts[id(each)] = (each, min(first, starts.get(id(each), (each, first))[1]))
    for block, start in starts.values():
        block[start:] = _reporting(block[start:], report)


def _reporting(tail: list[ast.stmt], report: Report) -> Iterator[ast.stmt]:
    for statement, following in zip(tail, [*tail[1:], None]):
        at = _position(statement)
        yield statement
        if isinstance(statement, ast.Return) and statement.value:
            statement.value = _then(statement.value, report(at))
        elif isinstance(statement, ast.If) and any(type(n) is ast.Call for n in ast.walk(statement.test)):
            statement.test = _then(statement.test, report(at))
        elif _falls_through(statement) and not (following and _falls_through(following)):
            yield ast.Expr(report(at), **at)


def _probe_resumptions(
    function: Function, key: bytes, caching: CachingFunction, suspending: set[int]
) -> None:
    """A generator or a coroutine may go on in another test than the one that started it."""
    for block in own_blocks(function.body):
        probed = []
        for statement in block:
            probed.append(statement)
            if isinstance(statement, DEFINITIONS) or suspending.isdisjoint(_lines(statement)):
                continue
            at = _position(statement)
            if isinstance(statement, ast.Return) and statement.value:
                statement.value = _then(statement.value, _hit(key, at))
            elif _falls_through(statement):
                if (
                    caching.places
                    and isinstance(statement, ast.Expr)
                    and isinstance(statement.value, ast.Yield)
                ):
                    # What ran while it waited, such as a fixture's test, is no part of what it keeps.
                    probed.append(ast.Expr(_enter(key, (), at), **at))
                probed.append(ast.Expr(_hit(key, at), **at))
            inner = blocks(statement)
            if inner and (
                hasattr(statement, "handlers") or _suspends_in_header(statement, inner, suspending)
            ):
                for each in inner:
                    each.insert(0, ast.Expr(_hit(key, _position(each[0])), **_position(each[0])))
        block[:] = probed


def _suspends_in_header(statement: ast.stmt, inner: list[list[ast.stmt]], suspending: set[int]) -> bool:
    return not suspending.isdisjoint(range(statement.lineno, max(inner[0][0].lineno, statement.lineno + 1)))


def _falls_through(statement: ast.stmt) -> bool:
    return not blocks(statement) and not isinstance(statement, _JUMPS)


def _lines(statement: ast.stmt) -> range:
    return range(statement.lineno, (statement.end_lineno or statement.lineno) + 1)


def _position(node: ast.stmt | ast.expr) -> dict[str, Any]:
    first = (getattr(node, "decorator_list", None) or [node])[0]
    line, column = first.lineno, first.col_offset
    return {"lineno": line, "end_lineno": line, "col_offset": column, "end_col_offset": column}


def _hit(key: bytes, at: dict[str, Any]) -> ast.expr:
    return ast.Compare(ast.Constant(key, **at), [ast.In()], [ast.Constant(PLACEHOLDER, **at)], **at)


def _call(method: str, at: dict[str, Any], *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(ast.Constant(PLACEHOLDER, **at), method, ast.Load(), **at)
    return ast.BoolOp(ast.Or(), [_hit(IS_A_COPY, at), ast.Call(function, list(arguments), [], **at)], **at)


def _enter(key: bytes, given: Any, at: dict[str, Any], *owner: ast.expr) -> ast.expr:
    return _call("enter", at, ast.Constant(key, **at), ast.Constant(given, **at), *owner)


def _on_holder(method: str, at: dict[str, Any], holder: Holder, *more: ast.expr) -> ast.expr:
    parameter, *path = holder
    arguments = [ast.Name(parameter, ast.Load(), **at), *more]
    if path:
        return _call(f"{method}_at", at, *arguments, ast.Constant(tuple(path), **at))  # type: ignore[arg-type,unused-ignore]
    return _call(method, at, *arguments)


def _then(value: ast.expr, probe: ast.expr) -> ast.expr:
    """`(value, probe)[0]`"""
    at = _position(value)
    return ast.Subscript(ast.Tuple([value, probe], ast.Load(), **at), ast.Constant(0, **at), ast.Load(), **at)
