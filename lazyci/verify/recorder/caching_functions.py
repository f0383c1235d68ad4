"""Find the functions that keep a result for later callers: memoized ones, and caches written by hand.

A result is kept either in shared state (a global, a class, a closure), which the recorder follows by name,
or in an object that the function was handed, which it follows by identity.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import Any

from .guards import GuardedStore, guarded_stores
from .holders import INSIDE
from .scopes import EVERY_IMPORTER, FunctionScope, StoragePlace, Store, bound_name, single_targets
from .syntax import FUNCTIONS, definitions, last_name, statements

Holder = tuple[str, ...]  # a parameter, and the path from it if the holder may be another object
Tail = tuple[list[ast.stmt], ast.stmt]  # a block, from a store on

IN_CLOSURE = "^"  # marks a place that only functions of the same file can name
WHEN_TESTED = "?"  # marks another module's place: it counts for the functions that test whether it is filled
_CLASSES = ("cls", "mcs", "klass", "metacls")
_CONTAINERS = ("dict", "list", "set", "defaultdict", "OrderedDict", "deque", "WeakValueDictionary")
_CONSTRUCTORS = ("__init__", "__post_init__", "__setstate__")
_MEMOIZING = re.compile(r"cache|memo|lazy|reify|once|singleton", re.IGNORECASE)
_MEMOIZERS = ("lru_cache", "cache", "cached", "ttl_cache", "lfu_cache", "memoize", "memoized", "memoise")
_PLAIN_DECORATORS = frozenset(
    {"property", "staticmethod", "classmethod", "abstractmethod", "wraps", "override", "overload", "deleter"}
    | {"contextmanager", "asynccontextmanager", "fixture"}
)


class CachingFunction:
    """What one function keeps, and where."""

    def __init__(self) -> None:
        self.places: set[str] = set()  # the shared state that it fills
        self.holders: set[Holder] = set()  # the objects that it fills
        self.consulted: set[Holder] = set()  # those in which it looks for what others have kept
        self.tested: set[str] = set()  # the shared state in which it looks
        self.fetched: list[GuardedStore] = []  # objects that it gets from elsewhere, finds empty and fills
        self.sought: set[str] = set()  # of those, the places that other functions are given values for
        self.owner = ""  # the parameter that holds its class, if it stores nowhere else
        self.is_memoized = False
        self.given = False  # it keeps an argument, which its caller made
        self.shared_tails: list[Tail] = []
        self.held_tails: list[Tail] = []


class CachingFunctions:
    """The functions of one module, each with what it caches."""

    def __init__(self, module: ast.Module, holds_tests: bool) -> None:
        self._holds_tests = holds_tests
        scopes = [
            FunctionScope(name, node, around)
            for name, node, around in definitions(module)
            if isinstance(node, FUNCTIONS)
        ]
        # A class with __new__ may hand out an old object, which __init__ then meets again.
        self._reusing = _related_classes(scopes, "__new__")
        self._wrapped = set(_wrapped_names(module))
        # Memoized here by a call, but defined elsewhere, where nothing knows of that.
        self.wrapped = self._wrapped - {scope.function.name for scope in scopes}
        self._scopes = {scope.function: scope for scope in scopes}
        self._globals = set(_assigned_names(module.body))
        self._containers = set(_container_names(module.body))
        self._imported = _imported_names([module.body, *(scope.function.body for scope in scopes)])
        self._tested = {place.name for scope in scopes for place in scope.tested}
        self._own_containers = self._containers_made_per_object(scopes)
        self._held: set[tuple[str, bool]] = set()
        self.found = {scope.function: self._read_function(scope) for scope in scopes}
        self._add_callers_of_setters(scopes)
        self.filled_at_import = self._foreign_places(module)
        given = {place for caching in self.found.values() if caching.given for place in caching.places}
        for scope in scopes:
            if not self.found[scope.function].given:
                names = {name for place in scope.tested for name in (place.name, IN_CLOSURE + place.root)}
                self.found[scope.function].sought = given & {*names, *(WHEN_TESTED + name for name in names)}
            looks = (place for place in scope.tested if place.attributes and place.root in scope.parameters)
            self.found[scope.function].consulted = {
                self._holder(place._replace(inside=inside))
                for place in looks
                for inside in (False, True)
                if (place.name, inside) in self._held
            }
            if StoragePlace("self", inside=True) in scope.tested and "self" in scope.parameters:
                self.found[scope.function].consulted.add(("self",))  # `try: return self[key]`

    def _foreign_places(self, module: ast.Module) -> list[str]:
        """What the module's own top level stores into other modules, as a plugin does that registers."""
        whole: Any = ast.parse("def module(): pass").body[0]
        whole.body = module.body
        places = [store.place for store in FunctionScope("", whole, ()).stores]
        return sorted({place.name for place in places if place.root in self._imported - {"os", "sys"}})

    @staticmethod
    def _containers_made_per_object(scopes: list[FunctionScope]) -> set[str]:
        made: set[str] = set()
        borrowed: set[str] = set()
        for scope in scopes:
            for place, values, *_ in scope.stores:
                if place.root == "self" and len(place.attributes) == 1 and not place.inside:
                    lent = scope.place(values[0]) or isinstance(values[0], (ast.IfExp, ast.BoolOp))
                    (borrowed if lent else made).add(place.name)
        return made - borrowed

    def _read_function(self, scope: FunctionScope) -> CachingFunction:
        caching, function = CachingFunction(), scope.function
        bound = {*scope.parameters, *scope.local}
        caching.tested = {WHEN_TESTED + place.name for place in scope.tested if place.root not in bound}
        decorators = [last_name(decorator) for decorator in function.decorator_list]
        others = [name for name in decorators if name not in _PLAIN_DECORATORS]
        memoized = any(map(_MEMOIZING.search, others))
        # A decorator on a method without arguments may be a descriptor that computes it once.
        if function.name in self._wrapped:
            caching.places.add(EVERY_IMPORTER)
            caching.shared_tails.append((function.body, function.body[0]))
        elif memoized or (others and scope.parameters in (["self"], ["cls"]) and not self._is_test(scope)):
            unnamed = memoized and (len(others) > 1 or function.name.endswith("__"))
            caching.places.add(EVERY_IMPORTER if unnamed else function.name)
            caching.shared_tails.append((function.body, function.body[0]))
        caching.is_memoized = bool(caching.places)
        stores = list(scope.stores)
        for guarded in (
            () if self._is_test(scope) else guarded_stores(scope, self._containers, self._imported)
        ):
            place = guarded.store.place
            if place.root not in scope.local:
                if place.attributes or place.inside or place.root not in scope.parameters:
                    stores.append(guarded.store)
            elif place.attributes and guarded.names_its_root:
                caching.fetched.append(guarded)
        for store in stores:
            found = CachingFunction()
            if self._classify(store, scope, found):
                tails = caching.shared_tails if found.places else caching.held_tails
                tails.append((store.block, store.statement))
                caching.places |= found.places
                caching.holders |= found.holders
                caching.given |= any(_is_argument(value, scope) for value in store.values)
        if _is_class_method(scope) and scope.parameters and scope.parameters[0] not in scope.deleted:
            on_class = {store.place.name for store in stores if store.place.root == scope.parameters[0]}
            if caching.places <= on_class - {place.name for place in scope.tested}:
                caching.owner = scope.parameters[0]
        return caching

    def _classify(self, store: Store, scope: FunctionScope, caching: CachingFunction) -> bool:
        """Note the store's place, unless it is ordinary state that nothing treats as a cache."""
        place = store.place
        tested = store.unless_present or place.name in self._tested
        around = [self._scopes[each] for each in scope.around if isinstance(each, FUNCTIONS)]
        enclosed = any(place.root in each.local or place.root in each.parameters for each in around)
        if place.root in self._globals and not (enclosed or place.root in (*scope.local, *scope.parameters)):
            caching.places.update((place.root, place.name) if tested else (place.root,))
        elif self._is_test(scope):
            return False  # what a test builds for itself ends with it
        elif scope.function.name in ("__getattr__", "__missing__"):  # once filled, it is not asked again
            if place.root in scope.local:
                return False
            caching.places.add(EVERY_IMPORTER + _outermost_function(scope))
        elif place.root in _CLASSES and place.root in scope.parameters and not _is_class_method(scope):
            return self._classify_parameter(place, True, scope, caching)  # a metaclass's, or a decorator's
        elif place.root in (*_CLASSES, EVERY_IMPORTER) and place.root not in scope.local:
            caching.places.add(place.name)
        elif place.root in scope.parameters:
            return self._classify_parameter(place, tested, scope, caching)
        elif enclosed and (tested or place.root in scope.outer):
            caching.places.add(IN_CLOSURE + place.root)
        elif place.root in ("os", "sys"):  # `environ` and `path` are tested everywhere, and seldom as caches
            if not (store.unless_present or any(each.name == place.name for each in scope.tested)):
                return False
            caching.places.add(IN_CLOSURE + place.root)
        elif place.root in scope.outer:
            caching.places.add(place.name)
        elif place.root in self._imported and place.root not in scope.local:
            caching.places.add(WHEN_TESTED + place.name)
        else:
            return False
        return True

    def _classify_parameter(
        self, place: StoragePlace, tested: bool, scope: FunctionScope, caching: CachingFunction
    ) -> bool:
        if not tested:
            return False
        if scope.has_shared_default(place.root):
            caching.places.add(IN_CLOSURE + place.root)
        elif place.root in scope.deleted:  # a probe could not name it
            caching.places.add(place.name)
        elif (
            scope.function.name in _CONSTRUCTORS
            and self._holder(place) == ("self",)
            and self._reusing.isdisjoint(_classes_around(scope))
        ):
            return False
        else:
            caching.holders.add(self._holder(place))
            self._held.add((place.name, place.inside))
        return True

    def _is_test(self, scope: FunctionScope) -> bool:
        """Whether pytest takes the function, or one around it, for a test."""
        for node in (*scope.around, scope.function) if self._holds_tests else ():
            if isinstance(node, FUNCTIONS):
                return node.name.startswith("test")
            if isinstance(node, ast.ClassDef) and not (node.name.startswith("Test") or node.bases):
                break
        return False

    def _holder(self, place: StoragePlace) -> Holder:
        depth = len(place.attributes)
        if depth == 0 or (depth == 1 and (not place.inside or place.name in self._own_containers)):
            return (place.root,)
        return place.root, *place.attributes, *[INSIDE] * place.inside

    def _add_callers_of_setters(self, scopes: list[FunctionScope]) -> None:
        """In `mark_loaded(); load()`, the caller goes on to fill what its callee has claimed."""
        shared = {function.name: caching.places for function, caching in self.found.items() if caching.places}
        for scope in scopes:
            names = {place.name for place in scope.tested}
            for callee, statement, block in scope.calls:
                if places := names.intersection(shared.get(callee, ())):
                    self.found[scope.function].places |= places
                    self.found[scope.function].shared_tails.append((block, statement))


def _outermost_function(scope: FunctionScope) -> str:
    """Whoever has an object of a local class relies on the function that made the class."""
    depth = next((n for n, each in enumerate(scope.around, 1) if isinstance(each, FUNCTIONS)), 0)
    return ".".join(scope.name.split(".")[:depth])


def _classes_around(scope: FunctionScope) -> list[str]:
    return [each.name for each in scope.around if isinstance(each, ast.ClassDef)]


def _related_classes(scopes: list[FunctionScope], method: str) -> set[str]:
    """The classes that have the method, and those of the module that inheritance joins them to."""
    found = {name for scope in scopes if scope.function.name == method for name in _classes_around(scope)}
    classes = {each for scope in scopes for each in scope.around if isinstance(each, ast.ClassDef)}
    families = [{each.name, *map(last_name, each.bases)} for each in classes if found]
    while joined := [family for family in families if family & found and not family <= found]:
        found.update(*joined)
    return found


def _is_class_method(scope: FunctionScope) -> bool:
    function = scope.function
    return function.name == "__new__" or "classmethod" in map(last_name, function.decorator_list)


def _is_argument(value: ast.expr, scope: FunctionScope) -> bool:
    parts = value.elts if isinstance(value, (ast.Tuple, ast.List)) else [value]
    return any(isinstance(part, ast.Name) and part.id in scope.parameters for part in parts)


def _assigned_names(body: list[ast.stmt]) -> Iterator[str]:
    for statement in statements(body):
        if isinstance(statement, (ast.Assign, ast.AnnAssign)):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            yield from (target.id for target in single_targets(targets) if isinstance(target, ast.Name))
        elif isinstance(statement, (*FUNCTIONS, ast.ClassDef)):
            yield statement.name


def _container_names(body: list[ast.stmt]) -> Iterator[str]:
    for statement in statements(body):
        value = getattr(statement, "value", None)
        if isinstance(value, (ast.Dict, ast.List, ast.Set)) or (value and last_name(value) in _CONTAINERS):
            yield from _assigned_names([statement])


def _imported_names(bodies: list[list[ast.stmt]]) -> set[str]:
    imports = (
        each for body in bodies for each in statements(body) if isinstance(each, (ast.Import, ast.ImportFrom))
    )
    return {bound_name(alias) for each in imports for alias in each.names}


def _wrapped_names(module: ast.Module) -> Iterator[str]:
    """`f` for `g = lru_cache()(f)` in code that runs at import or builds an object; and memoized classes."""
    bodies = [module.body]
    for _, node, around in definitions(module):
        if isinstance(node, ast.ClassDef) and not around:
            bodies.append(node.body)
            if any(_MEMOIZING.search(last_name(decorator)) for decorator in node.decorator_list):
                yield node.name
        elif node.name == "__init__":
            bodies.append(node.body)
    for body in bodies:
        memoizers = (*_MEMOIZERS, "defaultdict") if body is module.body else _MEMOIZERS
        for statement in statements(body):
            value = getattr(statement, "value", None)
            if isinstance(value, ast.Call) and last_name(value) in memoizers:
                functions = (each.body if isinstance(each, ast.Lambda) else each for each in value.args)
                yield from filter(None, map(last_name, functions))
