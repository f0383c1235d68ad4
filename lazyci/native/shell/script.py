"""What a shell job consists of. Texts may hold `${{ }}`; all is hashable, so that twins can be fused."""

# No `from __future__ import annotations`: a NamedTuple would compile each one at every start.
import shlex
from typing import NamedTuple

Variables = tuple[tuple[str, str], ...]
POSIX_SHELLS = ("bash", "sh", "dash", "zsh", "ksh", "ash")


def program_of(shell: str) -> str:
    """The name of the program in a `shell` setting."""
    return shlex.split(shell)[0].rpartition("/")[2]


class Step(NamedTuple):
    """One command of a job. Its repr is part of stored cache keys, so its name and fields must stay."""

    run: str
    name: str = ""
    id: str = ""
    serves: tuple[str, ...] = ()  # it runs only if one of these outputs is demanded
    condition: str | None = None
    env: Variables = ()
    shell: str = "bash"
    directory: str = ""
    timeout: float | None = None
    may_fail: bool = False


class Script(NamedTuple):
    """The steps of a job, and what they share."""

    steps: tuple[Step, ...]
    env: Variables = ()
    paths: tuple[tuple[str, tuple[str, ...]], ...] = ()  # the files of each output that has any
    image: str | None = None
    timeout: float | None = None  # for each attempt
    retries: int = 0
    arguments: tuple[str, ...] = ()  # the words after `--`, which each step gets as its own

    @property
    def directory(self) -> str:
        """The first working directory that a step names."""
        return next((step.directory for step in self.steps if step.directory), "")

    def has_expressions(self) -> bool:
        return any("${{" in text for text in self.texts()) or any(step.condition for step in self.steps)

    def texts(self) -> list[str]:
        """Every text in which an expression can stand, but for the steps' conditions."""
        texts = [self.image or "", *(value for _, value in self.env)]
        texts += (path for _, paths in self.paths for path in paths)
        for step in self.steps:
            texts += [step.run, step.directory, *(value for _, value in step.env)]
        return texts
