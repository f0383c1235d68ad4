"""A failed job in the summary: its step, its command, and its log."""

from __future__ import annotations

import os
from contextlib import suppress

from lazyci.core.ledger import Entry
from lazyci.report.console import Console

LONGEST_WHOLE_LOG = 200  # lines
LAST_LINES = 60
TAIL_BYTES = 1 << 18
MOST_COMMAND_LINES = 12


def print_failure(console: Console, job: Entry, whole: bool, just_shown: bool) -> None:
    console.line(f"{job.node.id} failed: {job.reason}", "red")
    step, log = job.details.get("failed_step"), job.details["log"]
    # On a hosted machine the file is gone with the job, so the output must hold all of it.
    is_cut = step and not whole and not os.environ.get("CI") and _print_end(console, log, step["log_end"])
    if not (is_cut or just_shown):
        console.log(log)
    if step and step["command"] and step["command"].strip() not in job.reason:
        lines = step["command"].strip().splitlines()
        console.line(f"The command was ({step['location']}):", "red")
        for line in lines[:MOST_COMMAND_LINES]:
            console.line(f"  {line}")
        if (hidden := len(lines) - MOST_COMMAND_LINES) > 0:
            console.line(f"  ... and {hidden} more lines", "dim")


def _print_end(console: Console, log: str, end: int) -> bool:
    """Of a long log, the last lines up to the failure. Later steps would push them out of sight."""
    with suppress(OSError), open(log, "rb") as file:
        head = file.read(TAIL_BYTES)
        if len(head) < TAIL_BYTES and head.count(b"\n") <= LONGEST_WHOLE_LOG:
            return False
        file.seek(start := max(end - TAIL_BYTES, 0))
        lines = file.read(end - start).decode(errors="replace").splitlines()[-LAST_LINES:]
        console.line(f"... the last {len(lines)} lines up to the failure; the whole log is {log}", "dim")
        console.write("".join(f"{line}\n" for line in lines))
        return True
    return False
