"""The Python API: load or build a program, and run, plan or replay a goal."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypedDict, Unpack

from lazyci import session
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.events import Observer
from lazyci.core.goal import AnyAcceptable, GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.names import jobs_named
from lazyci.core.node import Edge, EdgeKind, Guard, Node
from lazyci.core.policy import Options, Policy
from lazyci.core.program import Program
from lazyci.core.task import Growth, Outcome, State, Upstream
from lazyci.frontends.detect import load_file
from lazyci.frontends.pipeline import Setting
from lazyci.project.root import git_top_level
from lazyci.runners import replay as replays
from lazyci.runners.job import Job


class Choices(TypedDict, total=False):
    """The options of `lazyci run`, by their names there."""

    policy: str
    order: str
    project: str
    jobs: int
    keep_going: bool
    race: bool
    approve: Collection[str] | Callable[[Node], bool]
    repeat: Collection[str]
    prune: Collection[str]
    budget: float | Cost
    deadline: float
    speculate: float
    prior_floor: float
    fuse: bool
    waves: bool


def load(path: str | os.PathLike[str], root: str | os.PathLike[str] | None = None, **setting: Any) -> Program:
    """The program in a file of any format. Keywords are the fields of `Setting`, such as `event`."""
    folder = _root(root)
    program = load_file(Path(path), Setting(folder, read_only=True, **setting)).program
    program.root = folder
    return program


def run(
    program: Program,
    goal: GoalLike | None = None,
    *,
    root: str | os.PathLike[str] | None = None,
    cache: bool = True,
    on_event: Observer | None = None,
    **choices: Unpack[Choices],
) -> Ledger:
    """Run what the goal demands. Logs and the cache are kept in `.lazyci/` under `root`."""
    return session.run(_request(program, goal, root, cache, choices), on_event)


def plan(
    program: Program,
    goal: GoalLike | None = None,
    *,
    root: str | os.PathLike[str] | None = None,
    cache: bool = True,
    **choices: Unpack[Choices],
) -> Ledger:
    """What `run` would do. Nothing is run or written."""
    return session.plan(_request(program, goal, root, cache, choices))


def replay(program: Program, goal: GoalLike | None = None, **choices: Unpack[Choices]) -> Ledger:
    """Bill the goal on declared costs, one job at a time."""
    return replays.replay(program, goal, _policy(choices, "id"), _options(program, choices, Options()))


def when(producer: str, field: str, holds: Callable[[Any], bool] = bool) -> Guard:
    """A guard, or a barrier's evidence, on one output of another node."""

    def test(upstream: Upstream) -> bool | None:
        result = upstream.results.get(producer)
        if result is None or result.outcome.values is None:
            return None
        return bool(holds(result.outcome.values.get(field)))

    return Guard(f"a test of {producer}.{field}", test, (Edge(producer, field, EdgeKind.GUARD),))


def candidates(
    name: str, source: Iterable[Node], accept: Callable[[Mapping[str, Any]], bool] | None = None
) -> Node:
    """A node that is met by the first of `source` to succeed. Each is drawn only once those before it failed.

    `source` may be endless. A generator is used up by one run.
    """

    def drawer(rest: Iterator[Node] | None, number: int) -> Node:
        def draw(_job: Job) -> Outcome:
            remaining = iter(source) if rest is None else rest
            if (candidate := next(remaining, None)) is None:
                return Outcome(State.FAILED, "it has no more candidates")
            following = drawer(remaining, number + 1)
            pool = AnyAcceptable(Edge(candidate.id), accept=accept)
            return Outcome(growth=Growth([candidate, following], AnyAcceptable(pool, Edge(following.id))))

        return Node(name if number == 1 else f"{name} (round {number})", draw, grows=True)

    return drawer(None, 1)


def _root(root: str | os.PathLike[str] | None) -> Path:
    return Path(root).resolve() if root else git_top_level(Path.cwd()) or Path.cwd()


def _request(
    program: Program,
    goal: GoalLike | None,
    root: str | os.PathLike[str] | None,
    cache: bool,
    choices: Choices,
) -> session.Request:
    options = _options(program, choices, session.LIVE_OPTIONS)
    repeat = tuple(_jobs("repeat", choices.get("repeat", ()), program))
    return session.Request(
        program, goal, _root(root or program.root), _policy(choices, "auto"), options, cache, repeat=repeat
    )


def _policy(choices: Choices, order: str) -> Policy:
    return Policy.named(choices.get("policy", "lazy"), choices.get("order", order), choices.get("project"))


def _options(program: Program, choices: Choices, defaults: Options) -> Options:
    if unknown := choices.keys() - Choices.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    if choices.get("jobs", 1) < 1:
        raise ValueError("jobs must be at least 1")
    approve, budget = choices.get("approve", ()), choices.get("budget", UNKNOWN)
    approved = set(() if callable(approve) else _jobs("approve", approve, program))
    plain: dict[str, Any] = {name: value for name, value in choices.items() if name in Options._fields}
    return defaults._replace(**plain)._replace(
        slots=choices.get("jobs", defaults.slots),
        approve=approve
        if callable(approve)
        else lambda node: not approved.isdisjoint((node.id, *node.aliases)),
        prune=_jobs("prune", choices.get("prune", ()), program),
        budget=budget if isinstance(budget, Cost) else Cost(cpu=budget),
    )


def _jobs(choice: str, names: Collection[str], program: Program) -> list[str]:
    return jobs_named(choice, [names] if isinstance(names, str) else sorted(names), program.graph)
