"""The options that `run`, `plan`, `why` and their kin share, and the request that they add up to."""

# No `from __future__ import annotations`: a NamedTuple would compile each one at every start.
import argparse
import math
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci import session
from lazyci.cli.pipeline import add_pipeline_options, load_options_from, load_pipeline
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import Problem, did_you_mean
from lazyci.core.goal import EachOf, GoalLike
from lazyci.core.names import jobs_named
from lazyci.core.node import Node
from lazyci.core.policy import Options, Policy
from lazyci.formats import FORMATS
from lazyci.native.values import RESOURCES, parse_duration
from lazyci.readers.pipeline import LoadOptions, Pipeline
from lazyci.report.problems import print_problems
from lazyci.store.settings import cache_settings


class GoalOptions(NamedTuple):
    """The flags that choose a goal and a policy. Jobs are still as typed, since no pipeline is read yet."""

    policy: Policy
    engine: Options
    approve: Sequence[str]
    prune: Sequence[str]


class RequestOptions(NamedTuple):
    """The flags of a run or a plan. The goals are in its LoadOptions."""

    file: str | None
    load_options: LoadOptions
    goal: GoalOptions
    words: Sequence[str]  # for the wanted jobs' commands
    jobs: int | None
    keep_going: bool
    race: bool
    repeat: Sequence[str]
    cache: bool
    force: bool
    remote_cache: str | None
    remote_write: bool

    def wanting(self, goals: Sequence[str]) -> "RequestOptions":
        return self._replace(load_options=self.load_options._replace(wanted=goals))


def add_goal_options(parser: argparse.ArgumentParser, order: str = "auto") -> None:
    """What is wanted, and under which policy."""
    add = parser.add_argument_group("goal and policy").add_argument
    add(
        "-w", "--want", metavar="A,B", action="append", default=[], help="a,b wants each; 'a|b' wants any one"
    )
    add("--approve", metavar="JOB", action="append", default=[], help="release this job's barrier")
    add("--policy", metavar="P", default="lazy", help="lazy (default), stop_eager, guard_eager or eager")
    add(
        "--order",
        metavar="O",
        default=order,
        help=f"auto, id, cheapest, cheapest-branch, random:SEED ({order})",
    )
    add("--project", metavar="X", help="none, static or goal (default: goal for lazy, else none)")
    add("--no-fuse", action="store_true", help="run identical jobs once each")
    add("--prune", metavar="JOB", action="append", default=[], help="decline this job")
    add(
        "--budget", metavar="COST", type=_budget, default=UNKNOWN, help="CPU seconds, or dollars=2,tokens=1e5"
    )
    add("--deadline", metavar="TIME", type=_duration, help="prune what would end later, such as 90s or 10m")
    add("--speculate", metavar="BUDGET", type=_amount, default=0, help="declared cost to spend on bets")
    add("--prior-floor", metavar="ODDS", type=_amount, default=0.5, help="the least prior worth a bet (0.5)")
    add("--json", metavar="FILE", help="write the result as JSON; - for stdout")


def add_request_options(parser: argparse.ArgumentParser, goals: bool = True) -> None:
    """All the options of `run`, which `plan` and `why` take too."""
    if goals:
        parser.add_argument(
            "goals", metavar="GOAL", nargs="*", help="a job, job.output, cell, glob or named goal"
        )
    else:
        parser.set_defaults(goals=[])
    add_goal_options(parser)
    add_pipeline_options(parser)
    add = parser.add_argument_group("running").add_argument
    add("-j", "--jobs", metavar="N", type=_count, help="jobs at a time (default: one for each core)")
    add("-k", "--keep-going", action="store_true", help="after a failure, run all that does not depend on it")
    add("--race", action="store_true", help="start later candidates, and jobs behind an open guard, early")
    add(
        "--repeat",
        metavar="JOB",
        action="append",
        default=[],
        help="run it although its last outcome is unknown",
    )
    add("--no-cache", action="store_true", help="neither read nor write the job cache")
    add("--force", action="store_true", help="run the demanded jobs again, and store their new results")
    add("--remote-cache", metavar="URL", help="a shared cache to read (default: $LAZYCI_CACHE_URL)")
    add("--remote-write", action="store_true", help="write the shared cache too")
    add("-q", "--quiet", action="store_true", help="print only the logs of failures")


def goal_options(args: argparse.Namespace) -> GoalOptions:
    engine = Options(
        fuse=not args.no_fuse,
        budget=args.budget,
        deadline=args.deadline,
        speculate=args.speculate,
        prior_floor=args.prior_floor,
    )
    return GoalOptions(Policy.named(args.policy, args.order, args.project), engine, args.approve, args.prune)


def request_options(args: argparse.Namespace, runs_here: bool = True) -> RequestOptions:
    """`runs_here` is false if the request is not for this machine, whose approvals then do not count."""
    wanted, words = [*args.goals, *args.want], args.passthrough
    if not wanted and not any(word.startswith("-") for word in words):
        wanted, words = words, []  # `lazyci run -- GOAL`
    return RequestOptions(
        args.file,
        load_options_from(args, wanted)._replace(approved=args.approve if runs_here else None),
        goal_options(args),
        words,
        jobs=args.jobs,
        keep_going=args.keep_going,
        race=args.race,
        repeat=args.repeat,
        cache=not args.no_cache,
        force=args.force,
        remote_cache=args.remote_cache,
        remote_write=args.remote_write,
    )


def build_request(asked: RequestOptions, read_only: bool = True) -> tuple[session.Request, Pipeline]:
    pipeline, load_options = load_pipeline(asked.file, asked.load_options._replace(read_only=read_only))
    if asked.words:
        from lazyci.runners.arguments import with_arguments

        pipeline = pipeline._replace(
            program=with_arguments(pipeline.program, goal_in(load_options), asked.words)
        )
    return request_for(asked, pipeline, load_options), pipeline


def request_for(asked: RequestOptions, pipeline: Pipeline, load_options: LoadOptions) -> session.Request:
    """Only a run asks a terminal for approval."""
    options = engine_options(asked.goal, pipeline, load_options, ask=not load_options.read_only)._replace(
        slots=asked.jobs or session.LIVE_OPTIONS.slots,
        keep_going=asked.keep_going or pipeline.keep_going,
        race=asked.race,
    )
    settings = cache_settings(os.environ, asked.remote_cache, asked.remote_write, load_options.event)
    return session.Request(
        pipeline.program,
        goal_in(load_options),
        load_options.root,
        asked.goal.policy,
        options,
        cache=asked.cache,
        secrets=tuple(load_options.secrets.values()),
        pipeline=os.path.relpath(FORMATS.locate(asked.file, Path.cwd())[0], load_options.root),
        cache_settings=settings._replace(force=asked.force),
        repeat=tuple(jobs_named("--repeat", asked.repeat, pipeline.program.graph)),
    )


def goal_in(load_options: LoadOptions) -> GoalLike | None:
    if len(load_options.wanted) > 1:
        return EachOf(load_options.wanted)
    return load_options.wanted[0] if load_options.wanted else None


def engine_options(
    asked: GoalOptions, pipeline: Pipeline, load_options: LoadOptions, ask: bool = False
) -> Options:
    """The options for this pipeline, on top of the paper's sequential loop."""
    graph, notes = pipeline.program.graph, list(pipeline.notes)
    unaffected = {} if load_options.wanted else dict(pipeline.idle)
    if load_options.base:
        from lazyci.native.affected import unaffected_jobs

        unchanged, doubts = unaffected_jobs(pipeline, load_options.root, load_options.base)
        unaffected, notes = {**unchanged, **unaffected}, notes + doubts
    print_problems(map(Problem, notes), "note")
    approved = frozenset(jobs_named("--approve", asked.approve, graph))
    return asked.engine._replace(
        approve=_approver(approved, ask and sys.stdin.isatty() and sys.stderr.isatty()),
        prune=jobs_named("--prune", asked.prune, graph),
        unaffected=unaffected,
    )


def _approver(approved: frozenset[str], ask: bool) -> Callable[[Node], bool]:
    def approve(node: Node) -> bool:
        if node.id in approved or not approved.isdisjoint(node.aliases):
            return True
        if ask:
            from lazyci.report.prompt import confirm

            return confirm(f"{node.id} is irreversible. Run it?")
        return False

    return approve


def _amount(text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not amount >= 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number of at least 0")
    return amount


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of at least 1")
    return int(text)


def _duration(text: str) -> float:
    if (seconds := parse_duration(text)) is None:
        raise argparse.ArgumentTypeError(f"'{text}' is neither seconds nor a time such as 90s or 10m")
    return seconds


def _budget(text: str) -> Cost:
    limits = {}
    for part in text.split(","):
        resource, _, amount = (piece.strip() for piece in part.rpartition("="))
        if (resource := resource or "cpu") not in RESOURCES:
            hint = did_you_mean(resource, RESOURCES) or f"choose from {', '.join(RESOURCES)}"
            raise argparse.ArgumentTypeError(f"'{resource}' is not a resource; {hint}")
        limits[resource] = _duration(amount) if resource in ("cpu", "wall") else _amount(amount)
    return Cost(**limits)
