"""A blocking call on a thread of its own, so that its caller can still hear a stop or give up."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from lazyci.core.errors import CannotRunHere

T = TypeVar("T")
POLL_SECONDS = 0.05


class Background(Generic[T]):
    """A blocking call that runs on a thread of its own."""

    def __init__(self, call: Callable[[], T]) -> None:
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(call,), daemon=True)
        try:
            self._thread.start()
        except RuntimeError:
            raise CannotRunHere("the system has no room for another thread", hint="try a lower -j") from None

    def ended(self) -> bool:
        """Waits a moment."""
        self._thread.join(POLL_SECONDS)
        return not self._thread.is_alive()

    def result(self) -> T:
        if self._error:
            raise self._error
        return self._value

    def _run(self, call: Callable[[], T]) -> None:
        try:
            self._value = call()
        except BaseException as error:
            self._error = error
