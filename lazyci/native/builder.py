"""Builds a program's nodes from checked specs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lazyci.core.errors import LazyCIError
from lazyci.core.node import EMPTY, Barrier, Edge, EdgeKind, Guard, Node
from lazyci.core.task import Upstream
from lazyci.native.linker import Linker
from lazyci.native.shell.script import Script
from lazyci.native.shell.work import ShellWork
from lazyci.native.spec import NO_OPTIONS, BuiltIn, CellSpec, ConditionSpec, FileSpec, JobSpec
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions
from lazyci.runners.replay import Recorded
from lazyci.runners.work import Work
from lazyci.yamlfile import Checker


class NodeBuilder:
    """Builds a program's nodes from the checked specs of one file."""

    def __init__(
        self,
        spec: FileSpec,
        load_options: LoadOptions,
        formats: Formats,
        check: Checker,
        known: Mapping[str, Node] = EMPTY,
        depth: int = 0,
    ) -> None:
        """`depth` counts the emissions that led to this file."""
        self._spec, self._load_options, self._check, self._depth = spec, load_options, check, depth
        self._formats = formats
        self.linker = Linker(spec.jobs, spec.goals, known, check)

    def nodes(self) -> list[Node]:
        nodes: list[Node] = []
        for job in self._spec.jobs:
            if job.more.cells:
                nodes += (self._node(_for_cell(job, cell), cell) for cell in job.more.cells)
            else:
                nodes.append(self._node(job, None))
        return [*nodes, *self.linker.joins.values()]

    def _node(self, job: JobSpec, cell: CellSpec | None) -> Node:
        matrix = cell.values if cell else EMPTY
        needs = [edge for need in job.needs for edge in self.linker.edges(need, job.name)]
        if job.more.reads:
            needs += self.linker.read_edges(job.more.reads, needs, EdgeKind.DATA)
        node = Node(
            job.name,
            self._work(job, job.script, matrix),
            tuple(needs),
            job.outputs,
            job.cost,
            inputs=job.inputs,
            fusion_key=_fusion_key(job, needs, cell),
            gathers=not (job.script.steps or job.cost.known or job.more.uses or job.more.variants),
            location=job.location,
        )
        if job.more == NO_OPTIONS:
            return node
        node = self._with_options(node, job, matrix)
        return node._replace(id=cell.id, aliases=(job.name,), cell=cell.label) if cell else node

    def _with_options(self, node: Node, job: JobSpec, matrix: Mapping[str, Any]) -> Node:
        more = job.more

        def guard(condition: ConditionSpec | None, kind: EdgeKind) -> Guard | None:
            return self._guard(condition, kind, node.needs, job.script, matrix) if condition else None

        barrier = more.barrier and Barrier(more.barrier[0], guard(more.barrier[1], EdgeKind.DATA))
        conditions = guard(more.guard, EdgeKind.GUARD), guard(more.prune_if, EdgeKind.WATCH)
        # What only a condition reads runs first too, and may change what the steps find.
        later_than = {edge.producer for each in conditions if each for edge in each.reads}
        later_than -= {edge.producer for edge in node.needs if not edge.serves}
        key = node.fusion_key
        return node._replace(
            guard=conditions[0],
            prune_if=conditions[1],
            fusion_key=(key, frozenset(later_than)) if key and later_than else key,
            irreversible=more.irreversible,
            barrier=barrier,
            variants=tuple(v._replace(work=self._work(job, script, matrix)) for v, script in more.variants),
            output_costs=dict(more.output_costs),
            may_fail=more.may_fail,
            prior=more.prior,
            grows=more.emits is not None,
            group=more.group,
            description=more.description,
        )

    def _guard(
        self,
        condition: ConditionSpec,
        kind: EdgeKind,
        needs: Sequence[Edge],
        script: Script,
        matrix: Mapping[str, Any],
    ) -> Guard:
        from lazyci.expressions import parse_condition
        from lazyci.native.shell.contexts import guard_functions, job_contexts

        expression, load_options = parse_condition(condition.text), self._load_options

        def test(upstream: Upstream) -> bool | None:
            contexts = job_contexts(load_options, matrix, script.env, upstream)
            try:
                return expression.decide(contexts, guard_functions(upstream, load_options.root))
            except LazyCIError as error:
                raise LazyCIError(error.problems[0].message, condition.location) from None

        unconditional = [edge for edge in needs if not edge.serves]
        reads = self.linker.read_edges(condition.reads, unconditional, kind)
        return Guard(condition.text, test, tuple(reads), condition.uses_status and kind is EdgeKind.GUARD)

    def _work(self, job: JobSpec, script: Script, matrix: Mapping[str, Any]) -> Work | Recorded | None:
        more = job.more
        if more.uses:
            return self._built_in(more.uses, matrix)
        # With a price and no command, a job can only be replayed. With neither, it only gathers its needs.
        if not script.steps and (job.cost.known or more.variants):
            return more.recorded
        work = ShellWork(script, self._load_options, matrix, more.recorded)
        if more.emits is None:
            return work
        from lazyci.native.emission import Emitter

        return Emitter(work, self._formats, more.emits, more.rounds, self._depth)

    def _built_in(self, built_in: BuiltIn, matrix: Mapping[str, Any]) -> Work | None:
        options = {name: _filled_in(value, matrix) for name, value in built_in.options.items()}
        try:
            if make := self._formats.built_in_jobs.get(built_in.name):
                return make(options, built_in.location, self._load_options.base)
        except LazyCIError as error:
            self._check.problems += error.problems
        return None


def _for_cell(job: JobSpec, cell: CellSpec) -> JobSpec:
    """The job with the matrix filled in wherever the graph depends on it."""
    values = cell.values
    paths = tuple((name, tuple(_filled_in(list(patterns), values))) for name, patterns in job.script.paths)
    variants = tuple(
        variant._replace(script=variant.script._replace(paths=paths)) for variant in job.more.variants
    )
    return job._replace(
        script=job.script._replace(paths=paths),
        needs=tuple(need._replace(name=_filled_in(need.name, values)) for need in job.needs),
        inputs=job.inputs and tuple(_filled_in(list(job.inputs), values)),
        more=job.more._replace(emits=_filled_in(job.more.emits, values), variants=variants),
    )


def _filled_in(value: Any, matrix: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [_filled_in(item, matrix) for item in value]
    if not (isinstance(value, str) and "${{" in value):
        return value
    from lazyci.expressions import Template

    try:
        return Template(value).render({"matrix": matrix})
    except LazyCIError:
        return value  # the reader has reported it


def _fusion_key(job: JobSpec, needs: Sequence[Edge], cell: CellSpec | None) -> object:
    """Two jobs do the same work if they run the same steps after the same needs."""
    more = job.more
    if not more.fuse or not (job.script.steps or any(variant.script.steps for variant in more.variants)):
        return None
    after = frozenset([edge[:5] for edge in needs]) if needs else None
    return job.script, after, job.outputs, more.variants, cell and repr(cell.values)
