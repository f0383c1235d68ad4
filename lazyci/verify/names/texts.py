"""Search the texts that a recorded run has read: the project's modules, its data files and its libraries."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path

from lazyci.verify.graph import RecordedRun
from lazyci.verify.interpreter import Interpreter
from lazyci.verify.names.pure import word_set
from lazyci.verify.recorder import facts
from lazyci.verify.tree import WorkTree

_LARGEST_DATA = 4 << 20  # a larger file is no template and no settings
# The standard library and the interpreter call these on whatever they are handed.
_PROTOCOLS = word_set("""
    acquire add append buffer cancel clear close closed copy decode default encode encoding errors extend
    fileno filter flush format get getvalue handle isatty items keys level mode name newlines peek pop put
    read read1 readable readinto readline readlines release result run seek seekable send setdefault tell
    throw truncate update utcoffset values writable write writelines
    """)


class Libraries:
    """The source of installed modules."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._folders = [*interpreter.site_folders, interpreter.standard_folder]
        self.source = cache(self._read)
        self._joined = cache(self._join)
        self.asks_for = cache(self._asks_for)

    def _read(self, module: str) -> bytes:
        for folder in self._folders:
            for ending in (".py", "/__init__.py"):
                try:
                    return Path(f"{folder}/{module.replace('.', '/')}{ending}").read_bytes()
                except OSError:
                    continue
        return b""

    def _join(self, modules: tuple[str, ...]) -> bytes:
        return b"\n".join(map(self.source, modules))

    def text(self, modules: Iterable[str]) -> bytes:
        return self._joined(tuple(modules))

    def _asks_for(self, modules: tuple[str, ...], name: str) -> bool:
        """Whether they spell the name as an attribute or a string, or build names that begin alike."""
        text, word = self.text(modules), name.encode()
        pattern = rb"%s\b(?<=[.'\"]%s)" % ((re.escape(word),) * 2)
        if word in text and (
            re.search(pattern, text) or re.search(rb"import [\w, ]*\b%s\b" % re.escape(word), text)
        ):
            return True
        prefixes = (word[: index + 1] for index in range(1, len(word) - 1) if word[index : index + 1] == b"_")
        return any(
            re.search(rb"%s(?<=['\"]%s)['\"%%{]" % ((re.escape(each),) * 2), text) for each in prefixes
        )

    @cached_property
    def entry_points(self) -> bytes:
        files = (
            file for folder in self._folders[:-1] for file in Path(folder).glob("*-info/entry_points.txt")
        )
        return b"\n".join(file.read_bytes() for file in files)


class Texts:
    """Where a name stands outside the project's Python."""

    def __init__(self, recording: RecordedRun, tree: WorkTree, libraries: Libraries) -> None:
        self._recording, self._tree, self.libraries = recording, tree, libraries
        self._modules = tuple(recording.data["libraries"])
        self.facts_naming = cache(lambda name: list(self._facts_naming(name)))

    @cached_property
    def data_files(self) -> dict[int, bytes]:
        found = {}
        for number, kind, name, _ in self._recording.facts():
            place = self._tree.place(name)
            if (
                kind == facts.CONTENT
                and not name.startswith("/")
                and os.path.isfile(place)
                and os.path.getsize(place) < _LARGEST_DATA
            ):
                is_module = name in self._recording.texts or name.endswith(("pyproject.toml", "setup.cfg"))
                found[number] = b"" if is_module else self._tree.read(name) or b""
        return found

    def _facts_naming(self, name: str) -> Iterator[int]:
        """The facts of the templates, settings and entry points that hold the word."""
        word = name.encode()
        pattern = rb"(?<!\w)%s(?!\w)" % re.escape(word)
        yield from (
            number for number, text in self.data_files.items() if word in text and re.search(pattern, text)
        )
        readers = self._recording.fact(facts.ENTRY_POINTS)
        if (
            readers
            and word in self.libraries.entry_points
            and re.search(rb":\s*%s\b" % re.escape(word), self.libraries.entry_points)
        ):
            yield from readers

    def library_asks_for(self, name: str) -> bool:
        return self.libraries.asks_for(self._modules, name)

    def library_tests_for(self, name: str) -> bool:
        """A name that was absent can have been asked for only by code that allows for that."""
        word = re.escape(name.encode())
        by_default = rb"(?:get|has)attr\([^()]*(?:\([^()]*\))?[^()]*['\"]%s['\"]" % word
        caught = rb"\.%s\b.*\n(?:.*\n){0,3}\s*except\b.*AttributeError" % word
        return self.library_asks_for(name) and any(
            re.search(each, self.library_text) for each in (by_default, caught)
        )

    def is_asked_of_any_object(self, name: str) -> bool:
        return name in _PROTOCOLS or self.library_asks_for(name)

    @cached_property
    def library_text(self) -> bytes:
        return self.libraries.text(self._modules)
