"""How a job's work describes itself to the cache."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from lazyci.core.node import EMPTY
from lazyci.core.task import Task

_WORD = re.compile(r"[A-Za-z_]\w*")
_SET_FOR_EACH_STEP = frozenset({"_", "PWD", "OLDPWD", "SHLVL", "LAZYCI_OUTPUT", "LAZYCI_WANT"})


class Recipe(NamedTuple):
    """What a job does, and which files it makes."""

    # Texts that decide the result, each under a name that reads well before "changed": "the variable CC".
    # Only their digests are kept, with the project's own path left out, so they may hold secrets.
    parts: Mapping[str, str]
    paths: Mapping[str, Sequence[str]] = EMPTY  # patterns in the project, for each output that is files
    image: str | None = None  # its id joins the key
    idle: bool = False  # it does nothing, and only gathers its needs
    optional: frozenset[str] = frozenset()  # the outputs that it may leave unmade when they are not demanded
    directory: str = ""  # where its commands run, if that is not the project root


@runtime_checkable
class Cacheable(Protocol):
    """Work whose result the cache can keep."""

    def recipe(self, task: Task) -> Recipe:
        """All that the result depends on, but for the node's `inputs` and what its needs hand on.

        It must be the same whichever fields are demanded, and it may be asked for before the needs have
        run. LazyCIError, or the expressions' `Unknown`, means that the job cannot be cached this time.
        """


def named_variables(scripts: Iterable[str]) -> dict[str, str]:
    """Recipe parts for the caller's variables that scripts name, in whatever language they do so."""
    words = {word for script in scripts for word in _WORD.findall(script)} - _SET_FOR_EACH_STEP
    return {f"the variable {word}": os.environ[word] for word in words if word in os.environ}
