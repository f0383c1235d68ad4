"""What each job of a lazyci.yaml asks of its surroundings, as far as the text shows."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lazyci.expressions import Reference, Template, parse_condition
from lazyci.native.loading import parse, read, shown_path
from lazyci.native.shell.script import Script
from lazyci.native.spec import BuiltIn, ConditionSpec, JobSpec
from lazyci.project.text import read_text
from lazyci.yamlfile import Checker


class JobTraits(NamedTuple):
    """What one job reads, uses and runs."""

    references: frozenset[Reference]  # of all its expressions
    decides_alone: bool  # a condition reads variables or files, which only its own runner has
    built_in: BuiltIn | None
    timeout: float | None  # in seconds, over all attempts
    commands_on_host: tuple[str, ...]  # the scripts of its steps, unless an image runs them

    def names_in(self, context: str) -> list[str]:
        return sorted({path[1] for path in self.references if path[0] == context and path[1:]} - {"*"})

    def reads(self, context: str) -> bool:
        return any(path[0] == context for path in self.references)

    @property
    def values_read(self) -> set[str]:
        """The needs, in lower case, whose outputs it reads. `*` stands for all."""
        paths = ((*path, "*", "*") for path in self.references if path[0] == "needs")
        return {path[1].lower() for path in paths if path[2].lower() != "result"}


def read_traits(path: Path) -> dict[str, JobTraits]:
    """By job. The file must have loaded without fault."""
    name, check = shown_path(path), Checker()
    spec = read(parse(read_text(path, name), name, check), name, check)
    return {job.name: _traits(job) for job in spec.jobs}


def _traits(job: JobSpec) -> JobTraits:
    more = job.more
    written: list[ConditionSpec | None] = [
        more.guard,
        more.prune_if,
        more.barrier[1] if more.barrier else None,
    ]
    conditions = [parse_condition(condition.text) for condition in written if condition]
    decided_by = {reference for condition in conditions for reference in condition.references()}
    alone = any(path[0] in ("env", "runner") or path[:2] == ("github", "workspace") for path in decided_by)
    return JobTraits(
        frozenset({*decided_by, *_script_references(job)}),
        alone or any("hashfiles" in condition.calls for condition in conditions),
        more.uses,
        job.script.timeout and job.script.timeout * (job.script.retries + 1),
        tuple(step.run for script in _scripts(job) if not script.image for step in script.steps),
    )


def _scripts(job: JobSpec) -> list[Script]:
    return [job.script, *(variant.script for variant in job.more.variants)]


def _script_references(job: JobSpec) -> Iterator[Reference]:
    for script in _scripts(job):
        for text in script.texts():
            yield from Template(text).references()
        for step in script.steps:
            if step.condition:
                yield from parse_condition(step.condition).references()
