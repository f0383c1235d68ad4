"""Calls to the functions that a program's author supplies: guards, approvals, tests of a candidate."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from typing import TypeVar

from lazyci.core.errors import LazyCIError

T = TypeVar("T")


def awaited(returned: object) -> object:
    """The result of an async function, which gets an event loop of its own. Anything else is as it is."""
    if not isinstance(returned, Awaitable):
        return returned
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    async def result() -> object:
        value: object = returned
        while isinstance(value, Awaitable):
            value = await value
        return value

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as elsewhere:  # a thread can have only one running loop
            return elsewhere.submit(asyncio.run, result()).result()
    return asyncio.run(result())


def answer(question: Callable[[T], object], subject: T, strict: bool = False) -> bool | None:
    """Yes, no, or None. Raises LazyCIError for whatever is not an answer; if `strict`, also for a text."""
    try:
        if (said := question(subject)) is None or said is True or said is False:
            return said
        said = awaited(said)
        if isinstance(said, Generator | AsyncGenerator) or (
            strict and said and isinstance(said, str | bytes)
        ):
            raise LazyCIError(f"the answer is a {type(said).__name__}, and not True or False")
        return None if said is None else bool(said)
    except LazyCIError:
        raise
    except Exception as error:
        raise LazyCIError(f"{type(error).__name__}: {error}") from error
