"""A job with a `script`: its workspace, its shell, its retries."""

from __future__ import annotations

import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple
from zlib import crc32

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.core.task import Outcome, State, Task
from lazyci.project.repository import REPOSITORY_VARIABLES
from lazyci.runners.gitlab.caching import recipe_for
from lazyci.runners.gitlab.files import JobFiles
from lazyci.runners.gitlab.place import USE_THE_HOST, executor_for
from lazyci.runners.gitlab.routine import Routine, Scope
from lazyci.runners.gitlab.variables import resolve, timestamp
from lazyci.runners.job import Job
from lazyci.runners.process import Command, Executor, Exit, JobStopped
from lazyci.runners.recipe import Recipe
from lazyci.runners.workspace import copy_project, remove

AFTER_SCRIPT_SECONDS = 300
_BEST_SHELL = 'if command -v bash >/dev/null 2>&1; then exec bash "$0"; else exec sh "$0"; fi'
_PROLOGUE = "if (set -o pipefail) 2>/dev/null; then set -o pipefail; fi; set -e"


class ScriptJob(NamedTuple):
    routine: Routine
    scope: Scope
    impediment: str | None = None  # what it asks for that only GitLab has
    source: object = None  # the job as its file defines it, for exports
    marks: Mapping[int, tuple[str, ...]] = MappingProxyType({})  # script lines that run only for some outputs

    def obstacle(self) -> str | None:
        if self.impediment or not self.routine.image:
            return self.impediment
        from lazyci.runners.docker import engine_obstacle

        missing = engine_obstacle()
        return missing and f"{missing}; {USE_THE_HOST}"

    def recipe(self, task: Task) -> Recipe:
        return recipe_for(self.routine, self.scope, self.marks, task.upstream)

    def step_names(self) -> list[tuple[str, ...]]:
        """What an overlay may call each line of the script."""
        return [(line.strip().partition("\n")[0],) for line in self.routine.script]

    def marked(self, marks: Mapping[int, tuple[str, ...]]) -> ScriptJob:
        return self._replace(marks=marks)

    def lines_for(self, fields: Collection[str]) -> tuple[str, ...]:
        """The script, without the lines that serve only other outputs."""
        numbered = enumerate(self.routine.script)
        return tuple(line for n, line in numbered if n not in self.marks or set(self.marks[n]) & set(fields))

    def run(self, job: Job) -> Outcome:
        if self.impediment:
            raise CannotRunHere(self.impediment)
        retry = self.routine.retry
        retries_left = 0 if job.task.node.irreversible else retry.times
        while True:
            attempt = _Attempt(job, self.routine._replace(script=self.lines_for(job.fields)), self.scope)
            ending = attempt.run()
            if ending.ok or not (retries_left and retry.covers(ending)):
                return attempt.conclude(ending)
            retries_left -= 1
            job.log.line(f"lazyci: {ending}; trying again")


class _Attempt:
    """One try, in a fresh workspace."""

    def __init__(self, job: Job, routine: Routine, scope: Scope) -> None:
        self._job, self._routine, self._scope = job, routine, scope
        self._folder = job.scratch / "builds"
        self._workspace = self._folder / (
            os.path.basename(scope.predefined.get("CI_PROJECT_NAME", "")) or "project"
        )
        variables = scope.variables(job.task.upstream, self._facts())
        self._values = resolve(variables, {} if routine.image else os.environ)
        self._files = JobFiles(
            job, self._workspace, self._values if routine.image else {**os.environ, **self._values}
        )

    def run(self) -> Exit:
        self._check_out()
        with executor_for(self._job, self._routine, self._workspace, self._values) as executor:
            try:
                ending = executor.execute(self._command("script", self._routine.script, "running"))
            except JobStopped:
                with suppress(JobStopped):
                    self._after_script(executor, "canceled")
                raise
            if not ending.timed_out:
                self._after_script(executor, "success" if ending.ok else "failed")
        self._job.end_processes()
        return ending

    def conclude(self, ending: Exit) -> Outcome:
        self._files.save_caches(self._routine.caches, ending.ok)
        if ending.ok:
            return Outcome(values=self._files.leave_artifacts(self._routine.artifacts, succeeded=True))
        values: Mapping[str, object] = {}
        with suppress(
            LazyCIError
        ):  # the script's failure is the news, not a report that it left half written
            values = self._files.leave_artifacts(self._routine.artifacts, succeeded=False)
        allowed = not ending.timed_out and ending.code in self._routine.allowed_exit_codes
        return Outcome(State.FAILED, str(ending), values, tolerated=allowed)

    def _facts(self) -> dict[str, str]:
        number = str(crc32(self._job.task.node.id.encode(errors="replace")))
        return {
            "CI_BUILDS_DIR": str(self._folder),
            "CI_PROJECT_DIR": str(self._workspace),
            "CI_JOB_ID": number,
            "CI_JOB_URL": f"{self._scope.predefined.get('CI_PROJECT_URL', '')}/-/jobs/{number}",
            "CI_JOB_STARTED_AT": timestamp(),
        }

    def _check_out(self) -> None:
        remove(self._folder)
        self._job.scratch.chmod(0o755)  # a script may switch users; the run's folder above stays private
        self._workspace.mkdir(parents=True)
        no_files = self._values.get("GIT_STRATEGY") in ("none", "empty")
        if not (no_files or self._values.get("GIT_CHECKOUT") == "false"):
            copy_project(self._job.root, self._workspace, standalone=self._routine.image is not None)
        self._files.restore_caches(self._routine.caches)
        self._files.take_artifacts(self._scope.takes_from)

    def _after_script(self, executor: Executor, status: str) -> None:
        if not self._routine.after_script:
            return
        command = self._command("after_script", self._routine.after_script, status)
        ending = executor.execute(command._replace(timeout=AFTER_SCRIPT_SECONDS, tidies_up=True))
        if not ending.ok:
            self._job.log.line(
                f"lazyci: warning: after_script failed ({ending}), which does not fail the job"
            )

    def _command(self, name: str, lines: Sequence[str], status: str) -> Command:
        path: Path = self._folder / f".{name}.sh"
        path.write_text(shell_script(lines), "utf-8")
        env = {**dict.fromkeys(REPOSITORY_VARIABLES), **self._values, "CI_JOB_STATUS": status}
        return Command(["/bin/sh", "-c", _BEST_SHELL, str(path)], self._workspace, env, self._routine.timeout)


def shell_script(commands: Sequence[str]) -> str:
    """The commands in one shell that stops at the first failure, each announced as in GitLab's logs."""
    lines = [_PROLOGUE]
    for command in map(str.strip, commands):
        first, more, _ = command.partition("\n")
        shown = f"$ {first} # collapsed multi-line command" if more else f"$ {first}"
        lines += [f"printf '%s\\n' {shlex.quote(shown)}", command]
    return "\n".join(lines) + "\n"
