"""One request from start to end: the engine, joined to a runner and to the project's stored state."""

from __future__ import annotations

import os
import time
from contextlib import closing
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lazyci.core.engine import Engine
from lazyci.core.events import Observer
from lazyci.core.goal import GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.policy import Options, Policy
from lazyci.core.program import Program
from lazyci.runners.replay import PlanRunner

LIVE_POLICY = Policy(order="auto")
LIVE_OPTIONS = Options(slots=os.cpu_count() or 1, keep_going=False, race=False)
RUNS_KEPT = 20


class Request(NamedTuple):
    program: Program
    goal: GoalLike | None  # None: the program's default
    root: Path
    policy: Policy = LIVE_POLICY
    options: Options = LIVE_OPTIONS
    cache: bool = True
    secrets: tuple[str, ...] = ()  # values to mask


def plan(request: Request) -> Ledger:
    """What a run would do. It runs nothing and writes nothing."""
    options = request.options._replace(slots=1, keep_going=True)
    return Engine(request.program, request.goal, PlanRunner(options.estimates), request.policy, options).run()


def run(request: Request, observer: Observer | None = None, echo: BinaryIO | None = None) -> Ledger:
    """Run the request. With `echo`, logs are copied there as they come, which suits a single job."""
    from lazyci.report.document import ledger_document, write_json
    from lazyci.runners.job import Site
    from lazyci.runners.live import LiveRunner
    from lazyci.runners.log import Secrets

    secrets = Secrets(request.secrets)
    secrets.add_likely(os.environ)
    seconds, nanoseconds = divmod(time.time_ns(), 10**9)
    folder = (
        runs_folder(request.root)
        / f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime(seconds))}.{nanoseconds:09d}"
    )
    with closing(Site(request.root, folder, secrets, echo)) as site, LiveRunner(site) as runner:
        engine = Engine(
            request.program, request.goal, runner, request.policy, request.options, None, observer
        )
        _open_run_folder(request.root, folder)
        ledger = engine.run()
    ledger.jobs.update(
        {
            name: job._replace(values=secrets.mask(job.values))
            for name, job in ledger.jobs.items()
            if job.values
        }
    )
    write_json(ledger_document(ledger), str(folder / "run.json"))
    return ledger


def runs_folder(root: Path) -> Path:
    """Holds a folder for each recent run, with its logs and its `run.json`. Names sort by time."""
    from lazyci.project.root import STATE_FOLDER

    return root / STATE_FOLDER / "runs"


def _open_run_folder(root: Path, folder: Path) -> None:
    from lazyci.project.root import state_folder
    from lazyci.runners.job import remove_tree

    state_folder(root)
    folder.mkdir(parents=True)
    for old in sorted(folder.parent.iterdir())[:-RUNS_KEPT]:
        if (old / "run.json").exists():  # one without may still be running
            remove_tree(old)
