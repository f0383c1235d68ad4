"""Find the recorded code that spells a name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from lazyci.verify.graph import RecordedRun
from lazyci.verify.names.modules import FOREIGN, MODULE, ModuleSet
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.outline.definitions import IMPORT, DefinitionPart
from lazyci.verify.recorder.outline.mentions import ALL_GLOBALS, GLOBALS_OF_CODE, IMPORTED, Mentions

_ONLY_WORDS = re.sub(rb"\W", b" ", bytes(range(256)))
_BY_NAME = frozenset({"getattr", "hasattr", "attrgetter", "methodcaller"})
_NOT_CALLED = re.compile(rf"(?:{'|'.join(_BY_NAME)})\b(?!\()|{'|'.join(GLOBALS_OF_CODE)}".encode())
_GET_ANY_MODULE = (
    *("import_module", "__import__", "importorskip", "getmodule", "module_from_spec"),
    *("resolve_name", "locate", *GLOBALS_OF_CODE),
)


class Usage(NamedTuple):
    """A function that ran, or one part of an import-time statement."""

    path: str
    mentions: Mentions
    number: int | None = None  # of the function
    definition: DefinitionPart | None = None

    @property
    def is_import(self) -> bool:
        return self.definition is not None and self.definition.kind == IMPORT


class Occurrences:
    """Where one word stands, by what it can mean there."""

    def __init__(self) -> None:
        self.as_global: dict[str, list[Usage]] = defaultdict(list)  # by the file whose global it is
        self.of_any_object: list[Usage] = []  # an attribute of something unknown, or a word in a string
        self.of_self: list[Usage] = []  # also a bare name in a class's body
        self.handed: list[Usage] = []

    @property
    def as_member(self) -> list[Usage]:
        return self.of_any_object + self.of_self

    @property
    def anywhere(self) -> list[Usage]:
        return [*self.as_member, *(site for sites in self.as_global.values() for site in sites)]


class Usages:
    """An index from each word to the recorded code that spells it."""

    def __init__(self, recording: RecordedRun, project: ModuleSet, text: Callable[[str], bytes]) -> None:
        self._recording, self._project, self.text = recording, project, cache(text)
        self.of = cache(self._occurrences)
        self.sites, self.handing_module = cache(self._sites), cache(self._handing_module)
        self.files_with = cache(self._files_with)
        self._by_word, self._by_outer_name = cache(self._index), cache(self._index_functions)
        self.opening_globals, self.holding_module = cache(self._opening_globals), cache(self._holding_module)

    def _files_with(self, word: str) -> list[str]:
        """Only these need to be parsed."""
        needle = word.encode() if word.isascii() else b""
        found = [path for path in self._recording.texts if needle in self.text(path)]
        return (
            [path for path in found if needle in _words(self.text(path))]
            if needle and word.isidentifier()
            else found
        )

    def _sites(self, path: str) -> list[Usage]:
        outline, ran = self._project.outline(path), self._recording.functions.get(path, {})
        if outline is None:
            return []
        found = [
            Usage(path, each.mentions, ran[name]) for name, each in outline.functions.items() if name in ran
        ]
        return found + [Usage(path, each.mentions, None, each) for each in outline.definitions]

    def _index(self, path: str) -> dict[str, list[Usage]]:
        found = defaultdict(list)
        for site in self.sites(path):
            chains, *others = site.mentions
            for word in set(".".join(chains).replace(IMPORTED, "").split(".")).union(*others):
                found[word].append(site)
        return found

    def _occurrences(self, word: str) -> Occurrences:
        found = Occurrences()
        for path in self.files_with(word):
            if self._project.outline(path) is None:  # its text is lost, so it may do anything with the word
                ran = self._recording.functions[path].values()
                found.of_any_object += [Usage(path, Mentions([], [], [], [], []), number) for number in ran]
            for site in self._by_word(path).get(word, ()):
                self._sort(site, word, found)
        return found

    def _sort(self, site: Usage, word: str, found: Occurrences) -> None:
        mentions = site.mentions
        if word in mentions.attributes or word in mentions.words:
            found.of_any_object.append(site)
        if word in mentions.own:
            found.of_self.append(site)
        if word in mentions.handed:
            found.handed.append(site)
        for chain in mentions.chains:
            if chain.partition(".")[0] == word:
                found.as_global[site.path].append(site)
                if site.definition and site.definition.owner:
                    found.of_self.append(site)
            index = f"{chain}.".find(f".{word}.")
            while index >= 0:
                self._sort_attribute(site, chain, index, found)
                index = f"{chain}.".find(f".{word}.", index + 1)

    def _sort_attribute(self, site: Usage, chain: str, index: int, found: Occurrences) -> None:
        before = chain[:index]
        if before.rstrip(".") == IMPORTED:  # `from . import word`
            owner = self._project.modules_on_the_way(site.path, chain)[0]
        elif site.is_import:
            owner = self._project.modules_on_the_way(site.path, before)[-1]
        else:
            owner = self._project.resolve(site.path, before)
        if owner.kind == MODULE:
            found.as_global[self._project.file(owner) or ""].append(site)
        elif owner.kind != FOREIGN or (not owner.is_standard and not before.startswith(IMPORTED)):
            found.of_any_object.append(site)  # a library's object may stand for one of the project's

    @cached_property
    def handing_getattr(self) -> list[Usage]:
        """As in `reduce(getattr, names)`, or under an alias, where no probe hears the names."""
        files = {path for word in (*_BY_NAME, *GLOBALS_OF_CODE) for path in self.files_with(word)}
        sites = [
            site for path in sorted(files) if _NOT_CALLED.search(self.text(path)) for site in self.sites(path)
        ]
        found = [site for site in sites if not _BY_NAME.isdisjoint(site.mentions.handed)]
        for each in (site.definition for site in sites if site.definition):
            if each.alias.rpartition(".")[2] in _BY_NAME - set(each.names):
                found += self.of(each.names[0]).anywhere
        return found

    def _opening_globals(self, path: str) -> list[Usage]:
        return [site for site in self.sites(path) if ALL_GLOBALS in site.mentions.chains]

    def _handing_module(self, path: str) -> list[Usage]:
        """The code that passes the module itself to a call, which may then look for any name in it."""
        name = self.dotted_names(path)[-1]
        # The name stands in most files, so their text is asked before any is parsed.
        as_argument = re.compile(rb"\b%s(?:\s+as\b|\s*(?:#.*\s*)*[,)\]}])" % re.escape(name.encode()))
        files = (each for each in self.files_with(name) if as_argument.search(self.text(each)))
        sites = (site for each in files for site in self._by_word(each).get(name, ()))
        handing = {id(site) for site in sites if name in site.mentions.handed}
        return [site for site in self._naming_module(path, name) if id(site) in handing] if handing else []

    def _naming_module(self, path: str, name: str) -> Iterator[Usage]:
        """The code in which the module stands by itself, with no attribute after it."""
        aliases = {name}
        for site in self.with_word(name):
            if site.definition and site.definition.alias.endswith(name):
                aliases.update(site.definition.names)
        for site in (
            site for alias in sorted(aliases) for site in self.with_word(alias) if not site.is_import
        ):
            chains = (
                each for each in site.mentions.chains if each.replace(IMPORTED, ".").split(".")[-1] in aliases
            )
            if any(self._project.file(self._project.resolve(site.path, each)) == path for each in chains):
                yield site

    def with_word(self, word: str) -> Iterator[Usage]:
        return (site for path in self.files_with(word) for site in self._by_word(path).get(word, ()))

    def _holding_module(self, path: str) -> list[Usage]:
        name = self.dotted_names(path)[-1]
        return [*self._naming_module(path, name), *self.of(name).of_any_object, *self._getting_any_module]

    @cached_property
    def _getting_any_module(self) -> list[Usage]:
        sites = [site for word in _GET_ANY_MODULE for site in self.with_word(word)]
        sites += [
            site for path in self.files_with("sys.modules") for site in self._by_word(path).get("modules", ())
        ]
        return [site for site in sites if not site.is_import]

    @staticmethod
    def dotted_names(path: str) -> list[str]:
        """What the module may be called, down to its last word."""
        parts = path.removesuffix(".py").removesuffix("/__init__").split("/")
        return [".".join(parts[start:]) for start in range(len(parts))]

    @cached_property
    def star_importers(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path in (*self.files_with("import *"), *self.files_with("import*")):
            for source in self._project.star_sources(path):
                found[self._project.file(source) or ""].append(path)
        return found

    @cached_property
    def methods(self) -> dict[str, set[int]]:
        """The methods that ran, by their last name."""
        found = defaultdict(set)
        for ran in self._recording.functions.values():
            for name, number in ran.items():
                if "." in name:
                    found[name.rpartition(".")[2]].add(number)
        return found

    def defined_in(self, path: str, name: str) -> set[int]:
        """The function of this name, those within it, and the tests that it stands for."""
        found = self._by_outer_name(path).get(name, set())
        return found | self._recording.fact(facts.TEST_CLASS, facts.member_of(path, name))

    def _index_functions(self, path: str) -> dict[str, set[int]]:
        found = defaultdict(set)
        for name, number in self._recording.functions.get(path, {}).items():
            while name:
                found[name].add(number)
                name = name.rpartition(".")[0]
        return found


@lru_cache(maxsize=4096)
def _words(text: bytes) -> frozenset[bytes]:
    return frozenset(text.translate(_ONLY_WORDS).split())
