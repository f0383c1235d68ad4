"""What a step says to GitHub's runner: log lines, annotations, outputs and the step summary."""

from __future__ import annotations

import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from lazyci.core.errors import Problem
from lazyci.hosted.handover import compact_json
from lazyci.limits import STEP_SUMMARY_BYTES
from lazyci.report.markdown import fit

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = {**_IN_MESSAGE, **str.maketrans({":": "%3A", ",": "%2C"})}


def say(text: str) -> None:
    """Print one line, which the runner will not take for a command in either of its two syntaxes."""
    line = " ".join(_encodable(text).splitlines()).replace("##[", "## [")
    print(re.sub(r"^(\s*):(?=:)", r"\1: ", line), flush=True)


def annotate(level: str, message: str, **properties: str | int | None) -> None:
    """An `error`, `warning` or `notice`, with any of `title`, `file`, `line` and `col`."""
    pairs = ",".join(f"{k}={str(v).translate(_IN_PROPERTY)}" for k, v in properties.items() if v)
    command = f"{level} {pairs}".rstrip()
    print(_encodable(f"::{command}::{message.translate(_IN_MESSAGE)}"), flush=True)


def annotate_problems(level: str, problems: Iterable[Problem]) -> None:
    for message, location, hint in problems:
        file, line, column = location or (None, None, None)
        annotate(level, f"{message}\nhint: {hint}" if hint else message, file=file, line=line, col=column)


@contextmanager
def commands_stopped() -> Iterator[None]:
    """While a project's own output passes through, nothing in it is taken for a command."""
    token = secrets.token_hex(16)
    print(f"::stop-commands::{token}", flush=True)
    try:
        yield
    finally:
        print(f"\n::{token}::", flush=True)


def set_outputs(outputs: Mapping[str, object]) -> None:
    """Text is handed on as it is, None as nothing, and anything else as JSON on one line."""
    entries = []
    for name, value in outputs.items():
        text = value if isinstance(value, str) else "" if value is None else compact_json(value)
        end = f"lazyci-{secrets.token_hex(16)}"
        entries.append(f"{name}<<{end}\n{text}\n{end}\n")
    _append("GITHUB_OUTPUT", "".join(entries))


def add_summary(markdown: str) -> None:
    """Add to the step's summary as much as fits. A summary that cannot be written changes no verdict."""
    with suppress(OSError):
        path = os.environ.get("GITHUB_STEP_SUMMARY", "")
        used = os.path.getsize(path) if os.path.exists(path) else 0
        _append("GITHUB_STEP_SUMMARY", fit(_encodable(markdown), STEP_SUMMARY_BYTES - used))


def _append(variable: str, text: str) -> None:
    if path := os.environ.get(variable):
        with open(path, "a", encoding="utf-8", errors="replace", newline="") as file:
            file.write(text)


def _encodable(text: str) -> str:
    """File names that are not UTF-8 arrive with lone surrogates."""
    return text.encode(errors="replace").decode()
