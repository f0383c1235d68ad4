"""Cleans up after a lazyci that was killed outright.

This file runs as a script once lazyci is gone. Its input is the file of lazyci's orders, and whatever is
still on that list is removed. It imports nothing of lazyci.
"""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress


def signal_session(session: int, number: int) -> None:
    """Signal a job's process group, and the further groups that tools such as `timeout` make beside it."""
    groups = {session}
    with suppress(OSError):  # without /proc, the first group is all that can be found
        for name in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError):
                if os.getsid(int(name)) == session:
                    groups.add(os.getpgid(int(name)))
    for group in groups:
        with suppress(OSError):
            os.killpg(group, number)


def _serve() -> None:
    # An order is "+KEY", then a command's words with a NUL before each; or "-KEY". A key alone is a session.
    pending: dict[bytes, list[bytes]] = {}
    sys.stdin.buffer.seek(0)
    for line in sys.stdin.buffer:
        if not line.endswith(b"\n"):  # cut short by the kill: half a number would name another session
            break
        key, *command = line[1:-1].split(b"\0")
        if line.startswith(b"+"):
            pending[key] = [bytes.fromhex(word.decode()) for word in command]
        else:
            pending.pop(key, None)
    for key, command in reversed(pending.items()):
        if not command:
            signal_session(int(key), signal.SIGKILL)
    for command in filter(None, reversed(pending.values())):
        os.spawnvp(os.P_WAIT, command[0], command)


if __name__ == "__main__":
    _serve()
