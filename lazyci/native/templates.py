"""Checks the expressions of one job where they stand, and notes what they read of other jobs."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.native.spec import ConditionSpec, NeedsRead
from lazyci.yamlfile import Checker, YamlMap

if TYPE_CHECKING:
    from lazyci.expressions import Expression

STATIC = ("matrix",)
BEFORE_THE_JOB = (*STATIC, "needs", "env", "github", "inputs", "vars", "runner")
IN_THE_JOB = (*BEFORE_THE_JOB, "want", "steps", "secrets")


class TemplateChecker:
    """Checks the expressions of one job, and notes what they read of other jobs."""

    def __init__(self, check: Checker, outputs: Collection[str], matrix_keys: Collection[str]) -> None:
        self._check = check
        self._known = {"want": outputs, "matrix": matrix_keys}
        self.step_ids: list[str] = []
        self.reads: list[NeedsRead] = []

    def text(
        self,
        parent: YamlMap,
        key: str,
        serves: tuple[str, ...] = (),
        contexts: Collection[str] = IN_THE_JOB,
    ) -> str:
        text = self._check.text(parent, key)
        if "${{" in text:
            location = parent.value_location(key)
            self.reads += self.verify(self.expressions(text, location), location, contexts, serves)
        return text

    def static(self, texts: Iterable[str], location: Location) -> None:
        """Check texts that are filled in while the file is read, and so can read only the matrix."""
        for text in texts:
            if "${{" in text:
                self.verify(self.expressions(text, location), location, STATIC)

    def expressions(self, text: str, location: Location) -> tuple[Expression, ...]:
        from lazyci.expressions import Template

        try:
            return Template(text).expressions
        except LazyCIError as error:
            self._report(error, location)
            return ()

    def condition(
        self,
        parent: YamlMap,
        key: str,
        contexts: Collection[str] = BEFORE_THE_JOB,
        serves: tuple[str, ...] = (),
    ) -> ConditionSpec | None:
        text = self._check.optional_text(parent, key)
        if text is None:
            return None
        from lazyci.expressions import is_always_true, parse_condition

        text, location = text.strip(), parent.value_location(key)
        try:
            expression = parse_condition(text)
        except LazyCIError as error:
            self._report(error, location)
            return None
        if is_always_true(text):
            hint = "put the whole condition inside one ${{ }}, or leave the braces out"
            self._check.error("text around ${{ }} would make this condition always true", location, hint)
        reads = self.verify([expression], location, contexts, serves)
        return ConditionSpec(text, location, tuple(reads), expression.uses_status)

    def verify(
        self,
        expressions: Iterable[Expression],
        location: Location,
        contexts: Collection[str],
        serves: tuple[str, ...] = (),
    ) -> list[NeedsRead]:
        """A misspelt name would read as null, and could skip a job in silence. So it is an error."""
        reads = []
        for context, *path in (reference for part in expressions for reference in part.references()):
            if context not in contexts:
                hint = did_you_mean(context, contexts) or f"here you can read {', '.join(contexts)}"
                self._check.error(f"the context '{context}' is not available here", location, hint)
            elif context == "needs":
                reads.append(NeedsRead(tuple(path), location, serves))
            elif context == "secrets" and path[:1] in ([], ["*"]):
                self._check.error("a secret must be read by its name", location, "write secrets.NAME")
            elif (known := self.step_ids if context == "steps" else self._known.get(context)) is not None:
                self._verify_name(context, path[0] if path else "*", known, location)
        return reads

    def _verify_name(self, context: str, name: str, known: Collection[str], location: Location) -> None:
        if name != "*" and name.lower() not in (each.lower() for each in known):
            noun = {"want": "output", "matrix": "matrix key", "steps": "earlier step with the id"}[context]
            message = f"{context}.{name}: this job has no {noun} '{name}'"
            self._check.error(message, location, did_you_mean(name, known))

    def _report(self, error: LazyCIError, location: Location) -> None:
        self._check.problems += (problem._replace(location=location) for problem in error.problems)
