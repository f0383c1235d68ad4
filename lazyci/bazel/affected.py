"""The targets that a change reaches, from one query of the work tree as it is."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.bazel.client import Bazel, expression_for, loading_flags
from lazyci.bazel.reach import Reach, through_links
from lazyci.bazel.settings import Settings
from lazyci.bazel.workspace import Workspace
from lazyci.core.errors import LazyCIError
from lazyci.core.names import listing as listing
from lazyci.frontends.bazel.actions import ActionGraph
from lazyci.frontends.bazel.graphs import read_graph
from lazyci.frontends.bazel.labels import Pattern, path_of, split
from lazyci.frontends.bazel.selection import expanded, matching, requested
from lazyci.frontends.bazel.targets import ATTRIBUTES, UNLISTED_INPUTS, Target
from lazyci.project.changes import UnknownChange, find_change
from lazyci.project.repository import Repository
from lazyci.project.text import read_data

# Spelled out, so that a line in an rc file cannot thin the graph.
_QUERY_FLAGS = (
    *(
        "--output=proto",
        "--order_output=no",
        "--nokeep_going",
        "--implicit_deps",
        "--tool_deps",
        "--nodep_deps",
    ),
    *("--proto:rule_inputs_and_outputs", "--proto:flatten_selects", "--proto:default_values"),
    f"--proto:output_rule_attrs={','.join(sorted(ATTRIBUTES))}",
)


class Affected(NamedTuple):
    targets: Mapping[str, Target]  # the whole graph
    candidates: Sequence[str]  # what the patterns ask for
    reasons: Mapping[str, Sequence[str]]  # for each affected candidate, the chain from the change to it
    everything: str | None = None  # why nothing could be ruled out
    unread: Sequence[str] = ()
    conditional: frozenset[str] = frozenset()  # may be incompatible with the platform

    def tests(self, labels: Iterable[str]) -> list[str]:
        return [label for label in labels if self.targets[label].is_test]

    @property
    def summary(self) -> str:
        if self.everything:
            return f"everything is affected: {self.everything}"
        tests, all_tests = len(self.tests(self.reasons)), len(self.tests(self.candidates))
        others, all_others = len(self.reasons) - tests, len(self.candidates) - all_tests
        return f"the change reaches {tests} of {all_tests} tests and {others} of {all_others} other targets"

    def notes(self, labels: Iterable[str]) -> list[str]:
        notes = [self.summary]
        if self.unread:
            notes.append(f"no target reads {listing(self.unread)}")
        if shy := [label for label in labels if label in self.conditional]:
            notes.append(
                f"{listing(shy)} may not suit this platform: give Bazel --skip_incompatible_explicit_targets"
            )
        return notes

    def document(self, labels: Iterable[str]) -> dict[str, Any]:
        listed = (self.targets[label] for label in labels)
        return {
            "schema": 1,
            "everything": self.everything,
            "targets": {
                t.label: {"kind": t.kind, "test": t.is_test, "why": self.reasons[t.label]} for t in listed
            },
            "unread": self.unread,
        }


class Impact:
    """A change in a workspace. Much can be told from the files alone, before Bazel is asked."""

    def __init__(self, bazel: Bazel, base: str | None, flags: Sequence[str]) -> None:
        self._bazel, self._flags, self._workspace = bazel, flags, bazel.workspace
        self._settings = Settings(self._workspace, [*bazel.words[1:], *flags])
        self._change = change = find_change(self._workspace.root, base)
        self.paths: list[str] = []
        self.everything: str | None = str(change)
        if not isinstance(change, UnknownChange):
            changed = [path for path in change.paths if not _is_output_link(self._workspace, path)]
            self.paths = through_links(self._workspace, changed, self._settings.files)
            self.everything = next(filter(None, (self._global(p, change.folders) for p in self.paths)), None)

    def _global(self, path: str, submodules: frozenset[str]) -> str | None:
        is_folder = path in submodules or os.path.isdir(self._workspace.root / path)
        if is_folder and (not path.startswith("../") or self._settings.reason(f"{path}/")):
            return f"{path} is a submodule or a link to a folder, so any file in it may differ"
        return self._settings.reason(path)

    def affected(self, patterns: Sequence[Pattern], scratch: Path) -> Affected:
        targets = self._query(patterns, scratch / "graph.pb")
        for pattern in patterns:
            if pattern.name and not pattern.negative and not matching(pattern, targets):
                raise LazyCIError(
                    f"Bazel's answer has no target {pattern}", hint="name it as `bazel query` does"
                )
        candidates = requested(patterns, targets)
        reach = Reach(self._workspace, targets)
        reach.follow(through_links(self._workspace, self.paths, reach.sources), self._is_new)
        conditional = frozenset(reach.dependants(t.label for t in targets.values() if t.conditional))
        if everything := self.everything or self._reconfigured(reach, targets) or _blind_spot(targets):
            return Affected(
                targets, candidates, {c: [everything, c] for c in candidates}, everything, (), conditional
            )
        reasons = {label: reach.why(label) for label in candidates if label in reach.reached}
        return Affected(targets, candidates, reasons, None, reach.unread, conditional)

    def _query(self, patterns: Sequence[Pattern], output: Path) -> dict[str, Target]:
        expression = _graph_expression(patterns, self._settings.targets)
        self._bazel.query(expression, *_QUERY_FLAGS, *loading_flags(self._flags), output=output)
        data = read_data(output)
        if not data:
            raise LazyCIError(f"no target matches {' '.join(map(str, patterns))}")
        graph = read_graph(data, "the output of bazel query")
        targets: dict[str, Target] = {}
        for target in () if isinstance(graph, ActionGraph) else graph:
            # buildfiles() can repeat a file, without what is known of it.
            if target.label not in targets or target.loads or target.inputs:
                targets[target.label] = target
        return targets

    def _is_new(self, path: str) -> bool:
        change = self._change
        repository = Repository(self._workspace.root)
        return isinstance(change, UnknownChange) or repository.content_at(change.merge_base, path) is None

    def _reconfigured(self, reach: Reach, targets: Mapping[str, Target]) -> str | None:
        """Toolchains, platforms and flags are resolved after loading, so no edge leads to their users."""
        for label in reach.reached:
            kind = targets[label].kind
            if kind == "toolchain":
                return f"{reach.why(label)[0]}, which reaches the toolchain {label}"
            for pattern, source in self._settings.targets.items():
                if (pattern.name or kind == "platform") and pattern.matches(label):
                    return f"{reach.why(label)[0]}, which reaches {label}, named by {source}"
        return None


def _graph_expression(patterns: Sequence[Pattern], configuring: Iterable[Pattern]) -> str:
    # A setting's whole package is asked for, since the name in it need not be a target.
    packages = dict.fromkeys(pattern._replace(name=None) for pattern in configuring)
    steps = [f"deps({expression_for([*patterns, *packages])})"]
    if [str(pattern) for pattern in patterns] != ["//..."]:
        # deps() may not follow these attributes. Over the whole workspace they add nothing but downloads.
        unlisted = " + ".join(
            f'labels({attribute}, filter("^//", kind("^{kind} rule", $graph)))'
            for kind, attribute in UNLISTED_INPUTS.items()
        )
        steps += [f"deps($graph + {unlisted})"] * 2
    return "".join(f"let graph = {step} in " for step in steps) + "$graph + buildfiles($graph)"


def _blind_spot(targets: Mapping[str, Target]) -> str | None:
    for target in targets.values():
        if target.kind in UNLISTED_INPUTS:
            for label in target.inputs:
                if label not in targets and path_of(label) is not None:
                    return f"the query did not follow {target.label} to {label}"
    return None


def _is_output_link(workspace: Workspace, path: str) -> bool:
    """One of Bazel's own links, such as bazel-bin, in a project that does not tell git to ignore them."""
    file = workspace.root / path
    return path.startswith("bazel-") and file.is_symlink() and "/execroot/" in os.readlink(file)


def command_patterns(affected: Affected, asked: Sequence[Pattern]) -> list[str]:
    """Patterns for just the affected targets, or what was asked if they cannot be written.

    Bazel skips an incompatible target under a wildcard, but fails if it is named. Such a target, and one
    whose name a pattern file cannot hold, is given as its package less the rest of that package.
    """
    named = [pattern for pattern in asked if pattern.name and not pattern.negative]
    shy = {
        label
        for label in affected.reasons
        if (label in affected.conditional or not _fits_a_file(label))
        and affected.targets[label].under_wildcards
        and not any(pattern.matches(label) for pattern in named)
    }
    packages = sorted({Pattern(label.partition("//")[0], split(label)[1]) for label in shy})
    places = {split(label)[:2] for label in shy}
    matched = (t for label, t in affected.targets.items() if split(label)[:2] in places and t.under_wildcards)
    brought = {label for target in matched for label in expanded(target, affected.targets)}
    unwanted = sorted(brought - affected.reasons.keys())
    patterns = [
        *map(str, packages),
        *(f"-{label}" for label in unwanted if _fits_a_file(label)),
        *(label for label in affected.reasons if label not in shy),
    ]
    return patterns if all(map(_fits_a_file, patterns)) else [str(pattern) for pattern in asked]


def _fits_a_file(pattern: str) -> bool:
    """`#` starts a comment there, and versions differ in the encoding that they expect."""
    return pattern.isascii() and "#" not in pattern
