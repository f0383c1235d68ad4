"""What a GitLab job does once it has started. Texts may still hold variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from lazyci.core.task import Upstream
from lazyci.execution.process import Exit
from lazyci.gitlab.read.expansion import Variable, Variables, literal, resolve

# The outputs of a job.
ARTIFACTS = "artifacts"
DOTENV = "dotenv"
FORWARDED = "variables"  # what a trigger hands to its child pipeline


class Files(NamedTuple):
    """The files that `artifacts` or `cache` names, and after which result they are kept."""

    paths: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    untracked: bool = False
    when: str = "on_success"

    @property
    def any(self) -> bool:
        return bool(self.paths or self.untracked)

    def kept_after(self, succeeded: bool) -> bool:
        return self.when in ("always", "on_success" if succeeded else "on_failure")


class Artifacts(NamedTuple):
    """A job's `artifacts`: its files and its reports."""

    files: Files = Files()
    dotenv: tuple[str, ...] = ()
    reports: tuple[str, ...] = ()  # kept for people; later jobs do not get them


class CacheConfig(NamedTuple):
    """One entry of a job's `cache`."""

    files: Files
    key: str = "default"  # with `key_files`, its prefix
    key_files: tuple[str, ...] = ()
    fallback_keys: tuple[str, ...] = ()
    policy: str = "pull-push"


class Retry(NamedTuple):
    """A job's `retry`: how often, and after which failures."""

    times: int = 0
    when: tuple[str, ...] = ("always",)
    exit_codes: tuple[int, ...] = ()

    def covers(self, ending: Exit) -> bool:
        cause = "job_execution_timeout" if ending.timed_out else "script_failure"
        return "always" in self.when or cause in self.when or ending.code in self.exit_codes


class ImageConfig(NamedTuple):
    """A job's image, or one of its services."""

    name: str
    aliases: tuple[str, ...] = ()
    entrypoint: tuple[str, ...] | None = None
    command: tuple[str, ...] | None = None
    variables: Variables = {}


class ScriptConfig(NamedTuple):
    """A job's scripts, and all that surrounds them: its image, services, artifacts, caches and retries."""

    script: tuple[str, ...] = ()  # with `before_script`, which shares its shell
    after_script: tuple[str, ...] = ()
    image: ImageConfig | None = None
    services: tuple[ImageConfig, ...] = ()
    artifacts: Artifacts = Artifacts()
    caches: tuple[CacheConfig, ...] = ()
    retry: Retry = Retry()
    timeout: float | None = None
    allowed_exit_codes: tuple[int, ...] = ()
    ignored_image: ImageConfig | None = None  # the one that --host does without
    skipped: tuple[str, ...] = ()  # the lines that the user has had taken out


def first_line(command: str) -> str:
    """What a user calls an item of a script."""
    return command.strip().partition("\n")[0]


class JobVariables(NamedTuple):
    """A job's variables, from the lowest precedence to the highest, and the jobs that add to them."""

    predefined: Mapping[str, str]
    written: Variables
    takes_from: tuple[str, ...]  # the jobs whose artifacts and dotenv reports it gets, in order
    overrides: Variables
    trigger: str | None = None  # in a child pipeline, the job that started it

    def values(
        self,
        upstream: Upstream,
        of_this_run: Mapping[str, str],
        ambient: Mapping[str, str],
        keep_unknown: bool = False,
    ) -> dict[str, str]:
        """Filled in. A variable that refers to its own name extends the predefined or ambient one."""
        beneath = {**ambient, **self.predefined, **of_this_run}
        return resolve(self._variables(upstream, of_this_run), beneath, keep_unknown=keep_unknown)

    def _variables(self, upstream: Upstream, of_this_run: Mapping[str, str]) -> dict[str, Variable]:
        variables = {**literal({**self.predefined, **of_this_run}), **self.written}
        variables |= self.dotenv(upstream)
        variables |= self.overrides
        # A forwarded value may name what only the child's job knows, such as $CI_PROJECT_DIR.
        for name, value in output_of(self.trigger, upstream, FORWARDED).items() if self.trigger else ():
            variables[name] = Variable(value, name in self.overrides and self.overrides[name].expand)
        return variables

    def dotenv(self, upstream: Upstream) -> dict[str, Variable]:
        reports = (output_of(producer, upstream, DOTENV) for producer in self.takes_from)
        return {name: Variable(value) for report in reports for name, value in report.items()}


def output_of(producer: str, upstream: Upstream, field: str) -> Mapping[str, str]:
    result = upstream.results.get(producer)
    return ((result and result.outcome.values) or {}).get(field) or {}
