"""What every reader is given, and what it gives back."""

# No `from __future__ import annotations`: a NamedTuple would compile each one at every start.
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import Problem
from lazyci.core.ledger import Ledger
from lazyci.core.node import EMPTY, Node
from lazyci.core.program import Program
from lazyci.readers.wanted import wanted_names


class Substitutions(NamedTuple):
    """The steps that the user wants skipped, and the actions that local ones replace. Names may hold `*`."""

    skipped_actions: tuple[str, ...] = ()
    skipped_steps: tuple[str, ...] = ()
    replaced_actions: Mapping[str, Path] = EMPTY

    def skips_action(self, uses: str) -> bool:
        return any(_names_action(name, uses) for name in self.skipped_actions)

    def skips_step(self, names: Collection[str]) -> bool:
        """`names` are all that the step answers to."""
        return any(_is_like(name, pattern) for pattern in self.skipped_steps for name in names)

    def replacement(self, uses: str) -> Path | None:
        fitting = [folder for name, folder in self.replaced_actions.items() if _names_action(name, uses)]
        return fitting[-1] if fitting else None

    def over(self, beneath: "Substitutions") -> "Substitutions":
        return Substitutions(
            (*beneath.skipped_actions, *self.skipped_actions),
            (*beneath.skipped_steps, *self.skipped_steps),
            {**beneath.replaced_actions, **self.replaced_actions},
        )


def _names_action(name: str, uses: str) -> bool:
    """A name without a version means every version."""
    return any(_is_like(form.lower(), name.lower()) for form in (uses, uses.partition("@")[0]))


def _is_like(text: str, pattern: str) -> bool:
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), text, re.DOTALL) is not None


class LoadOptions(NamedTuple):
    """All that reading a pipeline depends on besides its files: the event, the base, variables and so on."""

    root: Path
    base: str | None = None  # the revision that the change is measured against
    event: str | None = None
    event_file: Path | None = None
    inputs: Mapping[str, str] = EMPTY
    variables: Mapping[str, str] = EMPTY
    secrets: Mapping[str, str] = EMPTY
    images: Mapping[str, str] = EMPTY  # a Docker image for a `runs-on` label
    host: bool = False  # run on the host even where a job names an image
    ignore_stage_order: bool = False
    read_only: bool = False  # a plan: nothing may be written into the project
    wanted: Sequence[str] = ()  # the goals as typed, so that a fault that cannot touch them may pass
    named_goals: Mapping[str, Sequence[str]] = EMPTY  # of an overlay, each with the names in it
    substitutions: Substitutions = Substitutions()
    alone: bool = False  # GitLab: a job runs without its needs and the stages before it
    shared_home: Sequence[str] = ()  # paths in the user's home that jobs may read and write
    approved: Sequence[str] | None = None  # the jobs named by --approve; None where the platform will ask
    exported: bool = False  # the platform's own runners will run the jobs

    @property
    def wanted_in_full(self) -> list[str]:
        """What is wanted, with an overlay's goals spelled out."""
        names = list(wanted_names(self.wanted or (["default"] if "default" in self.named_goals else [])))
        for name in names:  # the list grows while it is read
            names += (part for part in wanted_names(self.named_goals.get(name, ())) if part not in names)
        return names


class Pipeline(NamedTuple):
    """What a reader gives back: the program, with its files, its warnings and its notes."""

    program: Program
    format: str  # native, github, gitlab, bazel or wfformat
    files: Sequence[Path] = ()  # all that it was read from
    warnings: Sequence[Problem] = ()
    notes: Sequence[str] = ()  # shown with a run, a plan or a replay
    keep_going: bool = False  # on its own platform, one failure does not stop unrelated jobs
    # From the first file's earlier content to the jobs that it defined just as they are now. Without
    # this, a change to a pipeline file affects every job.
    unchanged_since: Callable[[bytes], Collection[str]] | None = None
    idle: Mapping[str, str] = EMPTY  # jobs that the default goal leaves out, and why
    advice: Callable[[Ledger], Sequence[str]] | None = None  # further lines for a plan
    cautions: Callable[[Node], Sequence[str]] | None = None  # what to know of a job before it runs here
    names_default: bool = False  # an overlay says what the default goal is
