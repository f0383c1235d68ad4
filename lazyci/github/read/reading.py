"""What workflow files and action files share: expressions, steps and inputs."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from lazyci.core.errors import LazyCIError, Location
from lazyci.expressions import Expression, Reference, Template, is_always_true, parse_condition, to_text
from lazyci.github.read.model import GitHubStep, Input, Uses
from lazyci.github.read.values import ABSENT, Condition, Value, located
from lazyci.yamlfile import Checker, YamlList, YamlMap, plain, source_text

BEFORE_MATRIX = ("github", "needs", "vars", "inputs")
CONTEXTS = (*BEFORE_MATRIX, "strategy", "matrix", "secrets", "env", "job", "runner", "steps")

_STEP_KEYS = {
    *("id", "name", "if", "run", "shell", "working-directory", "uses", "with", "env"),
    *("continue-on-error", "timeout-minutes", "background"),
}
_REMOTE = re.compile(r"(?P<repository>[\w.-]+/[\w.-]+)(?:/(?P<path>[^@\0]*))?@(?P<ref>[^\s\0:-][^\s\0:]*)")


class GitHubReader(Checker):
    """Reads the parts that workflows and actions share.

    Collects the faults of a file, and in `references` what its expressions read.
    """

    def __init__(self) -> None:
        super().__init__()
        self.references: list[Reference] = []

    def value(self, parent: YamlMap, key: str, contexts: Collection[str] = CONTEXTS) -> Value:
        if parent.get(key) is None:
            return ABSENT
        location = parent.value_location(key)
        return Value(self._tree(parent[key], location, contexts), location)

    def scalar(self, parent: YamlMap, key: str, contexts: Collection[str] = CONTEXTS) -> Value:
        return ABSENT if self.optional_text(parent, key) is None else self.value(parent, key, contexts)

    def table(self, parent: YamlMap, key: str, contexts: Collection[str] = CONTEXTS) -> Value:
        """A mapping, or one expression that gives one."""
        if parent.get(key) is None or not (has_expression(parent[key]) or self.mapping(parent, key)):
            return ABSENT
        return self.value(parent, key, contexts)

    def condition(self, parent: YamlMap, key: str, contexts: Collection[str] = CONTEXTS) -> Condition:
        text = self.optional_text(parent, key)
        if text is None or not text.strip():
            return Condition()
        location = parent.value_location(key)
        try:
            expression = parse_condition(text)
            self._note(expression, contexts)
        except LazyCIError as error:
            self.problems += located(error, location).problems
            return Condition()
        if is_always_true(text):
            hint = "put the whole condition inside one ${{ }}, or leave the braces out"
            self.warn("this condition is always true: there is text around its ${{ }}", location, hint)
        return Condition(expression, location)

    def uses(self, parent: YamlMap) -> Uses | None:
        text = self.optional_text(parent, "uses")
        if text is None:
            return None
        text = text.strip()
        if text.startswith("docker://"):
            return Uses(text, image=text.removeprefix("docker://"))
        if text.startswith(("./", "$/")) and "\0" not in text:
            return Uses(text, path=text[2:])
        match = _REMOTE.fullmatch(text)
        if (
            match
            and not {".", ".."} & {*match["repository"].split("/")}
            and "/../" not in f"/{match['path']}/"
        ):
            return Uses(text, match["repository"], match["path"] or "", match["ref"])
        hint = "write owner/repository@ref, owner/repository/path@ref, ./path, $/path or docker://image"
        self.error(f"'uses' cannot be '{text}'", parent.value_location("uses"), hint)
        return Uses(text)

    def steps(self, parent: YamlMap) -> tuple[GitHubStep, ...]:
        steps = []
        ids: set[str] = set()
        for step in self._in_turn(parent):
            if step.id and step.id.lower() in ids:
                self.error(f"two steps have the id '{step.id}'", step.location)
            ids.add(step.id.lower())
            steps.append(step)
        return tuple(steps)

    def inputs(self, parent: YamlMap) -> dict[str, Input]:
        entries = self.mapping(parent, "inputs")
        return {name: self._input(self.mapping(entries, name)) for name in entries}

    def outputs(self, parent: YamlMap, contexts: Collection[str]) -> dict[str, Value]:
        """Of an action or a called workflow, where each has a `value`."""
        entries = self.mapping(parent, "outputs")
        return {name: self.scalar(self.mapping(entries, name), "value", contexts) for name in entries}

    def _input(self, entry: YamlMap) -> Input:
        return Input(
            self.text(entry, "type", "string"),
            self.value(entry, "default"),
            entry.get("required") in (True, "true"),
            tuple(to_text(plain(option)) for option in self.sequence(entry, "options")),
        )

    def _in_turn(self, parent: YamlMap) -> list[GitHubStep]:
        """A group of `parallel` steps, and a `background` step that is waited for, run one after another."""
        steps: list[GitHubStep] = []
        awaitable: list[int] = []
        for entry in self._entries(parent, "steps"):
            if "parallel" in entry:
                members = map(self._step, self._entries(entry, "parallel"))
                steps += (step._replace(concurrent="if" in entry) for step in members)
            elif "wait" in entry or "wait-all" in entry:
                names = {name.lower() for name in self.texts(entry, "wait")}
                for at in (at for at in awaitable if "wait-all" in entry or steps[at].id.lower() in names):
                    steps[at] = steps[at]._replace(concurrent=False)
            elif "cancel" in entry:
                awaitable = [
                    at for at in awaitable if steps[at].id.lower() != self.text(entry, "cancel").lower()
                ]
            else:
                steps.append(self._step(entry)._replace(concurrent=bool(entry.get("background"))))
                awaitable += [len(steps) - 1] if steps[-1].concurrent else []
        return steps

    def _entries(self, parent: YamlMap, key: str) -> list[YamlMap]:
        return [self.as_mapping(*item, "a step") for item in self.sequence(parent, key).located()]

    def _step(self, entry: YamlMap) -> GitHubStep:
        self.keys(entry, _STEP_KEYS, "a step", warn=True)
        if (entry.get("run") is None) == (entry.get("uses") is None):
            self.error("a step needs either 'run' or 'uses'", entry.location)
        label = self.text(entry, "name") or self.text(entry, "uses") or self.text(entry, "run")
        return GitHubStep(
            entry.location,
            label.strip().partition("\n")[0],
            id=self.text(entry, "id"),
            name=self.scalar(entry, "name"),
            condition=self.condition(entry, "if"),
            run=self.scalar(entry, "run"),
            shell=self.scalar(entry, "shell"),
            directory=self.scalar(entry, "working-directory"),
            uses=self.uses(entry),
            arguments=self.table(entry, "with"),
            env=self.table(entry, "env"),
            may_fail=self.scalar(entry, "continue-on-error"),
            timeout=self.scalar(entry, "timeout-minutes"),
        )

    def _tree(self, value: Any, location: Location, contexts: Collection[str]) -> Any:
        if isinstance(value, YamlMap):
            return {key: self._tree(value[key], value.value_location(key), contexts) for key in value}
        if isinstance(value, YamlList):
            return [self._tree(item, place, contexts) for item, place in value.located()]
        if isinstance(value, float) and re.fullmatch(r"\d+\.\d*[1-9]0+", written := source_text(value)):
            self.warn(
                f"GitHub reads {written} as the number {to_text(value)}", location, f"write '{written}'"
            )
        if not has_expression(value):
            return plain(value)
        try:
            template = Template(value)
            for expression in template.expressions:
                self._note(expression, contexts)
        except LazyCIError as error:
            self.problems += located(error, location).problems
            return value
        return template

    def _note(self, expression: Expression, contexts: Collection[str]) -> None:
        expression.check_contexts(contexts)
        self.references += expression.references()


def has_expression(value: object) -> bool:
    return isinstance(value, str) and "${{" in value
