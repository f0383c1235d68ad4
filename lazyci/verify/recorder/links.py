"""When the run ends: link each function to the imports and kept results that it relies on."""

from __future__ import annotations

import dis
import os
import sys
from collections.abc import Hashable, Iterator
from types import CodeType
from typing import NamedTuple

from . import facts, paths
from .caching_functions import IN_CLOSURE
from .facts import IMPORT_TIME
from .first_use import FirstUses
from .imports import ImportHooks, LoadedModule, imported, loaded
from .later_tests import link_later_tests
from .places import FileOwners
from .probes import IS_A_COPY, key_in, key_of, split_key
from .reflection import module_attributes
from .scopes import EVERY_IMPORTER
from .trace import KeptResult, Spans, Trace

_READING = {name for name in map(dis.opname.__getitem__, dis.hasname) if name.startswith(("LOAD", "DELETE"))}
# These keep flags below the number of the name.
_FLAG_BITS = {
    "LOAD_GLOBAL": sys.version_info >= (3, 11),
    "LOAD_ATTR": sys.version_info >= (3, 12),
    "LOAD_SUPER_ATTR": 2,
}


class _Code(NamedTuple):
    """A code object that ran. A lambda or a class body counts for the function or module around it."""

    path: str
    key: bytes
    code: CodeType
    in_function: bool


def link(trace: Trace, imports: ImportHooks, places: FileOwners, first_uses: FirstUses) -> Spans:
    """The spans, with one more for each function and kept result, and nothing that cannot be pickled."""
    sources = imports.sources
    names, packages = _link_modules(trace, imports, places)
    members = set().union(*trace.spans.values())
    for file, name in imports.by_libraries:
        trace.span(imported(places.package(file))).add(imported(name))
    functions = {member for member in members if type(member) is bytes} - {IS_A_COPY}
    for key in functions:
        trace.span(key).add(loaded(split_key(key)[0]))
    for path, source in sources.items():
        trace.span(loaded(path)).add(key_of(path, IMPORT_TIME))
        for key, listed in source.outline.imports.items():
            found = (_absolute(packages.get(path, ""), level, name) for level, name in listed)
            trace.span(key).update(imported(name) for name in found if name in sys.modules)
    ran = [
        each
        for path, source in sources.items()
        for each in _code_objects(path, source.code)
        if each.key in functions
    ]
    _link_missing(trace, places, members)
    late = _link_readers(trace, sources, ran)
    _link_submodules(trace, sources, names, ran)
    _link_wrapped(trace, sources, functions)
    link_later_tests(trace, first_uses, [(each.key, each.code) for each in ran])
    return _without_objects(trace, late)


def _link_modules(
    trace: Trace, imports: ImportHooks, places: FileOwners
) -> tuple[dict[str, str], dict[str, str]]:
    """Tie names to files, however they were loaded. Returns the name and the package of each file."""
    names, packages = {}, {}
    for name, module in list(sys.modules.items()):
        attributes = module_attributes(module)
        file = attributes.get("__file__")
        if isinstance(file, str) and (path := places.module_name(file)):
            trace.span(imported(name)).add(loaded(path))
            names[path], packages[path] = name, str(attributes.get("__package__") or "")
            if path not in imports.sources and path not in imports.counted_whole:
                imports.count_whole(file)
    return names, packages


def _link_missing(trace: Trace, places: FileOwners, members: set[Hashable]) -> None:
    """A failed import succeeds once its file is there, also if git ignores that file."""
    looked_for = [member for member in members if type(member) is tuple]
    for name in {fact[1] for fact in looked_for if fact[0] == facts.MODULE} - sys.modules.keys():
        package, _, last = name.rpartition(".")
        folders = module_attributes(sys.modules.get(package)).get("__path__") if package else sys.path
        for folder in folders if isinstance(folders, list) else ():
            for path in (
                paths.absolute(f"{folder or '.'}/{last}{ending}") for ending in (".py", "/__init__.py")
            ):
                if (
                    (known := places.name(path))
                    and not known.startswith("/")
                    and facts.presence(path) == facts.ABSENT
                ):
                    trace.span(imported(name)).add((facts.PRESENCE, known, facts.ABSENT))


def _absolute(package: str, level: int, name: str) -> str:
    return f"{package.rsplit('.', level - 1)[0]}.{name}" if level else name


def _link_readers(trace: Trace, sources: dict[str, LoadedModule], ran: list[_Code]) -> Spans:
    """A function that names a piece of shared state relies on all that went into it.

    But where an import ran that function, it cannot have relied on what the tests put there later. That part
    is returned, by function.
    """
    shared = list(trace.shared.items())  # a thread may still be adding to it
    late: Spans = {key: {kept} for (key, in_test), kept in shared if in_test}
    made_by_tests = set().union(*late.values())
    filled = _filled_places(trace, sources, shared)
    for (_, key, _, in_function), names in _mentions(ran, sources, set(filled)):
        found = {member for name in names for member in filled[name]}
        later = found & made_by_tests if in_function else set()  # import-time code may have made an alias
        trace.span(key).update(found - later)
        late.setdefault(key, set()).update(later)
    return late


def _mentions(
    ran: list[_Code], sources: dict[str, LoadedModule], places: set[str]
) -> Iterator[tuple[_Code, set[str]]]:
    for each in ran:
        path, key, code, in_function = each
        names = places.intersection(code.co_names)
        if names:
            names.intersection_update(_names_read(code))
        if in_function:
            texts = [constant for constant in code.co_consts if type(constant) is str]
            enclosed = [path + IN_CLOSURE + name for name in code.co_freevars]
            names.update(places.intersection([*texts, *enclosed, *sources[path].outline.tested.get(key, ())]))
        if names:
            yield each, names


def _filled_places(
    trace: Trace, sources: dict[str, LoadedModule], shared: list[tuple[tuple[bytes, bool], KeptResult]]
) -> dict[str, list[Hashable]]:
    filled: dict[str, list[Hashable]] = {}
    for path, source in sources.items():
        for place in source.outline.places[key_of(path, IMPORT_TIME)]:
            filled.setdefault(place, []).append(loaded(path))
    for (key, in_test), kept in shared:
        path = split_key(key)[0]
        if not in_test:
            trace.span(key).add(kept)
        for place in sources[path].outline.places.get(key, ()) if path in sources else ():
            if place.startswith(EVERY_IMPORTER):
                maker = place.removeprefix(EVERY_IMPORTER)
                trace.span(key_of(path, maker) if maker else loaded(path)).add(kept)
            elif not place.endswith("__"):  # every class has those
                filled.setdefault(path + place if place.startswith(IN_CLOSURE) else place, []).append(kept)
    return filled


def _link_submodules(
    trace: Trace, sources: dict[str, LoadedModule], names: dict[str, str], ran: list[_Code]
) -> None:
    """Once anyone has imported a module, `package.module` and `patch("package.module.x")` need no import."""
    files = {name: path for path, name in names.items()}
    inside: dict[str, list[str]] = {}
    for package, _, last in (name.rpartition(".") for name in files if "." in name):
        inside.setdefault(last, []).append(package)
    tops = tuple({name.partition(".")[0] + "." for name in files})
    around = {path: set(".".join(source.code.co_names).split(".")) for path, source in sources.items()}
    for path, key, code, in_function in ran:
        found = set(_reached_as_attributes(code, inside, around[path]))
        # A table of module names that is only built is no use of them; a decorator that patches is.
        for text in code.co_consts if in_function or "patch" in code.co_names else ():
            if type(text) is str and text.startswith(tops):
                found.update(text.rsplit(".", cut)[0] for cut in range(text.count(".") + 1))
        for name in found:
            if name in files:
                trace.span(key).add(loaded(files[name]))


def _reached_as_attributes(code: CodeType, inside: dict[str, list[str]], around: set[str]) -> Iterator[str]:
    for last in inside.keys() & code.co_names:
        for package in inside[last]:
            stem = package.rpartition(".")[2]
            if stem in around or stem in code.co_names or package in code.co_consts:
                yield f"{package}.{last}"


def _code_objects(path: str, module: CodeType) -> list[_Code]:
    found = [_Code(path, key_of(path, IMPORT_TIME), module, False)]
    for _, key, code, in_function in found:
        for inner in code.co_consts:
            if type(inner) is CodeType:
                own = key_in(inner)
                found.append(_Code(path, own or key, inner, in_function or own is not None))
    return found


def _names_read(code: CodeType) -> Iterator[str]:
    """To define a name, to import it as itself or to set one of its attributes is not to read it."""
    steps = [(dis.opname[operation], argument) for operation, argument in _instructions(code.co_code)]
    for (operation, argument), following in zip(steps, steps[1:]):
        if operation == "IMPORT_FROM":
            is_read = following != ("STORE_NAME", argument)
        else:
            is_read = operation in _READING and (operation, following[0]) != ("LOAD_GLOBAL", "STORE_ATTR")
        if is_read:
            yield code.co_names[argument >> _FLAG_BITS.get(operation, 0)]


def _instructions(bytecode: bytes) -> Iterator[tuple[int, int]]:
    """The `dis` module does this too, but takes longer than the import that is being read."""
    extension = 0
    for operation, argument in zip(bytecode[::2], bytecode[1::2]):
        if operation == dis.EXTENDED_ARG:
            extension = (extension | argument) << 8
        elif operation:
            yield operation, extension | argument
            extension = 0


def _link_wrapped(trace: Trace, sources: dict[str, LoadedModule], functions: set[bytes]) -> None:
    """After `g = cache(f)`, every user of that module relies on all that the tests which ran `f` did."""
    wrappers: dict[str, list[str]] = {}
    for path, source in sources.items():
        for name in source.outline.wrapped:
            wrappers.setdefault(name, []).append(path)
    for key in functions if wrappers else ():
        own_path, function = split_key(key)
        *around, name = function.split(".")
        constructed = around[-1:] if name in ("__init__", "__new__") else []
        for path in (path for each in (name, *constructed) for path in wrappers.get(each, ())):
            runners = [
                scope for scope, span in trace.spans.items() if key in span and scope != loaded(own_path)
            ]
            trace.span(loaded(path)).update(runners)


def _without_objects(trace: Trace, late: Spans) -> Spans:
    """Replace each kept result by a span of its own, and add the `late` ones to all that tests ran."""
    spans, readers = trace.spans, {key for key, kept in late.items() if kept}
    waiting = [(span, name in trace.during_tests) for name, span in spans.items()]
    for span, ran_in_test in waiting:
        if ran_in_test and readers:
            span.update(*(late[key] for key in span & readers))
        for kept in [member for member in span if type(member) is KeptResult]:
            span.remove(kept)
            name = ("kept", id(kept), os.getpid())
            span.add(name)
            if name not in spans:
                spans[name] = kept.members()
                waiting.append((spans[name], kept.in_test))
    return spans
