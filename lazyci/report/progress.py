"""What is shown while a run lasts: a line for each job that starts or ends, and the jobs' output."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event as Flag
from threading import Thread
from typing import Self

from lazyci.core.events import Event, Finished, Started
from lazyci.core.task import Outcome, State
from lazyci.report.console import Console
from lazyci.report.prompt import TERMINAL
from lazyci.report.wording import STATE_STYLES, cost_text, seconds_text

LONGEST_PASSING_LOG = 1 << 20
REPAINT_SECONDS = 0.1
MOST_LIVE_LINES = 12
LABELS = {State.MATERIALIZED: "ok", State.FAILED: "FAILED"}
# tmux takes "erase below" in the top left corner for a clearing of the screen, and saves the screen to its
# history. So the first line is erased by itself, and the rest from the second column.
ERASE_BELOW = "\r\033[K\033[C\033[J\r"


@contextmanager
def clear_of_progress() -> Iterator[None]:
    """For writing to stderr while the running jobs may be drawn there."""
    with TERMINAL:
        if Console(sys.stderr).is_terminal:
            sys.stderr.write(ERASE_BELOW)
        yield


class Progress:
    """An observer of the engine.

    A log that has not come through `show_output` as it was written is shown in one piece when its job ends.
    Those of failures are left to the summary, so that they come last.
    """

    def __init__(self, console: Console, quiet: bool = False, names_lines: bool = False) -> None:
        self._console, self._quiet, self._names_lines = console, quiet, names_lines
        self._running: dict[str, float] = {}
        self._streamed: set[str] = set()
        self._last_writer: str | None = None
        self._mid_line = False
        self._ended = 0
        self._over = Flag()
        self._painter = Thread(target=self._keep_painting, daemon=True) if console.is_terminal else None

    def __enter__(self) -> Self:
        try:
            if self._painter:
                self._painter.start()
        except RuntimeError:  # no room for a thread; the jobs need it more
            self._painter = None
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        if self._painter:
            self._painter.join()
            self._console.write(ERASE_BELOW)

    def __call__(self, event: Event) -> None:
        console = self._console
        with TERMINAL:
            if isinstance(event, Started):
                self._running[event.task.node.id] = time.monotonic()
                if not (console.is_terminal or self._quiet):
                    self._make_way()
                    console.row("start  ", "dim", event.task.node.id)
            elif isinstance(event, Finished):
                self._running.pop(event.task.node.id, None)
                self._ended += 1
                if not self._quiet or event.outcome.state is State.FAILED:
                    self._show_end(event.task.node.id, event.outcome)
            console.stream.flush()

    @property
    def last_shown(self) -> str | None:
        """The job whose output stands whole on the screen, if no other job has written any."""
        return self._last_writer if len(self._streamed) == 1 else None

    def show_output(self, name: str, lines: bytes) -> None:
        """Called from the job's thread. A reader that has left must not fail the job."""
        console, text = self._console, lines.decode(errors="replace")
        with TERMINAL, suppress(OSError):
            self._streamed.add(name)
            continues = self._mid_line and name == self._last_writer
            if not continues:
                self._make_way()
            if self._names_lines:
                prefix = console.styled(f"{name} |", "cyan") + " "
                body, end = (text[:-1], "\n") if text.endswith("\n") else (text, "")
                text = ("" if continues else prefix) + body.replace("\n", f"\n{prefix}") + end
            console.output(text)
            self._last_writer, self._mid_line = name, not text.endswith("\n")
            console.stream.flush()

    def _make_way(self) -> None:
        """End a line that a job has left open, and erase the list of running jobs."""
        self._console.write("\n" * self._mid_line + (ERASE_BELOW if self._console.is_terminal else ""))
        self._mid_line = False

    def _show_end(self, name: str, outcome: Outcome) -> None:
        console, state = self._console, outcome.state
        spent = cost_text(outcome.cost._replace(cpu=None)) if state is not State.REUSED else ""
        remarks = "; ".join(filter(None, (outcome.reason, spent.replace(" wall", ""))))
        self._make_way()
        console.row(f"{LABELS.get(state, state):<7}", STATE_STYLES[state], f"{name}  {remarks}".rstrip())
        log = outcome.details.get("log")
        if log and state is not State.FAILED and name not in self._streamed and _holds_anything(log):
            with console.fold(f"log of {name}"):
                console.log(log, LONGEST_PASSING_LOG)

    def _keep_painting(self) -> None:
        with suppress(OSError):  # the terminal has gone
            while not self._over.wait(REPAINT_SECONDS):
                self._paint()

    def _paint(self) -> None:
        """Draw the running jobs below the cursor and go back up, so that the next line overwrites them."""
        from locale import getencoding

        from rich.cells import set_cell_size
        from rich.spinner import Spinner

        encodings = self._console.stream.encoding, getencoding()
        frames = Spinner("dots" if all("utf" in name.lower() for name in encodings) else "line").frames
        now, console = time.monotonic(), self._console
        columns, rows = os.get_terminal_size(console.stream.fileno())
        frame = frames[int(now / REPAINT_SECONDS) % len(frames)]
        with TERMINAL:
            if self._mid_line:
                return
            shown = list(self._running.items())[: max(min(MOST_LIVE_LINES, (rows or 24) - 3), 0)]
            lines = [f"{frame}       {name}  {seconds_text(now - since)}" for name, since in shown]
            lines.append(f"        {len(self._running)} running, {self._ended} done")
            fitted = (set_cell_size(line, (columns or 80) - 1).rstrip() for line in lines)
            block = "".join(console.styled(line, "cyan") + "\n" for line in fitted)
            console.write(f"{ERASE_BELOW}{block}\033[{len(lines)}A")
            console.stream.flush()


def _holds_anything(log: str) -> bool:
    try:
        return os.path.getsize(log) > 0
    except OSError:  # a job has removed it
        return False
