"""What is shown while a run lasts: a line for each job that starts or ends, and each log in one piece."""

from __future__ import annotations

import os
import time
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


class Progress:
    """An observer of the engine. The logs of failures are left to the summary, so that they come last."""

    def __init__(self, console: Console, quiet: bool = False) -> None:
        self._console, self._quiet = console, quiet
        self._running: dict[str, float] = {}
        self._ended = 0
        self._over = Flag()
        self._painter = Thread(target=self._keep_painting, daemon=True) if console.is_terminal else None

    def __enter__(self) -> Self:
        if self._painter:
            self._painter.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        if self._painter:
            self._painter.join()
            self._console.write("\033[J")

    def __call__(self, event: Event) -> None:
        console = self._console
        with TERMINAL:
            if isinstance(event, Started):
                self._running[event.task.node.id] = time.monotonic()
                if not (console.is_terminal or self._quiet):
                    console.row("start  ", "dim", event.task.node.id)
            elif isinstance(event, Finished):
                self._running.pop(event.task.node.id, None)
                self._ended += 1
                if not self._quiet or event.outcome.state is State.FAILED:
                    self._show_end(event.task.node.id, event.outcome)
            console.stream.flush()

    def _show_end(self, name: str, outcome: Outcome) -> None:
        console, state = self._console, outcome.state
        spent = cost_text(outcome.cost._replace(cpu=None)) if state is not State.REUSED else ""
        remarks = "; ".join(filter(None, (outcome.reason, spent.replace(" wall", ""))))
        console.write("\033[J" if console.is_terminal else "")
        console.row(f"{LABELS.get(state, state):<7}", STATE_STYLES[state], f"{name}  {remarks}".rstrip())
        log = outcome.details.get("log")
        if log and state is not State.FAILED and _holds_anything(log):
            with console.fold(f"log of {name}"):
                console.log(log, LONGEST_PASSING_LOG)

    def _keep_painting(self) -> None:
        """Draw the running jobs below the cursor and go back up, so that the next line overwrites them."""
        while not self._over.wait(REPAINT_SECONDS):
            from rich.cells import set_cell_size
            from rich.spinner import Spinner

            frames = Spinner("dots" if "utf" in self._console.stream.encoding.lower() else "line").frames
            now, console = time.monotonic(), self._console
            columns, rows = os.get_terminal_size(console.stream.fileno())
            frame = frames[int(now / REPAINT_SECONDS) % len(frames)]
            with TERMINAL:
                shown = list(self._running.items())[: min(MOST_LIVE_LINES, (rows or 24) - 3)]
                lines = [f"{frame}       {name}  {seconds_text(now - since)}" for name, since in shown]
                lines.append(f"        {len(self._running)} running, {self._ended} done")
                fitted = (set_cell_size(line, (columns or 80) - 1).rstrip() for line in lines)
                block = "".join(console.styled(line, "cyan") + "\n" for line in fitted)
                console.write(f"\033[J{block}\033[{len(lines)}A")
                console.stream.flush()


def _holds_anything(log: str) -> bool:
    try:
        return os.path.getsize(log) > 0
    except OSError:  # a job has removed it
        return False
