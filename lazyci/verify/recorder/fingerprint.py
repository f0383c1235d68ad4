"""A digest of each function of a module, blind to comments, layout and position."""

from __future__ import annotations

import ast
import warnings

from .facts import IMPORT_TIME, digest
from .syntax import FUNCTIONS, has_docstring, own_blocks

_POSITIONLESS = ("kind", "type_comment", "type_ignores")  # fields that say how, not what, was written


def fingerprints(source: bytes) -> dict[str, str]:
    """By function name. Signatures, decorators and docstrings count for the code that defines it."""
    # A function that no test calls can still stop its module from compiling, or make that warn.
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        module = ast.parse(source)
        compile(module, "module", "exec", dont_inherit=True)
    texts = {IMPORT_TIME: sorted(str(warning.message) for warning in warned)}
    bodies = [(IMPORT_TIME, "", module.body)]
    for name, prefix, body in bodies:
        _hollow(body, prefix, bodies)
        texts.setdefault(name, []).append(_spelled(body))
    return {name: digest("\n".join(parts)) for name, parts in texts.items()}


def _hollow(body: list[ast.stmt], prefix: str, bodies: list[tuple[str, str, list[ast.stmt]]]) -> None:
    """Move the bodies of the functions defined here to `bodies`."""
    scopes = [(prefix, body)]
    for outer, scope in scopes:
        for block in own_blocks(scope):
            for node in block:
                if isinstance(node, ast.ClassDef):
                    scopes.append((f"{outer}{node.name}.", node.body))
                elif isinstance(node, FUNCTIONS):
                    start = int(has_docstring(node.body))
                    bodies.append((outer + node.name, f"{outer}{node.name}.", node.body[start:]))
                    node.body[start:] = [ast.Expr(ast.Constant(_is_generator(node.body)))]
            _sort_plain_functions(block)


def _is_generator(body: list[ast.stmt]) -> bool:
    """That shows without running the function, so it counts for the code that defines it."""
    nodes: list[ast.AST] = list(body)
    for node in nodes:
        if isinstance(node, (ast.Yield, ast.YieldFrom)):
            return True
        if not isinstance(node, (*FUNCTIONS, ast.Lambda)):
            nodes += ast.iter_child_nodes(node)
    return False


def _sort_plain_functions(block: list[ast.stmt]) -> None:
    """Neighbouring definitions that run no code mean the same in any order."""
    start = 0
    for end in range(len(block) + 1):
        if end == len(block) or not _is_plain_function(block[end]):
            block[start:end] = sorted(block[start:end], key=lambda node: node.name)  # type: ignore[attr-defined]
            start = end + 1


def _is_plain_function(node: ast.stmt) -> bool:
    if not isinstance(node, FUNCTIONS) or node.decorator_list:
        return False
    return all(
        each is None or isinstance(each, ast.Constant) for each in node.args.defaults + node.args.kw_defaults
    )


def _spelled(body: list[ast.stmt]) -> str:
    """Like `ast.dump`, but with no limit on depth."""
    words = []
    waiting: list[object] = [body]
    while waiting:
        item = waiting.pop()
        if isinstance(item, ast.AST):
            words.append(type(item).__name__)
            waiting += [getattr(item, field, None) for field in item._fields if field not in _POSITIONLESS]
        elif isinstance(item, list):
            words.append(f"[{len(item)}")
            waiting += item
        else:
            words.append(hex(item) if type(item) is int else ascii(item))
    return " ".join(words)
