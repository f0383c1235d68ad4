"""Follow imports, and load the project's modules with probes in them."""

from __future__ import annotations

import ast
import marshal
import sys
from _io import FileIO
from collections.abc import Hashable
from importlib.machinery import FileFinder, ModuleSpec, SourceFileLoader
from importlib.util import MAGIC_NUMBER, cache_from_source
from sys import _getframe
from types import CodeType, FrameType
from typing import Any, Callable, NamedTuple

from . import facts, paths
from .collector import collector_paused
from .first_use import FirstUses
from .places import INSTALLED, STANDARD, TOOL, FileOwners
from .probes import ProbedFunctions, add_probes, connect, key_of, trace_constant
from .reflection import Reflection
from .statements import Statements
from .trace import SESSION, Mark, Trace
from .watch import FileWatcher

_PROBES = (
    "ask",
    "ask_fields",
    "ask_fixture",
    "seek",
    "enter",
    "keep",
    "look",
    "use",
    "fill",
    "look_at",
    "use_at",
    "fill_at",
)
_PATCHING = frozenset({"resolve_name", "_importer"})  # unittest.mock finds its target, and keeps nothing
_COMPILES_BYTECODE = b"numba"  # it would refuse a function with a probe


class LoadedModule(NamedTuple):
    """A project module, as it was loaded."""

    text: bytes
    code: CodeType
    outline: ProbedFunctions


def imported(name: str) -> tuple[str, str, None]:
    """The fact that a name was imported, which is also the name of the span of its first import."""
    return facts.MODULE, name, None


def loaded(path: str) -> tuple[str, str]:
    """The span of all that the file's import ran and read."""
    return "loaded", path


class ImportHooks:
    """Notes each import, and compiles probes into the project's modules."""

    def __init__(
        self,
        trace: Trace,
        places: FileOwners,
        watch: FileWatcher,
        first_uses: FirstUses,
        reflection: Reflection,
        order: dict[str, Any],
    ) -> None:
        self._trace, self._places, self._watch, self._first_uses = trace, places, watch, first_uses
        self._statements = Statements(trace)
        methods = {name: getattr(trace, name) for name in _PROBES}
        methods.update(statement=self._statements.begin, list_members=reflection.list_members)
        self._constant = trace_constant(trace.pending.__getitem__, methods)
        self._stamp = f"{order['recorder']} {MAGIC_NUMBER!r} {sys.flags.optimize}"
        self._spare_cache: str = order["bytecode"]
        self._unprobed = frozenset(order["unprobed"])
        self._running: dict[int, Mark] = {}
        self._importing: list[str | None] = []
        self.counted_whole: set[str] = set()
        self.sources: dict[str, LoadedModule] = {}
        self.failed: set[str] = set()  # the project's modules whose import raised
        self.by_libraries: set[tuple[str, str]] = set()  # each a library's file, and a name that it imported

    def install(self) -> None:
        self._follow_specs()
        self._follow_lookups()
        self._load_with_probes()

    def _follow_specs(self) -> None:
        """Python sets a spec's `_initializing` around a module's code, and reads it at each later import.

        A property there sees all of that without a frame of its own between importer and module.
        """
        note, owner = self._trace.note, self._places.owner

        def read(spec: ModuleSpec) -> Any:
            # A look for a missing attribute reads it too, and pytest looks in every conftest file.
            name = spec.name
            if "conftest" not in name or owner(_getframe(1).f_code.co_filename) != TOOL:
                note((facts.MODULE, name, None))
                if spec.has_location and (self._trace.in_test or self._places.name(spec.origin or "")):
                    self._note_importer(name, _getframe(1), spec.origin)
            return spec.__dict__.get("_initializing", False)

        def write(spec: ModuleSpec, running: bool) -> None:
            spec.__dict__["_initializing"] = running
            self._begin(spec) if running else self._end(spec)

        ModuleSpec._initializing = property(read, write)  # type: ignore[attr-defined]

    def _follow_lookups(self) -> None:
        """The lock of a module is taken by `import_module`, and before any search, failed ones too."""
        bootstrap: Any = sys.modules["_frozen_importlib"]
        get_lock, find_spec, note = bootstrap._get_module_lock, FileFinder.find_spec, self._trace.note

        def _get_module_lock(name: str) -> Any:
            note(imported(name))
            self._note_importer(name, _getframe(1))
            return get_lock(name)

        def search(finder: FileFinder, fullname: str, target: Any = None) -> Any:
            if imported(fullname) not in self._trace.pending:  # a search that is no import
                note(imported(fullname))
                self._note_importer(fullname, _getframe(1))
            return find_spec(finder, fullname, target)

        bootstrap._get_module_lock = _get_module_lock
        FileFinder.find_spec = search  # type: ignore[assignment,method-assign]

    def _note_importer(self, name: str, frame: FrameType, origin: str | None = None) -> None:
        """A library that imports a module keeps it where no probe is, as Django does the project's URLs."""
        if origin is None or self._places.owner(origin) != STANDARD:
            caller = self._places.first_caller(frame)
            if caller.owner == INSTALLED and caller.passed.isdisjoint(_PATCHING):
                self.by_libraries.add((caller.file, name))

    def _begin(self, spec: ModuleSpec) -> None:
        self._running[id(spec)] = self._trace.mark_import_time()
        self._importing.append(spec.origin)

    def _end(self, spec: ModuleSpec) -> None:
        mark = self._running.pop(id(spec), None)
        if mark is None:
            return
        self._importing.remove(spec.origin)
        trace = self._trace
        span = trace.span(imported(spec.name))
        path = self._places.module_name(spec.origin) if spec.has_location and spec.origin else None
        if path:
            failed = spec.name not in sys.modules
            self._statements.end_module(path, failed=failed)
            if failed:
                self.failed.add(path)
            span.add(loaded(path))
            span = trace.span(loaded(path))
        span.update(trace.since(mark))
        trace.withdraw(mark)
        if "." in spec.name:
            span.add(imported(spec.name.rpartition(".")[0]))
        if path is None:
            # An installed package that asks a program about itself does not read the project.
            span.difference_update(facts.ANYTHING)
            trace.note(imported(spec.name))
        elif trace.scope != SESSION or path.rpartition("/")[2] != "conftest.py" or self._importing:
            trace.note_all((imported(spec.name), loaded(path)))  # a conftest counts for the tests below it

    def end_by_hand(self, path: str) -> None:
        """Nothing else tells that a module has run to its end if no import statement ran it."""
        self._statements.end_module(path, failed=False)

    def _load_with_probes(self) -> None:
        original = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
            if type(loader) is SourceFileLoader:
                return self._code(loader.path) or original(loader, name)
            self.count_whole(loader.path)
            return original(loader, name)

        SourceFileLoader.get_code = get_code  # type: ignore[assignment,method-assign]

    def rewrite_with_probes(self, holds_tests: Callable[[Any, str], bool]) -> None:
        """Test modules are compiled by pytest. Those that escape this count as whole files."""
        import pytest
        from _pytest.assertion import rewrite as module

        rewrite: Any = module
        read, write, compile_test = rewrite._read_pyc, rewrite._write_pyc, rewrite._rewrite_test

        def _read_pyc(source: Any, *rest: Any) -> Any:
            return None if self._places.module_name(source) else read(source, *rest)

        def _write_pyc(state: Any, code: CodeType, *rest: Any) -> Any:
            return False if self._places.module_name(code.co_filename) else write(state, code, *rest)

        def _rewrite_test(source: Any, config: Any) -> Any:
            file = str(source)
            is_tests = holds_tests(config, file)
            variant = f"pytest {pytest.__version__} {config.getini('enable_assertion_pass_hook')} {is_tests}"
            code = self._code(
                file, variant, lambda tree, text: rewrite.rewrite_asserts(tree, text, file, config), is_tests
            )
            return (None, code) if code else compile_test(source, config)

        rewrite._read_pyc, rewrite._write_pyc, rewrite._rewrite_test = _read_pyc, _write_pyc, _rewrite_test

    def count_whole(self, file: str, scope: Hashable = SESSION) -> None:
        """Nothing tells who runs the code of a file without probes, so every test depends on all of it."""
        path, absolute = self._places.module_name(file), paths.absolute(file)
        if path and not self._watch.is_made_here(absolute):
            self.counted_whole.add(path)
            fact = self._watch.content_fact(absolute, path)
            self._trace.span(scope).add(fact)
            self._trace.span(loaded(path)).add(fact)

    def _code(
        self,
        file: str,
        variant: str = "",
        rewrite: Callable[[ast.Module, bytes], None] | None = None,
        holds_tests: bool = False,
    ) -> CodeType | None:
        """The module's code with probes, or None to leave the loading, and any error, to Python."""
        path = self._places.module_name(file)
        if path is None or self._watch.is_made_here(paths.absolute(file)):
            return None
        try:
            with FileIO(file) as stream:
                text = stream.readall()
            probed = path not in self._unprobed and _COMPILES_BYTECODE not in text
            stamp = facts.digest(f"{self._stamp} {variant} {probed} {file} {path} {facts.digest(text)}")
            cache = self._cache_file(file, variant)
            code, outline = _cached(cache, stamp) or _compile(
                text, file, path if probed else None, rewrite, holds_tests, cache, stamp
            )
        except (OSError, SyntaxError, ValueError, RecursionError, Warning):
            self.count_whole(file, self._trace.scope)
            return None
        if outline is None or self.sources.setdefault(path, LoadedModule(text, code, outline)).text != text:
            self.count_whole(file, self._trace.scope if rewrite else SESSION)  # a test module serves itself
        else:
            self._trace.note(key_of(path, facts.IMPORT_TIME))
            self._first_uses.by_name.update(outline.memoized)
            self._watch.modules.add(paths.absolute(file))
            if file not in self._importing and loaded(path) not in self._trace.spans:
                self._trace.span(loaded(path)).add(self._trace.scope)  # run by hand, so its end is not seen
        return connect(code, self._constant)

    def _cache_file(self, file: str, variant: str) -> str:
        tag = "lazyci-pytest" if variant else "lazyci"
        if sys.dont_write_bytecode:
            return f"{self._spare_cache}/{facts.digest(file)}.{sys.implementation.cache_tag}-{tag}.pyc"
        return f"{cache_from_source(file).removesuffix('.pyc')}-{tag}.pyc"


def _cached(cache: str, stamp: str) -> tuple[CodeType, ProbedFunctions | None] | None:
    """Keyed by content: Python's own check, by size and second, misses a quick one-character edit."""
    try:
        with FileIO(cache) as stream:
            header, _, data = stream.readall().partition(b"\n")
        if header != f"{stamp} {facts.digest(data)}".encode():
            return None
        code, outline = marshal.loads(data)
    except OSError:
        return None
    return code, outline and ProbedFunctions(*outline)


@collector_paused()
def _compile(
    text: bytes,
    file: str,
    path: str | None,
    rewrite: Callable[[ast.Module, bytes], None] | None,
    holds_tests: bool,
    cache: str,
    stamp: str,
) -> tuple[CodeType, ProbedFunctions | None]:
    tree = ast.parse(text, file)
    outline = add_probes(tree, text, path, holds_tests) if path else None
    if rewrite:
        rewrite(tree, text)
    code = compile(tree, file, "exec", dont_inherit=True)
    data = marshal.dumps((code, outline and tuple(outline)))
    try:
        paths.make_parent(paths.absolute(cache))
        with FileIO(cache, "w") as stream:  # a torn write fails the digest, and is compiled again
            stream.write(f"{stamp} {facts.digest(data)}\n".encode() + data)
    except OSError:
        pass
    return code, outline
