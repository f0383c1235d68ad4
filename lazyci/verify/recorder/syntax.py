"""Quick walks over statements, which leave expressions alone."""

from __future__ import annotations

import ast
from collections.abc import Iterator

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*FUNCTIONS, ast.ClassDef)
_LEAVES = frozenset({"ctx", "op", "ops", "id", "attr", "arg", "kind", "type_comment"})
_FIELDS: dict[type, tuple[str, ...]] = {}
_SIMPLE = frozenset({ast.Assign, ast.Expr, ast.Return, ast.AnnAssign, ast.AugAssign, ast.Assert, ast.Raise})


def blocks(statement: ast.stmt) -> list[list[ast.stmt]]:
    """The lists of statements directly inside a compound statement."""
    if type(statement) in _SIMPLE:
        return []
    parts = [statement, *getattr(statement, "handlers", ()), *getattr(statement, "cases", ())]
    found = [getattr(part, field, None) for part in parts for field in ("body", "orelse", "finalbody")]
    return [block for block in found if block]


def children(node: ast.AST) -> list[ast.AST]:
    """As `ast.iter_child_nodes`, in a third of the time, and without contexts and operators."""
    kind = type(node)
    if kind not in _FIELDS:
        _FIELDS[kind] = tuple(field for field in kind._fields if field not in _LEAVES)
    found = []
    for field in _FIELDS[kind]:
        value = getattr(node, field, None)
        if type(value) is list:
            found += [each for each in value if isinstance(each, ast.AST)]
        elif isinstance(value, ast.AST):
            found.append(value)
    return found


def own_blocks(body: list[ast.stmt]) -> list[list[ast.stmt]]:
    """The body and the blocks within it, but not those of the functions and classes that it defines."""
    found = [body]
    for block in found:
        for statement in block:
            if not isinstance(statement, DEFINITIONS):
                found += blocks(statement)
    return found


def statements(body: list[ast.stmt]) -> list[ast.stmt]:
    return [statement for block in own_blocks(body) for statement in block]


def definitions(
    module: ast.Module,
) -> Iterator[tuple[str, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef, tuple[ast.stmt, ...]]]:
    """Each function and class, outer ones first, with its dotted name and the definitions around it."""
    scopes: list[tuple[str, list[ast.stmt], tuple[ast.stmt, ...]]] = [("", module.body, ())]
    for prefix, body, around in scopes:
        for statement in statements(body):
            if isinstance(statement, DEFINITIONS):
                name = prefix + statement.name
                scopes.append((name + ".", statement.body, (*around, statement)))
                yield name, statement, around


def has_docstring(body: list[ast.stmt]) -> bool:
    first = body[0] if body else None
    return (
        isinstance(first, ast.Expr)
        and isinstance(first.value, ast.Constant)
        and type(first.value.value) is str
    )


def last_name(node: ast.expr) -> str:
    """`c` for `c`, `a.b.c` and `a.b.c(1)`."""
    while isinstance(node, ast.Call):
        node = node.func
    return node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else ""


def is_main_block(statement: ast.If) -> bool:
    """`if __name__ == "__main__":`"""
    test = statement.test
    if not (isinstance(test, ast.Compare) and isinstance(test.ops[0], ast.Eq) and not statement.orelse):
        return False
    return last_name(test.left) == "__name__" and getattr(test.comparators[0], "value", None) == "__main__"
