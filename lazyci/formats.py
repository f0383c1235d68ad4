"""Finds a project's pipeline, and tells a file's format by its content."""

from __future__ import annotations

import re
from collections.abc import Collection
from importlib import import_module
from pathlib import Path

from lazyci.core.errors import LazyCIError, Location
from lazyci.project.root import git_top_level
from lazyci.project.text import read_data, read_text
from lazyci.readers.pipeline import Pipeline, Setting

USUAL_PLACES = {
    "lazyci.yaml": "native",
    "lazyci.yml": "native",
    ".github/workflows": "github",
    ".gitlab-ci.yml": "gitlab",
}
READERS = {
    "native": "lazyci.native",
    "github": "lazyci.github.program",
    "gitlab": "lazyci.gitlab.program.loading",
    "bazel": "lazyci.bazel.read",
    "wfformat": "lazyci.wfformat",
}
HEAD_BYTES = 1 << 16
_TOP_KEY = re.compile(r"""^["']?([\w.-]+)["']?[ \t]*:""", re.MULTILINE)
_GITLAB_JOB_KEY = re.compile(r"""[\s{]["']?(?:script|trigger|extends)["']?[ \t]*:""")


def locate(file: str | None, start: Path) -> tuple[Path, Path]:
    """The pipeline, and the project's root."""
    top = git_top_level(start)
    if file is not None:
        return Path(file), top or start
    folders = [folder for folder in (start, *start.parents) if top is None or folder.is_relative_to(top)]
    search = [(name, folder) for folder in folders for name in USUAL_PLACES]
    if top:  # any lazyci.yaml above wins; then the top level, which is all that the platforms read
        search.sort(key=lambda place: 0 if USUAL_PLACES[place[0]] == "native" else 1 + (place[1] != top))
    for name, folder in search:
        path = folder / name
        if any(path.glob("*.y*ml")) if path.is_dir() else path.exists():
            return path, folder
    hint = "run 'lazyci init', name a file with -f, or try 'lazyci verify', which needs none"
    raise LazyCIError("found no lazyci.yaml, .github/workflows or .gitlab-ci.yml here or above", hint=hint)


def load_file(path: Path, setting: Setting) -> Pipeline:
    pipeline: Pipeline = import_module(READERS[format_of(path)]).load(path, setting)
    return pipeline


def format_of(path: Path) -> str:
    if str(path) == "-":
        return "bazel"
    if path.is_dir():
        from lazyci.bazel.read.sniff import is_recording

        if is_recording(path):
            return "bazel"
        if any((path / name).is_file() for name in USUAL_PLACES):
            name = next(name for name in USUAL_PLACES if (path / name).is_file())
            raise LazyCIError("this is a folder", Location(str(path)), f"name the file: {path / name}")
        if not any(path.glob("*.y*ml")):
            message = "this folder holds neither workflows nor a Bazel recording"
            raise LazyCIError(message, Location(str(path)), "'lazyci bazel record' writes a recording")
        return "github"
    if not path.exists():
        raise LazyCIError("there is no such file", Location(str(path)))
    with open(path, "rb") as file:
        head = file.read(HEAD_BYTES)
    if not re.match(rb"(?:(?:[ \t\r]*+(?:#.*|---\r?)?)\n)*+(?!digraph)[\w.-]+ *:\s", head) and (
        found := _recorded(path, head)
    ):
        return found
    return "native" if path.name.startswith("lazyci.") else _yaml_format(read_text(path, str(path)), path)


def _recorded(path: Path, head: bytes) -> str | None:
    """The format, if it is one that a tool writes."""
    from lazyci.bazel.read.sniff import is_bazel_output
    from lazyci.wfformat import is_wfformat

    if is_bazel_output(head):
        return "bazel"
    if head.startswith(b"\x1f\x8b"):
        head = read_data(path, str(path))[:HEAD_BYTES]
    return "wfformat" if is_wfformat(head) else None


def _yaml_format(text: str, path: Path) -> str:
    """By the top-level keys. They are usually plain to see, which spares a large file a second parse."""
    keys: Collection[str] = set(_TOP_KEY.findall(text))
    if "jobs" not in keys and "import" not in keys:
        from lazyci.yamlfile import parse_documents

        documents = parse_documents(text, str(path), gitlab=True, duplicates=[])
        keys = {key for document in documents if isinstance(document, dict) for key in document}
    if "jobs" in keys and not {"stages", "workflow"} & {*keys}:
        is_workflow = "on" in keys or "true" in keys or re.search(r"^[ \t]+runs-on:", text, re.MULTILINE)
        return "github" if is_workflow else "native"
    if "import" in keys:
        return "native"
    is_gitlab = {"stages", "include", "workflow", "spec"} & {*keys} or _GITLAB_JOB_KEY.search(text)
    if is_gitlab or path.name.endswith(".gitlab-ci.yml"):
        return "gitlab"
    return "github" if "on" in keys else "native"
