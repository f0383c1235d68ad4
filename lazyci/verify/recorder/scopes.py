"""What one function does with names: which it binds, where it stores, and whose presence it tests."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Union

from .syntax import last_name, own_blocks

Function = Union[ast.FunctionDef, ast.AsyncFunctionDef]

EVERY_IMPORTER = "*"  # a place that is reached without being named
_STORING_METHODS = frozenset(
    {
        *("setdefault", "update", "append", "appendleft", "extend", "insert"),
        *("add", "put", "set", "store", "save", "register"),
        *("push", "__setitem__"),
    }
)
_SETTERS = ("setattr", "__setattr__")
_GETTERS = ("getattr", "hasattr")


class StoragePlace(NamedTuple):
    """`root.attributes...`, or something `inside` the container that is there."""

    root: str
    attributes: tuple[str, ...] = ()
    inside: bool = False

    @property
    def name(self) -> str:
        return self.attributes[-1] if self.attributes else self.root


class Store(NamedTuple):
    """A statement that puts values into a place."""

    place: StoragePlace
    values: list[ast.expr]
    statement: ast.stmt
    block: list[ast.stmt]
    unless_present: bool = False


class FunctionScope:
    """One function's variables, with the places that it tests and stores into."""

    def __init__(self, name: str, function: Function, around: tuple[ast.stmt, ...]) -> None:
        self.name, self.function, self.around = name, function, around
        arguments = function.args
        self.parameters = [each.arg for each in arguments.posonlyargs + arguments.args + arguments.kwonlyargs]
        self.outer: set[str] = set()  # declared global or nonlocal
        self.local = {each.arg for each in (arguments.vararg, arguments.kwarg) if each}
        self.deleted: set[str] = set()
        self.aliases: dict[str, StoragePlace] = {}
        self.stores: list[Store] = []
        self.tested: set[StoragePlace] = set()
        self.conditions: list[tuple[ast.If, list[ast.stmt]]] = []
        self.calls: list[tuple[str, ast.stmt, list[ast.stmt]]] = []
        for block in own_blocks(function.body):
            for statement in block:
                self._read(statement, block)

    def _read(self, statement: ast.stmt, block: list[ast.stmt]) -> None:
        if isinstance(statement, (ast.Global, ast.Nonlocal)):
            self.outer.update(statement.names)
        elif isinstance(statement, (ast.Assign, ast.AnnAssign, ast.AugAssign)) and statement.value:
            self._read_assignment(statement, statement.value, block)
        elif isinstance(statement, (ast.Expr, ast.Return)) and statement.value:
            self._read_value(statement.value, statement, block)
        elif isinstance(statement, (ast.Import, ast.ImportFrom)):
            names = self.outer.intersection(map(bound_name, statement.names))
            self.stores += [Store(StoragePlace(name), [], statement, block) for name in sorted(names)]
        elif isinstance(statement, ast.Delete):
            self.deleted.update(
                node.id for node in single_targets(statement.targets) if isinstance(node, ast.Name)
            )
        elif isinstance(statement, (ast.If, ast.While)):
            self._read_test(statement.test)
            if isinstance(statement, ast.If):
                self.conditions.append((statement, block))
        elif isinstance(statement, (ast.For, ast.AsyncFor)):
            self.local.update(
                node.id for node in single_targets([statement.target]) if isinstance(node, ast.Name)
            )
        elif isinstance(statement, (ast.With, ast.AsyncWith)):
            bound = single_targets([item.optional_vars for item in statement.items if item.optional_vars])
            self.local.update(node.id for node in bound if isinstance(node, ast.Name))
            if any(last_name(item.context_expr) == "suppress" for item in statement.items):
                self._read_attempt(statement.body)
        elif handlers := getattr(statement, "handlers", None):
            self.deleted.update(handler.name for handler in handlers if handler.name)
            self._read_attempt(statement.body)  # type: ignore[attr-defined]

    def _read_assignment(self, statement: ast.stmt, value: ast.expr, block: list[ast.stmt]) -> None:
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]  # type: ignore[attr-defined]
        self._read_value(value, statement, block)
        # Neither counting nor clearing keeps a result.
        idle = isinstance(value, ast.Constant) and (
            isinstance(statement, ast.AugAssign) or value.value is None
        )
        stored = [self.place(target) for target in targets if not isinstance(target, ast.Name)]
        for target in single_targets(targets):
            if isinstance(target, ast.Name) and target.id not in self.outer:
                self.local.add(target.id)
                source = self.place(value) or next(iter(stored), None)
                if source and source.root != target.id:
                    self.aliases.setdefault(target.id, source)
            elif not idle and (place := self.place(target)):
                self.stores.append(Store(place, [value], statement, block))

    def _read_value(self, value: ast.expr, statement: ast.stmt, block: list[ast.stmt]) -> None:
        while isinstance(value, (ast.Await, ast.Subscript, ast.Attribute)):
            value = value.value
        if isinstance(value, (ast.IfExp, ast.BoolOp)):
            self._read_test(value.test if isinstance(value, ast.IfExp) else value.values[0])
            for choice in [value.body, value.orelse] if isinstance(value, ast.IfExp) else value.values:
                self._read_value(choice, statement, block)
        elif isinstance(value, ast.NamedExpr) and value.target.id in self.outer:
            self.stores.append(Store(StoragePlace(value.target.id), [value.value], statement, block))
        elif isinstance(value, (ast.Compare, ast.UnaryOp)):
            self._read_test(value)
        elif isinstance(value, ast.Call):
            self._read_call(value, statement, block)

    def _read_call(self, call: ast.Call, statement: ast.stmt, block: list[ast.stmt]) -> None:
        name, values = last_name(call.func), [*call.args, *(keyword.value for keyword in call.keywords)]
        if name in ("get", *_GETTERS):
            self._read_test(call)
        elif name in _SETTERS and len(call.args) == 3:
            if place := self._attribute(call.args[0], call.args[1]):
                self.stores.append(Store(place, values[2:], statement, block))
        elif name in _STORING_METHODS and isinstance(call.func, ast.Attribute) and values:
            is_super_call = len(values) > 1 and last_name(values[0]) == "self"  # `Base.update(self, more)`
            # A context variable's token is kept in order to undo the store.
            is_undone = name == "set" and len(values) == 1 and not isinstance(statement, ast.Expr)
            if not (is_super_call or is_undone) and (place := self.place(call.func.value)):
                inside = place._replace(inside=True)
                self.stores.append(Store(inside, values[-1:], statement, block, name == "setdefault"))
        else:
            self.calls.append((name, statement, block))

    def _read_test(self, test: ast.expr) -> None:
        self.tested |= self.tested_in(test)

    def tested_in(self, test: ast.expr) -> set[StoragePlace]:
        operands, found = [test], set()
        for node in operands:
            if isinstance(node, ast.BoolOp):
                operands += node.values
            elif isinstance(node, ast.UnaryOp):
                operands.append(node.operand)
            elif isinstance(node, ast.Compare):
                operands += [node.left, *node.comparators]
            elif isinstance(node, ast.NamedExpr):
                operands.append(node.value)
            elif isinstance(node, ast.Call) and last_name(node.func) == "len":
                operands += node.args
            elif place := self.place(node):
                found.add(place)
        return found

    def _read_attempt(self, body: list[ast.stmt]) -> None:
        """`try: return cache[key]` tests for presence as well."""
        value = getattr(body[0], "value", None)
        if value is not None:
            self._read_test(value)

    def place(self, node: ast.expr) -> StoragePlace | None:
        if isinstance(node, ast.Name):
            return self.aliases.get(node.id) or StoragePlace(node.id)
        if isinstance(node, ast.Attribute):
            base = self.place(node.value)
            if base and node.attr == "__dict__":
                return base._replace(inside=True)
            if base and node.attr == "__class__":
                return StoragePlace("cls")
            return base and StoragePlace(base.root, (*base.attributes, node.attr))
        if isinstance(node, ast.Subscript):
            base = self.place(node.value)
            return base and base._replace(inside=True)
        return self._called_place(node) if isinstance(node, ast.Call) else None

    def _called_place(self, call: ast.Call) -> StoragePlace | None:
        name = last_name(call.func)
        if name in _GETTERS and len(call.args) > 1:
            return self._attribute(call.args[0], call.args[1])
        if name in ("type", "globals"):
            return StoragePlace("cls" if name == "type" else EVERY_IMPORTER)
        base = None
        if name == "vars" and call.args:
            base = self.place(call.args[0])
        elif name in ("get", "setdefault") and isinstance(call.func, ast.Attribute) and call.args:
            base = self.place(call.func.value)
        return base and base._replace(inside=True)

    def _attribute(self, owner: ast.expr, name: ast.expr) -> StoragePlace | None:
        base = self.place(owner)
        if base and isinstance(name, ast.Constant) and isinstance(name.value, str):
            return StoragePlace(base.root, (*base.attributes, name.value))
        return base and base._replace(inside=True)

    def has_shared_default(self, parameter: str) -> bool:
        arguments = self.function.args
        names = [each.arg for each in arguments.posonlyargs + arguments.args]
        defaults: dict[str, ast.expr | None] = dict(zip(reversed(names), reversed(arguments.defaults)))
        defaults.update(zip((each.arg for each in arguments.kwonlyargs), arguments.kw_defaults))
        return not isinstance(defaults.get(parameter), (ast.Constant, type(None)))


def bound_name(imported: ast.alias) -> str:
    return imported.asname or imported.name.partition(".")[0]


def single_targets(targets: Sequence[ast.expr]) -> Iterator[ast.expr]:
    waiting = list(targets)
    for target in waiting:
        if isinstance(target, (ast.Tuple, ast.List)):
            waiting += target.elts
        else:
            yield target.value if isinstance(target, ast.Starred) else target
