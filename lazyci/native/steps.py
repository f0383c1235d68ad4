"""Reads what a job or a variant runs."""

from __future__ import annotations

import shlex
from collections.abc import Collection

from lazyci.core.errors import did_you_mean
from lazyci.native.shell.script import POSIX_SHELLS, Step, Variables, program_of
from lazyci.native.spec import NeedsRead
from lazyci.native.templates import IN_THE_JOB, TemplateChecker
from lazyci.native.values import read_duration
from lazyci.yamlfile import Checker, YamlMap

STEP_KEYS = (
    "run",
    "name",
    "id",
    "for",
    "if",
    "env",
    "shell",
    "working-directory",
    "timeout",
    "continue-on-error",
)


class StepReader:
    """Reads the steps, variables and outputs of one job or variant."""

    def __init__(
        self, check: Checker, templates: TemplateChecker, job: YamlMap, outputs: Collection[str]
    ) -> None:
        self._check, self._templates, self._outputs = check, templates, outputs
        self._shell = self._read_shell(job, "bash")
        self._directory = templates.text(job, "working-directory")

    def steps(self, parent: YamlMap, env: Variables) -> tuple[Step, ...]:
        """`run` stands for a single step."""
        check = self._check
        self._templates.step_ids.clear()
        if "steps" not in parent:
            if "run" not in parent:
                return ()
            step = Step(self._run(parent, (), self._shell, env), shell=self._shell, directory=self._directory)
            return (step,)
        if "run" in parent:
            check.error("'run' and 'steps' exclude each other", parent.key_location("run"), "make it a step")
        items = check.sequence(parent, "steps").located()
        if parent["steps"] in ([], None):
            check.error("'steps' is empty", parent.key_location("steps"))
        steps = []
        for item, location in items:
            if isinstance(item, YamlMap):
                steps.append(self._step(item, env))
            else:
                check.expected("a step", "a mapping with 'run'", item, location)
        return tuple(steps)

    def env(self, parent: YamlMap, serves: tuple[str, ...] = ()) -> Variables:
        if "env" not in parent:
            return ()
        variables = self._check.mapping(parent, "env")
        for name in variables:
            if not name or "=" in name or "\0" in name:
                self._check.error(f"{name!r} cannot name a variable", variables.key_location(name))
        return tuple((name, self._templates.text(variables, name, serves)) for name in variables)

    def outputs(self, parent: YamlMap, key: str) -> tuple[str, ...]:
        """A list of some of the job's own outputs."""
        names = self._check.texts(parent, key)
        for name in names:
            if name not in self._outputs:
                hint = did_you_mean(name, self._outputs) or "declare it under 'outputs'"
                self._check.error(f"'{name}' is not an output of this job", parent.value_location(key), hint)
        return tuple(names)

    def _step(self, step: YamlMap, job_env: Variables) -> Step:
        check, templates = self._check, self._templates
        check.keys(step, STEP_KEYS, "a step")
        serves = self.outputs(step, "for")
        shell, env = self._read_shell(step, self._shell), self.env(step, serves)
        condition = templates.condition(step, "if", IN_THE_JOB, serves)
        reads: tuple[NeedsRead, ...] = condition.reads if condition else ()
        templates.reads += reads
        read = Step(
            self._run(step, serves, shell, job_env + env),
            name=check.text(step, "name"),
            id=check.text(step, "id"),
            serves=serves,
            condition=condition.text if condition else None,
            env=env,
            shell=shell,
            directory=templates.text(step, "working-directory", serves) or self._directory,
            timeout=read_duration(check, step, "timeout"),
            may_fail=check.boolean(step, "continue-on-error"),
        )
        if read.id in templates.step_ids:
            check.error(f"two steps have the id '{read.id}'", step.value_location("id"))
        elif read.id:
            templates.step_ids.append(read.id)
        return read

    def _run(self, parent: YamlMap, serves: tuple[str, ...], shell: str, env: Variables) -> str:
        text = self._templates.text(parent, "run", serves)
        if not text.strip() and not isinstance(parent.get("run"), dict | list):
            self._check.error(
                "there is nothing to run here", parent.key_location("run"), "give 'run' a command"
            )
        if "${{" in text and program_of(shell) not in POSIX_SHELLS:
            from lazyci.native.shell.rendering import is_authored

            location = parent.value_location("run")
            for expression in self._templates.expressions(text, location):
                if not is_authored(expression, env):
                    message = f"the value of '{expression.text}' cannot be kept from becoming {shell} code"
                    self._check.error(message, location, "put it in 'env', and read the variable")
        return text

    def _read_shell(self, parent: YamlMap, default: str) -> str:
        if "shell" not in parent:
            return default
        shell = self._check.text(parent, "shell")
        try:
            if shlex.split(shell):
                return shell
        except ValueError:
            pass
        self._check.error(
            "'shell' is not a command", parent.value_location("shell"), "try bash, sh or python"
        )
        return default
