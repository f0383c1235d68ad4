"""The runner of real runs: worker threads, metering, and interrupts."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Self

from lazyci.core.cost import FREE, Cost
from lazyci.core.errors import CannotRunHere, LazyCIError, one_line
from lazyci.core.node import Node
from lazyci.core.task import Outcome, State, Task
from lazyci.execution.job import Job, Site
from lazyci.execution.process import JobStopped, Stop
from lazyci.runners.callable import call
from lazyci.runners.replay import Recorded
from lazyci.runners.work import Work

Perform = Callable[[Job], Outcome]
# A layer stands around a job's work, as the cache does: it may answer by itself, or call the next one.
Layer = Callable[[Job, Perform], Outcome]
# Asked now and then, with the running jobs. Any answer but None ends the run: those that it names are
# stopped, the others may finish, and no more start.
Outdated = Callable[[Mapping[str, Node]], Collection[str] | None]
ROOM_FOR_A_THREAD = 160 << 20  # address space: for its stack and its heap, and some to spare
INTERRUPTS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
WAKE_SECONDS = 0.1


class LiveRunner:
    """Runs jobs for real, on worker threads.

    Use it in a `with` block, which takes over the interrupt signals and leaves no job behind.
    """

    def __init__(self, site: Site, layers: Sequence[Layer] = (), outdated: Outdated | None = None) -> None:
        self.signalled = self.superseded = False
        self._site, self._outdated = site, outdated
        self._running: dict[str, Node] = {}
        self._perform: Perform = _metered
        for layer in reversed(layers):
            self._perform = _wrapped(self._perform, layer)
        self._stops: dict[str, Stop] = {}
        self._todo: SimpleQueue[tuple[Task, Stop] | None] = SimpleQueue()
        self._done: SimpleQueue[tuple[str, Outcome]] = SimpleQueue()
        self._workers: list[threading.Thread] = []
        self._handlers: dict[int, Any] = {}
        self._began = time.monotonic()

    @property
    def interrupted(self) -> bool:
        return self.signalled or self.superseded

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            # Under nohup, a hang-up is meant to be ignored.
            heard = [n for n in INTERRUPTS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
            self._handlers = {number: signal.signal(number, self._interrupt) for number in heard}
        return self

    def __exit__(self, *_: object) -> None:
        for stop in self._stops.values():
            stop.request()
        for _worker in self._workers:
            self._todo.put(None)
        for worker in self._workers:
            worker.join()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def start(self, task: Task) -> None:
        stop = self._stops[task.node.id] = Stop()
        if self.signalled:
            stop.request()
        self._running[task.node.id] = task.node
        if len(self._workers) < len(self._stops):
            self._add_worker()
        self._todo.put((task, stop))

    def stop(self, node_id: str) -> None:
        self._stops[node_id].request()

    def wait(self) -> list[tuple[str, Outcome]]:
        ended: list[tuple[str, Outcome]] = []
        while not ended:
            if not self._workers and (order := self._todo.get()):
                return self._forget([(order[0].node.id, self._carry_out(*order))])
            if self._outdated and (stale := self._outdated(self._running)) is not None:
                self.superseded = True
                for name in (name for name in stale if not self._running[name].irreversible):
                    self.stop(name)
            # A signal that lands on a worker thread is handled only once this thread wakes.
            with suppress(Empty):
                ended.append(self._done.get(timeout=WAKE_SECONDS))
        while not self._done.empty():
            ended.append(self._done.get())
        return self._forget(ended)

    def _forget(self, ended: list[tuple[str, Outcome]]) -> list[tuple[str, Outcome]]:
        for node_id, _ in ended:
            del self._stops[node_id], self._running[node_id]
        return ended

    def _add_worker(self) -> None:
        """Where there is no room, jobs wait for the workers that there are, or run in the caller's thread."""
        with suppress(RuntimeError, MemoryError, OSError):
            if len(self._workers) > 1:  # threads must not take the last memory that the jobs' own work needs
                import mmap

                mmap.mmap(-1, ROOM_FOR_A_THREAD, flags=mmap.MAP_PRIVATE, prot=mmap.PROT_READ).close()
            worker = threading.Thread(target=self._serve, daemon=True)
            worker.start()
            self._workers.append(worker)

    def _interrupt(self, number: int, _frame: object) -> None:
        """The first interrupt is passed on, with a grace time; the second kills."""
        for stop in list(self._stops.values()):
            if self.signalled:
                stop.request(number, grace=0)
            else:
                stop.request(number)
        self.signalled = True

    def _serve(self) -> None:
        while order := self._todo.get():
            self._done.put((order[0].node.id, self._carry_out(*order)))

    def _carry_out(self, task: Task, stop: Stop) -> Outcome:
        started = time.monotonic() - self._began
        try:
            job = Job(task, self._site, stop)
            try:
                outcome = _guarded(self._perform, job)
            finally:
                job.close()
        except OSError as error:  # not even the log can be written, as on a full disk
            return Outcome(State.FAILED, f"its log could not be written: {error.strerror}", cost=FREE)
        except MemoryError:
            return Outcome(State.FAILED, "lazyci ran out of memory", cost=FREE)
        timing = {"log": str(job.log.path), "started": started, "ended": time.monotonic() - self._began}
        mask = self._site.secrets.mask
        details = {**mask(outcome.details), **timing}
        return outcome._replace(
            reason=mask(outcome.reason), cost=outcome.cost.filled_from(FREE), details=details
        )


def _wrapped(inner: Perform, layer: Layer) -> Perform:
    return lambda job: layer(job, inner)


def _metered(job: Job) -> Outcome:
    """Do the work and add up what it cost. Dollars and tokens that it does not report are as declared."""
    work, price = job.task.work, job.task.price
    function = work if callable(work) and not isinstance(work, Work) else None
    wall, own_cpu = time.monotonic(), time.thread_time()
    try:
        outcome = _guarded(_run_work if function is None else partial(call, function), job)
    finally:
        job.end_processes()
    if outcome.state is State.BLOCKED:
        return outcome._replace(cost=FREE)
    measured = Cost(cpu=0 if function is None else time.thread_time() - own_cpu, wall=time.monotonic() - wall)
    declared = Cost(dollars=price.dollars, tokens=price.tokens)
    return outcome._replace(cost=outcome.cost.filled_from(job.spent.plus(measured)).filled_from(declared))


def _run_work(job: Job) -> Outcome:
    work = job.task.work
    if work is None or isinstance(work, Recorded):
        raise CannotRunHere("it has a price but nothing to run; 'lazyci replay' bills such jobs")
    if not isinstance(work, Work):
        raise LazyCIError(f"its work is a {type(work).__name__}, and not a function of a job")
    return work.run(job)


def _guarded(perform: Perform, job: Job) -> Outcome:
    """Whatever goes wrong in a job ends that job, and never the run."""
    try:
        return perform(job)
    except JobStopped:
        return Outcome(State.STOPPED)
    except CannotRunHere as error:
        return Outcome(State.BLOCKED, one_line(error))
    except (LazyCIError, OSError) as error:
        job.log.line(f"lazyci: {error}")
        return Outcome(State.FAILED, one_line(error))
    except BaseException as error:
        import traceback

        job.log.line(traceback.format_exc().rstrip())
        return Outcome(State.FAILED, f"{type(error).__name__}: {error}")
