"""The plan job, the gate and the flags, which both kinds of export share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from lazyci.github.hosted.export.options import ExportOptions
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB
from lazyci.limits import EXPRESSION_LENGTH

# `pins` gives each action its version.
CHECKOUT = {"uses": "actions/checkout", "with": {"persist-credentials": False}}
NEEDS = "${{ toJSON(needs) }}"
JobYaml = dict[str, Any]


def expression(text: str) -> str:
    return f"${{{{ {text} }}}}"


def literal(text: str) -> str:
    """A string in an expression."""
    return "'" + text.replace("'", "''") + "'"


def json_block(entries: Mapping[str, str]) -> str | None:
    """An object with an entry on each line, for an input. None if GitHub would find it too long."""
    text = "{\n" + ",\n".join(f'  "{name}": {value}' for name, value in entries.items()) + "\n}\n"
    # GitHub makes one call of `format` of the whole text, and doubles each brace for that.
    return text if len(text) + text.count("{") + text.count("}") < EXPRESSION_LENGTH else None


def check_name(workflow: str) -> str:
    """Two workflows must not report under one name."""
    return f"{GATE_JOB} ({workflow})"


def plan_job(
    options: ExportOptions, jobs: Iterable[str], inputs: Mapping[str, str], matrices: Iterable[str] = ()
) -> JobYaml:
    def part(output: str, job: str) -> str:
        return f"fromJSON(steps.plan.outputs.{output} || '{{}}').{job}"

    return {
        "name": PLAN_JOB,
        "runs-on": options.labels,
        "permissions": {"contents": "read", "actions": "read"},
        "outputs": {
            "plan": expression("steps.plan.outputs.plan"),
            **{f"run-{job}": expression(part("jobs", job)) for job in jobs},
            **{f"cells-{job}": expression(part("some-cells", job)) for job in matrices},
        },
        "steps": [CHECKOUT, {"id": "plan", "uses": options.action("plan"), "with": dict(inputs)}],
    }


def gate_job(
    options: ExportOptions, name: str, jobs: Iterable[str], inputs: Mapping[str, str], checkout: bool
) -> JobYaml:
    step = {"uses": options.action("gate"), "with": {"needs": NEEDS, **inputs}}
    checkout = checkout or options.actions.startswith("./")
    return {
        "name": check_name(name),
        "needs": [PLAN_JOB, *jobs],
        "if": "always()",  # a skipped check counts as passed
        "runs-on": options.labels,
        "permissions": {"contents": "read"} if checkout else {},
        "steps": [CHECKOUT, step] if checkout else [step],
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
        style = "|" if text.endswith("\n") else '"' if quoted or "\n" in text else None
        return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)

    Dumper.add_representer(list, represent_list)
    Dumper.add_representer(str, represent_text)
    text = yaml.dump(
        document, Dumper=Dumper, sort_keys=False, allow_unicode=True, indent=indent, width=1 << 30
    )
    text = re.sub(r"(?m)^ +actions: read$", r"\g<0> # to ask which runs have passed, or were approved", text)
    return text.replace("'on':", "on:", 1) if "on" in document else text
