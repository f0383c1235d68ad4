"""One request from start to end: the engine, joined to a runner and to the project's stored state."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from lazyci import limits
from lazyci.core.engine import Engine
from lazyci.core.errors import Problem
from lazyci.core.events import Observer
from lazyci.core.goal import GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.policy import Options, Policy
from lazyci.core.program import Program
from lazyci.project.root import runs_folder, state_folder
from lazyci.report.problems import print_problems
from lazyci.store.history import History
from lazyci.store.settings import CacheSettings

if TYPE_CHECKING:
    from lazyci.execution.job import OutputListener, Site
    from lazyci.execution.log import Secrets
    from lazyci.runners.live import Layer, Outdated
    from lazyci.store.cache import Cache
    from lazyci.store.journal import Journal

LIVE_POLICY = Policy(order="auto")
LIVE_OPTIONS = Options(slots=os.cpu_count() or 1, keep_going=False, race=False)
RUNS_KEPT = 20
LONGEST_RUN_SECONDS = 7 * 86400  # until then, a run without a run.json may still be going


class Superseded(Exception):
    """A run was ended because the files that it rested on have changed."""


class Request(NamedTuple):
    """A program, what is wanted of it, and how."""

    program: Program
    goal: GoalLike | None  # None: the program's default
    root: Path
    policy: Policy = LIVE_POLICY
    options: Options = LIVE_OPTIONS
    cache: bool = True
    secrets: tuple[str, ...] = ()  # values to mask
    pipeline: str = ""  # the name under which its costs are remembered
    cache_settings: CacheSettings = CacheSettings()
    repeat: tuple[str, ...] = ()  # irreversible jobs that may run although their last outcome is unknown


def plan(request: Request) -> Ledger:
    """What a run would do. It runs nothing and writes nothing."""
    from lazyci.store.planning import InformedPlanRunner

    journal, reuse = _journal(request), _cache(request)
    options = _informed(request, History(request.root, request.pipeline), journal)
    runner = InformedPlanRunner(options, reuse, journal)
    options = options._replace(slots=1, keep_going=True)
    return Engine(request.program, request.goal, runner, request.policy, options, reuse).run()


def run(
    request: Request,
    observer: Observer | None = None,
    echo: BinaryIO | None = None,
    on_output: OutputListener | None = None,
    outdated: Outdated | None = None,
) -> Ledger:
    """Run the request. Raises Superseded if `outdated` ends it.

    Logs go to `on_output` as they come, or without their jobs' names to `echo`, which suits a single job.
    """
    from lazyci.execution.job import Site
    from lazyci.runners.live import LiveRunner

    history, journal = History(request.root, request.pipeline), _journal(request)
    options = _informed(request, history, journal)
    folder = _new_run_folder(request.root)
    with closing(Site(request.root, folder, _secrets(request), echo, on_output)) as site:
        reuse = _cache(request, site, lambda: runner.signalled)
        layers: list[Layer] = [store.layer for store in (journal, reuse) if store]
        runner: LiveRunner = LiveRunner(site, layers, outdated)
        with runner:
            engine = Engine(request.program, request.goal, runner, request.policy, options, reuse, observer)
            _open_run_folder(request.root, site.logs)
            ledger = engine.run()
    if reuse:
        reuse.close()
    elif ran := [name for name in ledger.payments if ledger.nodes[name].inputs is not None]:
        from lazyci.store.undeclared import note_unkeyed_runs

        note_unkeyed_runs(request.root, ran)
    _keep(ledger, request.pipeline, site, history)
    if runner.superseded and not runner.signalled:
        raise Superseded
    return ledger


def _informed(request: Request, history: History, journal: Journal | None) -> Options:
    options = request.options
    approve = journal.guarding(options.approve) if journal else options.approve
    return options._replace(estimates=options.estimates or history, approve=approve)


def _journal(request: Request) -> Journal | None:
    nodes = request.program.nodes.values()
    if not any(node.irreversible or node.grows for node in nodes):
        return None
    from lazyci.store.journal import Journal

    journal = Journal(request.root, request.repeat)
    print_problems(journal.doubts(nodes), "warning")
    return journal


def _cache(
    request: Request, site: Site | None = None, interrupted: Callable[[], bool] = bool
) -> Cache | None:
    if not request.cache or not any(n.inputs is not None or n.grows for n in request.program.nodes.values()):
        return None
    from lazyci.store.cache import Cache

    print_problems(map(Problem, request.cache_settings.notes), "note")
    consumers = request.program.graph.consumers
    may_grow = any(node.grows for node in request.program.nodes.values())
    unneeded = () if may_grow else {name for name, edges in consumers.items() if not edges}
    return Cache(request.root, request.cache_settings, cache(_warn), site, interrupted, unneeded)


def _warn(problem: Problem) -> None:
    from lazyci.report.progress import clear_of_progress

    with clear_of_progress():
        print_problems([problem], "warning")


def _secrets(request: Request) -> Secrets:
    from lazyci.execution.log import Secrets

    secrets = Secrets(request.secrets)
    secrets.add_likely(os.environ)
    return secrets


def _keep(ledger: Ledger, pipeline: str, site: Site, history: History) -> None:
    """The jobs have run, so a full disk must not cost the user their verdict."""
    from lazyci.report.document import ledger_document, write_json

    jobs, mask = ledger.jobs, site.secrets.mask
    jobs.update({name: job._replace(values=mask(job.values)) for name, job in jobs.items() if job.values})
    document = ledger_document(ledger)
    entries: dict[str, object] = dict(document["jobs"])
    for name, job in jobs.items():
        if (callable(job.node.work) or job.variant) and (
            job.values or job.details
        ):  # a function can return anything
            entries[name] = mask(_as_json(entries[name]))
    try:
        write_json({**document, "jobs": entries, "source": pipeline or None}, str(site.logs / "run.json"))
        history.record(ledger)
    except OSError as error:
        _warn(Problem(f"this run is not recorded: {error.strerror}"))


def _as_json(value: object, within: tuple[int, ...] = ()) -> object:
    """Whatever JSON cannot hold becomes a text."""
    if isinstance(value, str | None) or (isinstance(value, int | float) and abs(value) < 1e300):
        return value
    if id(value) in within or len(within) > limits.JSON_DEPTH:
        return "..."
    within = (*within, id(value))
    if isinstance(value, Mapping):
        return {str(key): _as_json(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item, within) for item in value]
    try:
        return str(value)
    except Exception:
        return object.__repr__(value)


def _new_run_folder(root: Path) -> Path:
    seconds, nanoseconds = divmod(time.time_ns(), 10**9)
    return runs_folder(root) / f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime(seconds))}.{nanoseconds:09d}"


def _open_run_folder(root: Path, folder: Path) -> None:
    from lazyci.execution.scratch import remove_tree

    state_folder(root)
    folder.mkdir(parents=True)
    for old in sorted(folder.parent.iterdir())[:-RUNS_KEPT]:
        with suppress(OSError):  # another run may be removing it too
            if (old / "run.json").exists() or old.stat().st_mtime < time.time() - LONGEST_RUN_SECONDS:
                remove_tree(old)
