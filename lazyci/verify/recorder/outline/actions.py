"""What a piece of code does beyond computing a value, as far as its own text tells.

An action is a verb and a name. lazyci follows the names through the project, to tell what they may change.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from ..syntax import FUNCTIONS, children, last_name, statements
from .mentions import AT_IMPORT, Function, Locals, parameters

Action = tuple[str, str]

CALL = "call"  # a chain
DECORATE = "decorate"  # with a chain
DECORATE_BY_CALL = "decorate by call"  # with what a chain returns
DERIVE = "derive"  # a class from a chain
METACLASS = "metaclass"
OWN_METHOD = "own method"  # of `self`, `cls` or `super()`
NESTED = "nested"  # a call of a function that the same one defines
METHOD = "method"  # of an object that others may hold
FILL = "fill"  # set an item or an attribute of the object at a chain
REBIND = "rebind"  # a global
FILL_FIRST = "fill first"  # the same as FILL, for the first argument
RETURNS_OTHER = "returns other"  # it returns something else than a function that it defines
UNKNOWN = "unknown"

_FRESH = (ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp, ast.Constant, ast.JoinedStr)
_CONTAINERS = frozenset(
    {"list", "dict", "set", "sorted", "defaultdict", "OrderedDict", "deque", "bytearray", "copy"}
)
_CALL_THEIR_FIRST_ARGUMENT = ("map", "filter", "reduce", "starmap")


def is_fresh(value: ast.AST | None) -> bool:
    """Whether the expression makes an object that nothing else holds."""
    return isinstance(value, _FRESH) or (isinstance(value, ast.Call) and last_name(value) in _CONTAINERS)


def function_actions(function: Function, body: list[ast.stmt], scope: Locals) -> list[Action]:
    reader = _Reader(scope, function, body)
    found = set(reader.actions(body))
    returned = [each.value for each in statements(body) if isinstance(each, ast.Return)]
    if not all(isinstance(value, ast.Name) and value.id in reader.nested for value in returned):
        found.add((RETURNS_OTHER, ""))
    return sorted(found)


def import_time_actions(roots: Iterable[ast.AST | None]) -> list[Action]:
    return sorted(set(_Reader(AT_IMPORT, None, []).actions(roots)))


def definition_actions(node: Function | ast.ClassDef) -> list[Action]:
    """Those of the decorators and bases alone."""
    reader = _Reader(AT_IMPORT, None, [])
    more: list[ast.AST] = []
    return sorted({*list(reader.defining(node, more)), *reader.actions(more)})


class _Reader:
    def __init__(self, scope: Locals, function: Function | None, body: list[ast.stmt]) -> None:
        self._scope = scope
        self._first = next(iter(parameters(function)), None) if function else None
        self.nested = {each.name for each in statements(body) if isinstance(each, FUNCTIONS)}
        fresh, borrowed = {*self.nested}, set(parameters(function) if function else ())
        if function and function.args.kwarg:
            borrowed.remove(function.args.kwarg.arg)
            fresh.add(function.args.kwarg.arg)
        for statement in statements(body):
            if isinstance(statement, (ast.Assign, ast.AnnAssign)) and statement.value:
                targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
                (fresh if is_fresh(statement.value) else borrowed).update(
                    filter(None, map(self._spell, targets))
                )
        self._fresh = fresh - borrowed

    def _spell(self, node: ast.AST) -> str | None:
        """`name` for a local, and `self.name` for an attribute of the first argument."""
        if (
            isinstance(node, ast.Attribute)
            and isinstance(node.value, ast.Name)
            and node.value.id == self._first
        ):
            return f"{self._first}.{node.attr}"
        return node.id if isinstance(node, ast.Name) and node.id in self._scope.names else None

    def actions(self, roots: Iterable[ast.AST | None]) -> Iterator[Action]:
        waiting = [root for root in roots if root is not None]
        for node in waiting:
            if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
                yield from self.defining(node, waiting)
                waiting += node.body if isinstance(node, ast.ClassDef) else node.args.defaults
                continue
            if isinstance(node, (ast.Lambda, ast.Constant)) or (isinstance(node, ast.Raise) and self._first):
                continue
            if isinstance(node, ast.Call):
                yield from self._calling(node)
            elif isinstance(node, (ast.Attribute, ast.Subscript)) and type(node.ctx) is not ast.Load:
                yield from self._filling(node.value)
            elif isinstance(node, ast.AugAssign) and not isinstance(node.value, ast.Constant):
                yield from self._filling(node.target)  # a list grows in place
            elif isinstance(node, ast.Global):
                yield from ((REBIND, name) for name in node.names)
            elif isinstance(node, (ast.Nonlocal, ast.Await, ast.NamedExpr)) and (
                not isinstance(node, ast.NamedExpr) or self._scope is AT_IMPORT
            ):
                yield UNKNOWN, ""
            waiting += children(node)

    def defining(self, node: Function | ast.ClassDef, more: list[ast.AST]) -> Iterator[Action]:
        for decorator in node.decorator_list:
            if isinstance(decorator, ast.Call):
                more += [*decorator.args, *decorator.keywords]
                yield self._named(DECORATE_BY_CALL, decorator.func)
            else:
                yield self._named(DECORATE, decorator)
        if isinstance(node, ast.ClassDef):
            for base in node.bases:
                if isinstance(base, ast.Call):
                    more.append(base)
                else:
                    yield self._named(DERIVE, base.value if isinstance(base, ast.Subscript) else base)
            yield from (
                self._named(METACLASS, each.value) for each in node.keywords if each.arg == "metaclass"
            )

    def _named(self, verb: str, node: ast.AST) -> Action:
        chain = self._scope.chain(node)
        return (verb, chain) if chain else (UNKNOWN, "")

    def _calling(self, call: ast.Call) -> Iterator[Action]:
        callee = call.func
        if last_name(callee) in _CALL_THEIR_FIRST_ARGUMENT and call.args:
            first = call.args[0]
            if isinstance(first, ast.Lambda):
                yield from self.actions([first.body])
            elif not isinstance(first, ast.Constant):
                yield self._named(CALL, first)
        if chain := self._scope.chain(callee):
            words = call.args[0].elts[:1] if call.args and isinstance(call.args[0], ast.List) else []
            asks_git = any(isinstance(word, ast.Constant) and word.value == "git" for word in words)
            if not asks_git:
                yield CALL, chain
        elif isinstance(callee, ast.Name):
            yield (NESTED, callee.id) if callee.id in self.nested else (UNKNOWN, "")
        elif not isinstance(callee, ast.Attribute):
            yield UNKNOWN, ""
        elif last_name(callee.value) == "super" or self._is_self(callee.value):
            yield OWN_METHOD, callee.attr
        elif not (is_fresh(callee.value) or self._spell(callee.value) in self._fresh):
            yield METHOD, callee.attr

    def _is_self(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node.id == self._first and node.id in ("self", "cls")

    def _filling(self, target: ast.AST) -> Iterator[Action]:
        if self._spell(target) in self._fresh:
            return
        if isinstance(target, ast.Name) and target.id == self._first:
            yield FILL_FIRST, ""
        else:
            yield self._named(FILL, target)
