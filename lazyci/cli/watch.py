"""`--watch`: a request again after each save that can change its result."""

from __future__ import annotations

import glob
import os
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lazyci import session
from lazyci.core.errors import LazyCIError, Problem
from lazyci.core.graph import dependencies_first
from lazyci.core.names import listing
from lazyci.core.node import Node
from lazyci.native.affected import declared_outputs
from lazyci.project.git import GitError
from lazyci.project.globs import Globs
from lazyci.project.repository import Repository
from lazyci.readers.pipeline import Pipeline
from lazyci.report.problems import print_problems
from lazyci.runners.arguments import wanted_jobs
from lazyci.runners.live import Outdated
from lazyci.store.watching import EVERY_FILE, InputWatcher, Patterns

INTERRUPTED = 130
POLL_SECONDS = 0.1
# A file that git does not track, and that changes in every run and never between two, is a job's own.
# After so many runs in a row it no longer stops one, and after so many more it no longer starts one.
RUNS_UNTIL_TOLERATED, RUNS_UNTIL_IGNORED = 2, 4


class Saves:
    """Tells the user's saves from what the jobs write."""

    def __init__(self, root: Path, watcher: InputWatcher) -> None:
        self._root, self._watcher = root, watcher
        self._outputs: Sequence[Globs] = ()
        self._tracked: Collection[str] = ()
        self._saved: set[str] = set()  # paths that have changed between two runs
        self._during: set[str] = set()
        self._runs_in_a_row: Counter[str] = Counter()

    def begin_run(self, sets: Collection[Patterns], outputs: Sequence[Globs] = ()) -> None:
        self._watcher.follow(sets)
        self._outputs, self._during = outputs, set()
        with suppress(GitError):
            self._tracked = set(Repository(self._root).records("-C", str(self._root), "ls-files", "-z"))

    def outdated(self, wait: float = 0) -> list[Patterns]:
        """During a run: the sets in which something has been saved since the last call."""
        outdated = []
        for patterns, paths in self._watcher.changes(wait).items():
            paths = {path for path in paths if path in self._tracked or not self._is_output(path)}
            self._during |= paths
            if any(self._runs_in_a_row[path] < RUNS_UNTIL_TOLERATED for path in paths):
                outdated.append(patterns)
        return outdated

    def await_save(self) -> None:
        """After a run: returns once there is cause for another."""
        self.outdated(wait=3 * POLL_SECONDS)  # the last writes of the jobs
        suspects = (path for path in self._during if path not in self._tracked and path not in self._saved)
        runs = self._runs_in_a_row = Counter({path: self._runs_in_a_row[path] + 1 for path in suspects})
        if own := sorted(path for path in runs if runs[path] == RUNS_UNTIL_IGNORED):
            hint = "declare it as an output, or have git ignore it"
            print_problems(
                [Problem(f"{listing(own)} changes in every run, and starts no more", None, hint)], "note"
            )
        changed = {path for path in self._during if runs[path] < RUNS_UNTIL_IGNORED}
        if not changed:
            _say("Waiting for a change. Ctrl-C ends.")
        while not changed:
            changed = set().union(*self._watcher.changes(POLL_SECONDS).values())
            self._saved |= changed
        for path in self._saved:
            del runs[path]
        _say(f"Changed: {listing(sorted(changed))}")

    def _is_output(self, path: str) -> bool:
        return any(globs.matches(path) for globs in self._outputs)


def watch_request(
    root: Path,
    build: Callable[[], tuple[session.Request, Pipeline]],
    run: Callable[[session.Request, Outdated], int | None],
) -> int:
    """For `run`. That function gives an exit code, or None for a run that a change cut short."""
    with InputWatcher(root) as watcher:
        saves, is_first = Saves(root, watcher), True
        while True:
            try:
                request, pipeline = build()
                if run(request, _follow(request, pipeline, saves)) == INTERRUPTED:
                    return INTERRUPTED
            except LazyCIError as error:
                if is_first:
                    raise
                print_problems(error.problems, "error")
                saves.begin_run([EVERY_FILE])
            is_first = False
            saves.await_save()


def watch_command(root: Path, words: Sequence[str], outputs: Iterable[Path] = ()) -> int:
    """For a command that chooses by itself what a change demands. `words` are its whole command line.

    Each run is a process of its own, which a save interrupts. `outputs` are paths that it writes.
    """
    end = words.index("--") if "--" in words else len(words)
    once = [*(word for word in words[:end] if word != "--watch"), *words[end:]]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with InputWatcher(root) as watcher:
        saves = Saves(root, watcher)
        while True:
            saves.begin_run([EVERY_FILE], [Globs([*_as_patterns(outputs, root), "**/.coverage*"])])
            with subprocess.Popen([sys.executable, "-P", "-m", "lazyci", *once]) as process:
                try:
                    while process.poll() is None and not saves.outdated(wait=POLL_SECONDS):
                        pass
                except KeyboardInterrupt:
                    # From a terminal it has had the interrupt too, and a second signal would kill its jobs.
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(1)
                    raise
                finally:
                    process.terminate()
                    process.wait()
            saves.await_save()


def _follow(request: session.Request, pipeline: Pipeline, saves: Saves) -> Outdated:
    nodes = request.program.nodes
    wanted = [node.id for node in wanted_jobs(request.program, request.goal)]
    demanded = [nodes[name] for name in dependencies_first(wanted, lambda name: nodes[name].needs)]
    read = {
        node.id: _read_by(node) for node in demanded if not (node.virtual or node.gathers and not node.inputs)
    }
    definition = _as_patterns(pipeline.files, request.root)
    saves.begin_run({definition, *(read.values() or [EVERY_FILE])}, declared_outputs(request.program.jobs))

    def outdated(running: Mapping[str, Node]) -> Collection[str] | None:
        if not (changed := set(saves.outdated())):
            return None
        stale: set[str] = set()
        for node in demanded:
            if read.get(node.id) in changed or any(edge.producer in stale for edge in node.needs):
                stale.add(node.id)
        return [name for name in running if name in stale or name not in read or definition in changed]

    return outdated


def _read_by(node: Node) -> Patterns:
    return EVERY_FILE if node.inputs is None or node.grows else node.inputs


def _as_patterns(paths: Iterable[Path], root: Path) -> Patterns:
    return tuple(glob.escape(os.path.relpath(path.resolve(), root.resolve())) for path in paths)


def _say(text: str) -> None:
    print(f"\n{text}", file=sys.stderr, flush=True)
