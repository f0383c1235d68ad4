"""All that is known when one recording is compared with the present."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from lazyci.verify.graph import RecordedRun
from lazyci.verify.names import pure
from lazyci.verify.names.effects import Effects, ancestors
from lazyci.verify.names.modules import FOREIGN, ModuleSet
from lazyci.verify.names.texts import Texts
from lazyci.verify.names.uses import Usages
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.outline import actions as verbs
from lazyci.verify.recorder.outline.definitions import CLASS, FUNCTION, DefinitionPart

if TYPE_CHECKING:
    from lazyci.verify.names.reach import NameReach

PROJECT, LIBRARY = "project", "library"  # whose code reads a class's members
_DECORATING = (verbs.DECORATE, verbs.DECORATE_BY_CALL)


class NameContext:
    """A recorded run, with the modules as they were then and as they are now."""

    def __init__(
        self,
        recording: RecordedRun,
        versions: tuple[ModuleSet, ModuleSet],
        uses: Usages,
        texts: Texts,
        is_test_file: Callable[[str], bool],
        is_test_name: Callable[[str], bool],
    ) -> None:
        self.recording, self.uses, self.texts = recording, uses, texts
        self.before, self.now = versions
        self.is_test_file, self.is_test_name = cache(is_test_file), is_test_name
        self._effects: dict[tuple[int, int], Effects] = {}
        # Each is begun once, and may be asked for while it is still being followed.
        self.module_holders: dict[str, NameReach] = {}
        self.site_reaches: dict[int, NameReach] = {}
        self.reader_of, self.is_read_by_pytest = cache(self._reader_of), cache(self._is_read_by_pytest)
        self.is_found_unnamed, self.is_test_class = cache(self._is_found_unnamed), cache(self._is_test_class)

    def is_test(self, path: str, definition: DefinitionPart) -> bool:
        if definition.kind != FUNCTION or definition.fixture or not self.is_test_name(definition.names[0]):
            return False
        return self.is_test_class(path, definition.owner) if definition.owner else self.is_test_file(path)

    def _is_test_class(self, path: str, name: str) -> bool:
        if self.recording.fact(facts.TEST_CLASS, facts.member_of(path, name)):
            return True
        members = (
            each for each in self.now.definitions(path) if each.owner == name and each.kind == FUNCTION
        )
        is_new = self.is_test_file(path) and not self.before.bindings(path, name)
        return is_new and any(self.is_test_name(each.names[0]) for each in members)

    def _is_read_by_pytest(self, path: str) -> bool:
        """Whether pytest may look for hooks, fixtures and marks among the module's names."""
        if self.is_test_file(path) or path.endswith("conftest.py"):
            return True
        found = [*self.before.definitions(path), *self.now.definitions(path)]
        return any(each.fixture or "".join(each.names).startswith("pytest_") for each in found)

    def effects(self, project: ModuleSet, path: str, definition: DefinitionPart) -> Effects:
        key = id(project), id(definition)
        if key not in self._effects:
            actions = definition.actions
            if definition.kind == CLASS and self._was_made_unread(path, definition):
                actions = [each for each in actions if each[0] not in (verbs.DERIVE, verbs.METACLASS)]
            found = self._effects[key] = Effects(project, path, definition._replace(actions=actions))
            # Whatever else a test's decorators and parameters do concerns that test.
            if self.is_test(path, definition) or (
                definition.kind == CLASS and self.is_test_class(path, definition.names[0])
            ):
                found.unbounded, found.touched = False, found.filled
        return self._effects[key]

    def _was_made_unread(self, path: str, definition: DefinitionPart) -> bool:
        shape = self.recording.class_shape(path, definition.names[0])
        return bool(
            shape and not shape.read_by and definition in self.before.bindings(path, definition.names[0])
        )

    def _reader_of(self, path: str, name: str) -> str:
        """Whose code has looked at the class's members while making it, if anybody's."""
        shape = self.recording.class_shape(path, name)
        found = {shape.read_by if shape else LIBRARY}
        for binding in () if self.is_test_class(path, name) else self.before.bindings(path, name):
            for target in (
                self.before.resolve(path, chain) for verb, chain in binding.actions if verb in _DECORATING
            ):
                if target.kind != FOREIGN:
                    found.add(
                        PROJECT if not self.effects(self.before, path, binding).calls_foreign else LIBRARY
                    )
                    found.add(
                        LIBRARY if "dataclass" in self.uses.text(target.place).decode("latin-1") else ""
                    )
                elif not pure.only_marks_a_class(target.place):
                    found.add(LIBRARY)
        return LIBRARY if LIBRARY in found else PROJECT if PROJECT in found else ""

    def _is_found_unnamed(self, path: str, owner: str, name: str) -> bool:
        """Whether code that does not spell the member's name may find it all the same."""
        shape = self.recording.class_shape(path, owner)
        if shape is None or shape.foreign_bases or self.is_test_class(path, owner):
            return True
        is_special = name.startswith("_") and "__" in name  # or private, which has two spellings
        return is_special or self._is_abstract(path, owner, name) or self.texts.is_asked_of_any_object(name)

    def _is_abstract(self, path: str, owner: str, name: str) -> bool:
        return any(
            "abstract" in chain
            for project in (self.before, self.now)
            for file, each in ancestors(project, (path, owner))
            for binding in project.bindings(file, name, each)
            for _, chain in binding.actions
        )
