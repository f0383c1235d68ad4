"""GitHub's `needs` context, through which the plan and each job's result reach later jobs."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.project.event import dig

SOME_OUTPUTS = "some-outputs"


class Need(NamedTuple):
    """How a job that this one needs has ended."""

    result: str  # success, failure, cancelled or skipped
    outputs: Mapping[str, Any]
    has_all_outputs: bool = True  # an export may hand the gate only those that conditions read

    @property
    def ending(self) -> str:
        words = {"success": "succeeded", "failure": "failed", "cancelled": "was cancelled"}
        return {**words, "skipped": "was skipped"}.get(self.result, "has no result")


Needs = Mapping[str, Need]


def read_needs(text: str) -> Needs:
    context = json_object(text)
    if context is None:
        raise LazyCIError("the input 'needs' is not a JSON object", hint="pass `needs: ${{ toJSON(needs) }}`")
    return {job: _need(need) for job, need in context.items()}


def _need(entry: object) -> Need:
    every, some = dig(entry, "outputs"), dig(entry, SOME_OUTPUTS)
    outputs = every if isinstance(every, dict) else some if isinstance(some, dict) else {}
    return Need(str(dig(entry, "result")), outputs, isinstance(every, dict))


def json_object(text: object) -> dict[str, object] | None:
    """The object that a text holds, or None if it holds anything else."""
    try:
        value = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
