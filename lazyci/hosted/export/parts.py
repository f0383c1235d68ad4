"""The plan job, the gate and the flags, which both kinds of export share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from lazyci.hosted.export.choices import Choices
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB

CHECKOUT = {"uses": "actions/checkout@v4"}
NEEDS = "${{ toJSON(needs) }}"
Job = dict[str, Any]


def expression(text: str) -> str:
    return f"${{{{ {text} }}}}"


def literal(text: str) -> str:
    """A string in an expression."""
    return "'" + text.replace("'", "''") + "'"


def check_name(workflow: str) -> str:
    """Two workflows must not report under one name."""
    return f"{GATE_JOB} ({workflow})"


def plan_job(
    choices: Choices, jobs: Iterable[str], inputs: Mapping[str, str], matrices: Iterable[str] = ()
) -> Job:
    def part(output: str, job: str) -> str:
        return f"fromJSON(steps.plan.outputs.{output} || '{{}}').{job}"

    return {
        "runs-on": choices.labels,
        "permissions": {"contents": "read", "actions": "read"},
        "outputs": {
            "plan": expression("steps.plan.outputs.plan"),
            **{f"run-{job}": expression(part("jobs", job)) for job in jobs},
            **{f"cells-{job}": expression(f"toJSON({part('cells', job)})") for job in matrices},
        },
        "steps": [CHECKOUT, {"id": "plan", "uses": choices.action("plan"), "with": dict(inputs)}],
    }


def gate_job(
    choices: Choices, name: str, jobs: Iterable[str], inputs: Mapping[str, str], checkout: bool
) -> Job:
    step = {"uses": choices.action("gate"), "with": {"needs": NEEDS, **inputs}}
    return {
        "name": check_name(name),
        "needs": [PLAN_JOB, *jobs],
        "if": "always()",  # a skipped check counts as passed
        "runs-on": choices.labels,
        "permissions": {"contents": "read"},
        "steps": [CHECKOUT, step] if checkout or choices.actions.startswith("./") else [step],
    }


def dump(document: Mapping[str, Any], indent: int = 2) -> str:
    """YAML as people write workflows: lists indented, lists of names on one line, `on` unquoted."""
    import yaml

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

        def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
            super().increase_indent(flow, False)

    def represent_list(dumper: Dumper, items: list[Any]) -> yaml.Node:
        return dumper.represent_sequence(
            "tag:yaml.org,2002:seq", items, all(isinstance(i, str) for i in items)
        )

    def represent_text(dumper: Dumper, text: str) -> yaml.Node:
        # YAML 1.2 reads more as numbers than PyYAML knows of, such as 1e3 and 0o7.
        quoted = text[:1] in tuple("0123456789+-") or text[:1] == "." and text[1:2].isdigit()
        return dumper.represent_scalar("tag:yaml.org,2002:str", text, '"' if quoted or "\n" in text else None)

    Dumper.add_representer(list, represent_list)
    Dumper.add_representer(str, represent_text)
    text = yaml.dump(
        document, Dumper=Dumper, sort_keys=False, allow_unicode=True, indent=indent, width=1 << 30
    )
    return text.replace("'on':", "on:", 1) if "on" in document else text
