"""Jobs that write further jobs: `emits`, and with `rounds`, a generator of candidates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location
from lazyci.core.goal import AnyAcceptable, GoalLike
from lazyci.core.node import Edge, Node
from lazyci.core.task import Growth, Outcome, State, Task
from lazyci.native.goals import expanded
from lazyci.native.loading import link, parse, read, shown_path
from lazyci.native.shell.work import ShellWork
from lazyci.project.text import read_text
from lazyci.readers.formats import Formats
from lazyci.runners.replay import Recorded
from lazyci.yamlfile import Checker, YamlMap

if TYPE_CHECKING:
    from lazyci.execution.job import Job
    from lazyci.runners.recipe import Recipe


class Emitter(NamedTuple):
    """The work of a job with `emits`: it runs the steps, and adds the jobs that they wrote."""

    work: ShellWork
    formats: Formats
    file: str
    rounds: int | None  # for a generator, the most times that it may run
    depth: int
    round: int = 1
    previous: str | None = None  # what the round before wrote

    @property
    def recorded(self) -> Recorded:
        return self.work.recorded

    def recipe(self, task: Task) -> Recipe:
        return self.work.recipe(task)

    def with_arguments(self, words: Sequence[str]) -> Emitter:
        return self._replace(work=self.work.with_arguments(words))

    def obstacle(self) -> str | None:
        return self.work.obstacle()

    def run(self, job: Job) -> Outcome:
        script = self.work.script
        env = (("LAZYCI_ROUND", str(self.round)), *script.env) if self.rounds else script.env
        outcome = self.work._replace(script=script._replace(env=env)).run(job)
        if outcome.state is not State.MATERIALIZED:
            return outcome
        path = job.root / self.file
        if not (self.rounds or path.exists()):
            return outcome._replace(
                state=State.FAILED, reason=f"it did not write {self.file}, which it emits"
            )
        try:
            text = read_text(path, shown_path(path)) if path.exists() else ""
            nodes, goal = ([], None) if text == self.previous else self._read(job, text, shown_path(path))
        except LazyCIError as error:
            job.log.line(str(error))
            reason = f"the jobs that it emitted are faulty: {error.problems[0]._replace(hint=None)}"
            return outcome._replace(state=State.FAILED, reason=reason, bad_input=True)
        if not self.rounds:
            return outcome._replace(growth=Growth(nodes, goal) if nodes else None)
        candidates = [goal] if goal else [Edge(n.id) for n in nodes if not (n.virtual or n.irreversible)]
        if not candidates:
            return outcome._replace(state=State.FAILED, reason="it has no more candidates")
        if self.round < self.rounds:
            nodes.append(self._next_round(job.task.node, text))
            candidates.append(Edge(nodes[-1].id))
        return outcome._replace(growth=Growth(nodes, AnyAcceptable(candidates)))

    def _read(self, job: Job, text: str, name: str) -> tuple[list[Node], GoalLike | None]:
        check = Checker()
        document = parse(text, name, check)
        if isinstance(document, YamlMap) and "import" in document:
            check.error("an emitted file cannot import", document.key_location("import"))
        spec = read(document, name, check)
        if sum(len(emitted.more.cells) or 1 for emitted in spec.jobs) > limits.EMITTED_JOBS:
            raise LazyCIError(f"it has more than the limit of {limits.EMITTED_JOBS} jobs", Location(name))
        if spec.jobs and self.depth >= limits.EMISSION_DEPTH:
            raise LazyCIError(f"emissions nest past the limit of {limits.EMISSION_DEPTH}", Location(name))
        known = dict(job.task.upstream.nodes)
        nodes, goals = link(spec, self.work.load_options, self.formats, check, known, self.depth + 1)
        check.finish()
        return nodes, expanded("default", spec.goals) if "default" in goals else None

    def _next_round(self, node: Node, written: str) -> Node:
        """The generator again, as the last candidate: it runs only if all the others fail."""
        name = node.id.removesuffix(f" (round {self.round})")
        work = self._replace(round=self.round + 1, previous=written)
        return node._replace(id=f"{name} (round {self.round + 1})", work=work, aliases=())
