"""GitHub's `needs` context, through which the plan and each job's result reach later jobs."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.project.event import dig


class Need(NamedTuple):
    result: str  # success, failure, cancelled or skipped
    outputs: Mapping[str, Any]

    @property
    def ending(self) -> str:
        words = {"success": "succeeded", "failure": "failed", "cancelled": "was cancelled"}
        return {**words, "skipped": "was skipped"}.get(self.result, "has no result")


Needs = Mapping[str, Need]


def read_needs(text: str) -> Needs:
    context = json_object(text)
    if context is None:
        raise LazyCIError("the input 'needs' is not a JSON object", hint="pass `needs: ${{ toJSON(needs) }}`")
    return {
        job: Need(
            str(dig(need, "result")), outputs if isinstance(outputs := dig(need, "outputs"), dict) else {}
        )
        for job, need in context.items()
    }


def json_object(text: object) -> dict[str, Any] | None:
    """The object that a text holds, or None if it holds anything else."""
    try:
        value = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
