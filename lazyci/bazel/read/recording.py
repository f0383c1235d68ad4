"""A recorded build: its program, its prices, and the targets that can be requested of it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from lazyci.bazel.read.actions import ActionGraph
from lazyci.bazel.read.graphs import BazelGraph, read_graph
from lazyci.bazel.read.labels import TargetPattern, normalized
from lazyci.bazel.read.nodes import action_nodes, target_nodes
from lazyci.bazel.read.prices import PROFILE, PROFILE_FLAGS, Timings, read_timings
from lazyci.bazel.read.records import expecting, field, json_records
from lazyci.bazel.read.selection import matching, requested
from lazyci.bazel.read.sniff import files_named
from lazyci.bazel.read.targets import Target
from lazyci.core.bulk import no_collections
from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.core.program import Program
from lazyci.project.text import read_data, read_text

SCHEMA = 1
MANIFEST, LISTING = "recording.json", "targets.txt"
STDIN = "<stdin>"
CLOCK = "A price is elapsed seconds per action, not CPU time, though it is kept in the cpu column."


class Recording:
    """A recorded build: its graph, with the time that each action took as its price."""

    def __init__(
        self, name: str, graph: BazelGraph, timings: Sequence[Timings], folder: Path | None = None
    ) -> None:
        self.name, self.folder = name, folder
        self.unit = "actions" if isinstance(graph, ActionGraph) else "targets"
        timings = sorted(timings, key=lambda found: found.source != PROFILE)
        with expecting("graph", name):
            lowered = (
                action_nodes(graph, timings)
                if isinstance(graph, ActionGraph)
                else target_nodes(graph, timings)
            )
        if not lowered.nodes:
            raise LazyCIError(
                f"the graph holds no {self.unit}", Location(name), "did the query match anything?"
            )
        self.owned, self.priced, self._working = lowered.owned, lowered.priced, lowered.working
        self.program = Program(lowered.nodes, resolver=self.resolve)
        self.count = len(self.program.jobs)
        self.warnings = list(self._warnings(graph, timings))
        if isinstance(graph, ActionGraph):
            self._graph_targets = {label: Target(label, kind) for label, kind in graph.rule_classes.items()}
        else:
            self._graph_targets = {target.label: target for target in graph}

    @property
    def pricing(self) -> str:
        """How much of the graph has a price, and from where."""
        sources = {source: count for source, count in self.priced.items() if count}
        priced = f"{self.priced.total():,} of {self.count:,} {self.unit} priced"
        if not sources:
            return f"{priced}; all cost 0."
        parts = (
            f"the {name} ({count:,})" if len(sources) > 1 else f"the {name}"
            for name, count in sources.items()
        )
        return f"{priced} from {' and '.join(parts)}; the rest cost 0."

    def owns_work(self, label: str) -> bool:
        """In a target graph only a price shows work. A drawing does not even tell rules from files."""
        if self._working:
            return label in self._working_labels
        return label in self.owned

    @cached_property
    def _working_labels(self) -> set[str]:
        nodes = map(self.program.nodes.__getitem__, self._working)
        return {label for node in nodes for label in node.aliases or (node.id,)}

    @cached_property
    def studied(self) -> Program:
        """With only the targets that own work as jobs, so that every format gives one order of visits."""
        if not self._working:
            return self.program
        nodes = (
            node._replace(virtual=name not in self._working) for name, node in self.program.nodes.items()
        )
        return Program(nodes, resolver=self.resolve)

    def _warnings(self, graph: BazelGraph, timings: Sequence[Timings]) -> Iterator[str]:
        if isinstance(graph, ActionGraph) and not any(action.outputs for action in graph.actions):
            yield "this aquery lists no files, so it has no edges: query again with --include_artifacts"
        elif not timings:
            yield "there are no prices: name a folder that has a profile, as `lazyci bazel record` writes it"
        if not isinstance(graph, ActionGraph) and not self._working and not any(t.kind for t in graph):
            yield "a drawing does not tell a source file from a rule, so without prices both count as targets"
        for found in timings:
            if not self.priced[found.source] and not (found.source != PROFILE and self.priced.total()):
                remedy = f"record a full build with {' '.join(PROFILE_FLAGS)}"
                yield f"the {found.source} prices none of the {self.unit}: {remedy}"

    @cached_property
    def targets(self) -> Mapping[str, Target]:
        """By label. An action graph lacks tags and suites, so they come from a query beside it."""
        queries = (
            files_named(self.folder, "query", "cquery") if self.folder and self.unit == "actions" else []
        )
        queried = _read(_richest(queries)) if queries else []
        described = {} if isinstance(queried, ActionGraph) else {t.label: t for t in queried if t.kind}
        return {**self._graph_targets, **described}

    @property
    def listed(self) -> list[str]:
        """The targets that the recording was made for; without a list, the workspace's own rules."""
        if self.folder and (self.folder / LISTING).exists():
            lines = read_text(self.folder / LISTING).split("\n")
            return sorted({normalized(line.split(" rule ")[-1].strip()) for line in lines if line.strip()})
        rules = sorted(label for label, target in self._graph_targets.items() if target.is_rule)
        return [label for label in rules if label.startswith("//")] or rules

    def resolve(self, name: str) -> list[str] | None:
        """The nodes that a label or some patterns ask for. Other names, such as a node's id, give None."""
        if name in self.owned and (self.unit == "actions" or self.targets[name].kind != "test_suite"):
            return self.owned[name]
        words = name.split()
        if not words or not all(map(_is_pattern, words)) or (len(words) > 1 and name in self.program.nodes):
            return None
        patterns = [TargetPattern.parse(word) for word in words]
        for pattern in patterns:
            if not pattern.negative and not matching(pattern, self.targets):
                hint = did_you_mean(str(pattern), self.owned) if pattern.name else None
                raise LazyCIError(f"no target in {self.name} matches '{pattern}'", hint=hint)
        return self._nodes_of(requested(patterns, self.targets), name)

    def _nodes_of(self, labels: list[str], request: str) -> list[str]:
        """A target without actions, such as an alias or a generated file, stands for its inputs."""
        nodes: list[str] = []
        seen = set(labels)
        for label in labels:  # the list grows while it is read
            if label in self.owned:
                nodes += self.owned[label]
            elif label in self.targets:
                labels += (other for other in self.targets[label].inputs if other not in seen)
                seen.update(self.targets[label].inputs)
        if not nodes:
            raise LazyCIError(f"'{request}' asks for no action in {self.name}")
        return list(dict.fromkeys(nodes))


def _is_pattern(word: str) -> bool:
    is_glob = "?" in word or "*" in word.removesuffix(":*")
    return not is_glob and (word.lstrip("-").startswith(("//", "@")) or ":" in word or word.endswith("..."))


def read_recording(path: str | os.PathLike[str], prices: Sequence[Path] = ()) -> Recording:
    """From a folder, one graph file, or `-`. Files of `prices` replace those of the folder."""
    name = os.fspath(path)
    if name == "-":
        return recording_of(read_data("/dev/stdin", STDIN), STDIN, prices)
    folder = Path(path)
    if not folder.is_dir():
        return recording_of(read_data(path), name, prices)
    _check_schema(folder / MANIFEST)
    graphs = files_named(folder, "aquery") or files_named(folder, "cquery") or files_named(folder, "query")
    if not graphs:
        hint = "'lazyci bazel record -o FOLDER' writes one"
        raise LazyCIError("this is no recording: it has no aquery.json or query.xml", Location(name), hint)
    prices = prices or [
        *files_named(folder, "profile")[:1],
        *files_named(folder, "exec*log*", "exec", "*_exec*log*", "*_exec")[:1],
    ]
    with no_collections():
        return Recording(name, _read(_richest(graphs)), _timings(prices), folder)


def recording_of(data: bytes, name: str, prices: Sequence[Path] = ()) -> Recording:
    with no_collections():
        return Recording(name, read_graph(data, name), _timings(prices))


def _richest(paths: Sequence[Path]) -> Path:
    """The names that `record` writes come first, and a drawing, which has no kinds or tags, last."""
    return min(
        paths, key=lambda path: (path.name not in ("aquery.json", "query.xml"), ".dot" in path.suffixes)
    )


def _read(path: Path) -> BazelGraph:
    return read_graph(read_data(path), str(path))


def _timings(paths: Sequence[Path]) -> list[Timings]:
    return [read_timings(read_data(path), str(path)) for path in paths]


def _check_schema(manifest: Path) -> None:
    for record in json_records(read_data(manifest), str(manifest)) if manifest.exists() else ():
        if (schema := field(record, "schema", None)) != SCHEMA:
            message = f"this recording has the schema {schema!r}, and this lazyci reads {SCHEMA}"
            raise LazyCIError(message, Location(str(manifest)), "upgrade lazyci, or record again")
