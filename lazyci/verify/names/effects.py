"""What an import-time statement may change, beyond the names that it binds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lazyci.verify.names import pure
from lazyci.verify.names.modules import BINDING, FOREIGN, MODULE, ModuleSet, ResolvedName
from lazyci.verify.recorder.outline import actions as verbs
from lazyci.verify.recorder.outline.actions import Action
from lazyci.verify.recorder.outline.definitions import (
    CLASS,
    FRESH,
    FUNCTION,
    GENERATOR,
    OTHER,
    SIGNATURE,
    VALUE,
    DefinitionPart,
)

Name = tuple[str, str]  # a file, and a global in it
# What a function's first argument is, for the function that is being followed.
_ANY, _NEW = "any", "new"  # new: the object under construction, or the function that is being decorated
_CONSTRUCTORS = ("__new__", "__init__", "__post_init__")


class Effects:
    """The globals that a statement may alter, and whether it may alter anything else."""

    def __init__(self, project: ModuleSet, path: str, definition: DefinitionPart) -> None:
        self._project = project
        self.touched: set[Name] = set()
        self.filled: set[Name] = set()  # of those, the containers that it adds to or takes from
        self.unbounded = False
        self.makes_a_fixture = False
        self.calls_foreign = False  # something that is not known to be pure
        self._followed: set[tuple[str, str, str, Name | None]] = set()
        self._in_class = bool(definition.owner)
        for verb, chain in definition.actions:
            root = chain.partition(".")[0]
            if definition.owner and root != chain and project.bindings(path, root, definition.owner):
                self._method(chain.rpartition(".")[2])  # `@name.setter`
            else:
                self._act(path, (verb, chain), "", _ANY, None)
        if definition.kind == OTHER and definition.part == VALUE:
            self._read_values(path, definition)

    def _read_values(self, path: str, definition: DefinitionPart) -> None:
        project = self._project
        callees = (project.resolve(path, chain) for verb, chain in definition.actions if verb == verbs.CALL)
        alters = any(each.kind == FOREIGN and each.place in pure.DECORATORS for each in callees)
        for chain in definition.mentions.chains:
            target = project.resolve(path, chain)
            if target.kind == BINDING and (alters or self._changes_when_read(target)):
                self.touched.add((target.place, target.name))

    def _changes_when_read(self, target: ResolvedName) -> bool:
        """As an iterator does, a defaultdict, or an object whose properties or operators store."""
        project, path = self._project, target.place
        for binding in project.bindings(path, target.name):
            if binding.alias == FRESH and any(chain.endswith("defaultdict") for _, chain in binding.actions):
                return True
            maker = project.resolve(path, binding.alias.removesuffix("()"))
            if not binding.alias.endswith("()") or maker.rest:
                continue
            if (
                pure.makes_an_iterator(maker.place)
                if maker.kind == FOREIGN
                else self._stores_unasked(maker, target.rest)
            ):
                return True
        return False

    def _stores_unasked(self, maker: ResolvedName, attributes: tuple[str, ...]) -> bool:
        project = self._project
        if maker.kind != BINDING:
            return False
        if not project.is_class(maker.place, maker.name):
            parts = (each for each in project.definitions(maker.place) if each.names == [maker.name])
            return any(each.part == SIGNATURE and GENERATOR in (each.elements or ()) for each in parts)
        for path, owner in ancestors(project, (maker.place, maker.name)):
            outline = project.outline(path)
            for function, found in outline.functions.items() if outline else ():
                around, _, name = function.partition(".")
                is_special = name.endswith("__") and name not in _CONSTRUCTORS
                is_unasked = is_special or name in attributes[:1] or name in pure.METHODS
                if around == owner and is_unasked and any(map(_stores, found.actions)):
                    return True
        return False

    def _act(self, path: str, action: Action, function: str, first: str, owner: Name | None) -> None:
        verb, name = action
        match verb:
            case verbs.CALL | verbs.DECORATE | verbs.DECORATE_BY_CALL:
                self._call(self._project.resolve(path, name), verb)
            case verbs.DERIVE:
                self._derive(self._project.resolve(path, name))
            case verbs.METACLASS:
                self._foreign(self._project.resolve(path, name))
            case verbs.FILL:
                self._fill(self._project.resolve(path, name))
            case verbs.REBIND:
                self.touched.add((path, name))
            case verbs.NESTED:
                self._follow(path, f"{function}.{name}", _ANY, owner)
            case verbs.OWN_METHOD if owner:
                self._own_method(owner, name, first)
            case verbs.METHOD:
                self._method(name)
            case verbs.FILL_FIRST:
                self.unbounded |= first != _NEW
            case verbs.RETURNS_OTHER:
                pass
            case _:
                self.unbounded = True

    def _method(self, name: str) -> None:
        if name not in pure.METHODS:
            self.unbounded = self.calls_foreign = True

    def _foreign(self, target: ResolvedName) -> None:
        self.makes_a_fixture |= target.kind == FOREIGN and target.place.endswith(".fixture")
        if not (target.kind == FOREIGN and pure.is_pure(target.place)):
            self.unbounded = True
            self.calls_foreign |= target.kind != BINDING

    def _call(self, target: ResolvedName, verb: str) -> None:
        if target.kind != BINDING:
            self._foreign(target)
            return
        for binding in self._project.bindings(target.place, target.name):
            if binding.kind == FUNCTION and not target.rest:
                self._call_function(target.place, binding, verb)
            elif binding.kind == CLASS and verb == verbs.CALL and len(target.rest) < 2:
                self._call_class((target.place, target.name), target.rest)
            elif self._is_plain_value(target, binding):
                self._use_value(target, binding)
            else:
                self._call_object(target, binding)

    def _call_object(self, target: ResolvedName, binding: DefinitionPart) -> None:
        self.unbounded = True
        self.touched.add((target.place, target.name))
        maker = self._project.resolve(target.place, binding.alias.removesuffix("()"))
        is_own = len(target.rest) == 1 and binding.alias.endswith("()") and not maker.rest
        self.calls_foreign |= not (is_own and any(self._members((maker.place, maker.name), target.rest[0])))

    def _is_plain_value(self, target: ResolvedName, binding: DefinitionPart) -> bool:
        """Whether it is a literal, or the standard library or pytest made it: a path, a pattern, a mark."""
        if not binding.alias.endswith("()"):
            return bool(target.rest) and binding.kind != CLASS
        path = target.place
        maker = self._project.resolve(path, binding.alias.removesuffix("()"))
        return (
            maker.kind == FOREIGN and pure.is_pure(maker.place) and not maker.place.startswith("functools.")
        )

    def _use_value(self, target: ResolvedName, binding: DefinitionPart) -> None:
        if binding.alias.endswith("()"):
            self._foreign(self._project.resolve(target.place, binding.alias.removesuffix("()")))
        if target.rest and target.rest[-1] not in pure.METHODS:
            self.touched.add((target.place, target.name))
            if target.rest[-1] in pure.FILLING_METHODS:
                self.filled.add((target.place, target.name))
            if not (
                binding.alias == FRESH and len(target.rest) == 1 and target.rest[0] in pure.FILLING_METHODS
            ):
                self.unbounded = self.calls_foreign = True

    def _call_function(self, path: str, binding: DefinitionPart, verb: str) -> None:
        name = binding.names[0]
        for decorator in binding.actions:  # a wrapper of the project's may do more than the function
            if self._project.resolve(path, decorator[1]).kind != FOREIGN:
                self.unbounded = True
            self._act(path, decorator, "", _ANY, None)
        self._follow(path, name, _NEW if verb == verbs.DECORATE else _ANY, None)
        outline = self._project.outline(path)
        if verb == verbs.DECORATE_BY_CALL and outline and name in outline.functions:
            self.unbounded |= any(each[0] == verbs.RETURNS_OTHER for each in outline.functions[name].actions)
            for inner in outline.functions:
                if inner.rpartition(".")[0] == name:
                    self._follow(path, inner, _NEW, None)

    def _call_class(self, owner: Name, rest: tuple[str, ...]) -> None:
        self._derive(ResolvedName(BINDING, *owner))
        if rest:
            self._own_method(owner, rest[0], _ANY)
        else:
            for name in _CONSTRUCTORS:
                self._own_method(owner, name, _NEW)
            # A descriptor is told of the class that it stands in, and may change that.
            self.unbounded |= self._in_class and any(self._members(owner, "__set_name__"))

    def _own_method(self, owner: Name, name: str, first: str) -> None:
        found = list(self._members(owner, name))
        for (path, class_name), binding in found:
            self.unbounded |= binding.kind != FUNCTION
            self._follow(path, f"{class_name}.{name}", first, owner)
        if not found and not name.startswith("__") and not (first == _NEW and name in pure.FILLING_METHODS):
            self._method(name)

    def _members(self, owner: Name, name: str) -> Iterator[tuple[Name, DefinitionPart]]:
        for each in ancestors(self._project, owner):
            yield from ((each, binding) for binding in self._project.bindings(each[0], name, each[1]))

    def _derive(self, base: ResolvedName) -> None:
        if base.kind != BINDING or not self._project.is_class(base.place, base.name):
            self._foreign(base)
            return
        for path, name in ancestors(self._project, (base.place, base.name)):
            if self._project.bindings(path, "__init_subclass__", name):
                self._follow(path, f"{name}.__init_subclass__", _NEW, (path, name))
            for verb, chain in self._project.bindings(path, name)[0].actions:
                target = self._project.resolve(path, chain)
                if verb == verbs.METACLASS or (
                    verb == verbs.DERIVE and not self._project.is_class(*target[1:3])
                ):
                    self._foreign(target)

    def _fill(self, target: ResolvedName) -> None:
        if target.kind == BINDING:
            self.touched.add((target.place, target.name))
            bindings = self._project.bindings(target.place, target.name)
            is_own = all(
                each.alias == FRESH or each.kind in (CLASS, FUNCTION) or not each.alias for each in bindings
            )
            self.unbounded |= bool(target.rest) or not is_own or not any(map(_makes_its_value, bindings))
        else:
            self.unbounded = True
            if target.kind == MODULE and (file := self._project.file(target)):
                self.touched.update(
                    (file, name) for each in self._project.definitions(file) for name in each.names
                )

    def _follow(self, path: str, function: str, first: str, owner: Name | None) -> None:
        if (path, function, first, owner) in self._followed:
            return
        self._followed.add((path, function, first, owner))
        outline = self._project.outline(path)
        found = outline.functions.get(function) if outline else None
        self.unbounded |= found is None
        for action in found.actions if found else ():
            self._act(path, action, function, first, owner)


def _stores(action: Action) -> bool:
    verb, name = action
    return verb in (verbs.FILL, verbs.FILL_FIRST, verbs.REBIND, verbs.UNKNOWN) or name in pure.FILLING_METHODS


def _makes_its_value(binding: DefinitionPart) -> bool:
    return binding.alias == FRESH or binding.kind in (CLASS, FUNCTION)


def ancestors(project: ModuleSet, owner: Name) -> list[Name]:
    """The class, and its bases within the project."""
    found = [owner]
    for path, name in found:
        for base in _bases(project, path, project.bindings(path, name)):
            if base.kind == BINDING and project.is_class(base.place, base.name) and base[1:3] not in found:
                found.append((base.place, base.name))
    return found


def _bases(project: ModuleSet, path: str, bindings: Iterable[DefinitionPart]) -> Iterator[ResolvedName]:
    for binding in bindings:
        yield from (project.resolve(path, chain) for verb, chain in binding.actions if verb == verbs.DERIVE)
