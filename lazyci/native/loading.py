"""From a lazyci.yaml to a pipeline."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from lazyci.core.errors import LazyCIError, Location
from lazyci.core.goal import GoalLike
from lazyci.core.graph import Graph
from lazyci.core.node import EMPTY, Node
from lazyci.core.program import Program
from lazyci.native import compiled
from lazyci.native.builder import NodeBuilder
from lazyci.native.goals import checked_goals, needed_goal_nodes
from lazyci.native.linker import goal_node_id
from lazyci.native.spec import FileSpec
from lazyci.project.text import decode_text, read_text
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions, Pipeline
from lazyci.yamlfile import Checker, YamlMap, plain


def load(path: Path, load_options: LoadOptions, formats: Formats) -> Pipeline:
    name = shown_path(path)
    text, check = read_text(path, name), Checker()
    if (spec := compiled.recall(load_options.root, name, text)) is None:
        document = parse(text, name, check)
        if isinstance(document, YamlMap) and "import" in document:
            from lazyci.native import overlay

            check.finish()
            return overlay.load(document, path, load_options, formats)
        spec = read(document, name, check)
        if not spec.jobs and not check.problems:
            check.error("the pipeline has no jobs", Location(name, 1, 1), "add 'jobs:', or run 'lazyci init'")
        if not (check.problems or load_options.read_only):
            compiled.keep(load_options.root, name, text, spec)
    program = _program(spec, load_options, formats, check)
    return Pipeline(
        program,
        "native",
        files=[path],
        warnings=spec.warnings,
        unchanged_since=lambda earlier: _jobs_defined_alike(earlier, text, name, program),
    )


def parse(text: str, name: str, check: Checker) -> object:
    from lazyci.yamlfile import parse_documents

    parsed = parse_documents(text, name, duplicates=check.problems)
    documents = [document for document in parsed if document is not None]
    if len(documents) > 1:
        raise LazyCIError("a pipeline is one YAML document, and this file has several", Location(name, 1, 1))
    return documents[0] if documents else None


def read(document: object, name: str, check: Checker) -> FileSpec:
    from lazyci.native.reader import read_file

    return read_file(document, Location(name, 1, 1), check)


def link(
    spec: FileSpec,
    load_options: LoadOptions,
    formats: Formats,
    check: Checker,
    known: Mapping[str, Node] = EMPTY,
    depth: int = 0,
) -> tuple[list[Node], dict[str, GoalLike]]:
    """The file's nodes and goals. Faults go to `check`, but for those that only a graph can show."""
    builder = NodeBuilder(spec, load_options, formats, check, known, depth)
    nodes = builder.nodes()
    if not spec.goals:
        return nodes, {}
    outline = Graph.of_names([*known.values(), *nodes])
    goals = checked_goals(spec.goals, outline, check)
    needed = builder.linker.needed_goals
    if check.problems:
        return nodes + [Node(goal_node_id(name), virtual=True) for name in needed], goals
    return nodes + needed_goal_nodes(needed, goals, outline), goals


def shown_path(path: Path) -> str:
    """As the user would type it from here, so that editors can follow it."""
    relative = os.path.relpath(path)
    return str(path) if relative.startswith("../../..") else relative


def _program(spec: FileSpec, load_options: LoadOptions, formats: Formats, check: Checker) -> Program:
    nodes, goals = link(spec, load_options, formats, check)
    try:
        program = Program(nodes, goals)
    except LazyCIError as error:
        check.problems += error.problems
    check.finish()
    return program


def _jobs_defined_alike(earlier: bytes, text: str, name: str, program: Program) -> list[str]:
    try:
        before, now = (
            plain(parse(each, name, Checker()), as_written=True)
            for each in (decode_text(earlier, name), text)
        )
    except LazyCIError:
        return []
    if not (isinstance(before, dict) and isinstance(now, dict) and isinstance(before.get("jobs"), dict)):
        return []
    if before.get("env") != now.get("env"):
        return []
    # Compared as text, since Python holds true equal to 1, and mappings equal in any order.
    alike = [job for job, written in now["jobs"].items() if repr(before["jobs"].get(job)) == repr(written)]
    if repr(before.get("goals")) == repr(now.get("goals")):
        return alike
    needs = (need for goal in program.goals for need in program.graph.consumers.get(goal_node_id(goal), ()))
    users_of_goals = {program.nodes[consumer].job for consumer, _ in needs}
    return [job for job in alike if job not in users_of_goals]
