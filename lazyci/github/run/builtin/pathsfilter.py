"""dorny/paths-filter, against the real change. If that is not known, every filter matches."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.github.read.events import PULL_REQUESTS
from lazyci.github.run.builtin import inputs
from lazyci.github.run.builtin.picomatch import path_matches
from lazyci.github.run.call import StepCall
from lazyci.project.changes import Change, UnknownChange, find_change
from lazyci.project.repository import Repository
from lazyci.yamlfile import load_yaml, parse_yaml


class FilterRule(NamedTuple):
    """One item of a filter."""

    patterns: list[str]
    statuses: tuple[str, ...] = ()  # none: any

    def matches(self, path: str, status: str) -> bool:
        is_of_status = not self.statuses or status in self.statuses
        return is_of_status and any(path_matches(pattern, path) for pattern in self.patterns)


def _as_csv(paths: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(paths)
    return line.getvalue()


_LISTS: dict[str, Callable[[list[str]], str]] = {
    "json": lambda paths: json.dumps(paths, separators=(",", ":"), ensure_ascii=False),
    "csv": _as_csv,
    "shell": shlex.join,
    "escape": lambda paths: " ".join(re.sub(r"([^\w,.+:@%/-])", r"\\\1", path) for path in paths),
}


def paths_filter(call: StepCall) -> None:
    for name, choices in (("list-files", ("none", *_LISTS)), ("predicate-quantifier", ("some", "every"))):
        if inputs.text(call, name, choices[0]).lower() not in choices:
            raise LazyCIError(f"'{name}' must be one of {', '.join(choices)}", call.step.location)
    # With `base: HEAD`, the action looks at what the job's own steps have changed.
    of_the_job = inputs.text(call, "base") == "HEAD"
    folder = inputs.reachable(call, inputs.text(call, "working-directory"))
    repository = Repository(folder) if of_the_job else call.state.event.event_source.repository
    filters, change = _filters(call, folder), find_change(folder, "HEAD") if of_the_job else _change(call)
    if isinstance(change, UnknownChange):
        call.log.line(f"every filter counts as matched: {change}")
    files = _statuses(repository, change)
    quantifier = all if inputs.text(call, "predicate-quantifier") == "every" else any
    matched = []
    for name, rules in filters.items():
        paths = [path for path, status in files.items() if quantifier(r.matches(path, status) for r in rules)]
        if paths or isinstance(change, UnknownChange):
            matched.append(name)
        call.outputs.update({name: str(name in matched).lower(), f"{name}_count": str(len(paths))})
        if listing := _LISTS.get(inputs.text(call, "list-files").lower()):
            call.outputs[f"{name}_files"] = listing(paths)
        call.log.line(f"{name}: {call.outputs[name]}")
    call.outputs.setdefault("changes", _LISTS["json"](matched))


def _filters(call: StepCall, folder: Path) -> dict[str, list[FilterRule]]:
    text = inputs.required(call, "filters")
    inline = "\n" in text or ":" in text
    document = (
        parse_yaml(text, "filters") if inline else load_yaml(inputs.reachable(call, str(folder / text)), text)
    )
    if not isinstance(document, dict):
        raise LazyCIError("'filters' must map names to patterns", call.step.location)
    return {name: list(_rules(value, call)) for name, value in document.items()}


def _rules(value: Any, call: StepCall) -> Iterator[FilterRule]:
    for item in _flat(value):
        if isinstance(item, dict):
            for statuses, patterns in item.items():
                yield FilterRule(
                    [str(pattern) for pattern in _flat(patterns)], tuple(re.findall(r"\w+", statuses.lower()))
                )
        elif isinstance(item, str):
            yield FilterRule([item])
        else:
            raise LazyCIError("each filter must be a pattern, or a list of them", call.step.location)


def _flat(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in _flat(item)] if isinstance(value, list) else [value]


def _change(call: StepCall) -> Change | UnknownChange:
    event = call.state.cell.workflow_run.decision.event
    here, base = event.event_source, inputs.text(call, "base")
    if here.load_options.base or event.name in PULL_REQUESTS or base in ("", event.ref, event.ref_name):
        return here.change
    try:
        return find_change(here.load_options.root, base)
    except LazyCIError:
        return UnknownChange(f"{base} is not in this clone", "fetch it, or pass --base REV")


def _statuses(repository: Repository, change: Change | UnknownChange) -> dict[str, str]:
    if isinstance(change, UnknownChange):
        return dict.fromkeys(sorted(repository.files), "added")
    before = set(repository.records("ls-tree", "-r", "-z", "--name-only", change.merge_base))

    def status(path: str) -> str:
        if not os.path.lexists(repository.root / path):
            return "deleted"
        return "modified" if path in before else "added"

    return {path: status(path) for path in sorted(change.paths)}
