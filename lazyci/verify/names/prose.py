"""Which recorded code a changed annotation or docstring can affect. Most are read by nothing."""

from __future__ import annotations

from functools import cache, partial

from lazyci.verify.names.context import LIBRARY, NameContext
from lazyci.verify.names.effects import Name
from lazyci.verify.names.impact import NameImpact
from lazyci.verify.names.modules import FOREIGN
from lazyci.verify.names.reach import NameReach, qualified
from lazyci.verify.names.uses import Usage
from lazyci.verify.reasons import Reason
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.outline.definitions import (
    ANNOTATION,
    CLASS,
    DOCSTRING,
    FUNCTION,
    VALUE,
    DefinitionPart,
)

_READERS = {
    DOCSTRING: ("__doc__", "getdoc", "pydoc", "help", "doctest"),
    ANNOTATION: ("__annotations__", "__annotate__", "get_type_hints", "get_annotations", "annotationlib"),
}


class ProseImpact(NameImpact):
    """The whole impact of a change, with its *prose*: the annotations and the docstrings."""

    def __init__(self, context: NameContext) -> None:
        super().__init__(context)
        self._readers = cache(self._find_readers)
        self._prose: dict[str, list[tuple[str, DefinitionPart, Reason]]] = {DOCSTRING: [], ANNOTATION: []}

    def finish(self) -> NameImpact:
        """Prose waits for the rest, since one commit may change hundreds of them."""
        super().finish()
        while any(self._prose.values()):
            for part in self._prose:
                self._settle_prose(part)
            super().finish()
        return self

    def _add_test(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        super()._add_test(path, definition, why)
        if definition.part in (ANNOTATION, DOCSTRING):
            self._add_prose_for_pytest(path, definition, why)

    def _add_prose(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        context, name, owner = self._context, definition.names[0], definition.owner
        if definition.fixture:
            self._add_prose_for_pytest(path, definition, why)
            return
        if definition.part == ANNOTATION:
            self.add(self._recording.fact(facts.SIGNATURE, facts.member_of(path, qualified(definition))), why)
        of_class = (
            owner if definition.kind != FUNCTION and owner else name if definition.kind == CLASS else ""
        )
        reader = context.reader_of(path, of_class) if context.before.is_class(path, of_class) else ""
        if reader == LIBRARY and (
            definition.part == ANNOTATION or self._is_read_by_unknown(path, of_class, "")
        ):
            self._add_class(path, of_class, why)
            return
        if definition.kind == FUNCTION and self._is_read_by_unknown(path, name, owner):
            for binding in context.before.bindings(path, name, owner):
                self.add_definition(path, binding, why)
        elif context.before.bindings(path, owner or name):
            self._prose[definition.part].append((path, definition, why))

    def _add_prose_for_pytest(self, path: str, definition: DefinitionPart, why: Reason) -> None:
        """Any fixture can get at a test or at another fixture, through its request."""
        numbers = self._uses.defined_in(path, qualified(definition))
        if self._is_read_by_unknown(path, definition.names[0], definition.owner):
            self.add(numbers, why)
        elif numbers:
            self.require(numbers, self._readers(definition.part)[1], why)

    def _is_read_by_unknown(self, path: str, name: str, owner: str) -> bool:
        before = self._context.before
        return any(
            self._context.effects(before, path, each).calls_foreign
            for each in before.bindings(path, name, owner)
        )

    def _settle_prose(self, part: str) -> None:
        waiting, self._prose[part] = self._prose[part], []
        by_holder: dict[Name, list[tuple[DefinitionPart, Reason]]] = {}
        for path, definition, why in waiting:
            by_holder.setdefault((path, definition.owner or definition.names[0]), []).append(
                (definition, why)
            )
        for (path, holder), changed in by_holder.items():
            self._waiting.append(partial(self._settle_prose_of, path, holder, changed, *self._readers(part)))

    def _find_readers(self, part: str) -> tuple[list[Usage], set[int]]:
        sites = [site for word in _READERS[part] for site in self._reading(word)]
        readers = {site.number for site in sites if site.number is not None}
        return sites, readers.union(*(self._recording.fact(facts.NAME, word) for word in _READERS[part]))

    def _reading(self, word: str) -> list[Usage]:
        if word == "help":  # as an attribute or a string, that is an everyday word
            return [site for sites in self._uses.of(word).as_global.values() for site in sites]
        return list(self._uses.with_word(word))

    def _settle_prose_of(
        self,
        path: str,
        holder: str,
        changed: list[tuple[DefinitionPart, Reason]],
        sites: list[Usage],
        readers: set[int],
    ) -> None:
        context, reach, (first, why) = self._context, self._reach_of(path, holder), changed[0]
        # Who has an object gets at the prose of an ordinary method only by its name, or by listing them all.
        methods = {each.names[0] for each, _ in changed if each.kind == FUNCTION and each.owner}
        is_hidden = all(
            each.kind == FUNCTION and each.owner and not each.names[0].startswith("__") for each, _ in changed
        )
        spelling = {id(site.definition) for name in methods for site in self._uses.of(name).as_member}
        holding = {key: found for key, found in reach.definitions.items() if not is_hidden or key in spelling}
        self.require(set(reach.numbers), readers, why)
        reached = {(path, each.line) for each in context.before.definitions(path) if _is_about(each, changed)}
        reached.update((file, each.line) for file, each in holding.values())
        for number in sorted(self._recording.spread(readers) & self._recording.statements.keys()):
            if self._recording.statements[number] in reached:
                self._statement_ran(number, why)
        self.add_sites((site for site in sites if id(site.definition) in holding), why)
        for definition, reason in changed:
            self.add_sites(self._handing(path, definition.names[0], reach), reason)
        for _, name in () if is_hidden else reach.names:
            handing = self._handing(path, name, reach)
            self.add_sites((site for site in handing if self._calls_a_library(site)), why)
        if any(each.kind == CLASS and each.part == DOCSTRING for each, _ in changed):
            self._add_schemas(reach, why)
        family = [(path, holder), *self._subclasses(reach, (path, holder))]
        for file, name in family if context.before.is_class(path, holder) else ():
            shape = self._recording.class_shape(file, name)
            self.add(self._recording.fact(facts.MEMBERS, facts.member_of(file, name)), why)
            bases = context.texts.libraries.text(shape.foreign_bases if shape else ())
            is_inherited = (
                first.part == ANNOTATION and name != holder and context.reader_of(file, name) == LIBRARY
            )
            if is_inherited and any(each.kind != FUNCTION for each, _ in changed):
                self._add_class(file, name, why)
            elif not context.is_test_class(file, name) and _reads(bases, first.part):
                self.add(self._reach_of(file, name).numbers, why)

    def _add_schemas(self, reach: NameReach, why: Reason) -> None:
        """A library that reads an annotation may describe the class that it names by its docstring."""
        for path, each in list(reach.definitions.values()):
            if each.part == ANNOTATION and each.kind == FUNCTION:
                if self._is_read_by_unknown(path, each.names[0], each.owner):
                    self._add_prose(path, each, why)
            elif each.part == ANNOTATION:
                shape = self._recording.class_shape(path, each.owner)
                if shape and shape.read_by == LIBRARY:
                    self._add_class(path, each.owner, why)

    def _calls_a_library(self, site: Usage) -> bool:
        if site.definition:
            return self._context.effects(self._context.before, site.path, site.definition).calls_foreign
        targets = (self._context.before.resolve(site.path, chain) for chain in site.mentions.chains)
        return any(target.kind == FOREIGN and not target.is_standard for target in targets)


def _is_about(definition: DefinitionPart, changed: list[tuple[DefinitionPart, Reason]]) -> bool:
    """Whether it is the statement of one of the changed parts, or that of its class."""
    if definition.part != VALUE:
        return False
    return any(
        (definition.owner, definition.names) in ((each.owner, each.names), ("", [each.owner]))
        for each, _ in changed
    )


def _reads(library: bytes, part: str) -> bool:
    marks = [
        b"." + word.encode() if word.startswith("__") else word.encode() + b"(" for word in _READERS[part][:3]
    ]
    return any(mark in library for mark in marks)
