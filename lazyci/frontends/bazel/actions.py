"""The action graph that `bazel aquery` prints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lazyci.frontends.bazel.labels import as_unicode, normalized
from lazyci.frontends.bazel.records import field, text_field

_LONGEST_PATH = 4096


class Action(NamedTuple):
    label: str
    mnemonic: str
    outputs: tuple[str, ...]  # paths, the primary output first
    inputs: tuple[str, ...]  # ids of depsets


class DepSet(NamedTuple):
    producers: tuple[int, ...]  # the actions that make its own files; source files drop out
    children: tuple[str, ...]


class ActionGraph(NamedTuple):
    actions: list[Action]
    depsets: dict[str, DepSet]
    rule_classes: dict[str, str]  # by label


def action_graph(containers: Sequence[Any]) -> ActionGraph:
    """Ids become strings, since a writer may give them as strings or as numbers."""

    def rows(table: str) -> Iterator[Any]:
        return (row for container in containers for row in field(container, table))

    classes = {_id(row): text_field(row, "name") for row in rows("ruleClasses")}
    labels = {_id(row): normalized(text_field(row, "label")) for row in rows("targets")}
    paths = _Paths(rows("pathFragments"), rows("artifacts"))
    actions: list[Action] = []
    makers: dict[str, int | None] = dict.fromkeys(paths.artifacts)
    for row in rows("actions"):
        outputs = _outputs(row)
        for artifact in outputs:
            if makers[artifact] is None:
                makers[artifact] = len(actions)
        label, mnemonic = labels[_id(row, "targetId")], text_field(row, "mnemonic")
        actions.append(Action(label, mnemonic, tuple(map(paths.of, outputs)), _ids(row, "inputDepSetIds")))
    depsets = {}
    for row in rows("depSetOfFiles"):
        made_by = dict.fromkeys(map(makers.__getitem__, map(str, field(row, "directArtifactIds"))))
        producers = tuple(maker for maker in made_by if maker is not None)
        depsets[_id(row)] = DepSet(producers, _ids(row, "transitiveDepSetIds"))
    named = {depset for action in actions for depset in action.inputs}
    named.update(child for depset in depsets.values() for child in depset.children)
    if missing := named - depsets.keys():
        raise KeyError(min(missing))
    rule_classes = {labels[_id(row)]: classes.get(_id(row, "ruleClassId"), "") for row in rows("targets")}
    return ActionGraph(actions, depsets, rule_classes)


def _id(row: Any, name: str = "id") -> str:
    return str(field(row, name, 0))


def _ids(row: Any, name: str) -> tuple[str, ...]:
    return tuple(map(str, field(row, name)))


def _outputs(row: Any) -> Sequence[str]:
    outputs, primary = _ids(row, "outputIds"), str(field(row, "primaryOutputId", ""))
    if primary in outputs[1:]:
        return [primary, *(output for output in outputs if output != primary)]
    return outputs


class _Paths:
    """Spells out the paths of artifacts on request, since only those of outputs are needed."""

    def __init__(self, fragments: Iterator[Any], artifacts: Iterator[Any]) -> None:
        self.fragments = {_id(row): row for row in fragments}
        self.artifacts = {_id(row): row for row in artifacts}
        self.folders = {"0": ""}

    def of(self, artifact: str) -> str:
        row = self.artifacts[artifact]
        if whole := text_field(row, "execPath"):
            return as_unicode(whole)
        fragment = self.fragments[_id(row, "pathFragmentId")]
        return as_unicode(self._folder(_id(fragment, "parentId")) + text_field(fragment, "label"))

    def _folder(self, fragment: str) -> str:
        unknown = []
        while fragment not in self.folders:
            unknown.append(fragment)
            fragment = _id(self.fragments[fragment], "parentId")
            if len(unknown) > len(self.fragments):
                raise ValueError("a path is its own parent")
        path = self.folders[fragment]
        for fragment in reversed(unknown):
            path = self.folders[fragment] = f"{path}{text_field(self.fragments[fragment], 'label')}/"
            if len(path) > _LONGEST_PATH:
                raise ValueError(f"a path is longer than {_LONGEST_PATH} characters")
        return path
