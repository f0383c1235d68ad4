"""The journal of irreversible acts. An act is on disk before it starts, so a crash cannot hide it."""

from __future__ import annotations

import json
import os
import shlex
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from lazyci.core.answers import answer
from lazyci.core.errors import Problem
from lazyci.core.node import Node
from lazyci.core.task import Outcome, State
from lazyci.execution.job import Job, file_stem
from lazyci.project.root import state_path
from lazyci.store.files import Busy, locked

FORMAT = 1
STARTED = "started"


class Journal:
    """Notes the irreversible jobs that have started, so that a crash cannot hide one.

    One file for each job, with a line when an act starts and a line when its outcome is known.
    """

    def __init__(self, root: Path, repeat: Collection[str]) -> None:
        self._root, self._repeat = root, frozenset(repeat)
        self._refused: dict[str, str] = {}

    def doubts(self, nodes: Iterable[Node]) -> list[Problem]:
        found = ((node, self._doubt(node)) for node in nodes if node.irreversible)
        return [Problem(f"{node.id}: {doubt}") for node, doubt in found if doubt]

    def guarding(self, approve: Callable[[Node], bool] | None) -> Callable[[Node], bool]:
        """Nobody is asked to approve a job in doubt: it passes its barrier, only to be refused here."""

        def approve_unless_in_doubt(node: Node) -> bool:
            if doubt := self._doubt(node):
                self._refused[node.id] = doubt
                return True
            return bool(approve and answer(approve, node, strict=True))

        return approve_unless_in_doubt

    def refusal(self, node: Node) -> Outcome | None:
        doubt = self._refused.get(node.id) or self._doubt(node)
        return Outcome(State.BLOCKED, doubt, details={"outcome": "unknown"}) if doubt else None

    def layer(self, job: Job, perform: Callable[[Job], Outcome]) -> Outcome:
        node = job.task.node
        if not node.irreversible:
            return perform(job)
        path = self._path(node)
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(path.with_suffix(".lock")))
                if refusal := self.refusal(node):
                    return refusal
                job.stop.check()
                _append(path, STARTED, job)
            except Busy:
                return Outcome(State.BLOCKED, "another run is carrying it out right now")
            except OSError as error:
                return Outcome(State.BLOCKED, f"it is not run, as it cannot be journalled: {error.strerror}")
            outcome = perform(job)
            # An act that was interrupted, or lost its Docker engine halfway, may have taken effect.
            cut_short = outcome.state is State.BLOCKED and any(job.spent)
            if not (outcome.state is State.STOPPED or cut_short):
                _close(path, outcome, job)
            return outcome

    def _doubt(self, node: Node) -> str | None:
        if node.id in self._repeat or not self._repeat.isdisjoint(node.aliases):
            return None
        path = self._path(node)
        try:
            if not (lines := path.read_bytes().strip().splitlines()):
                return None  # a full disk let the file be made, and no act begin
            last = json.loads(lines[-1])
            if last["format"] == FORMAT and last["event"] in ("materialized", "failed", "blocked"):
                return None
            cause = f"it was started at {last['time']} and has not been seen to end"
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            cause = "its journal cannot be read"
        shown = path.relative_to(self._root) if path.is_relative_to(self._root) else path
        return (
            f"its last outcome is unknown: {cause}. Check whether it took effect; to run it again, add"
            f" --repeat {shlex.quote(node.id)}, or else delete {shown}"
        )

    def _path(self, node: Node) -> Path:
        return state_path(self._root) / "journal" / f"{file_stem(node.id)}.jsonl"


def _close(path: Path, outcome: Outcome, job: Job) -> None:
    try:
        _append(path, outcome.state.value, job)
    except OSError as error:
        job.log.line(f"lazyci: warning: its end cannot be journalled: {error.strerror}")


def _append(path: Path, event: str, job: Job) -> None:
    moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    entry = {
        "format": FORMAT,
        "job": job.task.node.id,
        "event": event,
        "time": moment,
        "run": job.site.logs.name,
    }
    size = path.stat().st_size if path.exists() else 0
    try:
        with path.open("ab") as file:
            file.write(b"\n" * bool(size) + json.dumps(entry).encode())
            file.flush()
            os.fsync(file.fileno())
        for folder in path.parents[:3]:  # the file's name must outlast a power cut as well
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
    except OSError:
        with suppress(OSError):  # half a line would put an act in doubt that never began
            os.truncate(path, size)
        raise
