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
from lazyci.core.task import Outcome, State, Task, Upstream
from lazyci.execution.job import Job
from lazyci.execution.process import Command, Executor, Exit, JobStopped
from lazyci.execution.workspace import remove
from lazyci.gitlab.read.expansion import expand, timestamp
from lazyci.gitlab.read.model import GitLabJob
from lazyci.gitlab.read.scriptconfig import JobVariables, ScriptConfig, first_line
from lazyci.gitlab.run.caching import recipe_for
from lazyci.gitlab.run.checkout import check_out, commit_variables
from lazyci.gitlab.run.files import JobFiles
from lazyci.gitlab.run.host import HostSetup, interpreters_of
from lazyci.gitlab.run.place import executor_for, workaround
from lazyci.project.git import REPOSITORY_VARIABLES
from lazyci.readers.scripts.effects import lasting_changes, warning_of
from lazyci.runners.recipe import Recipe

AFTER_SCRIPT_SECONDS = 300
LONGEST_TITLE = 80
_BEST_SHELL = 'if command -v bash >/dev/null 2>&1; then exec bash "$0"; else exec sh "$0"; fi'
_PROLOGUE = "if (set -o pipefail) 2>/dev/null; then set -o pipefail; fi; set -e"


class ScriptJob(NamedTuple):
    """The work of a job that runs commands."""

    script_config: ScriptConfig
    job_variables: JobVariables
    known_obstacle: str | None = None  # what it asks for that only GitLab has
    source: GitLabJob | None = None  # the job as its file defines it, for exports
    marks: Mapping[int, tuple[str, ...]] = MappingProxyType({})  # script lines that run only for some outputs
    base: str | None = None
    shared_home: Sequence[str] = ()

    def obstacle(self) -> str | None:
        if self.known_obstacle or not self.script_config.image:
            return self.known_obstacle
        from lazyci.execution.docker import engine_obstacle

        missing = engine_obstacle()
        return missing and f"{missing}; {workaround(self.script_config)}"

    def cautions(self) -> list[str]:
        """What the job would do to this machine, and how its result here may differ."""
        script_config = self.script_config
        if script_config.image:
            return []
        changes = [
            change
            for line in (*script_config.script, *script_config.after_script)
            for change in lasting_changes(line)
        ]
        values = self.job_variables.values(Upstream((), {}, {}), {}, os.environ)
        return [*warning_of(changes), *_caveats(script_config, values)]

    def recipe(self, task: Task) -> Recipe:
        return recipe_for(self.script_config, self.job_variables, self.marks, task.upstream)

    def step_names(self) -> list[tuple[str, ...]]:
        """What an overlay may call each line of the script."""
        return [(first_line(line),) for line in self.script_config.script]

    def marked(self, marks: Mapping[int, tuple[str, ...]]) -> ScriptJob:
        return self._replace(marks=marks)

    def lines_for(self, fields: Collection[str]) -> tuple[str, ...]:
        """The script, without the lines that serve only other outputs."""
        numbered = enumerate(self.script_config.script)
        return tuple(line for n, line in numbered if n not in self.marks or set(self.marks[n]) & set(fields))

    def run(self, job: Job) -> Outcome:
        if self.known_obstacle:
            raise CannotRunHere(self.known_obstacle)
        retry = self.script_config.retry
        retries_left = 0 if job.task.node.irreversible else retry.times
        work = self._replace(script_config=self.script_config._replace(script=self.lines_for(job.fields)))
        host = None if self.script_config.image else HostSetup(job, work.script_config, self.shared_home)
        while True:
            attempt = _Attempt(job, work, host)
            ending = attempt.run()
            if ending.ok or not (retries_left and retry.covers(ending)):
                return attempt.conclude(ending)
            retries_left -= 1
            job.log.line(f"lazyci: {ending}; trying again")


class _Attempt:
    """One try, in a fresh workspace."""

    def __init__(self, job: Job, work: ScriptJob, host: HostSetup | None) -> None:
        script_config, job_variables = work.script_config, work.job_variables
        self._job, self._script_config, self._job_variables, self._base = (
            job,
            script_config,
            job_variables,
            work.base,
        )
        self._progress = _Progress(script_config.script)
        self._log_end = 0
        self._folder = job.scratch / "builds"
        self._workspace = self._folder / (
            os.path.basename(job_variables.predefined.get("CI_PROJECT_NAME", "")) or "project"
        )
        facts = self._facts()
        self._values = job_variables.values(job.task.upstream, facts, host.environment if host else {})
        if host:
            host.provide_interpreters(self._values)
            self._values = job_variables.values(
                job.task.upstream, facts, host.environment
            )  # one may extend PATH
        self._ambient = host.variables if host else {}
        self._files = JobFiles(job, self._workspace, {**(host.environment if host else {}), **self._values})
        self._caveats = _caveats(script_config, self._values)

    def run(self) -> Exit:
        self._check_out()
        for line in self._script_config.skipped:
            self._job.log.line(f"lazyci: skipped on request: {line}")
        for line in (
            ()
            if self._script_config.image
            else (*self._script_config.script, *self._script_config.after_script)
        ):
            for change in lasting_changes(line):
                self._job.log.line(f"lazyci: warning: this job changes the machine for good: {change}")
        with executor_for(self._job, self._script_config, self._workspace, self._values) as executor:
            try:
                command = self._command("script", self._script_config.script, "running")
                ending = executor.execute(command._replace(on_line=self._progress))
                self._log_end = os.path.getsize(self._job.log.path) if self._job.log.path.exists() else 0
            except JobStopped:
                with suppress(JobStopped):
                    self._after_script(executor, "canceled")
                raise
            if not ending.timed_out:
                self._after_script(executor, "success" if ending.ok else "failed")
        self._job.end_processes()
        return ending

    def conclude(self, ending: Exit) -> Outcome:
        self._files.save_caches(self._script_config.caches, ending.ok)
        noted = {"skipped_steps": list(self._script_config.skipped), "caveats": self._caveats}
        details: dict[str, object] = {key: value for key, value in noted.items() if value}
        if ending.ok:
            return Outcome(
                values=self._files.leave_artifacts(self._script_config.artifacts, True), details=details
            )
        values: Mapping[str, object] = {}
        with suppress(
            LazyCIError
        ):  # the script's failure is the news, not a report that it left half written
            values = self._files.leave_artifacts(self._script_config.artifacts, succeeded=False)
        allowed = not ending.timed_out and ending.code in self._script_config.allowed_exit_codes
        if not self._progress.started:
            return Outcome(State.FAILED, str(ending), values, tolerated=allowed, details=details)
        written = self._script_config.script[self._progress.started - 1]
        # What the file defines is filled in. The rest may be the script's own variables, or secrets.
        shown = {name: self._values[name] for name in self._job_variables.written}
        command = self._job.log.secrets.mask(expand(written, shown, keep_unknown=True))
        title = first_line(command)[:LONGEST_TITLE] + ("..." if first_line(command)[LONGEST_TITLE:] else "")
        place = str(self._job.task.node.location)
        details["failed_step"] = {
            "name": title,
            "command": command,
            "location": place,
            "log_end": self._log_end,
        }
        return Outcome(State.FAILED, f"'{title}': {ending}", values, tolerated=allowed, details=details)

    def _facts(self) -> dict[str, str]:
        number = str(crc32(self._job.task.node.id.encode(errors="replace")))
        return {
            **({} if "CI_COMMIT_SHA" in os.environ else commit_variables(self._job)),
            "CI_BUILDS_DIR": str(self._folder),
            "CI_PROJECT_DIR": str(self._workspace),
            "CI_JOB_ID": number,
            "CI_JOB_URL": f"{self._job_variables.predefined.get('CI_PROJECT_URL', '')}/-/jobs/{number}",
            "CI_JOB_STARTED_AT": timestamp(),
        }

    def _check_out(self) -> None:
        remove(self._folder)
        self._job.scratch.chmod(0o755)  # a script may switch users; the run's folder above stays private
        self._workspace.mkdir(parents=True)
        check_out(self._job, self._workspace, self._values, self._base, self._script_config.image is not None)
        self._files.restore_caches(self._script_config.caches)
        self._files.take_artifacts(self._job_variables.takes_from)

    def _after_script(self, executor: Executor, status: str) -> None:
        if not self._script_config.after_script:
            return
        command = self._command("after_script", self._script_config.after_script, status)
        ending = executor.execute(command._replace(timeout=AFTER_SCRIPT_SECONDS, tidies_up=True))
        if not ending.ok:
            self._job.log.line(
                f"lazyci: warning: after_script failed ({ending}), which does not fail the job"
            )

    def _command(self, name: str, lines: Sequence[str], status: str) -> Command:
        path: Path = self._folder / f".{name}.sh"
        path.write_text(shell_script(lines), "utf-8")
        env = {
            **dict.fromkeys(REPOSITORY_VARIABLES),
            **self._ambient,
            **self._values,
            "CI_JOB_STATUS": status,
        }
        return Command(
            ["/bin/sh", "-c", _BEST_SHELL, str(path)], self._workspace, env, self._script_config.timeout
        )


class _Progress:
    """A filter for a script's output that counts its announcements, to know which item is running."""

    marker = b"$ "

    def __init__(self, script: Sequence[str]) -> None:
        self._script = script
        self.started = 0

    def __call__(self, line: str) -> str:
        upcoming = self._script[self.started : self.started + 1]
        self.started += any(line.endswith(_announcement(command)) for command in upcoming)
        return line


def shell_script(commands: Sequence[str]) -> str:
    """The commands in one shell that stops at the first failure, each announced as in GitLab's logs."""
    lines = [_PROLOGUE]
    for command in map(str.strip, commands):
        lines += [f"printf '%s\\n' {shlex.quote(_announcement(command))}", command]
    return "\n".join(lines) + "\n"


def _announcement(command: str) -> str:
    first, more, _ = command.strip().partition("\n")
    return f"$ {first} # collapsed multi-line command" if more else f"$ {first}"


def _caveats(script_config: ScriptConfig, values: Mapping[str, str]) -> list[str]:
    caveat = interpreters_of(script_config, values)[2]
    return [caveat] if caveat else []
