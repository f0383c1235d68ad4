"""Find the functions that keep a result for later callers: memoized ones, and caches written by hand.

A result is kept either in shared state (a global, a class, a closure), which the recorder follows by name,
or in an object that the function was handed, which it follows by identity.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Union

from .holders import INSIDE
from .syntax import FUNCTIONS, definitions, last_name, own_blocks, statements

Function = Union[ast.FunctionDef, ast.AsyncFunctionDef]
Holder = tuple[str, ...]  # a parameter, and the path from it if the holder may be another object

EVERY_IMPORTER = "*"  # a place that is reached without being named
IN_CLOSURE = "^"  # marks a place that only functions of the same file can name
WHEN_TESTED = "?"  # marks another module's place: it counts for the functions that test whether it is filled
_CONSTRUCTORS = ("__init__", "__post_init__", "__setstate__")
_MEMOIZING = re.compile(r"cache|memo|lazy|reify|once|singleton", re.IGNORECASE)
_MEMOIZER = re.compile(r"\w*(lru_|ttl_|lfu_)cache|_*cache|\w*(cached|memoi[sz]e)\w*|lazy|once")
_PLAIN_DECORATORS = ("property", "staticmethod", "classmethod", "wraps", "override")
_STORING_METHODS = frozenset(
    {
        *("setdefault", "update", "append", "appendleft", "extend", "insert"),
        *("add", "put", "set", "store", "save", "register"),
        *("push", "__setitem__"),
    }
)
_SETTERS = ("setattr", "__setattr__")
_GETTERS = ("getattr", "hasattr")


class Place(NamedTuple):
    """`root.attributes...`, or something `inside` the container that is there."""

    root: str
    attributes: tuple[str, ...] = ()
    inside: bool = False

    @property
    def name(self) -> str:
        return self.attributes[-1] if self.attributes else self.root


class Store(NamedTuple):
    place: Place
    values: list[ast.expr]
    statement: ast.stmt
    block: list[ast.stmt]
    unless_present: bool = False


class Keeper:
    """What one function keeps, and where."""

    def __init__(self) -> None:
        self.places: set[str] = set()  # the shared state that it fills
        self.holders: set[Holder] = set()  # the objects that it fills
        self.consulted: set[Holder] = set()  # those in which it looks for what others have kept
        self.tested: set[str] = set()  # the shared state in which it looks
        self.given = False  # it keeps an argument, which its caller made
        self.tails: list[tuple[list[ast.stmt], ast.stmt]] = []  # each block, from its first store on


class _Scope:
    """The names that a function binds, what it stores, and whose presence it tests."""

    def __init__(self, name: str, function: Function, around: tuple[ast.stmt, ...]) -> None:
        self.name, self.function, self.around = name, function, around
        arguments = function.args
        self.parameters = [each.arg for each in arguments.posonlyargs + arguments.args + arguments.kwonlyargs]
        self.outer: set[str] = set()  # declared global or nonlocal
        self.local = {each.arg for each in (arguments.vararg, arguments.kwarg) if each}
        self.deleted: set[str] = set()
        self.aliases: dict[str, Place] = {}
        self.stores: list[Store] = []
        self.tested: set[Place] = set()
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
        elif isinstance(statement, ast.Delete):
            self.deleted.update(node.id for node in _targets(statement.targets) if isinstance(node, ast.Name))
        elif isinstance(statement, (ast.If, ast.While)):
            self._read_test(statement.test)
        elif isinstance(statement, (ast.For, ast.AsyncFor)):
            self.local.update(node.id for node in _targets([statement.target]) if isinstance(node, ast.Name))
        elif isinstance(statement, (ast.With, ast.AsyncWith)):
            bound = _targets([item.optional_vars for item in statement.items if item.optional_vars])
            self.local.update(node.id for node in bound if isinstance(node, ast.Name))
            if any(last_name(item.context_expr) == "suppress" for item in statement.items):
                self._read_attempt(statement.body)
        elif getattr(statement, "handlers", None):
            self._read_attempt(statement.body)  # type: ignore[attr-defined]

    def _read_assignment(self, statement: ast.stmt, value: ast.expr, block: list[ast.stmt]) -> None:
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]  # type: ignore[attr-defined]
        self._read_value(value, statement, block)
        # Neither counting nor clearing keeps a result.
        idle = isinstance(value, ast.Constant) and (
            isinstance(statement, ast.AugAssign) or value.value is None
        )
        stored = [self.place(target) for target in targets if not isinstance(target, ast.Name)]
        for target in _targets(targets):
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
            self.stores.append(Store(Place(value.target.id), [value.value], statement, block))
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
            if place := self.place(call.func.value):
                inside = place._replace(inside=True)
                self.stores.append(Store(inside, values[-1:], statement, block, name == "setdefault"))
        else:
            self.calls.append((name, statement, block))

    def _read_test(self, test: ast.expr) -> None:
        operands = [test]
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
                self.tested.add(place)

    def _read_attempt(self, body: list[ast.stmt]) -> None:
        """`try: return cache[key]` tests for presence as well."""
        value = getattr(body[0], "value", None)
        if value is not None:
            self._read_test(value)

    def place(self, node: ast.expr) -> Place | None:
        if isinstance(node, ast.Name):
            return self.aliases.get(node.id) or Place(node.id)
        if isinstance(node, ast.Attribute):
            base = self.place(node.value)
            if base and node.attr == "__dict__":
                return base._replace(inside=True)
            if base and node.attr == "__class__":
                return Place("cls")
            return base and Place(base.root, (*base.attributes, node.attr))
        if isinstance(node, ast.Subscript):
            base = self.place(node.value)
            return base and base._replace(inside=True)
        return self._called_place(node) if isinstance(node, ast.Call) else None

    def _called_place(self, call: ast.Call) -> Place | None:
        name = last_name(call.func)
        if name in _GETTERS and len(call.args) > 1:
            return self._attribute(call.args[0], call.args[1])
        if name in ("type", "globals"):
            return Place("cls" if name == "type" else EVERY_IMPORTER)
        base = None
        if name == "vars" and call.args:
            base = self.place(call.args[0])
        elif name in ("get", "setdefault") and isinstance(call.func, ast.Attribute) and call.args:
            base = self.place(call.func.value)
        return base and base._replace(inside=True)

    def _attribute(self, owner: ast.expr, name: ast.expr) -> Place | None:
        base = self.place(owner)
        if base and isinstance(name, ast.Constant) and isinstance(name.value, str):
            return Place(base.root, (*base.attributes, name.value))
        return base and base._replace(inside=True)

    def has_shared_default(self, parameter: str) -> bool:
        arguments = self.function.args
        names = [each.arg for each in arguments.posonlyargs + arguments.args]
        defaults: dict[str, ast.expr | None] = dict(zip(reversed(names), reversed(arguments.defaults)))
        defaults.update(zip((each.arg for each in arguments.kwonlyargs), arguments.kw_defaults))
        return not isinstance(defaults.get(parameter), (ast.Constant, type(None)))


class Keepers:
    """The keepers of one module, by function."""

    def __init__(self, module: ast.Module) -> None:
        scopes = [
            _Scope(name, node, around)
            for name, node, around in definitions(module)
            if isinstance(node, FUNCTIONS)
        ]
        # A class with __new__ may hand out an old object, which __init__ then meets again.
        self._constructs_anew = all(scope.function.name != "__new__" for scope in scopes)
        self.wrapped = set(_wrapped_names(module))  # memoized by a call, here or in another module
        self._scopes = {scope.function: scope for scope in scopes}
        self._globals = set(_assigned_names(module.body))
        self._imported = _imported_names([module.body, *(scope.function.body for scope in scopes)])
        self._tested = {place.name for scope in scopes for place in scope.tested}
        self._own_containers = self._containers_made_per_object(scopes)
        self._held: set[tuple[str, bool]] = set()
        self.found = {scope.function: self._keeper(scope) for scope in scopes}
        self._add_callers_of_setters(scopes)
        for scope in scopes:
            looks = (place for place in scope.tested if place.attributes and place.root in scope.parameters)
            self.found[scope.function].consulted = {
                self._holder(place._replace(inside=inside))
                for place in looks
                for inside in (False, True)
                if (place.name, inside) in self._held
            }

    @staticmethod
    def _containers_made_per_object(scopes: list[_Scope]) -> set[str]:
        made: set[str] = set()
        borrowed: set[str] = set()
        for scope in scopes:
            for place, values, *_ in scope.stores:
                if place.root == "self" and len(place.attributes) == 1 and not place.inside:
                    lent = scope.place(values[0]) or isinstance(values[0], (ast.IfExp, ast.BoolOp))
                    (borrowed if lent else made).add(place.name)
        return made - borrowed

    def _keeper(self, scope: _Scope) -> Keeper:
        keeper, function = Keeper(), scope.function
        bound = {*scope.parameters, *scope.local}
        keeper.tested = {WHEN_TESTED + place.name for place in scope.tested if place.root not in bound}
        decorators = [last_name(decorator) for decorator in function.decorator_list]
        if any(map(_MEMOIZING.search, decorators)):
            others = [name for name in decorators if name not in _PLAIN_DECORATORS]
            unnamed = len(others) > 1 or function.name.endswith("__")
            keeper.places.add(EVERY_IMPORTER if unnamed else function.name)
            keeper.tails.append((function.body, function.body[0]))
        for store in scope.stores:
            if self._classify(store, scope, keeper):
                keeper.tails.append((store.block, store.statement))
                keeper.given |= any(_is_argument(value, scope) for value in store.values)
        return keeper

    def _classify(self, store: Store, scope: _Scope, keeper: Keeper) -> bool:
        """Add the store's place to the keeper, unless it is ordinary state that nothing treats as a cache."""
        place = store.place
        tested = store.unless_present or place.name in self._tested
        around = [self._scopes[each] for each in scope.around if isinstance(each, FUNCTIONS)]
        enclosed = any(place.root in each.local or place.root in each.parameters for each in around)
        if place.root in self._globals and not (enclosed or place.root in (*scope.local, *scope.parameters)):
            keeper.places.update((place.root, place.name) if tested else (place.root,))
        elif scope.name.rpartition(".")[0].lower().startswith("test_") or scope.function.name[:5] == "test_":
            return False  # what a test builds for itself ends with it
        elif place.root in ("cls", "mcs", "klass", "metacls", EVERY_IMPORTER):
            keeper.places.add(place.name)
        elif place.root in scope.parameters:
            return self._classify_parameter(place, tested, scope, keeper)
        elif enclosed and (tested or place.root in scope.outer):
            keeper.places.add(IN_CLOSURE + place.root)
        elif place.root in ("os", "sys"):  # `environ` and `path` are tested everywhere, and seldom as caches
            if not (store.unless_present or any(each.name == place.name for each in scope.tested)):
                return False
            keeper.places.add(IN_CLOSURE + place.root)
        elif place.root in scope.outer:
            keeper.places.add(place.name)
        elif place.root in self._imported and place.root not in scope.local:
            keeper.places.add(WHEN_TESTED + place.name)
        else:
            return False
        return True

    def _classify_parameter(self, place: Place, tested: bool, scope: _Scope, keeper: Keeper) -> bool:
        if scope.function.name == "__missing__":
            keeper.places.add(EVERY_IMPORTER)
        elif not tested:
            return False
        elif scope.has_shared_default(place.root):
            keeper.places.add(IN_CLOSURE + place.root)
        elif place.root in scope.deleted:  # a probe could not name it
            keeper.places.add(place.name)
        elif (
            scope.function.name in _CONSTRUCTORS
            and self._holder(place) == ("self",)
            and self._constructs_anew
        ):
            return False
        else:
            keeper.holders.add(self._holder(place))
            self._held.add((place.name, place.inside))
        return True

    def _holder(self, place: Place) -> Holder:
        depth = len(place.attributes)
        if depth == 0 or (depth == 1 and (not place.inside or place.name in self._own_containers)):
            return (place.root,)
        return place.root, *place.attributes, *[INSIDE] * place.inside

    def _add_callers_of_setters(self, scopes: list[_Scope]) -> None:
        """In `mark_loaded(); load()`, the caller goes on to fill what its callee has claimed."""
        shared = {function.name: keeper.places for function, keeper in self.found.items() if keeper.places}
        for scope in scopes:
            names = {place.name for place in scope.tested}
            for callee, statement, block in scope.calls:
                if places := names.intersection(shared.get(callee, ())):
                    self.found[scope.function].places |= places
                    self.found[scope.function].tails.append((block, statement))


def _targets(targets: Sequence[ast.expr]) -> Iterator[ast.expr]:
    waiting = list(targets)
    for target in waiting:
        if isinstance(target, (ast.Tuple, ast.List)):
            waiting += target.elts
        else:
            yield target.value if isinstance(target, ast.Starred) else target


def _is_argument(value: ast.expr, scope: _Scope) -> bool:
    parts = value.elts if isinstance(value, (ast.Tuple, ast.List)) else [value]
    return any(isinstance(part, ast.Name) and part.id in scope.parameters for part in parts)


def _assigned_names(body: list[ast.stmt]) -> Iterator[str]:
    for statement in statements(body):
        if isinstance(statement, (ast.Assign, ast.AnnAssign)):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            yield from (target.id for target in _targets(targets) if isinstance(target, ast.Name))
        elif isinstance(statement, (*FUNCTIONS, ast.ClassDef)):
            yield statement.name


def _imported_names(bodies: list[list[ast.stmt]]) -> set[str]:
    imports = (
        each for body in bodies for each in statements(body) if isinstance(each, (ast.Import, ast.ImportFrom))
    )
    return {alias.asname or alias.name.partition(".")[0] for each in imports for alias in each.names}


def _wrapped_names(module: ast.Module) -> Iterator[str]:
    """`f` for `g = lru_cache()(f)`, and the names of memoized classes."""
    bodies = [module.body]
    for _, node, _ in definitions(module):
        bodies.append(node.body)
        if isinstance(node, ast.ClassDef) and any(
            _MEMOIZING.search(last_name(d)) for d in node.decorator_list
        ):
            yield node.name
    for body, statement in ((body, statement) for body in bodies for statement in statements(body)):
        value = getattr(statement, "value", None)
        if not isinstance(value, ast.Call):
            continue
        if _MEMOIZER.fullmatch(last_name(value)) or (
            body is module.body and last_name(value) == "defaultdict"
        ):
            for argument in value.args:
                inner = argument.body if isinstance(argument, ast.Lambda) else argument
                if isinstance(argument, (ast.Lambda, ast.Name, ast.Attribute)):
                    yield last_name(inner)
