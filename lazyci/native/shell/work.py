"""Runs the demanded steps of a lazyci.yaml job."""

from __future__ import annotations

import os
import shlex
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError, one_line
from lazyci.core.task import Outcome, State, Task
from lazyci.execution.outputfile import read_values
from lazyci.native.shell.script import Script, Step, Variables
from lazyci.native.shell.variables import expanded_names, with_expansions
from lazyci.readers.pipeline import LoadOptions
from lazyci.runners.replay import SUCCESS, Recorded

if TYPE_CHECKING:
    from lazyci.execution.job import Job
    from lazyci.execution.process import Executor, Exit
    from lazyci.native.shell.rendering import AttemptContexts
    from lazyci.runners.recipe import Recipe

SHELLS = {
    "bash": ("bash", "--noprofile", "--norc", "-eo", "pipefail"),
    "sh": ("sh", "-e"),
    "python": ("python3",),
}
LONGEST_INLINE_SCRIPT = 30_000  # characters; one argument may have at most 128 KiB


class ShellWork(NamedTuple):
    """The work of a job with `run` or `steps`."""

    script: Script
    load_options: LoadOptions
    matrix: Mapping[str, object]
    recorded: Recorded = SUCCESS

    def run(self, job: Job) -> Outcome:
        attempts = 1 if job.task.node.irreversible else self.script.retries + 1
        for number in range(1, attempts + 1):
            outcome = _Attempt(self, job, number).run()
            if outcome.state is State.MATERIALIZED or number == attempts:
                break
            job.end_processes()
            job.log.line(f"lazyci: attempt {number} of {attempts} failed: {outcome.reason}")
        return outcome._replace(details={**outcome.details, "attempts": number}) if number > 1 else outcome

    def recipe(self, task: Task) -> Recipe:
        from lazyci.native.shell.recipe import recipe_for

        return recipe_for(self.script, self.load_options, self.matrix, task)

    def with_arguments(self, words: Sequence[str]) -> ShellWork:
        from lazyci.native.shell.arguments import with_arguments

        return self._replace(script=with_arguments(self.script, words))

    def obstacle(self) -> str | None:
        if not self.script.image or self.load_options.host:
            return None
        from lazyci.execution.docker import engine_obstacle

        return engine_obstacle()


class _Attempt:
    """One pass through a job's steps."""

    def __init__(self, work: ShellWork, job: Job, number: int) -> None:
        self._work, self._script, self._job, self._number = work, work.script, job, number
        self._executor: Executor = job
        self._image = None if work.load_options.host else work.script.image
        self._tolerated = 0
        self._values: dict[str, str] = {}
        self._failure: str | None = None
        self._deadline: float | None = None
        self._scope = _scope(work, job)

    def run(self) -> Outcome:
        if self._image and self._script.steps and (image := self._required("image", self._image)):
            from lazyci.native.shell.contained import in_image

            with in_image(self._job, image) as (self._executor, inherited):
                self._run_steps(inherited)
        else:
            if self._image and self._script.steps:
                self._job.log.line("lazyci: its image is empty, so it runs on the host")
            self._run_steps(os.environ)
        return self._conclude()  # by now the container's files are the caller's

    def _run_steps(self, inherited: Mapping[str, str]) -> None:
        if expanded_names(self._script):
            self._script = with_expansions(self._script, inherited)
            self._scope = _scope(self._work._replace(script=self._script), self._job)
        self._deadline = self._script.timeout and time.monotonic() + self._script.timeout
        fields = self._job.fields
        for index, step in enumerate(self._script.steps, start=1):
            if step.serves and not any(output in fields for output in step.serves):
                self._note(step, "skipped", {})
            elif self._is_due(step):
                self._run_step(index, step)
            else:
                self._note(step, "skipped", {})

    def _conclude(self) -> Outcome:
        for name in self._values.keys() - set(self._job.task.node.outputs):
            if not any(step.id for step in self._script.steps):
                self._job.log.line(f"lazyci: '{name}' is not among the job's outputs, so it is dropped")
        if self._failure is None:
            self._collect_files()
        values = {field: self._values.get(field, "") for field in self._job.fields}
        if self._failure:
            return Outcome(State.FAILED, self._failure, values)
        return Outcome(values=values, details={"tolerated_steps": self._tolerated} if self._tolerated else {})

    def _is_due(self, step: Step) -> bool:
        if step.condition is None or self._scope is None:
            return self._failure is None
        from lazyci.expressions import parse_condition

        return self._scope.holds(parse_condition(step.condition), step.env)

    def _run_step(self, index: int, step: Step) -> None:
        several = len(self._script.steps) > 1
        title = step.name or step.id or step.run.strip().partition("\n")[0]
        if several:
            self._job.log.line(f"$ {title}")
        if self._executor is self._job:
            output = self._job.scratch_file(".output")
        else:  # a container sees only the job's own folder
            output = self._job.scratch / f"attempt{self._number}-step{index}.output"
            output.touch()  # one that the container's root made might be unreadable
        values, cause, out_of_time = {}, None, False
        try:
            ending = self._execute(step, output)
            out_of_time = bool(ending.timed_out and self._deadline and time.monotonic() >= self._deadline)
            if not ending.ok:
                limit = self._script.timeout if out_of_time else step.timeout
                cause = f"timed out after {limit:g} s" if ending.timed_out else str(ending)
            values = read_values(output, "LAZYCI_OUTPUT")
        except CannotRunHere:
            raise
        except LazyCIError as error:  # a failure like any other: later steps may have to tidy up
            self._job.log.line(f"lazyci: {error}")
            cause = cause or one_line(error)
        self._values.update(values)
        self._note(step, "failure" if cause else "success", values)
        self._tolerated += step.may_fail and bool(cause)
        if not cause or (step.may_fail and not out_of_time) or self._failure:
            return
        self._failure = f"step {index} ({title[:60]}): {cause}" if several else cause
        if self._scope:
            self._scope.failed = True

    def _execute(self, step: Step, output: Path) -> Exit:
        from lazyci.execution.process import Command

        job, scope = self._job, self._scope
        code, env = step.run, dict((*self._script.env, *step.env))
        if scope:
            script = scope.script(step, env := scope.variables(step.env))
            code, env = script.text, {**env, **script.variables}
        job.log.secrets.add_likely(env)
        env |= {"LAZYCI_OUTPUT": str(output), "LAZYCI_WANT": ",".join(job.fields)}
        if job.task.variant:
            env["LAZYCI_VARIANT"] = job.task.variant.name
        folder = (
            job.root / self._required("working-directory", step.directory, step.env)
            if step.directory
            else job.root
        )
        # After the job's time is up, the steps that tidy up get their own.
        left = self._deadline - time.monotonic() if self._deadline else None
        if left is not None and left <= 0 and self._failure:
            left = self._script.timeout
        timeout = min((limit for limit in (left, step.timeout) if limit is not None), default=None)
        argv = _argv(step.shell, code, output, self._script.arguments)
        return self._executor.execute(Command(argv, folder, env, timeout))

    def _collect_files(self) -> None:
        """A demanded output that names files must have made them. Its value is then its path."""
        for output, patterns in self._script.paths:
            if output in self._job.fields:
                paths = [self._scope.text(pattern) if self._scope else pattern for pattern in patterns]
                if not _any_exists(self._job.root, paths):
                    self._failure = f"its output '{output}' was not made: nothing matches {', '.join(paths)}"
                    if (folder := self._script.directory) and _any_exists(self._job.root / folder, paths):
                        self._failure += f"; paths start at the project root, not at {folder}"
                self._values.setdefault(output, "\n".join(paths))

    def _note(self, step: Step, outcome: str, values: Mapping[str, str]) -> None:
        if step.id and self._scope:
            conclusion = "success" if outcome == "failure" and step.may_fail else outcome
            self._scope.steps[step.id] = {"outputs": values, "outcome": outcome, "conclusion": conclusion}

    def _required(self, key: str, text: str, env: Variables = ()) -> str:
        return self._scope.required_text(key, text, env) if self._scope else text


def _scope(work: ShellWork, job: Job) -> AttemptContexts | None:
    """Most jobs hold no expression, and are spared the making of contexts."""
    script = work.script
    if not script.has_expressions():
        return None
    from lazyci.native.shell.rendering import AttemptContexts

    return AttemptContexts(work.load_options, work.matrix, script.env, job.task, job.log.secrets)


def _argv(shell: str, code: str, output: Path, arguments: Sequence[str]) -> list[str]:
    if shell in SHELLS and len(code) <= LONGEST_INLINE_SCRIPT:
        name = [shell] if arguments and shell != "python" else []  # a shell takes the first word as its $0
        return [*SHELLS[shell], "-c", code, *name, *arguments]
    file = output.with_suffix(".script")
    file.write_text(code, encoding="utf-8", errors="surrogateescape")
    words = list(SHELLS.get(shell) or shlex.split(shell))
    words = [word.replace("{0}", str(file)) for word in words] if "{0}" in shell else [*words, str(file)]
    return [*words, *arguments]


def _any_exists(root: Path, patterns: list[str]) -> bool:
    if any(os.path.lexists(root / pattern) for pattern in patterns):
        return True
    from lazyci.project.globs import Globs

    return bool(Globs(patterns).files(root))
