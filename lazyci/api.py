"""The Python API: load or build a program, and run, plan or replay a goal."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack, cast
from weakref import WeakKeyDictionary

from lazyci import session
from lazyci.core.answers import answer, awaited
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import LazyCIError
from lazyci.core.events import Event
from lazyci.core.goal import AnyAcceptable, GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.names import jobs_named
from lazyci.core.node import Edge, EdgeKind, Guard, Node
from lazyci.core.policy import Options, Policy
from lazyci.core.program import Program
from lazyci.core.task import Growth, Outcome, State, Upstream
from lazyci.execution.job import Job
from lazyci.formats import FORMATS
from lazyci.project.root import git_top_level
from lazyci.readers.pipeline import LoadOptions, Pipeline
from lazyci.runners import replay as replays
from lazyci.store.settings import cache_settings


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
    force: bool
    waves: bool


class _Loaded(NamedTuple):
    """What `load` learnt beside the program, and a request for it must not forget."""

    path: Path
    setting: LoadOptions
    pipeline: Pipeline  # with an empty program, or the real one could never be freed
    has_root: bool  # the caller named one


_LOADED: WeakKeyDictionary[Program, _Loaded] = WeakKeyDictionary()


def load(path: str | os.PathLike[str], root: str | os.PathLike[str] | None = None, **setting: Any) -> Program:
    """The program in a file of any format. Keywords are the fields of `LoadOptions`, such as `event`."""
    if setting.get("event_file"):
        setting["event_file"] = Path(setting["event_file"]).absolute()
    return _load(Path(path), LoadOptions(_root(root), read_only=True, **setting), has_root=bool(root))


def run(
    program: Program,
    goal: GoalLike | None = None,
    *,
    root: str | os.PathLike[str] | None = None,
    cache: bool = True,
    on_event: Callable[[Event], object] | None = None,
    **choices: Unpack[Choices],
) -> Ledger:
    """Run what the goal demands. `root` is where steps run; by default, the one given to `load`."""

    def observe(event: Event) -> None:
        awaited(on_event and on_event(event))

    return session.run(_request(program, goal, root, cache, choices), observe if on_event else None)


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
    choices = _checked(choices)
    return replays.replay(program, goal, _policy(choices, "id"), _options(program, choices, Options()))


def when(producer: str, field: str, holds: Callable[[Any], bool] = bool) -> Guard:
    """A guard, or a barrier's evidence, on one output of another node. False unless that one succeeded."""

    def test(upstream: Upstream) -> bool | None:
        result = upstream.results.get(producer)
        if result is None or result.outcome.values is None:
            return None
        return result.word == "success" and bool(answer(holds, result.outcome.values.get(field)))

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


def _load(path: Path, setting: LoadOptions, has_root: bool) -> Program:
    pipeline = FORMATS.load(path, setting)
    # The functions among its fields hold on to the program too.
    rest = Pipeline(
        Program(()), pipeline.format, pipeline.files, keep_going=pipeline.keep_going, idle=pipeline.idle
    )
    _LOADED[pipeline.program] = _Loaded(path.absolute(), setting, rest, has_root)
    return pipeline.program


def _root(root: str | os.PathLike[str] | None) -> Path:
    if root and not os.path.isdir(root):
        raise LazyCIError(f"the root {root} is not a folder")
    return Path(root).resolve() if root else git_top_level(Path.cwd()) or Path.cwd()


def _request(
    program: Program,
    goal: GoalLike | None,
    root: str | os.PathLike[str] | None,
    cache: bool,
    choices: Choices,
) -> session.Request:
    if not isinstance(program, Program):
        raise TypeError(f"expected a Program, as lazyci.load gives, and got a {type(program).__name__}")
    for node in program.nodes.values():
        if node.barrier and not node.irreversible:
            raise LazyCIError(
                f"the barrier of '{node.id}' would hold nothing back", hint="add irreversible=True"
            )
    choices, loaded = _checked(choices), _LOADED.get(program)
    folder = _root(root or (loaded.setting.root if loaded and loaded.has_root else None))
    request = session.Request(program, goal, folder, _policy(choices, "auto"), cache=cache)
    if loaded:
        request = _as_loaded(request, loaded)
    settings = cache_settings(os.environ, event=loaded.setting.event if loaded else None)
    return request._replace(
        options=_options(request.program, choices, request.options),
        cache_settings=settings._replace(force=choices.get("force", False)),
        repeat=tuple(_jobs("repeat", choices.get("repeat", ()), request.program)),
    )


def _as_loaded(request: session.Request, loaded: _Loaded) -> session.Request:
    """The request as the command would make it from that file."""
    program, setting = request.program, loaded.setting
    if setting.root != request.root and loaded.path.exists():  # hashFiles and the like read the root
        program = _load(loaded.path, setting._replace(root=request.root), has_root=True)
    pipeline = _LOADED[program].pipeline._replace(program=program)
    unaffected = dict(pipeline.idle) if request.goal is None else {}
    if setting.base:
        from lazyci.native.affected import unaffected_jobs

        unaffected = unaffected_jobs(pipeline, request.root, setting.base)[0] | unaffected
    return request._replace(
        program=program,
        options=request.options._replace(keep_going=pipeline.keep_going, unaffected=unaffected),
        secrets=tuple(setting.secrets.values()),
    )


def _checked(choices: Choices) -> Choices:
    """None stands for a choice's default."""
    if unknown := choices.keys() - Choices.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
    given = {name: value for name, value in choices.items() if value is not None}
    for name in given.keys() & {"jobs", "budget", "deadline", "speculate", "prior_floor"}:
        value, least = given[name], 1 if name == "jobs" else 0
        if not (isinstance(value, Real) or (name == "budget" and isinstance(value, Cost))):
            raise TypeError(f"{name} must be a number, and not {value!r}")
        if isinstance(value, Real) and not float(value) >= least:
            raise ValueError(f"{name} must be at least {least}")
    if not (callable(approve := given.get("approve", ())) or isinstance(approve, Iterable)):
        raise TypeError(f"approve takes the names of jobs or a function of a node, and not {approve!r}")
    return cast(Choices, given)


def _policy(choices: Choices, order: str) -> Policy:
    return Policy.named(choices.get("policy", "lazy"), choices.get("order", order), choices.get("project"))


def _options(program: Program, choices: Choices, defaults: Options) -> Options:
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
