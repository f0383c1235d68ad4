"""A question on the terminal, asked while jobs may be running."""

from __future__ import annotations

import signal
import sys
from threading import RLock

# Held by whoever writes to the terminal over time, so that live progress does not paint over a question.
TERMINAL = RLock()


def confirm(question: str) -> bool:
    """Only a yes counts. An interrupt is a no, and still reaches whoever handles interrupts."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with TERMINAL:
            print(f"\r\033[J{question} [y/N] ", end="", file=sys.stderr, flush=True)
            return sys.stdin.readline().strip().lower() in ("y", "yes")
    except KeyboardInterrupt:
        print(file=sys.stderr)
        signal.signal(signal.SIGINT, handler)
        signal.raise_signal(signal.SIGINT)
        return False
    finally:
        signal.signal(signal.SIGINT, handler)
