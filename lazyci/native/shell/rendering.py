"""From a step's texts to what the shell gets. Only what the pipeline's author wrote becomes code."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Task
from lazyci.execution.log import Secrets
from lazyci.expressions import Expression, Template, to_text
from lazyci.native.shell.contexts import file_functions, job_contexts, status_functions, with_env
from lazyci.native.shell.quoting import ScriptBuilder
from lazyci.native.shell.script import POSIX_SHELLS, Step, Variables, program_of
from lazyci.readers.pipeline import LoadOptions

AUTHORED_CONTEXTS = frozenset({"want", "matrix", "runner"})
# A literal that can be the expression's result, and is not merely compared or handed to a function.
_RESULT = re.compile(r"(?:^|&&|\|\|)[\s(]*'((?:[^']|'')*)'(?=[\s)]*(?:$|&&|\|\|))")


class AttemptContexts:
    """The contexts of one attempt at a job."""

    def __init__(
        self,
        load_options: LoadOptions,
        matrix: Mapping[str, Any],
        env: Variables,
        task: Task,
        secrets: Secrets,
    ) -> None:
        self.failed = False
        self.steps: dict[str, Any] = {}
        want = {output: output in task.fields for output in task.node.outputs}
        self._contexts = job_contexts(load_options, matrix, env, task.upstream, want=want, steps=self.steps)
        self._functions = {**file_functions(load_options.root), **status_functions(lambda: self.failed)}
        self._env, self._secrets = env, secrets

    def holds(self, condition: Expression, env: Variables) -> bool:
        if self.failed and not condition.uses_status:
            return False
        return bool(condition.decide(with_env(self._contexts, env, self._functions), self._functions))

    def text(self, text: str, env: Variables = ()) -> str:
        parts = Template(text).parts
        return "".join(part if isinstance(part, str) else to_text(self._value(part, env)) for part in parts)

    def required_text(self, key: str, text: str, env: Variables = ()) -> str:
        """Empty only where the pipeline's author wrote an empty text, as in a matrix."""
        result = self.text(text, env)
        for part in () if result.strip() else Template(text).expressions:
            value = self._value(part, env)
            if value != "" or not (is_authored(part, (*self._env, *env)) or _is_harmless(value, part)):
                hint = f"give '{part.text}' a value; where none is meant, write ${{{{ {part.text} || '' }}}}"
                raise LazyCIError(f"its {key} '{text}' comes out empty", hint=hint)
        return result.strip() and result

    def variables(self, step_env: Variables) -> dict[str, str]:
        declared = (*self._env, *step_env)
        for expression in (part for _, text in declared for part in Template(text).expressions):
            self._hide_secrets(expression)
        env = with_env(self._contexts, step_env, self._functions)["env"]
        return {name: env[name] for name, _ in declared}

    def script(self, step: Step, variables: Mapping[str, str]) -> ScriptBuilder:
        """The step's command, which will run with these variables."""
        script, env = ScriptBuilder(shell := program_of(step.shell)), step.env
        for part in Template(step.run).parts:
            if isinstance(part, str):
                script.add_code(part)
                continue
            value = self._value(part, env)
            if is_authored(part, (*self._env, *env)) or _is_harmless(value, part):
                script.add_code(to_text(value))
            else:
                script.add_data(to_text(value), f"the value of '{part.text}'")
        if shell in POSIX_SHELLS:
            computed = (name for name, text in (*self._env, *env) if "${{" in text)
            script.check_environment({name: variables[name] for name in computed})
        return script

    def _value(self, expression: Expression, env: Variables) -> Any:
        self._hide_secrets(expression)
        try:
            return expression.evaluate(with_env(self._contexts, env, self._functions), self._functions)
        except LazyCIError as error:
            raise LazyCIError(f"in ${{{{ {expression.text} }}}}: {error}") from None

    def _hide_secrets(self, expression: Expression) -> None:
        for context, *path in expression.references():
            if context == "secrets":
                for name, value in self._contexts["secrets"].items():
                    if path and name.lower() == path[0].lower():
                        self._secrets.add(value)


def is_authored(expression: Expression, env: Variables) -> bool:
    """Whether all that the expression reads was written in the pipeline file."""
    written = {name.lower(): "${{" not in text for name, text in env}
    return all(
        context in AUTHORED_CONTEXTS
        or (context == "env" and bool(path) and written.get(path[0].lower(), False))
        for context, *path in expression.references()
    )


def _is_harmless(value: Any, expression: Expression) -> bool:
    """A truth value, a number, or a literal of the expression, as in `a == 'b' && '--flag' || ''`."""
    if isinstance(value, bool | int | float):
        return True
    return value in (literal.replace("''", "'") for literal in _RESULT.findall(expression.text))
