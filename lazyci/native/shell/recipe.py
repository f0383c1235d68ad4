"""What the result of a lazyci.yaml job depends on, for the cache."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Task
from lazyci.native.shell.script import Script, Variables
from lazyci.native.shell.variables import expanded_names
from lazyci.readers.pipeline import LoadOptions
from lazyci.runners.recipe import Recipe, named_variables

if TYPE_CHECKING:
    from lazyci.expressions import Contexts, Expression, Functions

# The cache accounts for these by itself: they follow from the job's steps, fields and needs.
ACCOUNTED_FOR = frozenset({"want", "steps", "needs"})


def recipe_for(script: Script, load_options: LoadOptions, matrix: Mapping[str, Any], task: Task) -> Recipe:
    steps = script.steps
    if not (steps or script.paths):
        return Recipe({}, idle=True)
    resolver = _Resolver(script, load_options, matrix, task)
    image = resolver.text(script.image) if script.image and not load_options.host else ""
    parts = {
        "its commands": repr([step._replace(name="", env=(), shell="", directory="") for step in steps]),
        "its shell": repr([step.shell for step in steps]),
        "its working directory": repr([step.directory for step in steps]),
        "its timeout": repr(script.timeout),
    }
    if script.image and not (image or load_options.host):  # a result from the host must not hide that
        parts["its empty image"] = script.image
    if not image:  # a container gets none of the caller's variables
        parts |= named_variables([*script.texts(), *(step.shell for step in steps)])
    for name, _ in script.env:
        parts.pop(f"the variable {name}", None)
    for name in () if image else expanded_names(script):
        parts[f"the variable {name}"] = repr(os.environ.get(name))
    if script.arguments:
        parts["its list of arguments"] = repr(script.arguments)
    for index, env in enumerate((script.env, *(step.env for step in steps))):
        for name, value in env:
            _add(parts, f"the variable {name}", repr((index, value)))
    for name, value in resolver.values() if script.has_expressions() else ():
        _add(parts, f"the value of {name}", json.dumps(value, default=dict, ensure_ascii=False))
    paths = {output: [resolver.text(pattern) for pattern in patterns] for output, patterns in script.paths}
    return Recipe(parts, paths, image or None, optional=_optional(script), directory=script.directory)


def _optional(script: Script) -> frozenset[str]:
    """The outputs with files whose demand the steps can see."""
    if not script.paths:
        return frozenset()
    text = "\n".join([*script.texts(), *(step.condition or "" for step in script.steps)]).lower()
    asked = {name for step in script.steps for name in step.serves}
    named = re.findall(r"\bwant\.([\w-]+)", text)
    sees_all = re.search(r"lazyci_want|\bwant\s*(\[|\)|\.\*)", text)
    return frozenset(name for name, _ in script.paths if sees_all or name in asked or name.lower() in named)


def _add(parts: dict[str, str], name: str, text: str) -> None:
    parts[name] = f"{parts[name]}\0{text}" if name in parts else text


class _Resolver:
    """Evaluates without `want` and `steps`, so that what rests on them is an error and not a guess."""

    def __init__(
        self, script: Script, load_options: LoadOptions, matrix: Mapping[str, Any], task: Task
    ) -> None:
        self._script, self._load_options, self._matrix, self._task = script, load_options, matrix, task

    def text(self, text: str) -> str:
        if "${{" not in text:
            return text
        from lazyci.expressions import Template

        try:
            return Template(text).render(*self._scope(self._script.env))
        except LazyCIError:
            raise LazyCIError(f"'{text}' is known only once the job runs") from None

    def values(self) -> Iterator[tuple[str, Any]]:
        """All that expressions read from outside the job."""
        for expression, env in self._expressions():
            declared = {name.lower() for name, _ in env}
            for context, *path in expression.references():
                fixed = path[: path.index("*")] if "*" in path else path
                if context not in ACCOUNTED_FOR and not (
                    context == "env" and fixed and fixed[0].lower() in declared
                ):
                    yield ".".join([context, *fixed]), self._read(context, fixed)
            if "hashfiles" in expression.calls:
                try:
                    yield expression.text, expression.evaluate(*self._scope(env))
                except LazyCIError:
                    raise LazyCIError(f"'{expression.text}' is known only once the job runs") from None

    def _expressions(self) -> Iterator[tuple[Expression, Variables]]:
        """Each expression, with the declared variables that it can see."""
        from lazyci.expressions import Template, parse_condition

        job_env = self._script.env
        texts = [(value, job_env[:index]) for index, (_, value) in enumerate(job_env)]
        for step in self._script.steps:
            env = (*job_env, *step.env)
            texts += [(step.run, env), (step.directory, env)]
            texts += ((value, env[: len(job_env) + index]) for index, (_, value) in enumerate(step.env))
            if step.condition:
                yield parse_condition(step.condition), env
        for text, env in texts:
            yield from ((expression, env) for expression in Template(text).expressions)

    def _read(self, context: str, path: list[str]) -> Any:
        from lazyci.expressions import parse

        indexes = "".join("['{}']".format(name.replace("'", "''")) for name in path)
        return parse(context + indexes).evaluate(self._contexts)

    def _scope(self, env: Variables) -> tuple[Contexts, Functions]:
        from lazyci.native.shell.contexts import file_functions, with_env

        functions = file_functions(self._load_options.root)
        return with_env(self._contexts, env, functions), functions

    @cached_property
    def _contexts(self) -> Contexts:
        from lazyci.native.shell.contexts import job_contexts

        return job_contexts(self._load_options, self._matrix, (), self._task.upstream)
