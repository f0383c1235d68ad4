"""`if not thing.ready: prepare(thing)`: a result that is kept by whoever is handed the thing."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import NamedTuple

from .scopes import FunctionScope, StoragePlace, Store
from .syntax import last_name, own_blocks


class GuardedStore(NamedTuple):
    """A store that is made only if its place was found empty."""

    store: Store  # the first statement that may fill what was found empty
    test: ast.If
    block: list[ast.stmt]  # the one that holds the test

    @property
    def names_its_root(self) -> bool:
        """Then that name is bound wherever the test runs. Behind an alias it may not be."""
        names = (node.id for node in ast.walk(_first_operand(self.test.test)) if isinstance(node, ast.Name))
        return self.store.place.root in names


def guarded_stores(scope: FunctionScope, registries: set[str], imported: set[str]) -> Iterator[GuardedStore]:
    """`registries` are the module's own containers, which any call may fill by way of other modules."""
    for test, block in scope.conditions:
        place, is_absent = presence_test(test.test, scope)
        if place is None or place.root in scope.deleted:
            continue
        if is_absent:
            guarded, start = test.body, 0
        elif isinstance(test.body[-1], ast.Return):
            guarded, start = block, block.index(test) + 1
        else:
            continue
        is_shared = place.root in registries or place.root in imported or place.root in scope.parameters[:1]
        if is_shared and (importing := next(filter(_imports_modules, guarded[start:]), None)):
            yield GuardedStore(Store(place, [], importing, guarded, unless_present=True), test, block)
            continue
        for each in [guarded, *own_blocks(guarded[start:])[1:]]:
            found = [s for s in each[start if each is guarded else 0 :] if _may_fill(s, place, scope)]
            if not found and place.root in registries and is_absent and not place.inside:
                found = [s for s in each if isinstance(s, ast.Expr) and isinstance(s.value, ast.Call)]
            if found:
                yield GuardedStore(Store(place, [], found[0], each, unless_present=True), test, block)
                break


def _imports_modules(statement: ast.stmt) -> bool:
    """Whether it imports modules for what they do, not for a name."""
    calls = (node for node in ast.walk(statement) if isinstance(node, ast.Expr))
    return any(last_name(call.value) in ("import_module", "__import__", "exec_module") for call in calls)


def _first_operand(test: ast.expr) -> ast.expr:
    while isinstance(test, ast.BoolOp):
        test = test.values[0]
    return test


def presence_test(test: ast.expr, scope: FunctionScope) -> tuple[StoragePlace | None, bool]:
    """The place that is tested first, and whether the test holds while that is empty."""
    test = _first_operand(test)
    if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
        return scope.place(test.operand), True
    if not isinstance(test, ast.Compare):
        return scope.place(test), False
    operator, right = test.ops[0], test.comparators[0]
    if isinstance(operator, (ast.In, ast.NotIn)) and isinstance(test.left, (ast.Name, ast.Constant)):
        container = scope.place(right)
        return container and container._replace(inside=True), isinstance(operator, ast.NotIn)
    if isinstance(operator, (ast.Is, ast.IsNot)):
        return scope.place(test.left), isinstance(operator, ast.Is)
    return None, False


def _may_fill(statement: ast.stmt, place: StoragePlace, scope: FunctionScope) -> bool:
    """A call made for its effect, on the thing or with it; or an assignment into a local thing."""
    is_local = place.root in scope.local
    if isinstance(statement, ast.Assign):
        parts = [each for each in statement.targets if is_local and not isinstance(each, ast.Name)]
    elif isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call):
        call = statement.value
        parts = [*call.args, *(keyword.value for keyword in call.keywords)]
        if place.root not in scope.parameters:  # a method of `self` has probes of its own
            parts.append(call.func)
    else:
        return False
    for found in filter(None, map(scope.place, parts)):
        handed = found.attributes == place.attributes[: len(found.attributes)]
        if found.root == place.root and (handed or place.root not in scope.parameters):
            return True
    return False
