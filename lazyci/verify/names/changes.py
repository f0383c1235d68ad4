"""From the two texts of a module to the definitions that differ."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from lazyci.verify.names.context import NameContext
from lazyci.verify.names.impact import JointCondition, NameImpact
from lazyci.verify.names.modules import FOREIGN, STAR, ModuleSet, ResolvedName
from lazyci.verify.names.reach import qualified
from lazyci.verify.reasons import Reason, changed
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.outline.definitions import (
    CLASS,
    IMPORT,
    PARAMETERS,
    VALUE,
    DefinitionPart,
    Outline,
)

Key = tuple[str, tuple[str, ...], str, str, int]  # what a definition is, and how many like it came before
# Importing these does something.
_STANDARD_WITH_EFFECTS = frozenset({"this", "antigravity", "readline", "rlcompleter", "site", "distutils"})
_SPECIAL_GLOBALS = frozenset(
    {"__path__", "__class__", "__package__", "__name__", "__spec__", "__builtins__", "__lazy_modules__"}
)
_REMEDY = "import it where it is used, or only under TYPE_CHECKING"


class ModuleChange:
    """The difference in one module's import-time code."""

    def __init__(self, context: NameContext, impact: NameImpact, path: str, loaded_early: set[str]) -> None:
        self._context, self._impact, self._path = context, impact, path
        self._loaded_early = loaded_early
        self._importers = context.recording.module(path)

    def follow(self) -> None:
        path, context, impact = self._path, self._context, self._impact
        before, now = context.before.outline(path), context.now.outline(path)
        whole = Reason(f"imports {path}, whose import-time code changed", path)
        if before is None or now is None:
            impact.add(self._importers, whole)
            return
        impact.must_import(path, whole)
        old, new = _keyed(before.definitions), _keyed(now.definitions)
        differing = [(each, context.before) for key, each in old.items() if key not in new]
        differing += [(each, context.now) for key, each in new.items() if key not in old]
        for definition, version in differing:
            self._differs(definition, version)
        for definition in _moved(old, new):
            self._has_moved(definition)
        self._compare_imports(before, now)

    def follow_effects(self) -> None:
        """The recorded run did not load this module, but in a whole run its tests meet what it alters."""
        now, waiting = self._context.now, [self._path]
        for file in waiting:
            self._touch_all(now, file)
            inner = filter(None, map(now.file, _loaded_by(now, file)))
            waiting += [each for each in inner if each not in self._loaded_early and each not in waiting]

    def _why(self, definition: DefinitionPart) -> Reason:
        return changed(self._path, qualified(definition) if definition.names else f"line {definition.line}")

    def _differs(self, definition: DefinitionPart, version: ModuleSet) -> None:
        path, context, impact, why = self._path, self._context, self._impact, self._why(definition)
        names = set() if definition.owner else set(definition.names)
        if (
            definition.part == PARAMETERS
            and context.is_test(path, definition)
            and self._only_gains_parameters(definition)
        ):
            impact.collect_users(path, definition, why)
        elif definition.kind == IMPORT and self._imports_the_same(definition):
            pass
        else:
            impact.add_definition(path, definition, why, version)
        if names & _SPECIAL_GLOBALS:
            impact.add(self._importers, why)
        if names & {"__getattr__", "__dir__"} and definition.part == VALUE:
            self._absent_names_changed(why)
        if "__all__" in ".".join([*names, *definition.mentions.chains]).split("."):
            self._exports_changed(why)
        derives = definition.kind == CLASS and definition.part == VALUE and definition.actions
        if derives and not context.is_test_class(path, definition.names[0]):
            impact.add_class_statement(why)

    def _only_gains_parameters(self, definition: DefinitionPart) -> bool:
        """Parameters at the end of a list get new ids, and leave those of the others alone."""
        old, new = (
            [
                each.elements
                for each in project.definitions(self._path)
                if each[1:3] + each[4:5] == definition[1:3] + definition[4:5]
            ]
            for project in (self._context.before, self._context.now)
        )
        pairs = zip(old, new, strict=False)
        return len(old) == len(new) and all(was and now and now[: len(was)] == was for was, now in pairs)

    def _imports_the_same(self, definition: DefinitionPart) -> bool:
        """The name is spelled through another module now, or stands elsewhere among the imports."""
        if definition.owner or definition.names == [STAR]:
            return False
        before, now = self._context.before, self._context.now
        rows = [each.bindings(self._path, definition.names[0]) for each in (before, now)]
        old, new = (each.resolve(self._path, definition.names[0]) for each in (before, now))
        is_single = (
            all(len(each) == 1 for each in rows)
            and rows[0][0].digest.split()[1:] == rows[1][0].digest.split()[1:]
        )
        return is_single and old == new and bool(old.name)

    def _absent_names_changed(self, why: Reason) -> None:
        """A module's `__getattr__` answers for the names that it lacks."""
        path, uses, before = self._path, self._context.uses, self._context.before
        name = path.removesuffix(".py").removesuffix("/__init__").rpartition("/")[2]
        for file in {path, *uses.files_with(name), *uses.files_with("from .")}:
            for site in uses.sites(file):
                if any(self._asks_for_absent(before, file, chain) for chain in site.mentions.chains):
                    self._impact.add_sites([site], why)
        if any(module == path for module, _ in self._context.recording.data["exposed"]):
            self._impact.add(self._importers, why)

    def _asks_for_absent(self, before: ModuleSet, file: str, chain: str) -> bool:
        if before.file(before.resolve(file, chain)) == self._path:
            return not chain.startswith("@")  # the module itself, as in `hasattr(module, name)`
        start = chain.rpartition(".")[0]
        return (
            before.file(before.resolve(file, start)) == self._path and not before.resolve(file, chain).place
        )

    def _exports_changed(self, why: Reason) -> None:
        before, now = (_exports(each, self._path) for each in (self._context.before, self._context.now))
        for importer in self._context.uses.star_importers.get(self._path, ()):
            for name in [STAR] if before is None or now is None else sorted(before ^ now):
                self._impact.add_name(importer, name, why)
            self._impact.must_import(importer, why)

    def _has_moved(self, definition: DefinitionPart) -> None:
        path, context, why = self._path, self._context, self._why(definition)
        self._impact.add(context.recording.fact(facts.MEMBERS, facts.member_of(path, definition.owner)), why)
        effects = context.effects(context.before, path, definition)
        is_read = definition.owner and context.reader_of(path, definition.owner)
        is_rebound = any(
            len(context.before.bindings(path, name, definition.owner)) > 1 for name in definition.names
        )
        if definition.kind == IMPORT and not is_rebound and definition.names != [STAR]:
            return
        if (
            effects.unbounded
            or effects.touched
            or (is_read and definition.part != "docstring")
            or is_rebound
            or definition.names == [STAR]
        ):
            self._impact.add_definition(path, definition, why)

    # Imports, for what they do and not for the names that they bind

    def _compare_imports(self, before: Outline, now: Outline) -> None:
        if before.imports == now.imports:
            return
        context, path = self._context, self._path
        old, new = _loaded_by(context.before, path), _loaded_by(context.now, path)
        for target in (each for each in new if each not in old):
            self._imports_more(target, is_used=new[target])
        for target in (each for each in old if each not in new):
            if self._has_effects(context.before, target, is_used=old[target]):
                self._impact.add(self._importers, self._import_reason(target, "no longer imports"))
                self._touch_all(context.before, context.before.file(target))
        kept = [
            [each for each in one if each in other and each.kind != FOREIGN]
            for one, other in ((old, new), (new, old))
        ]
        if kept[0] != kept[1]:
            acting = [
                [each for each in one if self._has_effects(context.before, each, is_used=True)]
                for one in kept
            ]
            if acting[0] != acting[1]:
                self._impact.add(
                    self._importers, self._import_reason(acting[0][0], "has moved its import of")
                )

    def _import_reason(self, target: ResolvedName, verb: str) -> Reason:
        text = f"imports {self._path}, which {verb} {target.place}, and that may have any effect"
        return Reason(text, self._path, remedy=_REMEDY)

    def _imports_more(self, start: ResolvedName, is_used: bool) -> None:
        context, recording = self._context, self._context.recording
        waiting = [(start, is_used)]
        found = {start}
        for target, used in waiting:
            file = context.now.file(target)
            loaded = (
                recording.module(file)
                if file
                else recording.fact(facts.MODULE, target.place.partition(".")[0])
            )
            if file and self._importers & recording.spread(loaded):
                continue  # every importer has it already
            if file:
                inner = _loaded_by(context.now, file)
                waiting += [each for each in inner.items() if each[0] not in found]
                found.update(inner)
            if target.kind == FOREIGN and used and loaded:
                continue
            if self._acts(context.now, target, is_used=False):
                why = self._import_reason(target, "now imports")
                unless = loaded if file else set()
                self._impact.conditions.append(
                    JointCondition(frozenset(self._importers), frozenset(unless), False, why)
                )
                if file not in recording.texts or file not in self._loaded_early:
                    self._touch_all(context.now, file)

    def _has_effects(self, project: ModuleSet, start: ResolvedName, is_used: bool) -> bool:
        waiting, found = [(start, is_used)], {start}
        for target, used in waiting:
            if self._acts(project, target, used):
                return True
            inner = _loaded_by(project, file) if (file := project.file(target)) else {}
            waiting += [each for each in inner.items() if each[0] not in found]
            found.update(inner)
        return False

    def _acts(self, project: ModuleSet, target: ResolvedName, is_used: bool) -> bool:
        """Whether the module's own statements do more than bind its names."""
        if target.kind == FOREIGN:
            # A package whose names go unused is imported for what that does.
            return target.place in _STANDARD_WITH_EFFECTS or not (target.is_standard or is_used)
        if (file := project.file(target)) is None:
            return not target.place
        effects = (self._context.effects(project, file, each) for each in project.definitions(file))
        acting = (each.unbounded or any(path != file for path, _ in each.touched) for each in effects)
        return (
            project.outline(file) is None
            or any(acting)
            or any(
                each.kind == CLASS and each.actions
                for each in project.definitions(file)
                if self._counts_subclasses
            )
        )

    @property
    def _counts_subclasses(self) -> bool:
        return any(self._context.uses.files_with("__subclasses__"))

    def _touch_all(self, project: ModuleSet, file: str | None) -> None:
        if file is None:
            return
        for definition in project.definitions(file):
            for path, name in sorted(self._context.effects(project, file, definition).touched):
                if path in self._context.recording.texts:
                    self._impact.add_name(path, name, changed(self._path, f"the import of {file}"))


def _keyed(definitions: list[DefinitionPart]) -> dict[Key, DefinitionPart]:
    seen: Counter[tuple[str, tuple[str, ...], str, str]] = Counter()
    found = {}
    for each in definitions:
        identity = each.owner, tuple(each.names), each.part, each.digest
        found[*identity, seen[identity]] = each
        seen[identity] += 1
    return found


def _moved(old: dict[Key, DefinitionPart], new: dict[Key, DefinitionPart]) -> Iterator[DefinitionPart]:
    """Those that stand in both, but at another place among the others of their module or class."""
    orders: list[dict[str, list[Key]]] = [defaultdict(list), defaultdict(list)]
    for order, one, other in zip(orders, (old, new), (new, old), strict=True):
        for key in one:
            if key in other:
                order[key[0]].append(key)
    for owner, keys in orders[0].items():
        yield from (old[was] for was, now in zip(keys, orders[1][owner], strict=True) if was != now)


def _exports(project: ModuleSet, path: str) -> set[str] | None:
    found = [
        each
        for each in project.definitions(path)
        if "__all__" in (*each.names, *(chain.partition(".")[0] for chain in each.mentions.chains))
    ]
    return set(found[0].elements) if len(found) == 1 and found[0].elements is not None else None


def _loaded_by(project: ModuleSet, path: str) -> dict[ResolvedName, bool]:
    """The modules that the file imports as it is loaded, in order, and whether it uses a name from each."""
    outline = project.outline(path)
    if outline is None:
        return {}
    sites = [each for each in outline.definitions if each.kind != IMPORT]
    mentions = [*(each.mentions for each in sites), *(each.mentions for each in outline.functions.values())]
    used = {chain.partition(".")[0] for each in mentions for chain in each.chains}
    used.update(name for each in sites if each.part == VALUE for name in each.elements or ())
    found: dict[ResolvedName, bool] = {}
    for bound, chain in outline.imports:
        for target in project.modules_on_the_way(path, chain):
            if target.kind == FOREIGN and not target.is_standard and bound not in used:
                target = ResolvedName(
                    FOREIGN, chain.removeprefix("@")
                )  # an unused name may be a module or a fixture
            found[target] = found.get(target, False) or bound in used
    return found
