"""The targets that reach others through a configuration, so that query shows no edge from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from lazyci.bazel.implementations import Implementations
from lazyci.bazel.read.labels import normalized, split
from lazyci.bazel.read.targets import Target
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.bazel.workspace import Workspace

_RESOLVED = ("toolchain", "platform")


def configuring(targets: Mapping[str, Target], settings: WorkspaceSettings) -> dict[str, str]:
    """The targets that can affect any other, each with words that say what it is.

    A toolchain or a platform counts wherever it stands, since a macro, a transition or a flag can name it.
    """
    found = {t.label: f"the {t.kind} {t.label}" for t in targets.values() if t.kind in _RESOLVED}
    aliases = [target.label for target in targets.values() if target.kind == "alias"]
    for pattern, source in settings.targets.items():
        for label in [normalized(str(pattern))] if pattern.name else filter(pattern.matches, aliases):
            if label in targets:
                found.setdefault(label, f"{label}, named by {source}")
    return found


def transition_inputs(
    targets: Mapping[str, Target], code: Implementations, workspace: Workspace
) -> Iterator[tuple[str, str]]:
    """Each rule that has a transition, with each label in its code: a flag, or a value for a label flag."""
    for rule in targets.values():
        if any("function_transition_" in label for label in rule.inputs) and (found := code.of_rule(rule)):
            for text in found.own_words:
                place = workspace.place(text, "") if text.startswith(("//", "@")) else None
                if place and workspace.is_package(place[0]) and split(rule.label)[1:] != place:
                    yield rule.label, f"//{place[0]}:{place[1]}"
