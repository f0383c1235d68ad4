"""Follow a value through the names that hold it, to all the recorded code that can get at it."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from lazyci.verify.names.context import NameContext
from lazyci.verify.names.effects import Name
from lazyci.verify.names.modules import STAR, ModuleSet
from lazyci.verify.names.uses import Usage
from lazyci.verify.reasons import Reason, any_effect
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.outline.definitions import (
    ANNOTATION,
    AUTOUSE,
    DOCSTRING,
    FUNCTION,
    SIGNATURE,
    DefinitionPart,
)

_MANGLED = re.compile(r"_[^_]\w*?(__\w+)")
_READ_BY_PYTEST = re.compile(
    r"pytest.*|(setup|teardown|setUp|tearDown)(_?[mM]odule|_function)?|collect_ignore.*|__test__"
)


class NameReach:
    """The numbers of the functions and facts that lead to some values, each with a reason."""

    _makes_conditions = False

    def __init__(self, context: NameContext) -> None:
        self._context, self._recording, self._uses = context, context.recording, context.uses
        self.numbers: dict[int, Reason] = {}
        self.names: set[Name] = set()
        self.definitions: dict[int, tuple[str, DefinitionPart]] = {}  # by identity
        self._leading: set[int] = set()  # the numbers, and all that lead to them
        self._members: set[tuple[str, str, str]] = set()
        self.is_finished = False
        self._waiting: deque[Callable[[], None]] = deque()

    def finish(self) -> NameReach:
        while self._waiting:
            self._waiting.popleft()()
        self.is_finished = True
        return self

    def add(self, numbers: Iterable[int], why: Reason) -> None:
        fresh = [number for number in numbers if number not in self.numbers]
        self.numbers.update(dict.fromkeys(fresh, why))
        if fresh and self._recording.statements:
            self._waiting.append(partial(self._follow_into_statements, fresh, why))

    def _follow_into_statements(self, numbers: list[int], why: Reason) -> None:
        """A statement that ran such code, or read such a fact, may have got the value too."""
        waiting = [number for number in numbers if number not in self._leading]
        self._leading.update(waiting)
        for number in waiting:
            holders = [each for each in self._recording.holders.get(number, ()) if each not in self._leading]
            self._leading.update(holders)
            waiting += holders
            if number in self._recording.statements:
                self._statement_ran(number, why)

    def _statement_ran(self, number: int, why: Reason) -> None:
        path, line = self._recording.statements[number]
        found = [each for each in self._context.before.definitions(path) if each.line == line]
        running = [each for each in found if each.actions] or [
            each for each in found if each.part != DOCSTRING
        ]
        for definition in running:
            self.add_definition(path, definition, why)
        if not found:
            self.add(self._recording.module(path), why)

    def add_sites(self, sites: Iterable[Usage], why: Reason) -> None:
        sites = list(sites)
        self.add((site.number for site in sites if site.number is not None), why)
        for site in sites:
            if site.definition:
                self.add_definition(site.path, site.definition, why)

    def add_name(self, path: str, name: str, why: Reason) -> None:
        if (path, name) not in self.names:
            self.names.add((path, name))
            self._waiting.append(partial(self._follow_name, path, name, why))

    def _follow_name(self, path: str, name: str, why: Reason) -> None:
        context, recording, uses = self._context, self._recording, self._uses
        if name == STAR:
            self.add(recording.module(path), why)
            return
        if private := _MANGLED.fullmatch(name):
            self.add_name(path, private[1], why)
        found = uses.of(name)
        self.add(uses.defined_in(path, name), why)
        for member in ("", name):
            self.add(recording.fact(facts.MEMBERS, facts.member_of(path, member)), why)
        self.add_sites(
            [*found.as_global.get(path, ()), *uses.opening_globals(path), *uses.handing_module(path)], why
        )
        self._add_found_on_the_module(path, name, why)
        for importer in uses.star_importers.get(path, ()):
            self.add_name(importer, name, why)
        if self._library_finds(path, name):
            self.add(
                recording.module(path), why._replace(text=f"{why.text}; a library may look up {name} there")
            )
        if context.is_read_by_pytest(path) or (
            path.endswith("__init__.py") and _READ_BY_PYTEST.fullmatch(name)
        ):
            self._follow_into_pytest(path, name, why)

    def _add_found_on_the_module(self, path: str, name: str, why: Reason) -> None:
        """Code that spells the name as an attribute finds it if it has got hold of the module itself."""
        context, sites = self._context, self._uses.of(name).of_any_object
        finders = self._finders(name, sites)
        if not (sites or finders):
            return
        is_held = any(site.number is not None for site in self._uses.holding_module(path))
        if is_held and not self._makes_conditions and not any(site.definition for site in sites):
            self.add(finders, why)  # who else holds the module makes no difference, and takes long to find
            return
        if path not in context.module_holders:
            holders = context.module_holders[path] = NameReach(context)
            holders.add_module(path, why)
            holders.finish()
        holders = context.module_holders[path]
        is_anywhere = not holders.is_finished or holders.numbers.keys() & self._recording.module(path)
        for site in sites:
            if site.definition and (is_anywhere or id(site.definition) in holders.definitions):
                self.add_definition(site.path, site.definition, why)
            elif site.definition and holders.numbers:  # it may hand the word to code that has the module
                finders |= self._numbers_reached_from(site)
        self._add_among(self._recording.module(path) if is_anywhere else set(holders.numbers), finders, why)

    def _numbers_reached_from(self, site: Usage) -> set[int]:
        known = self._context.site_reaches
        if id(site.definition) not in known:
            reach = known[id(site.definition)] = NameReach(self._context)
            reach.add_sites([site], Reason(""))
            reach.finish()
        reach = known[id(site.definition)]
        return set(reach.numbers) if reach.is_finished else self._recording.module(site.path)

    def add_module(self, path: str, why: Reason) -> None:
        """Whatever gets at the module as an object: by its name, or by importing what it is told to."""
        self.add_sites(self._uses.holding_module(path), why)
        if self._context.is_test_file(path):  # as `request.module`
            self.add_sites(self._uses.of("module").of_any_object, why)
        for word in self._uses.dotted_names(path):
            self.add(self._recording.fact(facts.NAME, word), why)
            self.add(self._context.texts.facts_naming(word), why)
        if any(module == path for module, _ in self._recording.data["exposed"]):
            self.add(self._recording.module(path), why)

    def _finders(self, name: str, sites: list[Usage]) -> set[int]:
        """What may look the name up in whatever object it is handed."""
        sites = [*sites, *self._uses.handing_getattr]
        numbers = {site.number for site in sites if site.number is not None}
        return numbers.union(self._recording.fact(facts.NAME, name), self._context.texts.facts_naming(name))

    def _library_finds(self, path: str, name: str) -> bool:
        texts = self._context.texts
        importers = tuple(library for module, library in self._recording.data["exposed"] if module == path)
        if not importers:
            return False
        if name.startswith("__") and name.endswith("__"):
            return texts.libraries.asks_for(importers, name)
        if b".__dict__." in texts.libraries.text(importers):
            return True
        before = self._context.before
        if before.bindings(path, name) or any(before.star_sources(path)):
            return texts.library_asks_for(name)
        return texts.libraries.asks_for(importers, name) or texts.library_tests_for(name)

    def _follow_into_pytest(self, path: str, name: str, why: Reason) -> None:
        if _READ_BY_PYTEST.fullmatch(name):
            self.add(self._recording.module(path), why)
        self._add_fixture(path, name, why)
        for project in (self._context.before, self._context.now):  # a fixture may be imported
            target = project.resolve(path, name)
            for binding in project.bindings(target.place, target.name) if target.name else ():
                if binding.fixture:
                    self._add_fixture(path, binding.fixture, why)

    def _add_fixture(self, path: str, name: str, why: Reason) -> None:
        if name == AUTOUSE:
            self.add(self._recording.module(path), why)
        else:
            self._add_among(self._recording.module(path), self._recording.fact(facts.FIXTURE, name), why)

    def _add_among(self, holders: set[int], finders: set[int], why: Reason) -> None:
        """What has both, an object and the word to look up in it. A reach keeps to the second."""
        self.add(finders if holders else (), why)

    def add_definition(
        self, path: str, definition: DefinitionPart, why: Reason, version: ModuleSet | None = None
    ) -> None:
        """The statement gets the value. Without a `version`, it stands in both."""
        if id(definition) not in self.definitions:
            self.definitions[id(definition)] = path, definition
            self._waiting.append(partial(self._follow_definition, path, definition, why, version))

    def _follow_definition(
        self, path: str, definition: DefinitionPart, why: Reason, version: ModuleSet | None
    ) -> None:
        context = self._context
        for project in [version] if version else self._versions():
            effects = context.effects(project, path, definition)
            if effects.unbounded:
                self.add(self._recording.module(path), any_effect(path, definition.line, why))
            if effects.makes_a_fixture and not definition.fixture:  # of any name, or autouse
                self.add(self._recording.module(path), why)
            for touched in sorted(effects.touched):
                self.add_name(*touched, why)
        if context.is_test(path, definition):
            self._add_test(path, definition, why)
        elif definition.part in (ANNOTATION, DOCSTRING) and definition.names != ["__doc__"]:
            self._add_prose(path, definition, why)
        elif definition.fixture:
            self._add_fixture_definition(path, definition, why)
        elif definition.part == SIGNATURE:
            self._add_signature(path, definition, why)
        else:
            self._add_bound(path, definition, why)

    def _versions(self) -> list[ModuleSet]:
        return [self._context.before]

    def _add_bound(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        for name in definition.names:
            if not definition.owner:
                self.add_name(path, name, why)
            elif (path, definition.owner, name) not in self._members:
                self._members.add((path, definition.owner, name))
                self._add_member(path, definition.owner, name, why)
        if definition.owner and not definition.names:
            self.add_name(path, definition.owner, why)

    def _add_fixture_definition(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        if definition.owner and definition.fixture == AUTOUSE:
            self.add_name(path, definition.owner, why)
        elif definition.owner:
            self._add_fixture(path, definition.fixture, why)
        else:
            self._add_fixture(path, definition.fixture, why)
            for site in self._uses.of(definition.names[0]).as_global.get(path, ()):
                self.add_sites([site], why)
            for importer in self._uses.star_importers.get(path, ()):
                self.add_name(importer, definition.names[0], why)

    def _add_test(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        self.add(self._uses.defined_in(path, qualified(definition)), why)

    def _add_signature(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        """A default serves those who run the function, or inspect it."""
        name = qualified(definition)
        self.add(self._uses.defined_in(path, name), why)
        self.add(self._recording.fact(facts.SIGNATURE, facts.member_of(path, name)), why)

    def _add_prose(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        """A library that reads an annotation may make objects of the class that it names."""
        if definition.kind == FUNCTION:
            self.add(self._recording.fact(facts.SIGNATURE, facts.member_of(path, qualified(definition))), why)
        elif definition.owner and self._context.reader_of(path, definition.owner):
            self._add_class(path, definition.owner, why)

    def _add_class(self, path: str, name: str, why: Reason) -> None:
        for binding in self._context.before.bindings(path, name):
            self.add_definition(path, binding, why)

    def _add_member(self, path: str, owner: str, name: str, why: Reason) -> None:
        if self._context.reader_of(path, owner):
            self._add_class(path, owner, why)
        elif self._context.is_found_unnamed(path, owner, name):
            self.add_name(path, owner, why)
        else:
            self.add(self._recording.fact(facts.MEMBERS, facts.member_of(path, owner)), why)
            self.add_spellers(name, why)

    def add_spellers(self, name: str, why: Reason) -> None:
        """All that can find a member of this name, whatever class it belongs to."""
        sites = self._uses.of(name).as_member
        self.add(self._finders(name, sites) | self._uses.methods.get(name, set()), why)
        self.add_sites(sites, why)


def qualified(definition: DefinitionPart) -> str:
    return ".".join(filter(None, [definition.owner, *definition.names[:1]]))
