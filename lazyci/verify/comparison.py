"""Compare one recording with the present: fact by fact, function by function, and name by name."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from lazyci.verify.graph import RecordedRun, numbers_in
from lazyci.verify.project import DECLARED, ProjectUnderTest
from lazyci.verify.reasons import Reason, changed
from lazyci.verify.recorder import facts
from lazyci.verify.records import RecordStore, StoredRecords
from lazyci.verify.sources import SourceParser, recorder_version
from lazyci.verify.tree import module_names
from lazyci.verify.variables import is_passing, named_in

if TYPE_CHECKING:
    from lazyci.verify.names.texts import Libraries, Texts

UNREAD = "unread"  # a kind of fact: the content of a file that only compiled code can have read
SCRATCH = "scratch"  # the state of an ignored file that was read as the tests themselves had left it
NOT_FOLLOWED = "runs because lazyci failed to follow the changed names"
_IGNORE = "name files that no test needs under `ignore` in [tool.lazyci]"
_WIDE_READ = "read it in the tests or fixtures that need it, and not for all of them"
_WIDE_IMPORT = "a package that a conftest file or a plugin imports counts for every test"
_MANY, _FEW = 100, 0.15  # a number of tests, and a share of them
_MOST_CHECKS = 8  # of whether nearly all are due, since each goes through all tests
_PHRASES = {
    facts.CONTENT: ("reads {}, which changed", _WIDE_READ),
    facts.EXCERPT: ("reads the text of a function in {}, which changed", ""),
    facts.TABLES: ("runs under a plugin whose settings in {} changed", ""),
    facts.PRESENCE: ("looks for {}, which came or went", _WIDE_READ),
    facts.LISTING: ("lists the folder {}, which changed", _WIDE_READ),
    facts.MODULE: ("imports {}, which now names other files", ""),
    facts.VARIABLE: ("reads ${}, which changed", "give it the same value in each run"),
    facts.PROGRAM: ("looks for the program {}, which came or went", ""),
    facts.TREE: ("runs a process that cannot be followed, and a file or a package changed", _IGNORE),
    facts.FILTER: ("was deselected before, under other arguments", ""),
    facts.UNKNOWN: ("was not recorded in full: {}", ""),
    facts.PACKAGE: ("reads the version of {}, which changed", "read it where it is used, and not at import"),
    facts.PACKAGES: ("looks among the installed packages, of which one came or went", ""),
    facts.ENTRY_POINTS: ("reads the installed entry points, which changed", ""),
    facts.COMMIT: ("asks git for the commit, which changed", "ask where it is used, and not at import"),
    DECLARED: ("depends on files that changed, as [tool.lazyci] declares for {}", ""),
    UNREAD: ("may read {} from compiled code, and it changed", _IGNORE),
}


class Difference(NamedTuple):
    """What no longer holds of one recording."""

    everything: Reason | None = None
    numbers: dict[int, Reason] = {}
    conditions: list[tuple[list[int], list[int], bool, Reason]] = []  # as in `names.impact.JointCondition`
    parameters: dict[int, Reason] = {}
    to_import: dict[str, Reason] = {}
    otherwise: Reason | None = None  # for all that have no better reason

    def as_data(self) -> list[Any]:
        return [
            self.everything,
            list(self.numbers.items()),
            self.conditions,
            list(self.parameters.items()),
            self.to_import,
            self.otherwise,
        ]

    @classmethod
    def from_data(cls, data: list[Any]) -> Difference:
        everything, numbers, conditions, parameters, to_import, otherwise = data
        return cls(
            everything and Reason(*everything),
            {number: Reason(*why) for number, why in numbers},
            [(first, second, needed, Reason(*why)) for first, second, needed, why in conditions],
            {number: Reason(*why) for number, why in parameters},
            {path: Reason(*why) for path, why in to_import.items()},
            otherwise and Reason(*otherwise),
        )


class RecordComparison:
    """Finds what has changed since a run was recorded."""

    def __init__(
        self,
        project: ProjectUnderTest,
        records: RecordStore,
        sources: SourceParser,
        recorded: StoredRecords,
        also: Mapping[str, set[str] | None],
    ) -> None:
        self._project, self._records, self._sources, self._also = project, records, sources, also
        self._tree, self._left, self._tests = project.tree, recorded.notes.get("left", {}), recorded.tests
        self._all_recordings = recorded.recordings
        self._loaded_early = cache(self._imported_before_tests)
        self._changed_modules = cache(self._compare_inventory)
        self._state = cache(project.state)
        self._changed_functions = cache(self._compare_source)
        self.stored = cache(records.stored)
        self._moved_modules = cache(self._compare_modules)
        self._text = cache(self._tree.read)
        self._recorded_text = cache(self._read_recorded)

    def difference(self, number: int, recording: RecordedRun) -> Difference:
        data = recording.data
        packages, any_test = self._project.packages.changed_imports(*self.stored(data["packages"]))
        if what := setting_difference(data["setting"], self._project.setting) or (
            any_test and f"the package {any_test} changed"
        ):
            return Difference(Reason(what, remedy="every test depends on that"))
        stale = dict(self._stale_functions(recording))
        edited = [
            path
            for path, text in recording.texts.items()
            if facts.IMPORT_TIME in (self._changed_functions(path, text) or ())
        ]
        stale.update(self._stale_facts(recording, packages))
        if everything := next((stale[each] for each in data["for_all"] if each in stale), None):
            return Difference(everything)
        leading = recording.spread(stale) if stale else set()
        bystanders = [path for path in self._changed_modules(data["files"]) if path not in recording.texts]
        if not (edited or bystanders) and leading.isdisjoint(recording.statements):
            return Difference(None, stale)
        if self._is_nearly_all_due(number, leading):
            statements = sorted(leading & recording.statements.keys())
            path = [*edited, *(recording.statements[each][0] for each in statements), *bystanders][0]
            why = Reason(f"runs with nearly all others, since import-time code in {path} changed too", path)
            return Difference(None, stale, otherwise=why)
        return self._by_names(number, recording, stale, [*edited, *bystanders])

    def _imported_before_tests(self, newest: int) -> set[str]:
        """The modules that a run imported before its first test, by the recordings up to this one."""
        return {
            path
            for number, data in self._all_recordings.items()
            if number <= newest
            for path in {path for path, *_ in data["sources"]}.difference(data.get("imported_late", ()))
        }

    def _compare_inventory(self, inventory: str) -> list[str]:
        """Of those modules and the test files, the ones that have changed or are new."""
        before, may_hold_tests = self.stored(inventory), self._project.test_modules.may_hold_tests
        differing = (path for path in self._tree.modules if before.get(path) != self._tree.content(path))
        early = self._loaded_early(max(self._all_recordings))
        return [path for path in differing if path in early or may_hold_tests(path)]

    def _is_nearly_all_due(self, number: int, leading: set[int]) -> bool:
        """Then following names would take longer than the tests that it can spare."""
        tests = [each for each in self._tests.values() if each.recording == number and each.members]
        left = [each for each in tests if leading.isdisjoint(numbers_in(each.members or b""))]
        seconds = sum(each.seconds or 0 for each in left)
        is_quick = seconds < min(1, sum(each.seconds or 0 for each in tests) * _FEW)
        return len(tests) >= _MANY and len(left) < len(tests) * _FEW and is_quick

    def _by_names(
        self, number: int, recording: RecordedRun, stale: dict[int, Reason], edited: list[str]
    ) -> Difference:
        """That takes parsing, so the result is kept until a module changes again."""
        paths = sorted({*self._tree.modules, *recording.texts})
        inputs = [
            self._tree.digest(paths),
            list(stale.items()),
            self._project.environment,
            recorder_version(),
        ]
        key, slot = facts.digest(json.dumps(inputs)), (f"recording {number}", "difference")
        if (known := self._records.remembered(*slot)) and known[0] == key:
            return Difference.from_data(known[1])
        try:
            found = self._follow_names(number, recording, stale, edited)
        except (LookupError, RecursionError) as error:
            why = Reason(f"{NOT_FOLLOWED} ({type(error).__name__}: {error})", remedy="please report that")
            return Difference(why)
        self._sources.remember(slot, [key, found.as_data()])
        return found

    def _follow_names(
        self, number: int, recording: RecordedRun, stale: dict[int, Reason], edited: list[str]
    ) -> Difference:
        from lazyci.verify.names.changes import ModuleChange
        from lazyci.verify.names.context import NameContext
        from lazyci.verify.names.modules import ModuleSet
        from lazyci.verify.names.prose import ProseImpact
        from lazyci.verify.names.uses import Usages

        project, texts, outline = self._project, recording.texts, self._sources.outline

        def old_text(path: str) -> bytes | None:
            return self._recorded_text(path, texts[path]) if path in texts else self._text(path)

        before = ModuleSet(
            self.stored(recording.data["modules"]), texts, lambda path: outline(old_text(path))
        )
        present = [path for path in texts if self._text(path) is not None]
        now = ModuleSet(self._tree.modules, present, lambda path: outline(self._text(path)))
        uses = Usages(recording, before, lambda path: old_text(path) or b"")
        is_test_file = project.test_modules.may_hold_tests
        context = NameContext(
            recording, (before, now), uses, self._texts(recording), is_test_file, project.is_test_name
        )
        impact = ProseImpact(context)
        for each, why in stale.items():
            impact.add([each], why)
        for path in edited:
            # What only later runs imported early is still new to the tests of this one.
            change = ModuleChange(context, impact, path, self._loaded_early(number))
            if path in texts:
                change.follow()
            else:
                change.follow_effects()
        for why in islice(impact.widenings(), _MOST_CHECKS):
            if self._is_nearly_all_due(number, recording.spread(impact.numbers)):
                rest = why._replace(text=f"runs with nearly all others, many because each {why.text}")
                return Difference(impact.hooks, impact.numbers, otherwise=rest)
        impact.finish()
        conditions = [
            (sorted(first), sorted(second), *rest)
            for first, second, *rest in dict.fromkeys(impact.conditions)
        ]
        return Difference(impact.hooks, impact.numbers, conditions, impact.parameters, impact.to_import)  # type: ignore[arg-type]

    @cached_property
    def _libraries(self) -> Libraries:
        from lazyci.verify.names.texts import Libraries

        return Libraries(self._project.interpreter)

    def _texts(self, recording: RecordedRun) -> Texts:
        from lazyci.verify.names.texts import Texts

        return Texts(recording, self._tree, self._libraries)

    def _read_recorded(self, path: str, digest: str | None) -> bytes | None:
        text = self._text(path)
        return text if text is not None and facts.digest(text) == digest else self._records.text(digest or "")

    def _stale_functions(self, recording: RecordedRun) -> Iterator[tuple[int, Reason]]:
        for path, text in recording.texts.items():
            found, also = self._changed_functions(path, text), self._also.get(path, set())
            if found is None or also is None or facts.WARNINGS in found:
                why = Reason(f"uses {path}, which is gone or compiles otherwise", path)
                yield from ((number, why) for number in recording.functions[path].values())
            elif found or also:
                for name, number in recording.functions[path].items():
                    if name in also or (name in found and name != facts.IMPORT_TIME):
                        yield (
                            number,
                            changed(path, "the import-time code" if name == facts.IMPORT_TIME else name),
                        )

    def _compare_source(self, path: str, recorded: str | None) -> set[str] | None:
        text = self._text(path)
        return (
            set()
            if text is not None and facts.digest(text) == recorded
            else self._sources.changed(recorded, text)
        )

    def _stale_facts(self, recording: RecordedRun, packages: dict[str, str]) -> Iterator[tuple[int, Reason]]:
        moved = self._moved_modules(recording.data["modules"])
        for number, kind, name, state in recording.facts():
            if kind in facts.LOOKUPS:
                continue
            if kind in (facts.ENVIRONMENT, facts.NAMED_VARIABLES):
                if why := self._variables_reason(recording, kind, state):
                    yield number, why
            elif kind == facts.MODULE and name.partition(".")[0] in packages:
                package = packages[name.partition(".")[0]]
                yield (
                    number,
                    Reason(f"imports {name}, and the package {package} changed", remedy=_WIDE_IMPORT),
                )
            elif name in moved if kind == facts.MODULE else self._differs(recording, kind, name, state):
                text, remedy = _PHRASES[kind]
                shown = name.partition("\0")[0]
                why = Reason(text.format(shown), shown if kind == facts.CONTENT else "", remedy=remedy)
                natives = (recording.fact(facts.MODULE, each) for each in recording.data["native"])
                yield from ((each, why) for each in (set().union(*natives) if kind == UNREAD else [number]))

    def _differs(self, recording: RecordedRun, kind: str, name: str, state: str | None) -> bool:
        if (kind == facts.CONTENT and name in self._also) or (kind == facts.TREE and self._also):
            return True
        now = self._state(facts.CONTENT if kind == UNREAD else kind, name)
        if state == SCRATCH:
            return bool(now != self._left.get(name))
        return state is None or state != now or (kind == facts.TREE and self._ignored_file_changed(recording))

    def _ignored_file_changed(self, recording: RecordedRun) -> bool:
        """A child process may run a program that was built again. What the tests wrote is no input."""
        then, now = self.stored(recording.data["ignored"]), self._project.ignored_files
        return any(
            now.get(path, facts.ABSENT) != self._left.get(path) for path, _ in then.items() ^ now.items()
        )

    def _variables_reason(self, recording: RecordedRun, kind: str, state: str | None) -> Reason | None:
        variables = self._project.variables
        names = variables.changed_since(self.stored(recording.data["variables"]))
        lasting = [name for name in names if not is_passing(name)]
        if state != variables.lasting and (kind == facts.ENVIRONMENT or not lasting):
            found = [*lasting, "a variable"]
        else:
            texts = self._texts(recording)

            def own_text() -> bytes:
                return b"\n".join(
                    [*(self._text(path) or b"" for path in recording.texts), *texts.data_files.values()]
                )

            found = list(named_in(names, own_text, lambda: texts.library_text))
        text = f"reads or hands on the whole environment, in which {next(iter(found), '')} changed"
        return Reason(text, remedy="give it the same value in each run") if found else None

    def _compare_modules(self, recorded: str) -> set[str]:
        """The names that a module which came or went answers to."""
        before, modules = self.stored(recorded), self._tree.modules
        return (
            set() if before == modules else {name for name, _ in module_names(before) ^ module_names(modules)}
        )


def setting_difference(before: dict[str, str], now: dict[str, str]) -> str | None:
    if before == now:
        return None
    names = [name for name in {**now, **before} if before.get(name) != now.get(name)]
    return f"{names[0]} changed" + (f", and {len(names) - 1} more such things" if names[1:] else "")
