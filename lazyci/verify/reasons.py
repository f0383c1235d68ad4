"""Why a test is due."""

from __future__ import annotations

from typing import NamedTuple


class Reason(NamedTuple):
    """A reason in words that follow a test's name."""

    text: str
    path: str = ""  # the changed file behind it, if there is one
    function: str = ""
    remedy: str = ""  # what a user can do, where it selects many tests


def changed(path: str, name: str) -> Reason:
    return Reason(f"relies on {name} in {path}, which changed", path, name)


def any_effect(path: str, line: int, cause: Reason) -> Reason:
    what = f"imports {path}, where line {line} may have any effect"
    remedy = "a statement that only binds a name, or runs inside a function, selects just its users"
    is_itself = cause.path == path and cause.function in ("", f"line {line}")
    return Reason(f"{what} and has changed" if is_itself else f"{what} and {cause.text}", *cause[1:3], remedy)
