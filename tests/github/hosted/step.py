"""One step of an action, run as the runner would run it."""

import json
from typing import NamedTuple

from lazyci.execution.outputfile import read_values
from tests.github.hosted.server import REPOSITORY


class Step(NamedTuple):
    code: int
    log: str
    outputs: dict
    summary: str

    def json(self, name):
        return json.loads(self.outputs[name])


def environment(folder, event="push", payload=None, **variables):
    (folder / "event.json").write_text(json.dumps(payload or {}))
    defaults = {"ref": "refs/heads/main", "repository": REPOSITORY, "job": "ci", "actions": "true"}
    defaults["workflow_ref"] = f"{REPOSITORY}/.github/workflows/ci.yml@refs/heads/main"
    named = {**defaults, "event_name": event, "event_path": folder / "event.json", **variables}
    return {f"GITHUB_{name.upper()}": str(value) for name, value in named.items()}


def take_step(project, name, inputs=None, event="push", payload=None, env=None, **variables):
    folder = project.root.parent
    output, summary = folder / "output", folder / "summary"
    for file in (output, summary):
        file.write_text("")
    env = environment(folder, event, payload, output=output, step_summary=summary, **variables) | (env or {})
    env |= {f"LAZYCI_INPUT_{key.upper().replace('-', '_')}": value for key, value in (inputs or {}).items()}
    ran = project.lazyci("hosted", name, env={**env, "RUNNER_TEMP": str(folder / "temp")})
    assert "Traceback" not in ran.stderr, ran.output
    return Step(ran.returncode, ran.output, read_values(output, "GITHUB_OUTPUT"), summary.read_text())
