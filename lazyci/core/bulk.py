"""For code that makes millions of objects and no cycles.

The pytest recorder keeps a copy of its own, since it runs where lazyci is not installed.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collections() -> Iterator[None]:
    """The garbage collector would scan the new objects again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
