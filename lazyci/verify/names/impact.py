"""Which recorded code a changed name, member or signature can affect."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from lazyci.verify.names.context import NameContext
from lazyci.verify.names.effects import Name, ancestors
from lazyci.verify.names.modules import ModuleSet
from lazyci.verify.names.reach import NameReach, qualified
from lazyci.verify.names.uses import Usage
from lazyci.verify.reasons import Reason
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.outline.definitions import (
    ANNOTATION,
    CLASS,
    DOCSTRING,
    IMPORT,
    PARAMETERS,
    SIGNATURE,
    DefinitionPart,
)

_NO_REASON = Reason("")


class JointCondition(NamedTuple):
    """A test is affected if it leads to one of the first numbers, and to one of the second, or to none."""

    first: frozenset[int]
    second: frozenset[int]
    needs_second: bool
    why: Reason


class NameImpact(NameReach):
    """Like a reach, but it spares a test that gets at an object and cannot find the part that changed."""

    _makes_conditions = True

    def __init__(self, context: NameContext) -> None:
        super().__init__(context)
        self.conditions: list[JointCondition] = []
        self.parameters: dict[int, Reason] = {}  # affected only if the test's own parameters differ
        self.to_import: dict[str, Reason] = {}  # modules whose import-time code may go otherwise
        self.hooks: Reason | None = None  # set if pytest itself may behave otherwise
        self._reach_of = cache(self._reach)
        self._signatures: list[tuple[str, DefinitionPart, Reason]] = []

    def finish(self) -> NameImpact:
        """Signatures wait for the rest, since one commit may change hundreds."""
        super().finish()
        while self._signatures:
            self._settle_signatures()
            super().finish()
        return self

    def widenings(self) -> Iterator[Reason]:
        """Go on with the work, and pause whenever all importers of another module have been added."""
        modules = {each for path in self._recording.texts for each in self._recording.module(path)}
        known = 0
        while self._waiting:
            self._waiting.popleft()()
            fresh = islice(reversed(self.numbers), len(self.numbers) - known)
            known = len(self.numbers)
            if (module := next((each for each in fresh if each in modules), None)) is not None:
                yield self.numbers[module]

    def _versions(self) -> list[ModuleSet]:
        return [self._context.before, self._context.now]

    def require(self, first: set[int], second: set[int], why: Reason) -> None:
        if first and second:
            self.conditions.append(JointCondition(frozenset(first), frozenset(second), True, why))

    def _require_also_of_statements(self, reach: NameReach, finders: set[int], why: Reason) -> None:
        self.require(set(reach.numbers), finders, why)
        ran = self._recording.spread(finders) & self._recording.statements.keys()
        reached = {(path, definition.line) for path, definition in reach.definitions.values()}
        for number in sorted(ran):
            if self._recording.statements[number] in reached:
                self._statement_ran(number, why)

    def _add_among(self, holders: set[int], finders: set[int], why: Reason) -> None:
        self.require(holders, finders, why)
        ran = self._recording.spread(finders) & self._recording.statements.keys() if holders else set()
        having = self._recording.spread(holders) if ran else set()
        for number in sorted(ran):
            if number in having or self._recording.module(self._recording.statements[number][0]) & having:
                self._statement_ran(number, why)

    def must_import(self, path: str, why: Reason) -> None:
        self.to_import.setdefault(path, why)
        if path in self._recording.data["failed_imports"]:  # it may now get further, or stop elsewhere
            self.add(self._recording.module(path), why)

    def _follow_name(self, path: str, name: str, why: Reason) -> None:
        super()._follow_name(path, name, why)
        if name.startswith("pytest_") and self._context.is_read_by_pytest(path):
            self.hooks = self.hooks or why

    def _follow_definition(
        self, path: str, definition: DefinitionPart, why: Reason, version: ModuleSet | None
    ) -> None:
        if definition.kind != IMPORT or self._import_may_differ(path, definition):
            self.must_import(path, why)
        if definition.part != ANNOTATION and "".join(definition.names).startswith("pytest_"):
            self.hooks = self.hooks or why
        super()._follow_definition(path, definition, why, version)

    def _import_may_differ(self, path: str, definition: DefinitionPart) -> bool:
        """It may fail now, or bring a test file other tests."""
        before, now = (each.resolve(path, definition.alias) for each in self._versions())
        return before != now or definition.names[0].lower().startswith("test")

    def _add_test(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        numbers = self._uses.defined_in(path, qualified(definition))
        if definition.part == PARAMETERS:
            self.parameters.update(dict.fromkeys(numbers, why))
        elif definition.part not in (ANNOTATION, DOCSTRING):
            self.add(numbers, why)
            if definition.owner:  # it may override an inherited test
                tests = self._recording.fact(facts.TEST_CLASS, facts.member_of(path, definition.owner))
                self.require(tests, self._uses.methods.get(definition.names[0], set()), why)
        self.collect_users(path, definition, why)

    def collect_users(self, path: str, test: DefinitionPart, why: Reason) -> None:
        """The files that import a test or its class, or derive from that, may hold other tests now."""
        self.must_import(path, why)
        waiting = [(path, test.owner or test.names[0])]
        for file, name in waiting:
            sites = self._uses.of(name).as_global.get(file, ())
            users = [(site.path, each) for site in sites if site.definition for each in site.definition.names]
            users += [(importer, name) for importer in self._uses.star_importers.get(file, ())]
            waiting += [user for user in dict.fromkeys(users) if user not in waiting]
            self.must_import(file, why)

    def _reach(self, path: str, name: str) -> NameReach:
        reach = NameReach(self._context)
        reach.add_name(path, name, _NO_REASON)
        return reach.finish()

    # Members

    def _add_member(self, path: str, owner: str, name: str, why: Reason) -> None:
        context = self._context
        if not context.before.is_class(path, owner) or not context.now.is_class(path, owner):
            self.add_name(path, owner, why)
            return
        if context.reader_of(path, owner):
            self._add_class(path, owner, why)
            return
        reach = self._reach_of(path, owner)
        family = [(path, owner), *self._subclasses(reach, (path, owner))]
        self.add(self._uses.defined_in(path, f"{owner}.{name}"), why)
        for file, each in family:
            self.add(self._recording.fact(facts.MEMBERS, facts.member_of(file, each)), why)
            self.add_sites(self._handing(file, each, reach), why)
            if context.reader_of(file, each):
                self._add_class(file, each, why)
        spelling = (site for site in self._uses.of(name).as_member if site.definition)
        self.add_sites((site for site in spelling if self._is_among(site, reach, family)), why)
        if any(context.is_found_unnamed(file, each, name) for file, each in family):
            self.add(
                reach.numbers, why._replace(text=f"uses the class {owner} in {path}, whose {name} changed")
            )
        else:
            self._require_also_of_statements(reach, self._spellers(name), why)

    def _subclasses(self, reach: NameReach, base: Name) -> Iterator[Name]:
        for path, each in list(reach.definitions.values()):
            if each.kind == CLASS and base in ancestors(self._context.before, (path, each.names[0]))[1:]:
                yield path, each.names[0]

    def _handing(self, path: str, name: str, reach: NameReach) -> Iterator[Usage]:
        """Whatever is handed the class itself may read all of it."""
        for site in self._uses.of(name).handed:
            if site.definition is None:
                is_handed_on = site.number in reach.numbers
            else:
                is_handed_on = (
                    id(site.definition) in reach.definitions
                    and self._context.effects(self._context.before, site.path, site.definition).unbounded
                )
            if is_handed_on:
                yield site

    @staticmethod
    def _is_among(site: Usage, reach: NameReach, family: list[Name]) -> bool:
        assert site.definition is not None
        return id(site.definition) in reach.definitions or (site.path, site.definition.owner) in family

    def _spellers(self, name: str) -> set[int]:
        finders = NameReach(self._context)
        finders.add_spellers(name, _NO_REASON)
        before = self._context.before
        for path in self._uses.files_with("Protocol"):  # `isinstance` asks for a protocol's members
            for each in before.definitions(path):
                if name in each.names and each.owner and self._context.reader_of(path, each.owner):
                    finders.add_name(path, each.owner, _NO_REASON)
        return set(finders.finish().numbers)

    def add_class_statement(self, why: Reason) -> None:
        self.add_sites(self._uses.with_word("__subclasses__"), why)

    # Signatures

    def _add_signature(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        super()._add_signature(path, definition, why)
        self._signatures.append((path, definition, why))

    def _settle_signatures(self) -> None:
        """A call with the wrong arguments fails before it enters the function, and a generator waits."""
        waiting, self._signatures = self._signatures, []
        expecting = NameReach(self._context)
        sites = self._uses.of("TypeError").anywhere if waiting else []
        expecting.add_sites((site for site in sites if self._context.is_test_file(site.path)), _NO_REASON)
        expects_error = set(expecting.finish().numbers)
        for path, definition, why in waiting:
            name, owner = definition.names[0], definition.owner
            old, new = (_accepted(each, path, definition) for each in self._versions())
            if old == new or not self._context.before.bindings(path, name, owner):
                continue  # only a default differs, and that matters once the function runs
            reach = self._reach_of(path, owner or name)
            self.require(set(reach.numbers), expects_error, why)
            if not owner:
                self.add(
                    (
                        site.number
                        for site in sites
                        if site.number in reach.numbers and site.number is not None
                    ),
                    why,
                )
                self.add(self._naming(reach, path, name), why)
            elif not (name.startswith("__") and name.endswith("__")):
                self.require(set(reach.numbers), self._finders(name, self._uses.of(name).as_member), why)

    def _naming(self, reach: NameReach, path: str, name: str) -> Iterator[int]:
        """The functions that spell a function's name, or an alias of it."""
        resolve = self._context.before.resolve
        aliases = (
            each
            for file, each in reach.definitions.values()
            if each.alias[-1:].isalnum() and resolve(file, each.alias)[1:3] in ((path, name), ("", ""))
        )
        for word in {name, *(each.names[0] for each in aliases)}:
            yield from (
                site.number
                for site in self._uses.of(word).anywhere
                if site.number in reach.numbers and site.number is not None
            )


def _accepted(version: ModuleSet, path: str, function: DefinitionPart) -> list[list[str] | None]:
    return [
        each.elements
        for each in version.definitions(path)
        if (each.part, each.owner, each.names) == (SIGNATURE, function.owner, function.names)
    ]
