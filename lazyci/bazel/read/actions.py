"""The action graph that `bazel aquery` prints. Its tables are read by column, which is what keeps it fast."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

from lazyci.bazel.read.labels import as_unicode, normalized
from lazyci.bazel.read.records import field

_LONGEST_PATH = 4096


class Action(NamedTuple):
    """One command of the build, or one file that Bazel writes itself."""

    label: str
    mnemonic: str
    outputs: tuple[str, ...]  # paths, the primary output first
    inputs: tuple[int, ...]  # ids of depsets


class DepSet(NamedTuple):
    """A set of input files, which many actions can share."""

    producers: list[int]  # the actions that make its own files; source files drop out
    children: tuple[int, ...]


class ActionGraph(NamedTuple):
    """What one aquery printed."""

    actions: list[Action]
    depsets: dict[int, DepSet]
    rule_classes: dict[str, str]  # by label


class _Table:
    """The rows of one repeated field."""

    def __init__(self, containers: Sequence[Any], name: str) -> None:
        self._rows = list(chain.from_iterable(field(container, name) for container in containers))

    def _column(self, name: str, default: object) -> list[Any]:
        if self._rows and type(self._rows[0]) is dict:
            return list(map(dict.get, self._rows, repeat(name), repeat(default)))
        return [getattr(row, name, default) for row in self._rows]

    def ids(self, name: str = "id") -> list[int]:
        """A writer may give ids as numbers or as strings."""
        return list(map(int, self._column(name, 0)))

    def id_lists(self, name: str) -> list[tuple[int, ...]]:
        lists = list(map(tuple, self._column(name, ())))
        if set(map(type, chain.from_iterable(lists))) <= {int}:
            return lists
        return [tuple(map(int, ids)) for ids in lists]

    def texts(self, name: str) -> list[str]:
        texts = self._column(name, "")
        if set(map(type, texts)) - {str}:
            raise TypeError(f"'{name}' is not a string")
        return texts

    def by_id(self, values: Iterable[Any]) -> dict[int, Any]:
        return dict(zip(self.ids(), values, strict=True))


def action_graph(containers: Sequence[Any]) -> ActionGraph:
    rows, targets, classes = (_Table(containers, name) for name in ("actions", "targets", "ruleClasses"))
    labels = targets.by_id(map(normalized, targets.texts("label")))
    paths = _Paths(_Table(containers, "pathFragments"), _Table(containers, "artifacts"))
    outputs = list(map(_primary_first, rows.id_lists("outputIds"), rows.ids("primaryOutputId")))
    inputs = rows.id_lists("inputDepSetIds")
    owners = map(labels.__getitem__, rows.ids("targetId"))
    named = (tuple(map(paths.of, ids)) if len(ids) != 1 else (paths.of(ids[0]),) for ids in outputs)
    actions = list(map(Action, owners, rows.texts("mnemonic"), named, inputs))
    depsets = _depsets(_Table(containers, "depSetOfFiles"), outputs, paths.artifacts)
    children = (depset.children for depset in depsets.values())
    if missing := {*chain.from_iterable(chain(inputs, children))} - depsets.keys():
        raise KeyError(min(missing))
    names = classes.by_id(classes.texts("name"))
    kinds = targets.by_id(names.get(rule_class, "") for rule_class in targets.ids("ruleClassId"))
    return ActionGraph(actions, depsets, {labels[target]: kind for target, kind in kinds.items()})


def _primary_first(outputs: tuple[int, ...], primary: int) -> tuple[int, ...]:
    if not primary or primary not in outputs[1:]:
        return outputs
    return (primary, *(output for output in outputs if output != primary))


def _depsets(rows: _Table, outputs: Sequence[Sequence[int]], artifacts: Iterable[int]) -> dict[int, DepSet]:
    makers = dict.fromkeys(artifacts, -1)
    makers.update((file, index) for index in reversed(range(len(outputs))) for file in outputs[index])
    producers = (
        [maker for file in files if (maker := makers[file]) >= 0]
        for files in rows.id_lists("directArtifactIds")
    )
    return rows.by_id(map(DepSet, producers, rows.id_lists("transitiveDepSetIds")))


class _Paths:
    """Spells out the paths of artifacts on request, since only those of outputs are needed."""

    def __init__(self, fragments: _Table, artifacts: _Table) -> None:
        self._names: dict[int, str] = fragments.by_id(fragments.texts("label"))
        self._parents: dict[int, int] = fragments.by_id(fragments.ids("parentId"))
        self._folders = {0: ""}
        # The format before Bazel 4 has whole paths instead of fragments.
        places = zip(artifacts.texts("execPath"), artifacts.ids("pathFragmentId"), strict=True)
        self.artifacts: dict[int, str | int] = artifacts.by_id(path or fragment for path, fragment in places)

    def of(self, artifact: int) -> str:
        place = self.artifacts[artifact]
        if isinstance(place, str):
            return as_unicode(place)
        parent = self._parents[place]
        return as_unicode((self._folders.get(parent) or self._folder(parent)) + self._names[place])

    def _folder(self, fragment: int) -> str:
        unknown = []
        while fragment not in self._folders:
            unknown.append(fragment)
            fragment = self._parents[fragment]
            if len(unknown) > len(self._parents):
                raise ValueError("a path is its own parent")
        path = self._folders[fragment]
        for fragment in reversed(unknown):
            path = self._folders[fragment] = f"{path}{self._names[fragment]}/"
            if len(path) > _LONGEST_PATH:
                raise ValueError(f"a path is longer than {_LONGEST_PATH} characters")
        return path
