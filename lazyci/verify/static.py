"""Without records: the test files from which a changed file can be reached, going by the text alone.

Patterns stand in for a parser. They read any Python's syntax, are quick, and err towards more edges: an
import in a doctest, or in a string for a child process, counts too.
"""

from __future__ import annotations

import os
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lazyci.project.globs import Globs
from lazyci.verify.project import ProjectUnderTest
from lazyci.verify.reasons import Reason
from lazyci.verify.tree import module_names

_GAP = r"(?:[ \t\f]|\\\n)"
_FROM = re.compile(
    rf"\bfrom{_GAP}*+([.\w]*+)(?:{_GAP}++import|(?<=\.)import|{_GAP}++([.\w]++){_GAP}++import)\b{_GAP}*+(\((?:#.*+|[^()#]++)*+\)|(?:\\\n|[^\n#;])*+)"
)
_IMPORT = re.compile(rf"\bimport{_GAP}++((?:[\w.,]|{_GAP})++)")
_NAME = re.compile(r"[^\W\d][\w.]*")
_QUOTED = re.compile(r"""["']([^\W\d][\w.]*+)(?::[\w.]++)?(?=["'])""")
_DOTTED = re.compile(r"(?<![\w.])\w++(?:\.\w++)++")
_FILE_NAME = re.compile(r"(?<![\w-])([\w-]++\.py)\b")
# With these, code can reach a module that it does not name.
_DYNAMIC = re.compile(
    r"""\b(?:(?:import_module|__import__|importorskip)\b(?!\(\s*["']\w[\w.]*["']\s*\)|\s*\n)|import_string|"""
    r"resolve_name|spec_from_file_location|SourceFileLoader|runpy|pkgutil|entry_points|subprocess|pexpect|"
    r"create_subprocess_\w+|os\.(?:system|popen|spawn\w*|exec\w*)|pytester|testdir|script_runner|sys\.modules|"
    r"lazy_loader|autodiscover\w*|(?:r?glob|listdir|iterdir|scandir|os\.walk)\()"
)
_READS_SOURCE = re.compile(rb"getsource|linecache|subprocess|glob\(|os\.walk|__file__")
_TOP_LEVEL_STORE = re.compile(r"^(\w++)[.\[][^=\n(]*+=(?!=)", re.MULTILINE)
_HOOK = re.compile(r"\bpytest_\w+")


class ImportReach(NamedTuple):
    """The test files that imports lead from a change, and the changed files that lead to none."""

    affected: dict[str, Reason]
    unaccounted: list[str]  # changed files to which no test leads


def defines_collectors(project: ProjectUnderTest) -> bool:
    """Whether the project makes tests from files in a way of its own."""
    conftests = (path for path in project.tree.modules if path.endswith("conftest.py"))
    return any(b"pytest_collect_file" in (project.tree.read(path) or b"") for path in conftests)


def source_readers(project: ProjectUnderTest, test_files: list[str]) -> list[str]:
    """The test files that may read Python files as text, comments included."""
    return [file for file in test_files if _READS_SOURCE.search(project.tree.read(file) or b"")]


def reach(project: ProjectUnderTest, changed: Collection[str], test_files: list[str]) -> ImportReach:
    graph = _Graph(project, changed, test_files)
    affected: dict[str, Reason] = {}
    unaccounted = []
    for path in sorted(changed, key=lambda path: path not in graph.test_files):
        users = graph.test_files & graph.users_of([path])
        if path in graph.test_files:  # two test modules of one name can keep each other from being imported
            users.update(file for file in test_files if os.path.basename(file) == os.path.basename(path))
        declared = [
            Globs([tests]) for tests, files in project.settings.depends.items() if files.matches(path)
        ]
        users.update(file for file in test_files if any(tests.matches(file) for tests in declared))
        if not (declared or _is_explained(path, users, project)):
            unaccounted.append(path)
        for file in users - affected.keys():
            affected[file] = Reason("changed" if file == path else f"leads to {path}, which changed", path)
    library = [path for path in changed if not project.test_modules.may_hold_tests(path)]
    if library:
        for file in graph.test_files & graph.users_of(graph.dynamic) - affected.keys():
            affected[file] = Reason(f"can reach any file, and {library[0]} changed")
    return ImportReach(affected, unaccounted)


def _is_explained(path: str, users: set[str], project: ProjectUnderTest) -> bool:
    if project.test_modules.may_hold_tests(path):
        return True
    return path.endswith(".py") and any(map(project.test_modules.may_hold_tests, users))


class _Graph:
    def __init__(self, project: ProjectUnderTest, changed: Collection[str], test_files: list[str]) -> None:
        self._project = project
        self.test_files = set(test_files)
        self.dynamic: list[str] = []
        self._modules = {*project.tree.modules, *(path for path in changed if path.endswith(".py"))}
        self._by_name: dict[str, set[str]] = defaultdict(set)
        self._by_file_name: dict[str, set[str]] = defaultdict(set)
        # A deleted __init__.py must hide no name, and neither must a new one.
        for modules in (self._modules, self._modules.difference(changed), project.tree.modules):
            for name, path in module_names(modules):
                self._by_name[name].add(path)
        for path in self._modules:
            self._by_file_name[path.rpartition("/")[2]].add(path)
        self._users: dict[str, set[str]] = defaultdict(set)
        self._explore()

    def users_of(self, paths: list[str]) -> set[str]:
        found, waiting = set(paths), list(paths)
        for path in waiting:
            waiting += (new := self._users[path] - found)
            found |= new
        return found

    def _explore(self) -> None:
        everywhere = set(self._plugins())
        waiting, seen = list(self.test_files), set(self.test_files)
        for path in waiting:
            used = set(self._used_by(path))
            if path in self.test_files:
                used |= everywhere | self._above(path, "conftest.py")
            for each in used:
                self._users[each].add(path)
            self._users[path].update(self._written_to_by(path))
            waiting += (new := used - seen)
            seen |= new

    def _plugins(self) -> Iterator[str]:
        """What pytest loads for every test: modules that its settings name, and conftest files with hooks."""
        project = self._project
        texts = [*map(str, project.config.options.values()), *project.standing_words, *project.words]
        texts.append(os.environ.get("PYTEST_PLUGINS", "").replace(",", " "))
        for name in ("pyproject.toml", "setup.cfg", "setup.py"):
            texts += re.findall(r"pytest11\W*([^\]]*)", self._text(name))
        for name in _NAME.findall(" ".join(text.removeprefix("-p") for text in texts)):
            if self._by_name.get(name, set()) & self._modules:
                yield from self._named(name, "")
        for path in self._by_file_name["conftest.py"]:
            if _HOOK.search(self._text(path)) or not os.path.exists(project.tree.place(path)):
                yield path

    def _text(self, path: str) -> str:
        return (self._project.tree.read(path) or b"").decode("utf-8", "replace").replace("\r\n", "\n")

    def _used_by(self, path: str) -> Iterator[str]:
        text = self._text(path) if path.endswith((".py", ".txt", ".rst", ".md")) else ""
        is_opaque = not text and path in self.test_files and not path.endswith(".py")
        if is_opaque or path.endswith((".so", ".pyd")) or _DYNAMIC.search(text):
            self.dynamic.append(path)
        folder = path.rpartition("/")[0]
        yield from self._above(path, "__init__.py")
        for name in imported_names(text):
            yield from self._named(name, folder)
        for name in set(_DOTTED.findall(text)):  # `package.module` works once anyone has imported it
            if name.partition(".")[0] in self._by_name:
                yield from self._named(name, folder)
        for name in set(_QUOTED.findall(text)):
            yield from self._named(name, folder)
            yield from self._inside(name)  # a framework that is given a package may load any part of it
        for name in set(_FILE_NAME.findall(text)):
            yield from self._by_file_name.get(name, ())

    def _written_to_by(self, path: str) -> Iterator[str]:
        """The modules into which the file's top level stores, as a plugin does that registers itself."""
        text = self._text(path) if path.endswith(".py") else ""
        targets = set(_TOP_LEVEL_STORE.findall(text))
        for name in imported_names(text) if targets else ():
            if not targets.isdisjoint(name.split(".")):
                yield from self._named(name, path.rpartition("/")[0])

    def _above(self, path: str, name: str) -> set[str]:
        # The root's own file has no folder in its path, and those above the root start with "../".
        return {
            each
            for each in self._by_file_name[name]
            if not (folder := each[: -len(name)]).strip("./") or path.startswith(folder)
        }

    def _named(self, name: str, folder: str) -> Iterator[str]:
        """The files that importing the name runs, its parent packages among them."""
        rest = name.lstrip(".")
        start = os.path.join(folder, *[".."] * (len(name) - len(rest) - 1))
        parts = rest.split(".")
        for length in range(1, len(parts) + 1):
            if rest == name:
                yield from self._by_name.get(".".join(parts[:length]), set()) & self._modules
            stem = os.path.normpath(os.path.join(start, *parts[:length]))
            yield from self._modules & {f"{stem}.py", f"{stem}/__init__.py"}
        if rest == name and parts[0] not in self._by_name and parts[0] not in sys.stdlib_module_names:
            yield from self._by_file_name.get(f"{parts[0]}.py", ())  # a package's folder put on sys.path

    def _inside(self, name: str) -> Iterator[str]:
        for path in self._by_name.get(name, ()):
            if path.endswith("/__init__.py"):
                folder = path.removesuffix("__init__.py")
                inside = (each for each in self._modules if each.startswith(folder))
                yield from (each for each in inside if not self._project.test_modules.may_hold_tests(each))


def imported_names(text: str) -> set[str]:
    """`from a import b` gives both `a` and `a.b`. Relative names keep their dots."""
    names: set[str] = set()
    for start, more, listed in _FROM.findall(text):
        module = start + more
        prefix = module if module.endswith(".") else f"{module}."
        names.update([module], (prefix + name for name in _NAME.findall(re.sub("#.*", "", listed))))
    for listed in _IMPORT.findall(_FROM.sub("", text)):
        names.update(_NAME.findall(listed))
    return names
