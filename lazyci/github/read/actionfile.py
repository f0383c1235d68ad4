"""Reads one action.yml."""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import LazyCIError, Location
from lazyci.expressions import parse
from lazyci.github.read.model import ActionMetadata, Hook
from lazyci.github.read.reading import CONTEXTS, GitHubReader
from lazyci.github.read.refusals import refused_in_action
from lazyci.github.read.values import Condition
from lazyci.yamlfile import YamlMap, load_yaml

_HOOK_KEYS = {
    "node": {"pre": "pre", "main": "main", "post": "post"},
    "docker": {"pre": "pre-entrypoint", "main": "entrypoint", "post": "post-entrypoint"},
}


def read_action(folder: Path, name: str) -> ActionMetadata | None:
    """None if the folder holds no action. `name` stands for the folder in messages."""
    for file in ("action.yml", "action.yaml"):
        if (folder / file).is_file():
            shown = f"{name.rstrip('/')}/{file}"
            reader = GitHubReader()
            source = reader.as_mapping(load_yaml(folder / file, shown), Location(shown), "an action")
            action = _action(folder, source, reader)
            reader.finish()
            return action._replace(references=tuple(reader.references))
    if (folder / "Dockerfile").is_file():
        return ActionMetadata(folder, "docker", hooks={"main": Hook("")}, image="Dockerfile")
    return None


def _action(folder: Path, source: YamlMap, reader: GitHubReader) -> ActionMetadata:
    runs = reader.mapping(source, "runs")
    written = reader.text(runs, "using").lower()
    using = "node" if written.startswith("node") else written
    required = {"composite": "steps", "node": "main", "docker": "image"}.get(using)
    if required is None:
        message = f"'runs.using' must be composite, docker or a version of node, not '{written}'"
        raise LazyCIError(message, runs.value_location("using"))
    reader.require(runs, required, f"a {using} action")
    action = ActionMetadata(folder, using, reader.inputs(source))
    if using != "composite":
        return action._replace(
            hooks=_hooks(runs, using, reader),
            image=reader.text(runs, "image"),
            args=reader.value(runs, "args"),
            env=reader.table(runs, "env"),
        )
    steps = reader.steps(runs)
    for step in steps:
        if step.run.given and not step.shell.given:
            reader.error("a 'run' step of a composite action needs 'shell'", step.location, "add shell: bash")
    refused = tuple(refused_in_action(runs.get("steps"), runs.location))
    return action._replace(refused=refused, steps=steps, outputs=reader.outputs(source, CONTEXTS))


def _hooks(runs: YamlMap, using: str, reader: GitHubReader) -> dict[str, Hook]:
    hooks = {}
    for stage, key in _HOOK_KEYS[using].items():
        if key in runs or stage == "main":
            condition = reader.condition(runs, f"{stage}-if")
            always = Condition(parse("always()"))
            hooks[stage] = Hook(reader.text(runs, key), condition if condition.expression else always)
    return hooks
