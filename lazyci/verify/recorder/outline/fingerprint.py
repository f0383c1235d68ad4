"""A digest of each function of a module, blind to comments, layout and position."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Iterator

from ..facts import IMPORT_TIME, MAIN, WARNINGS, digest
from ..syntax import FUNCTIONS, children, has_docstring, is_main_block, last_name, own_blocks
from .mentions import Function

_POSITIONLESS = ("kind", "type_comment", "type_ignores", "ctx")  # they say how, not what, was written
_FIELDS: dict[type, tuple[str, ...]] = {}


def fingerprints(source: bytes) -> dict[str, str]:
    """By function name. Signatures, decorators and docstrings count for the code that defines it."""
    module, warned = _compiled(source)
    texts = {IMPORT_TIME: [], WARNINGS: [warned]}
    for name, _, body in bodies(module):
        texts.setdefault(name, []).append(spelled(body))
    texts[IMPORT_TIME].append(spelled(module.body))
    return {name: digest("\n".join(parts)) for name, parts in texts.items()}


def _compiled(source: bytes) -> tuple[ast.Module, str]:
    """The tree, and what compiling it warns of. A function that no test calls can still fail either."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        module = ast.parse(source)
        compile(module, "module", "exec", dont_inherit=True)
    return module, "\n".join(sorted(str(warning.message) for warning in warned))


def bodies(module: ast.Module) -> Iterator[tuple[str, Function | None, list[ast.stmt]]]:
    """Each function with its body, less the bodies within that. It leaves the tree with none of them."""
    waiting: list[tuple[str, str, Function | None, list[ast.stmt]]] = []
    for statement in [each for each in module.body if isinstance(each, ast.If) and is_main_block(each)]:
        module.body.remove(statement)
        waiting.append((MAIN, "", None, statement.body))
    waiting += _hollow(module.body, "", in_function=False)
    for name, prefix, function, body in waiting:
        waiting += _hollow(body, prefix, in_function=function is not None)
        yield name, function, body


def _hollow(
    body: list[ast.stmt], prefix: str, in_function: bool
) -> Iterator[tuple[str, str, Function, list[ast.stmt]]]:
    scopes = [(prefix, body)]
    for outer, scope in scopes:
        for block in own_blocks(scope):
            last = {node.name: node for node in block if isinstance(node, FUNCTIONS)}.values()
            block[:] = [node for node in block if not _is_overload(node) or node in last]
            for node in block:
                if isinstance(node, ast.ClassDef):
                    scopes.append((f"{outer}{node.name}.", node.body))
                elif isinstance(node, FUNCTIONS):
                    start = int(has_docstring(node.body))
                    yield outer + node.name, f"{outer}{node.name}.", node, node.body[start:]
                    node.body[start:] = [ast.Expr(ast.Constant(_is_generator(node.body)))]
                elif isinstance(node, ast.AnnAssign) and in_function and scope is body:
                    node.annotation = ast.Constant(None)  # Python neither evaluates nor keeps it


def is_hollow_generator(function: Function) -> bool:
    """For a function whose body `bodies` has taken."""
    return getattr(getattr(function.body[-1], "value", None), "value", None) is True


def _is_overload(node: ast.stmt) -> bool:
    if not (isinstance(node, FUNCTIONS) and "overload" in map(last_name, node.decorator_list)):
        return False
    return all(
        isinstance(each, ast.Pass) or isinstance(getattr(each, "value", 0), ast.Constant)
        for each in node.body
    )


def _is_generator(body: list[ast.stmt]) -> bool:
    """That shows without running the function, so it counts for the code that defines it."""
    nodes: list[ast.AST] = list(body)
    for node in nodes:
        if isinstance(node, (ast.Yield, ast.YieldFrom)):
            return True
        if not isinstance(node, (*FUNCTIONS, ast.Lambda, ast.Name, ast.Constant)):
            nodes += children(node)
    return False


def spelled(root: object) -> str:
    """Like `ast.dump`, but with no limit on depth."""
    words = []
    waiting = [root]
    while waiting:
        item = waiting.pop()
        kind = type(item)
        if kind is ast.Name:
            words.append(item.id)  # type: ignore[attr-defined]
        elif kind is list:
            words.append(f"[{len(item)}")  # type: ignore[arg-type]
            waiting += item  # type: ignore[arg-type]
        elif isinstance(item, ast.AST):
            if kind not in _FIELDS:
                _FIELDS[kind] = tuple(field for field in item._fields if field not in _POSITIONLESS)
            words.append(f"<{kind.__name__}")
            waiting += [getattr(item, field, None) for field in _FIELDS[kind]]
        else:
            words.append(hex(item) if type(item) is int else ascii(item))
    return " ".join(words)
