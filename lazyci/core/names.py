"""What one name in a goal selects: a job, a matrix cell, an output, or a glob over jobs."""

from __future__ import annotations

from collections.abc import Iterable
from fnmatch import fnmatchcase

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.core.goal import split_outside_brackets
from lazyci.core.graph import Graph, outputs_hint
from lazyci.core.node import Edge, Node
from lazyci.core.program import Resolver

MOST_NAMES_IN_A_HINT = 8


def select(name: str, graph: Graph, resolver: Resolver | None = None) -> list[Edge]:
    """The edges that `name` stands for; none if it names nothing. A near miss is an error."""
    if resolver and (resolved := resolver(name)) is not None:
        return [Edge(node_id) for node_id in resolved]
    if jobs := select_jobs(name, graph):
        return [Edge(node.id) for node in jobs]
    # Output names may hold dots too, so try every split.
    for dot in (index for index, character in enumerate(name) if character == "."):
        jobs, field = select_jobs(name[:dot], graph), name[dot + 1 :]
        if makers := [node for node in jobs if field in node.outputs]:
            return [Edge(node.id, field) for node in makers]
        if jobs and not _is_glob(name):
            raise LazyCIError(f"'{jobs[0].job}' has no output '{field}'", hint=outputs_hint(field, jobs[0]))
    makers = [node for node in graph.nodes.values() if name in node.outputs and not node.virtual]
    if len(owners := dict.fromkeys(node.job for node in makers)) > 1:
        choices = listing(f"{job}.{name}" for job in owners)
        raise LazyCIError(f"several jobs have an output '{name}'", hint=f"name one of {choices}")
    return [Edge(node.id, name) for node in makers]


def select_jobs(name: str, graph: Graph) -> list[Node]:
    nodes = graph.nodes
    if name in nodes or name in graph.aliases:
        exact = [name] if name in nodes else []
        return [nodes[node_id] for node_id in dict.fromkeys([*exact, *graph.aliases.get(name, ())])]
    job, bracket, selector = name.partition("[")
    if bracket and selector.endswith("]") and "=" in selector:
        return _select_cells(job.strip(), selector[:-1], graph)
    if _is_glob(name):
        return [
            node
            for node in nodes.values()
            if not node.virtual and any(fnmatchcase(known, name) for known in (node.id, *node.aliases))
        ]
    return []


def jobs_named(option: str, values: Iterable[str], graph: Graph) -> list[str]:
    """The ids that an option's values select. A name that growth may yet define is kept as it is."""
    ids = []
    for value in values:
        for name in [value] if value in graph.nodes else split_outside_brackets(value, ","):
            jobs = select_jobs(name, graph)
            if not jobs and not any(node.grows for node in graph.nodes.values()):
                raise LazyCIError(
                    f"{option}: no job is named '{name}'", hint=unknown_name(name, graph).problems[0].hint
                )
            ids += [node.id for node in jobs] or [name]
    return ids


def unknown_name(name: str, graph: Graph, goals: Iterable[str] = ()) -> LazyCIError:
    job = name.partition("[")[0].strip()
    if job != name and (cells := select_jobs(job, graph)):
        real = [node.id for node in cells if node.cell]  # a matrix that grew has a stand-in too
        hint = f"its cells are {listing(real)}" if real else "it has no matrix"
        return LazyCIError(f"no cell of '{job}' matches '{name}'", hint=hint)
    jobs = [node for node in graph.nodes.values() if not node.virtual]
    known = {*goals, *graph.aliases, *(node.job for node in jobs)}
    known.update(spelling for n in jobs for field in n.outputs for spelling in (field, f"{n.job}.{field}"))
    hint = did_you_mean(name, known) or "'lazyci list' shows what can be wanted"
    return LazyCIError(f"no job, output or goal is named '{name}'", hint=hint)


def _select_cells(job: str, selector: str, graph: Graph) -> list[Node]:
    pairs = [pair.partition("=") for pair in split_outside_brackets(selector, ",")]
    wanted = {key.strip(): value.strip() for key, _, value in pairs}
    return [
        node
        for node in select_jobs(job, graph)
        if all(key in node.cell and _matches(node.cell[key], value) for key, value in wanted.items())
    ]


def _matches(value: str, pattern: str) -> bool:
    return value == pattern or (_is_glob(pattern) and fnmatchcase(value, pattern))


def _is_glob(name: str) -> bool:
    return "*" in name or "?" in name


def listing(names: Iterable[str]) -> str:
    """Some names for a message, with a count of the rest."""
    listed = list(names)
    hidden = len(listed) - MOST_NAMES_IN_A_HINT
    return ", ".join(listed[:MOST_NAMES_IN_A_HINT]) + (f" and {hidden} more" if hidden > 0 else "")
