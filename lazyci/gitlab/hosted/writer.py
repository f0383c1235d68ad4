"""Writes a child pipeline as YAML that GitLab reads back as it was meant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lazyci.core.errors import Problem, raise_problems
from lazyci.core.ledger import Ledger
from lazyci.core.task import State
from lazyci.gitlab.read.definition import FIRST_STAGE, LAST_STAGE
from lazyci.gitlab.read.expansion import Variables
from lazyci.yamlfile.scalars import ruby_scalar

HEADER = "# Written by `lazyci export gitlab`. It holds only the jobs that the goal demands.\n"
MOST_NEEDS = 50  # GitLab's limit for one job
PLACEHOLDER = "nothing else to run"
_TEXT_TAG = "tag:yaml.org,2002:str"

Jobs = dict[str, dict[str, Any]]


def child_pipeline(jobs: Jobs, stages: Sequence[str], variables: Variables) -> str:
    listed = [stage for stage in stages if stage not in (FIRST_STAGE, LAST_STAGE)]
    if not listed:  # GitLab refuses a pipeline with no job outside these two stages
        listed = ["test"]
        idle = {"stage": "test", "variables": {"GIT_STRATEGY": "none"}, "script": ["echo Nothing to run."]}
        jobs = {**jobs, PLACEHOLDER: idle}
    # Without a rule of its own, the child of a merge request pipeline would have no jobs.
    head: dict[str, Any] = {"workflow": {"rules": [{"when": "always"}]}, "stages": listed}
    if variables:
        head["variables"] = written_variables(variables)
    return HEADER + "\n".join(map(_dump, [head, *({name: job} for name, job in jobs.items())]))


def written_variables(variables: Variables) -> dict[str, Any]:
    return {
        name: value if expand or "$" not in value else {"value": value, "expand": False}
        for name, (value, expand) in variables.items()
    }


def check_exportable(plan: Ledger) -> None:
    """A demanded job that is refused here must not just be missing there."""
    raise_problems(
        Problem(f"'{name}' cannot be exported: {entry.reason}", entry.node.location)
        for name, entry in plan.jobs.items()
        if entry.demanded and entry.state in (State.BLOCKED, State.PRUNED, State.FAILED)
    )


def awaiting_approval() -> dict[str, Any]:
    """The keys of a job that holds the pipeline up until someone starts it."""
    return {"when": "manual", "allow_failure": False}


def _dump(document: Mapping[str, Any]) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

    def represent_text(dumper: Dumper, text: str) -> yaml.ScalarNode:
        # Ruby also reads 1,000 as a number and :name as a symbol.
        misread = not isinstance(ruby_scalar(text), str) or text[0] in "0123456789+.:"
        style = "|" if "\n" in text else "'" if misread else None
        # Only escapes keep the rarer line breaks, which YAML would fold.
        return dumper.represent_scalar(
            _TEXT_TAG, text, style if text.replace("\n", "").isprintable() else '"'
        )

    Dumper.add_representer(str, represent_text)
    return yaml.dump(document, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=1_000_000)
