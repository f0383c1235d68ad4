"""What GitHub's runner does to a job's outputs, and what act does not: masks and limits."""

import json
from base64 import b64encode
from urllib.parse import quote
from xml.sax.saxutils import escape

from lazyci.expressions import Template, to_text
from lazyci.yamlfile import parse_yaml, plain
from tests.github.hosted.step import take_step

OUTPUT_BYTES = 1024 * 1024  # of one job, counted in UTF-16
VARIABLE_BYTES = 128 * 1024  # Linux starts no process with a larger one


def masks(secret):
    """As in the runner's Worker.cs and ValueEncoders.cs: the whole and each line, in several encodings."""
    for text in {secret.strip(), *map(str.strip, secret.splitlines())} - {""}:
        data = text.encode()
        yield from (b64encode(data[shift:] or data).decode() for shift in range(3))
        yield from (text, json.dumps(text)[1:-1], quote(text, safe=""), escape(text), text.replace("'", "''"))


class Run:
    """An exported workflow, job by job, with the inputs and outputs that its own text gives."""

    def __init__(self, project, file, event="schedule", payload=None, secrets=None, variables=None, **github):
        self.project, self.event, self.payload, self.github = project, event, payload, github
        self.jobs = plain(parse_yaml(project.read(file), file))["jobs"]
        self.secrets, self.variables, self.needs = secrets or {}, variables or {}, {}

    def job(self, name, **matrix):
        """Runs the job's step that uses one of lazyci's actions. All jobs mask all secrets."""
        job = self.jobs[name]
        [step] = [step for step in job["steps"] if "lazyci/actions/" in step.get("uses", "")]
        needs = {need: self.needs[need] for need in job.get("needs", ())}
        contexts = {"needs": needs, "matrix": matrix, "inputs": {}, "secrets": self.secrets}
        contexts["vars"] = self.variables
        inputs, env = (_filled(step.get(part, {}), contexts) for part in ("with", "env"))
        assert all(len(text.encode()) < VARIABLE_BYTES for text in inputs.values())
        action = step["uses"].partition("@")[0].rpartition("/")[2]
        done = take_step(self.project, action, inputs, self.event, self.payload, env, **self.github)
        outputs = _filled(job.get("outputs", {}), {"steps": {step.get("id", ""): {"outputs": done.outputs}}})
        assert len("".join(outputs.values()).encode("utf-16")) < OUTPUT_BYTES
        hidden = [mask for secret in self.secrets.values() for mask in masks(secret)]
        kept = {key: text for key, text in outputs.items() if text and not any(m in text for m in hidden)}
        self.ended(name, "failure" if done.code else "success", **kept)
        return done

    def ended(self, name, result, **outputs):
        self.needs[name] = {"result": result, "outputs": outputs}

    @property
    def demanded(self):
        flags = self.needs["lazyci-plan"]["outputs"]
        return {
            job for job in self.jobs if not job.startswith("lazyci-") and flags.get(f"run-{job}") != "false"
        }


def _filled(texts, contexts):
    return {name: to_text(Template(str(text)).render(contexts)) for name, text in texts.items()}
