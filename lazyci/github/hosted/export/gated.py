"""Adds the plan job, the gates and the final check to a workflow, and keeps its comments and layout."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from typing import Any

import yaml

from lazyci.core.errors import LazyCIError, Location, Problem, raise_problems
from lazyci.expressions import is_always_true, parse_condition
from lazyci.github.hosted.export import editing
from lazyci.github.hosted.export.options import ExportOptions
from lazyci.github.hosted.export.parts import dump, expression, gate_job, json_block, plan_job
from lazyci.github.hosted.export.pins import Pins, choose_pins
from lazyci.github.hosted.followups import AFTER_FAILURE, is_summary, summary_flag
from lazyci.github.hosted.needs import SOME_OUTPUTS, flag
from lazyci.hosted.plan import GATE_JOB, PLAN_JOB
from lazyci.yamlfile import YamlMap, parse_yaml, plain, source_text

BEGIN = "# lazyci begin: `lazyci export github` rewrites what lies between these marks."
END = "# lazyci end"
_OWN_BLOCK = re.compile(rf"^ *# lazyci begin\b.*?^ *{END} *(?:\n\n?|\Z)", re.MULTILINE | re.DOTALL)
# A job that was meant to run after a failure was not meant to run after the plan's.
_PLAN_STOOD = f"needs.{PLAN_JOB}.result != 'failure'"
_FLAG = rf"needs\.{PLAN_JOB}\.outputs\.run-[\w-]+ != 'false'"
_GATED = re.compile(
    rf"(?:{_FLAG}|\({_FLAG} \|\| {re.escape(AFTER_FAILURE)}\))"
    rf"(?: && {re.escape(_PLAN_STOOD)})?(?: && \((.*)\))?",
    re.DOTALL,
)


def own_block(text: str) -> str:
    """The jobs that an earlier export added, as they are now."""
    return "".join(_OWN_BLOCK.findall(text))


def gate_workflow(
    text: str, file: str, name: str, inputs: dict[str, str], options: ExportOptions, pins: Pins | None = None
) -> str:
    """The workflow's new text. Gating it again changes only what has become out of date."""
    pins = pins or choose_pins(options, options, own_block(text), [text])
    text = _OWN_BLOCK.sub("", text if text.endswith("\n") else text + "\n")
    document = _mapping(text, file)
    jobs: YamlMap = document["jobs"]
    key, written = _jobs_node(text, file)
    raise_problems(_obstacles(jobs, written))
    column = written.value[0][0].start_mark.column
    own = {
        PLAN_JOB: plan_job(options, jobs, inputs),
        GATE_JOB: gate_job(options, name, jobs, _results(jobs), checkout=False),
    }
    indent = max(column - key.start_mark.column, 2)
    block = pins.apply("\n".join(dump({job: body}, indent) for job, body in own.items()))
    gated = {
        job: {**plain(body), "needs": _needs(body), "if": _condition(job, body)} for job, body in jobs.items()
    }
    edits = [_insertion(text, key, column, f"{options.note}\n{block}")]
    for job, body in written.value:
        edits += _edits(text, body, jobs[job.value], gated[job.value])
    result = editing.apply(text, edits)
    _check(result, file, {**plain(document), "jobs": {**plain(_mapping(block, file)), **gated}}, jobs)
    return result


def _mapping(text: str, file: str) -> YamlMap:
    document = parse_yaml(text, file)
    assert isinstance(document, YamlMap)  # it has been read as a workflow, or written by lazyci
    return document


def _jobs_node(text: str, file: str) -> tuple[yaml.Node, yaml.MappingNode]:
    try:  # only the parser that is written in Python counts characters, and not bytes
        found = editing.entry(yaml.compose(text, yaml.SafeLoader), "jobs")
    except yaml.YAMLError as error:
        raise LazyCIError(
            f"the workflow cannot be edited: {getattr(error, 'problem', error)}", Location(file)
        ) from None
    if found is None or not isinstance(found[1], yaml.MappingNode) or found[1].flow_style:
        raise LazyCIError("'jobs' must be written with one job below another, not in braces", Location(file))
    return found[0], found[1]


def _obstacles(jobs: YamlMap, written: yaml.MappingNode) -> Iterator[Problem]:
    for key, body in written.value:
        job, place = key.value, jobs.key_location(key.value)
        if job.lower() in (PLAN_JOB, GATE_JOB):
            yield Problem(
                f"lazyci needs the id '{job}' for a job of its own", place, "rename or delete this job"
            )
        elif job not in jobs or editing.is_alias(key, body):
            yield Problem(f"'{job}' is an alias, and so cannot have a gate of its own", place, "write it out")
        elif is_always_true(source_text(jobs[job].get("if"))):
            message = f"the `if` of '{job}' has text around its ${{{{ }}}}, which makes it always true"
            yield Problem(message, place, "put it all inside the braces, or leave them out")
        elif _counts_successes(_own_condition(jobs[job])):
            message = (
                f"the `if` of '{job}' looks for a success among all its needs, and the plan job would be one"
            )
            yield Problem(message, place, "name the needs that it means")


def _counts_successes(condition: str) -> bool:
    every_need = any(
        path[:2] in (("needs",), ("needs", "*")) for path in parse_condition(condition or "true").references()
    )
    return every_need and "success'" in condition.lower()


def _needs(body: YamlMap) -> list[str]:
    written = body.get("needs") or []
    needs = [source_text(need) for need in (written if isinstance(written, list) else [written])]
    return needs if PLAN_JOB in needs else [PLAN_JOB, *needs]


def _own_condition(body: YamlMap) -> str:
    """The job's `if` as an expression, without a gate that an earlier export added."""
    written = source_text(body.get("if"))
    if not written.strip():
        return ""
    text = parse_condition(written).text.strip()
    gated = _GATED.fullmatch(text)
    return (gated[1] or "") if gated and _is_whole(gated[1] or "true") else text


def _is_whole(text: str) -> bool:
    """Not so `a) || (b`."""
    try:
        parse_condition(text)
    except LazyCIError:
        return False
    return True


def _condition(job: str, body: YamlMap) -> str:
    own = _own_condition(body)
    if not own:
        return flag(job)
    terms = [flag(job), *([_PLAN_STOOD] if "failure" in parse_condition(own).calls else []), f"({own})"]
    joined = " && ".join([summary_flag(job), terms[-1]] if is_summary(body, own) else terms)
    return expression(joined) if "${{" in source_text(body["if"]) else joined


def _edits(
    text: str, node: yaml.MappingNode, body: YamlMap, gated: dict[str, Any]
) -> Iterator[editing.TextEdit]:
    listed = f"[{', '.join(gated['needs'])}]"
    if (needs := editing.entry(node, "needs")) is None:
        yield editing.add_entry(text, node, "needs", listed)
    elif body["needs"] not in (gated["needs"], PLAN_JOB):
        if isinstance(needs[1], yaml.SequenceNode) and not editing.is_alias(*needs):
            yield editing.prepend_item(text, needs[1], PLAN_JOB)
        else:
            yield editing.replace_value(text, *needs, listed)
    condition = editing.scalar(gated["if"], in_flow=bool(node.flow_style))
    if (written := editing.entry(node, "if")) is None:
        yield editing.add_entry(text, node, "if", condition)
    elif body["if"] != gated["if"]:
        yield editing.replace_value(text, *written, condition)


def _results(jobs: YamlMap) -> dict[str, str]:
    """What the gate needs to know. Other outputs may be larger than a variable of a process can be."""
    conditions = (parse_condition(_own_condition(body) or "true") for body in jobs.values())
    read = {".".join(path).lower() for condition in conditions for path in condition.references()}
    entries, is_less = {PLAN_JOB: expression(f"toJSON(needs.{PLAN_JOB})")}, False
    for job, body in jobs.items():
        declared, prefix = body.get("outputs") or ("uses" in body), f"needs.{job.lower()}.outputs."
        names = sorted(path.removeprefix(prefix) for path in read if path.startswith(prefix))
        is_plain = all(re.fullmatch(r"[a-z_][\w-]*", name) for name in names)
        if not is_plain or read & {"needs", f"needs.{job.lower()}", prefix[:-1]}:
            return {}
        is_less |= declared is True or (isinstance(declared, dict) and len(declared) > len(names))
        values = ", ".join(f'"{name}": {expression(f"toJSON({prefix}{name})")}' for name in names)
        outputs = f', "{SOME_OUTPUTS}": {{{values} }}' if names else ""
        entries[job] = f'{{"result": "{expression(f"needs.{job}.result")}"{outputs} }}'
    block = json_block(entries)
    return {"needs": block} if is_less and block and not any(".*.outputs" in path for path in read) else {}


def _insertion(text: str, key: yaml.Node, column: int, block: str) -> editing.TextEdit:
    """Both new jobs come first, right below `jobs:`, where no text of the user's can be cut in two."""
    line = text.index("\n", key.start_mark.index) + 1
    return editing.TextEdit(line, line, textwrap.indent(f"{BEGIN}\n{block}{END}\n", " " * column) + "\n")


def _check(result: str, file: str, expected: dict[str, Any], jobs: YamlMap) -> None:
    """Read the result back: an edit to a shared anchor, say, would change more than it was meant to."""
    try:
        found: Any = plain(parse_yaml(result, file))
    except LazyCIError:
        found = {"jobs": {}}
    for job, body in found["jobs"].items():
        found["jobs"][job] = {**body, "needs": [PLAN_JOB]} if body.get("needs") == PLAN_JOB else body
    if found != expected:
        job = next((job for job in jobs if found["jobs"].get(job) != expected["jobs"][job]), next(iter(jobs)))
        hint = "write its `needs` and `if` out, with no anchor or alias"
        raise LazyCIError(
            f"a gate cannot be added to '{job}' without changing more", jobs.key_location(job), hint
        )
