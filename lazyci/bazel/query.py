"""Asking Bazel for the graph of a checkout, in whichever way it can answer."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lazyci.bazel.client import Bazel, BazelFailed, expression_for, loading_flags
from lazyci.bazel.graph import QueryMethod, QueryOutput, TargetGraph
from lazyci.bazel.read.labels import TargetPattern
from lazyci.bazel.read.selection import matching, requested
from lazyci.bazel.read.targets import ATTRIBUTES, UNLISTED_INPUTS
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.project.text import read_data

# Spelled out, so that a line in an rc file cannot thin the graph.
_EDGES = ("--implicit_deps", "--tool_deps", "--nodep_deps", "--include_aspects", "--aspect_deps=conservative")
_PROTO = (
    *("--output=proto", "--proto:rule_inputs_and_outputs", "--proto:default_values"),
    *("--proto:locations", "--norelative_locations", "--noproto:flatten_selects"),
)
_DRAWING = ("--output=graph", "--nograph:factored", "--graph:node_limit=-1")
_LONGEST_ARGUMENT = 100_000  # Linux takes 128 KiB


class Question(NamedTuple):
    """What a query has to find out: the patterns, and how much detail is needed of them."""

    patterns: Sequence[TargetPattern]
    comparing: bool = False  # with every attribute, to compare it with another
    repositories: bool = False  # the external repositories may differ from that one's


class Querier:
    """Runs Bazel's queries for one question in one checkout."""

    def __init__(
        self,
        bazel: Bazel,
        flags: Sequence[str],
        settings: WorkspaceSettings,
        question: Question,
        scratch: Path,
    ) -> None:
        self._bazel, self._flags, self._settings = bazel, flags, settings
        self._question, self._file = question, scratch / "graph.pb"
        attributes = "all" if question.comparing else ",".join(sorted(ATTRIBUTES))
        self._format = (*_EDGES, *_PROTO, f"--proto:output_rule_attrs={attributes}")

    def best_graph(self) -> TargetGraph:
        """query takes every branch of a select(), so it fails on repositories that no build would fetch."""
        try:
            whole = self._whole()
        except BazelFailed:
            listing = self._listing  # if this fails too, the patterns themselves cannot be loaded
            try:
                return self._graph(QueryMethod.CQUERY, listing, *self._configured(listing))
            except BazelFailed:
                return self.graph(QueryMethod.PARTIAL)
        if self._question.repositories and self._settings.hides_toolchains:
            try:
                return self._graph(QueryMethod.BOTH, whole, *self._configured(whole))
            except BazelFailed:
                pass
        return self._graph(QueryMethod.QUERY, whole)

    def graph(self, method: QueryMethod) -> TargetGraph:
        if method is QueryMethod.QUERY:
            return self._graph(method, self._whole())
        if method is QueryMethod.PARTIAL:
            return self._graph(method, self._listing, self._whole("--keep_going"))
        first = self._whole() if method is QueryMethod.BOTH else self._listing
        return self._graph(method, first, *self._configured(first))

    def _graph(self, method: QueryMethod, *outputs: QueryOutput) -> TargetGraph:
        graph = TargetGraph(self._bazel.workspace.root, method, outputs)
        if graph.external is None and self._settings.has_repository_code:
            self._bazel.ask("info", *loading_flags(self._flags), "output_base", output=self._file)
            graph.output_base = Path(os.fsdecode(read_data(self._file)).strip())
        return graph

    @cached_property
    def _roots(self) -> str:
        """The patterns, and whatever may configure their build."""
        patterns = self._question.patterns
        # A setting's whole package is asked for, since the name in it need not be a target.
        named = dict.fromkeys(pattern._replace(name=None) for pattern in self._settings.targets)
        roots = expression_for([*patterns, *named])
        if not is_everything(patterns) and (packages := self._settings.packages_with_toolchains()):
            others = expression_for(TargetPattern("", package) for package in packages)
            roots += f' + kind("^(toolchain|platform) rule", {others})'
        return roots

    def _whole(self, on_error: str = "--nokeep_going") -> QueryOutput:
        external = self._settings.external_targets(self._question.repositories)
        steps = [f"deps({self._roots} + {expression_for(external)})" if external else f"deps({self._roots})"]
        if external or not is_everything(self._question.patterns):
            # deps() may not follow these attributes. Over the whole workspace they add nothing but downloads.
            owners = "$graph" if external else 'filter("^//", $graph)'
            unlisted = " + ".join(
                f'labels({attribute}, kind("^{kind} rule", {owners}))'
                for kind, attribute in UNLISTED_INPUTS.items()
            )
            steps += [f"deps($graph + {unlisted})"] * 2
        return self._query(steps, on_error)

    @cached_property
    def _listing(self) -> QueryOutput:
        """The targets that were asked for, without their dependencies."""
        return self._query([f"{self._roots} + tests({self._roots})"])

    def _query(self, steps: Iterable[str], on_error: str = "--nokeep_going") -> QueryOutput:
        expression = "".join(f"let graph = {step} in " for step in steps) + "$graph + buildfiles($graph)"
        flags = (*self._format, "--order_output=no", on_error, *loading_flags(self._flags))
        self._bazel.query(expression, *flags, output=self._file)
        return QueryOutput("the output of bazel query", read_data(self._file))

    def _configured(self, listing: QueryOutput) -> list[QueryOutput]:
        """Only the drawing has an edge to each toolchain that Bazel resolved."""
        targets = TargetGraph(self._bazel.workspace.root, QueryMethod.QUERY, [listing]).targets
        named = [pattern for pattern in self._settings.targets if pattern.name]
        patterns = [*self._question.patterns, *(p for p in named if matching(p, targets))]
        labels = dict.fromkeys(requested(patterns, targets))
        # cquery fails on an incompatible target that is named, and its wildcards take in `manual` ones.
        wildcards = [pattern for pattern in patterns if not pattern.name]
        manual = (t.label for t in targets.values() if t.is_rule and not t.under_wildcards)
        unwanted = (label for label in manual if any(pattern.matches(label) for pattern in wildcards))
        matched = set(requested(wildcards, targets))
        universe = [
            *map(str, patterns),
            *(f"-{label}" for label in unwanted),
            *(label for label in labels if label not in matched or not targets[label].under_wildcards),
        ]
        quoted = (f"'{label}'" if '"' in label else f'"{label}"' for label in labels)
        expression = f"deps(set({' '.join(quoted)}))"
        if sum(map(len, universe)) > _LONGEST_ARGUMENT:
            universe = list(map(str, patterns))
        if len(expression) > _LONGEST_ARGUMENT:
            file = self._file.with_suffix(".cquery")
            file.write_bytes(os.fsencode(expression))
            expression = f"--query_file={file}"
        outputs, scope = [], f"--universe_scope={','.join(universe)}"
        for form in (self._format, (*_EDGES, *_DRAWING)) if labels else ():
            flags = (*self._flags, "--nokeep_going", "--noshow_progress", scope, *form)
            self._bazel.ask("cquery", *flags, expression, output=self._file)
            outputs.append(QueryOutput("the output of bazel cquery", read_data(self._file)))
        return outputs


def is_everything(patterns: Sequence[TargetPattern]) -> bool:
    return [str(pattern) for pattern in patterns] == ["//..."]
