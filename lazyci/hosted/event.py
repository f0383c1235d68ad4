"""The event that started a workflow run, as the runner's environment describes it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple


def dig(value: Any, *keys: str) -> Any:
    """The value at a path in JSON data. What is absent is None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


class Event(NamedTuple):
    environ: Mapping[str, str]
    payload: Any

    @classmethod
    def current(cls, environ: Mapping[str, str] = os.environ) -> Event:
        try:
            return cls(environ, json.loads(Path(environ.get("GITHUB_EVENT_PATH", "")).read_bytes()))
        except (OSError, ValueError, RecursionError):
            return cls(environ, None)

    def text(self, *keys: str) -> str | None:
        value = dig(self.payload, *keys)
        return value if isinstance(value, str) and value else None

    def variable(self, name: str) -> str:
        return self.environ.get(f"GITHUB_{name}", "")

    @property
    def name(self) -> str:
        return self.variable("EVENT_NAME")

    @property
    def branch(self) -> str | None:
        """None for a tag or a pull request."""
        ref = self.variable("REF")
        return ref.removeprefix("refs/heads/") if ref.startswith("refs/heads/") else None

    @property
    def workflow_file(self) -> str | None:
        """From `OWNER/NAME/.github/workflows/ci.yml@REF`."""
        _, found, rest = self.variable("WORKFLOW_REF").partition("/.github/workflows/")
        return rest.partition("@")[0] if found else None

    @property
    def pull_request(self) -> int | None:
        number = dig(self.payload, "pull_request", "number")
        return number if isinstance(number, int) else None

    @property
    def from_fork(self) -> bool:
        head = self.text("pull_request", "head", "repo", "full_name")
        return self.pull_request is not None and head != self.variable("REPOSITORY")

    @property
    def labels(self) -> list[str]:
        labels = dig(self.payload, "pull_request", "labels")
        names = (dig(label, "name") for label in labels) if isinstance(labels, list) else ()
        return [name for name in names if isinstance(name, str)]
