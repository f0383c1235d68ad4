"""One step while it runs: its variables, its inputs, and the files through which it answers."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from lazyci import limits
from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.missing import NOT_FOUND, PREINSTALLED, program_not_found
from lazyci.execution.outputfile import read_values
from lazyci.execution.process import Command, Exit
from lazyci.expressions import Functions, Lazy, to_text
from lazyci.github.read.model import GitHubStep
from lazyci.github.read.values import Value
from lazyci.github.run.commands import CommandReader
from lazyci.github.run.state import Frame

_FILES = ("GITHUB_OUTPUT", "GITHUB_ENV", "GITHUB_PATH", "GITHUB_STATE", "GITHUB_STEP_SUMMARY")
_NOT_EXPORTED = {"event", "token"}


class StepFailed(LazyCIError):
    """The step did its work and reported failure; its own output says why."""


class StepCall:
    """One run of one step: its variables, its inputs and its outputs."""

    def __init__(self, frame: Frame, step: GitHubStep, index: int) -> None:
        self.frame, self.step, self.position = frame, step, (*frame.position, index)
        self.state, self.machine, self.log = frame.state, frame.state.machine, frame.state.job.log
        self.deadline = frame.deadline
        self.outputs: dict[str, str] = {}

    # Expressions

    @cached_property
    def identity(self) -> dict[str, str]:
        """What the `github` context says of this step."""
        uses = self.step.uses
        made_up = f"__{uses.repository.replace('/', '_') or 'self'}" if uses else "__run"
        identity = {**self.frame.action, "action": self.step.id or made_up}
        if uses and uses.repository:
            identity.update(action_repository=uses.repository, action_ref=uses.ref)
        return identity

    @cached_property
    def functions(self) -> Functions:
        return self.frame.functions()

    @cached_property
    def contexts(self) -> Lazy:
        return self._outer_contexts.plus(env=lambda: self.env)

    @cached_property
    def _outer_contexts(self) -> Lazy:
        return self.frame.contexts().plus(github=lambda: {**self.state.github, **self.identity})

    @cached_property
    def own_env(self) -> dict[str, str]:
        return {**self.frame.env, **self.step.env.texts(self._outer_contexts, self.functions)}

    @property
    def env(self) -> dict[str, str]:
        return {**self.state.env, **self.own_env}

    @cached_property
    def arguments(self) -> dict[str, str]:
        """Its `with`, by names in lower case."""
        given = self.step.arguments.texts(self.contexts, self.functions)
        return {name.lower(): value for name, value in given.items()}

    @cached_property
    def script(self) -> str:
        """Its `run`, with the values filled in."""
        return self.text(self.step.run)

    def text(self, value: Value) -> str:
        return value.text(self.contexts, self.functions)

    @property
    def debugging(self) -> bool:
        load_options = self.state.cell.workflow_run.load_options
        return "true" in (
            given.get("ACTIONS_STEP_DEBUG") for given in (load_options.secrets, load_options.variables)
        )

    # What a step can leave behind

    @property
    def saved(self) -> dict[str, str]:
        return self.state.saved.setdefault(self.position, {})

    def export(self, name: str, value: str) -> None:
        if name.upper() == "NODE_OPTIONS":
            self.warn("GitHub does not let a step set NODE_OPTIONS for later steps")
        else:
            self.state.env[name] = value

    def add_path(self, folder: str) -> None:
        self.state.path = [folder, *(other for other in self.state.path if other != folder)]

    def warn(self, text: str) -> None:
        self.log.line(f"warning: {text}")

    # Processes

    @property
    def path(self) -> str:
        return os.pathsep.join([*self.state.path, self.env.get("PATH", self.machine.path)])

    def new_file(self, suffix: str) -> Path:
        self.state.commands_run += 1
        return self.machine.files / f"{self.state.commands_run}{suffix}"

    def execute(
        self,
        argv: Sequence[str],
        cwd: Path | None = None,
        env: Mapping[str, str] | None = None,
        executor: Callable[[Command], Exit] | None = None,
    ) -> None:
        """Run a process as a step, in the job's own place unless another executor is given."""
        stem = self.new_file("")
        files = {name: f"{stem}.{name.removeprefix('GITHUB_').lower()}" for name in _FILES}
        for file in files.values():
            os.close(os.open(file, os.O_CREAT | os.O_WRONLY, 0o666))
        reader = CommandReader(self)
        variables = {**self._variables(), **files, **({} if executor else {"PATH": self.path}), **(env or {})}
        ending = (executor or self.machine.execute)(
            self.command(argv, variables, cwd)._replace(on_line=reader)
        )
        self._collect({name: Path(file) for name, file in files.items() if _size(file)})
        if ending.code == NOT_FOUND and not (executor or self.machine.container):
            self._check_preinstalled()
        if not ending.ok or reader.refusal:
            raise StepFailed(reader.refusal or str(ending))

    def _check_preinstalled(self) -> None:
        program = program_not_found(self.log.path)
        if program in PREINSTALLED and not shutil.which(str(program), path=self.path):
            message = f"it needs {program}, which GitHub's machines have and this one lacks"
            raise CannotRunHere(message, self.step.location, "install it")

    def command(self, argv: Sequence[str], env: Mapping[str, str | None], cwd: Path | None = None) -> Command:
        timeout = max(min(self.deadline, self.state.deadline) - time.monotonic(), 0)
        tidies_up = self.state.status == "cancelled"
        return Command(argv, cwd or self.machine.workspace, env, timeout, tidies_up=tidies_up)

    def ask(self, *argv: str) -> str | None:
        """What a helper command prints where the steps run, or None if it fails."""
        lines: list[str] = []
        command = self.command(argv, {"PATH": self.path})._replace(on_line=lines.append)
        return "\n".join(lines) if self.machine.execute(command).ok else None

    def _variables(self) -> dict[str, str]:
        github = {**self.state.github, **self.identity, "actions": "true"}
        return {
            "CI": "true",
            **self.env,
            **{f"GITHUB_{name.upper()}": to_text(github[name]) for name in github.keys() - _NOT_EXPORTED},
            **{f"RUNNER_{name.upper()}": value for name, value in self.machine.runner_context().items()},
            "LAZYCI_WANT": ",".join(self.state.job.fields),
        }

    def _collect(self, written: Mapping[str, Path]) -> None:
        for name, file in written.items():
            if name == "GITHUB_STEP_SUMMARY":
                self._add_summary(file)
            elif name == "GITHUB_PATH":
                for folder in _bounded(file, limits.STEP_FILE_BYTES, name).splitlines():
                    if folder.strip():
                        self.add_path(folder)
            elif name == "GITHUB_ENV":
                for variable, value in read_values(file, name).items():
                    self.export(variable, value)
            else:
                (self.outputs if name == "GITHUB_OUTPUT" else self.saved).update(read_values(file, name))

    def _add_summary(self, file: Path) -> None:
        try:
            text = _bounded(file, limits.STEP_SUMMARY_BYTES, "GITHUB_STEP_SUMMARY")
        except LazyCIError as error:
            self.warn(f"{error}, so this step's summary is thrown away")
            return
        target = self.log.path.with_suffix(".summary.md")
        with open(target, "a", encoding="utf-8") as summary:
            summary.write(self.log.secrets.mask(text).rstrip("\n") + "\n")
        self.state.details["summary"] = str(target)


def _size(file: str) -> int:
    return os.path.getsize(file) if os.path.isfile(file) else 0


def _bounded(file: Path, limit: int, variable: str) -> str:
    with open(file, "rb") as opened:
        data = opened.read(limit + 1)
    if len(data) > limit:
        raise LazyCIError(f"more than {limit // limits.MIB} MiB were written to ${variable}")
    return data.decode("utf-8-sig", "replace")
