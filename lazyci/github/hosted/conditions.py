"""What can be told of a job's `if` on another runner than its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from lazyci.core.errors import LazyCIError
from lazyci.expressions import Unknown, parse_condition
from lazyci.github.hosted.needs import Needs
from lazyci.project.event import RunnerEvent

# The parts of the `github` context that are the same in every job of a run.
SHARED_BY_JOBS = ("event_name", "ref", "ref_name", "ref_type", "head_ref", "base_ref", "repository", "sha")


def uses_status(condition: str | None) -> bool:
    with suppress(LazyCIError):
        return condition is not None and parse_condition(condition).uses_status
    return False


def value_without_failure(
    condition: str, event: RunnerEvent | None = None, needs: Needs | None = None, success: bool | None = None
) -> bool | None:
    """Whether a condition holds in a run where nothing fails, or None if what is given does not tell."""
    known: dict[str, Any] = {}
    if event and event.name:
        github = {name: event.variable(name.upper()) for name in SHARED_BY_JOBS}
        # A runner sets these two to nothing outside a pull request. Any other that is empty is not known.
        github = {name: text for name, text in github.items() if text or name in ("head_ref", "base_ref")}
        known["github"] = _Partial({**github, **({} if event.payload is None else {"event": event.payload})})
    if needs is not None:
        known["needs"] = {
            job: {
                "result": need.result,
                "outputs": need.outputs if need.has_all_outputs else _Partial(need.outputs),
            }
            for job, need in needs.items()
        }
    answers = {"always": True, "success": success, "failure": False, "cancelled": False}
    functions = {name: partial(_answer, answer) for name, answer in answers.items()}
    with suppress(LazyCIError):
        expression = parse_condition(condition)
        unknown = {context: _Partial({}) for context, *_ in expression.references()}
        return expression.decide({**unknown, **known}, functions)
    return None


def _answer(answer: bool | None) -> bool:
    if answer is None:
        raise Unknown
    return answer


class _Partial(Mapping[str, Any]):
    """A context of which only some keys are known here."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        self._known = known

    def __getitem__(self, key: str) -> Any:
        if key.lower() not in self._known:
            raise Unknown
        return self._known[key.lower()]

    def __iter__(self) -> Iterator[str]:
        raise Unknown

    def __len__(self) -> int:
        raise Unknown
