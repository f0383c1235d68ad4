"""One version of the project's modules, and what each dotted name in them stands for."""

from __future__ import annotations

import builtins
import posixpath
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from lazyci.verify.recorder.outline.definitions import CLASS, IMPORT, VALUE, DefinitionPart, Outline
from lazyci.verify.recorder.outline.mentions import IMPORTED

MODULE, BINDING, FOREIGN, UNKNOWN = "module", "binding", "foreign", "unknown"
STAR = "*"
_DEEPEST = 20  # aliases and re-exports in a row


class ResolvedName(NamedTuple):
    """What a chain of names leads to."""

    kind: str
    place: str = ""  # a module's path without its ending, a binding's file, or a foreign dotted name
    name: str = ""  # of the binding
    rest: tuple[str, ...] = ()  # the attributes that follow it

    @property
    def is_standard(self) -> bool:
        return self.kind == FOREIGN and self.place.partition(".")[0] in sys.stdlib_module_names


class ModuleSet:
    """The modules as a recording saw them, or as they are now."""

    def __init__(
        self, modules: Collection[str], loaded: Collection[str], outline: Callable[[str], Outline | None]
    ) -> None:
        self._modules, self._loaded = {path for path in (*modules, *loaded) if path.endswith(".py")}, loaded
        self.outline = cache(outline)
        self._bindings = cache(self._index)
        self._resolved: dict[tuple[str, str], ResolvedName] = {}

    def definitions(self, path: str) -> list[DefinitionPart]:
        found = self.outline(path)
        return found.definitions if found else []

    def bindings(self, path: str, name: str, owner: str = "") -> list[DefinitionPart]:
        return self._bindings(path).get((owner, name), [])

    def _index(self, path: str) -> dict[tuple[str, str], list[DefinitionPart]]:
        found = defaultdict(list)
        for each in self.definitions(path):
            for name in each.names if each.part == VALUE else ():
                found[each.owner, name].append(each)
        return found

    def is_class(self, path: str, name: str) -> bool:
        return [each.kind for each in self.bindings(path, name)] == [CLASS]

    def file(self, target: ResolvedName) -> str | None:
        """The file of a module. A namespace package has none."""
        endings = ("/__init__.py", ".py") if target.kind == MODULE else ()
        return next((path for ending in endings if (path := target.place + ending) in self._modules), None)

    @cached_property
    def _folders(self) -> set[str]:
        return {path[:index] for path in self._modules for index, letter in enumerate(path) if letter == "/"}

    @cached_property
    def _top_levels(self) -> dict[str, list[str]]:
        """Whatever does not lie in a package may lie on `sys.path`."""
        found = defaultdict(list)
        for stem in sorted({*self._folders, *(path.removesuffix(".py") for path in self._modules)}):
            folder, _, name = stem.rpartition("/")
            if not folder or f"{folder}/__init__.py" not in self._modules:
                found[name].append(stem)
        return found

    @cached_property
    def _loaded_stems(self) -> set[str]:
        folders = (
            path[:index] for path in self._loaded for index, letter in enumerate(path) if letter == "/"
        )
        return {*folders, *(path.removesuffix(".py") for path in self._loaded)}

    def _top_level(self, name: str, importer: str) -> ResolvedName:
        stems = self._top_levels.get(name, [])
        if name in sys.stdlib_module_names:
            stems = [stem for stem in stems if self.file(ResolvedName(MODULE, stem)) in self._loaded]
        stems = [stem for stem in stems if stem in self._loaded_stems] or stems
        beside = [stem for stem in stems if posixpath.dirname(stem) == posixpath.dirname(importer)]
        if (
            len(stems := beside or [each for each in stems if self.file(ResolvedName(MODULE, each))] or stems)
            > 1
        ):
            return ResolvedName(UNKNOWN)
        return ResolvedName(MODULE, stems[0]) if stems else ResolvedName(FOREIGN, name)

    def _submodule(self, stem: str, name: str) -> ResolvedName | None:
        child = f"{stem}/{name}" if stem else name
        return (
            ResolvedName(MODULE, child) if f"{child}.py" in self._modules or child in self._folders else None
        )

    def modules_on_the_way(self, path: str, chain: str) -> list[ResolvedName]:
        """The modules that importing the chain loads: each package, and the last name if it is a module."""
        target, names = self._start(path, chain)
        found = [target]
        for name in names:
            if target.kind != MODULE or not (inner := self._submodule(target.place, name)):
                break
            found.append(target := inner)
        return found

    def _start(self, path: str, chain: str) -> tuple[ResolvedName, list[str]]:
        dotted = chain.removeprefix(IMPORTED)
        names = dotted.lstrip(".").split(".")
        if level := len(dotted) - len(dotted.lstrip(".")):
            folder = posixpath.normpath(posixpath.join(posixpath.dirname(path), *[".."] * (level - 1)))
            return ResolvedName(MODULE, "" if folder == "." else folder), names
        return self._top_level(names[0], path), names[1:]

    def resolve(self, path: str, chain: str, depth: int = 0) -> ResolvedName:
        """Follow imports and plain aliases, to a definition or out of the project."""
        if (path, chain) not in self._resolved:
            self._resolved[path, chain] = ResolvedName(UNKNOWN)  # imports may run in a circle
            if depth < _DEEPEST:
                self._resolved[path, chain] = self._resolve(path, chain, depth + 1)
        return self._resolved[path, chain]

    def _resolve(self, path: str, chain: str, depth: int) -> ResolvedName:
        if chain.startswith(IMPORTED):
            target, names = self._start(path, chain)
        else:
            root, *names = chain.split(".")
            builtin = (
                ResolvedName(FOREIGN, f"builtins.{root}")
                if hasattr(builtins, root)
                else ResolvedName(UNKNOWN)
            )
            target = self._global(path, root, depth) or builtin
        for index, name in enumerate(names):
            if target.kind == FOREIGN:
                return ResolvedName(FOREIGN, ".".join([target.place, *names[index:]]))
            if target.kind != MODULE:
                return target._replace(rest=(*target.rest, *names[index:]))
            file, inner = self.file(target), self._submodule(target.place, name)
            # In `from package.module import name`, only the last word can be something else than a module.
            is_module = inner and chain.startswith(IMPORTED) and (index + 1 < len(names) or file == path)
            bound = self._global(file, name, depth) if file and not is_module else None
            target = bound if bound and bound.kind != UNKNOWN else inner or ResolvedName(UNKNOWN)
        return target

    def _global(self, path: str, name: str, depth: int) -> ResolvedName | None:
        found = self.bindings(path, name)
        aliases = {each.alias if each.kind == IMPORT or each.alias[-1:].isalnum() else "" for each in found}
        if len(aliases) == 1 and (alias := aliases.pop()):
            target = self.resolve(path, alias, depth)
            if found[0].kind == IMPORT or target.kind != UNKNOWN:
                return target
        if found:
            return ResolvedName(BINDING, path, name)
        for source in self.star_sources(path):
            file = self.file(source)
            if file and (target := self.resolve(file, name, depth)).kind != UNKNOWN:
                return target
        return None

    def star_sources(self, path: str) -> Iterator[ResolvedName]:
        found = self.outline(path)
        for bound, chain in found.imports if found else ():
            if bound == STAR:
                yield self.modules_on_the_way(path, chain)[-1]
