"""An action's inputs, which reach lazyci as variables and never as shell code."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import cast

from lazyci.core.errors import LazyCIError
from lazyci.github.hosted.commands import say
from lazyci.hosted.handover import json_object
from lazyci.limits import FETCH_DEPTH
from lazyci.project.base import Base, find_base
from lazyci.project.event import MERGE_BASE_VARIABLE, RunnerEvent, dig
from lazyci.readers.pipeline import LoadOptions

PREFIX = "LAZYCI_INPUT_"


def share_merge_base(commit: str | None) -> None:
    """For the coverage of the changed lines."""
    if commit:
        os.environ[MERGE_BASE_VARIABLE] = commit


class Inputs:
    """What a step was given, and the event that it runs for."""

    def __init__(self) -> None:
        """Takes the variables out of the environment, so that no job or test inherits the token."""
        names = [name for name in os.environ if name.startswith(PREFIX)]
        self._values = {name.removeprefix(PREFIX): os.environ.pop(name) for name in names}
        self.event = RunnerEvent.current()

    def text(self, name: str) -> str:
        return self._values.get(name.upper().replace("-", "_"), "").strip()

    def flag(self, name: str) -> bool:
        if self.text(name).lower() not in ("true", "false", ""):
            raise LazyCIError(f"the input '{name}' must be true or false, not '{self.text(name)}'")
        return self.text(name).lower() == "true"

    def words(self, name: str) -> list[str]:
        """Split as a shell would, with nothing expanded."""
        try:
            return shlex.split(self.text(name))
        except ValueError as error:
            raise LazyCIError(f"the input '{name}' cannot be split into words: {error}") from None

    def base(self, root: Path) -> Base:
        depth = self.text("max-depth") or str(FETCH_DEPTH)
        if not (depth.isdecimal() and len(depth) < 10):
            raise LazyCIError(f"the input 'max-depth' must be a number of commits, not '{depth}'")
        base = find_base(root, self.event, self.text("token"), self.text("base"), int(depth))
        say(str(base))
        share_merge_base(base.merge_base)
        return base

    def load_options(self, root: Path, base: str | None = None) -> LoadOptions:
        """What expressions read of the run: the event's inputs, and the repository's variables."""
        given = dig(self.event.payload, "inputs")
        inputs = given if isinstance(given, dict) else {}
        variables = json_object(self.text("vars") or "{}")
        if variables is None:
            raise LazyCIError(
                "the input 'vars' is not a JSON object", hint="pass `vars: ${{ toJSON(vars) }}`"
            )
        known = {name: value for name, value in variables.items() if value is not None}
        return LoadOptions(root, base, inputs=inputs, variables=cast("dict[str, str]", known), read_only=True)
