"""Workflow commands: the lines `::name key=value::text` that a step prints."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lazyci.github.run.call import StepCall

MOST_ANNOTATIONS = 50  # of one job, as on GitHub
LONGEST_ANNOTATION = 4096

_COMMAND = re.compile(r"\s*::([^\s:]+)(?: (.*?))?::(.*)", re.DOTALL)
_ESCAPES = {"%0D": "\r", "%0A": "\n", "%25": "%", "%3A": ":", "%2C": ","}
_SILENT = ("endgroup", "echo", "add-matcher", "remove-matcher")


class CommandReader:
    """A filter for one process's output: it obeys the commands, and gives what to log in their place."""

    marker = b"::"

    def __init__(self, call: StepCall) -> None:
        self._call = call
        self._resume: str | None = None
        self.refusal: str | None = None  # a command that fails the step

    def __call__(self, line: str) -> str | None:
        match = _COMMAND.fullmatch(line)
        if match is None or self._resume not in (None, match[1]):
            return line
        if self._resume:
            self._resume = None
            return None
        pairs = (pair.strip().partition("=") for pair in (match[2] or "").split(","))
        properties = {key: _unescaped(value, "0D|0A|25|3A|2C") for key, _, value in pairs}
        return self._obey(match[1].lower(), properties, _unescaped(match[3], "0D|0A|25"), line)

    def _obey(self, name: str, properties: Mapping[str, str], text: str, line: str) -> str | None:
        call = self._call
        if name in ("error", "warning", "notice"):
            return self._annotate(name, properties, text)
        if name == "group":
            return f"--- {text}"
        if name == "debug":
            return f"debug: {text}" if call.debugging else None
        if name == "add-mask":
            call.log.secrets.add(text)
        elif name == "stop-commands":
            self._resume = text or None
        elif name in ("set-output", "save-state") and properties.get("name"):
            (call.outputs if name == "set-output" else call.saved)[properties["name"]] = text
        elif name in ("set-env", "add-path"):
            self._obey_unsafe(name, properties, text)
        elif name not in _SILENT:
            return line
        return None

    def _obey_unsafe(self, name: str, properties: Mapping[str, str], text: str) -> None:
        call = self._call
        if call.env.get("ACTIONS_ALLOW_UNSECURE_COMMANDS", "").lower() != "true":
            variable = "GITHUB_ENV" if name == "set-env" else "GITHUB_PATH"
            self.refusal = f"GitHub has disabled the command {name}: write to ${variable}"
        elif name == "add-path":
            call.add_path(text)
        elif properties.get("name"):
            call.export(properties["name"], text)

    def _annotate(self, level: str, properties: Mapping[str, str], text: str) -> str:
        state = self._call.state
        place = {key: properties[key] for key in ("file", "line", "col") if properties.get(key)}
        title = {"title": properties["title"]} if properties.get("title") else {}
        if len(state.details.get("annotations", ())) < MOST_ANNOTATIONS:
            message = self._call.log.secrets.mask(text)[:LONGEST_ANNOTATION]
            state.report("annotations", {"level": level, "message": message, **place, **title})
        return ": ".join(filter(None, [":".join(place.values()), level, *title.values(), text]))


def _unescaped(text: str, codes: str) -> str:
    return re.sub(f"%(?:{codes})", lambda match: _ESCAPES[match[0]], text) if "%" in text else text
