"""Errors that are the user's to mend: each has a place, a cause and, where one is known, a hint."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple


class Location(NamedTuple):
    """A place in a file. Lines and columns count from 1; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in self if part)


class Problem(NamedTuple):
    """One fault or warning for the user, with its place and a hint where they are known."""

    message: str
    location: Location | None = None
    hint: str | None = None

    def __str__(self) -> str:
        text = f"{self.location}: {self.message}" if self.location else self.message
        return f"{text}\n  hint: {self.hint}" if self.hint else text


class LazyCIError(Exception):
    """Bad usage or input. One error can carry many problems, so that a file's faults come at once."""

    exit_code = 2

    def __init__(self, message: str, location: Location | None = None, hint: str | None = None) -> None:
        super().__init__(message)
        self.problems = [Problem(message, location, hint)]

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class CannotRunHere(LazyCIError):
    """The request is sound, but this machine lacks something that it needs."""

    exit_code = 3


def one_line(error: Exception) -> str:
    return str(error).replace("\n  hint: ", "; ").replace("\n", "; ")


def raise_problems(problems: Iterable[Problem]) -> None:
    """Raise one error for all the problems, in file order. Does nothing if there are none."""
    ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem.location or Location(""))
    if ordered:
        error = LazyCIError(*ordered[0])
        error.problems = ordered
        raise error


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A spelling hint, or None if nothing known is close."""
    from difflib import get_close_matches

    close = get_close_matches(word, list(known), n=1)
    return f"did you mean '{close[0]}'?" if close else None
