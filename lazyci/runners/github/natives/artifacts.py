"""upload-artifact and download-artifact. Artifacts are folders beside the logs of the run."""

from __future__ import annotations

import os
import re
import shutil
import threading
from collections.abc import Mapping
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError, did_you_mean
from lazyci.frontends.github.foresight import Download
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs
from lazyci.runners.job import Job
from lazyci.runners.workspace import copy_files, remove

_BAD_NAME = re.compile(r'["<>:|*?\r\n\\/\0]|^\.{1,2}$')


class Artifact(NamedTuple):
    id: str
    folder: Path
    maker: Job


class Shelf:
    """The artifacts of one workflow in one run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.artifacts: dict[str, Artifact] = {}
        self.lock = threading.Lock()
        self.ids = count(1)

    @classmethod
    def of(cls, job: Job, workflow: str) -> Shelf:
        return job.site.shared(
            f"artifacts of {workflow}", lambda: cls(job.site.logs / "artifacts" / workflow)
        )


def upload(call: Call) -> None:
    name = inputs.text(call, "name", "artifact")
    if _is_left_out(call, name):
        return
    path = inputs.required(call, "path")
    if files := _files_to_upload(call):
        _shelve(call, name, files)
        return
    message, rule = (
        f"no files match {', '.join(path.split())}",
        inputs.text(call, "if-no-files-found", "warn"),
    )
    if rule == "error":
        raise LazyCIError(message, call.step.location)
    if rule == "warn":
        call.warn(f"{message}, so the artifact {name} is not made")


def download(call: Call) -> None:
    if inputs.text(call, "run-id") not in ("", call.state.github["run_id"]) and inputs.text(
        call, "github-token"
    ):
        raise CannotRunHere("it downloads an artifact of another run on GitHub", call.step.location)
    name, target = inputs.text(call, "name"), inputs.reachable(call, inputs.text(call, "path"))
    shelf = _shelf(call)
    with shelf.lock:
        chosen = _chosen(call, shelf, Download(name, inputs.text(call, "pattern")))
        flat = (
            name
            or inputs.flag(call, "merge-multiple")
            or (len(chosen) == 1 and inputs.version(call) >= (5, 0))
        )
        for each, artifact in chosen.items():
            (folder := target if flat else target / each).mkdir(parents=True, exist_ok=True)
            copy_files(artifact.folder, folder, _listing(artifact.folder))
    call.log.line(f"downloaded {', '.join(chosen) or 'no artifact'}")
    call.outputs["download-path"] = str(target)


def merge(call: Call) -> None:
    name, shelf = inputs.text(call, "name", "merged-artifacts"), _shelf(call)
    with shelf.lock:
        chosen = _chosen(call, shelf, Download("", inputs.text(call, "pattern")))
    if not chosen:
        raise LazyCIError("there is no artifact to merge", call.step.location)
    apart = inputs.flag(call, "separate-directories")
    files = {
        f"{each}/{path}" if apart else path: f"{artifact.folder}/{path}"
        for each, artifact in chosen.items()
        for path in _listing(artifact.folder)
    }
    _shelve(call, name, files)
    if inputs.flag(call, "delete-merged"):
        with shelf.lock:
            for each in chosen.keys() - {name}:
                shelf.artifacts.pop(each, None)


def _shelf(call: Call) -> Shelf:
    return Shelf.of(call.state.job, call.state.cell.scope.name)


def _is_left_out(call: Call, name: str) -> bool:
    if name not in call.state.work.dispensable or name in call.state.job.fields:
        return False
    call.log.line(f"left out: nothing that is demanded reads the artifact {name}")
    call.state.report("left_out", name)
    return True


def _chosen(call: Call, shelf: Shelf, wanted: Download) -> dict[str, Artifact]:
    ids = inputs.text(call, "artifact-ids").replace(",", " ").split()
    chosen = {
        name: artifact
        for name, artifact in sorted(shelf.artifacts.items())
        if wanted.takes(name) and (not ids or artifact.id in ids)
    }
    if not chosen and (wanted.name or ids):
        missing = wanted.name or ", ".join(ids)
        hint = did_you_mean(missing, shelf.artifacts)
        raise LazyCIError(f"no job has uploaded the artifact {missing}", call.step.location, hint)
    return chosen


def _files_to_upload(call: Call) -> dict[str, str]:
    """Each file by its path in the artifact, which starts where the patterns stop having all in common."""
    patterns = inputs.lines(call, "path")
    starts = [_fixed_start(str(inputs.reachable(call, p))) for p in patterns if not p.startswith("!")]
    files = [file for match in inputs.matching(call, patterns) for file in _through_links(match)]
    version = inputs.version(call)
    if not inputs.flag(call, "include-hidden-files", default=version < (3, 2) or (4, 0) <= version < (4, 4)):
        shown = [file for file in files if not _is_hidden(file, starts)]
        if len(shown) < len(files):
            call.log.line("hidden files are left out, as on GitHub: set include-hidden-files to keep them")
        files = shown
    if not files:
        return {}
    root = os.path.commonpath(starts)
    root = root if os.path.isdir(root) else os.path.dirname(root)
    return {os.path.relpath(file, root): file for file in files}


def _fixed_start(pattern: str) -> str:
    return "/".join(takewhile(lambda segment: not re.search(r"[*?\[{]", segment), pattern.split("/"))) or "/"


def _is_hidden(file: str, starts: list[str]) -> bool:
    below = (file[len(os.path.dirname(start)) :] for start in starts if f"{file}/".startswith(f"{start}/"))
    return all("/." in f"/{path}" for path in below)


def _through_links(path: str) -> list[str]:
    """An artifact holds what a link points to."""
    if os.path.isdir(path):
        return [file for name in _listing(Path(path)) if os.path.isfile(file := f"{path}/{name}")]
    return [path] if os.path.isfile(path) else []


def _listing(folder: Path) -> list[str]:
    return [
        os.path.relpath(f"{parent}/{name}", folder) for parent, _, names in os.walk(folder) for name in names
    ]


def _shelve(call: Call, name: str, files: Mapping[str, str]) -> None:
    if _BAD_NAME.search(name):
        raise LazyCIError(f"'{name}' cannot be the name of an artifact", call.step.location)
    shelf, job = _shelf(call), call.state.job
    folder = shelf.folder / name
    with shelf.lock:
        earlier = shelf.artifacts.get(name)
        is_rerun = earlier and earlier.maker is not job and earlier.maker.task.node.id == job.task.node.id
        if inputs.flag(call, "overwrite"):
            remove(folder)
        elif earlier and not is_rerun and inputs.version(call) >= (4, 0):
            message = f"{earlier.maker.task.node.id} has uploaded an artifact named {name} already"
            raise LazyCIError(message, call.step.location, "give each its own name, or set overwrite")
        for path, source in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / path)  # as on GitHub, a file loses its mode
        artifact = shelf.artifacts[name] = Artifact(str(next(shelf.ids)), folder, job)
    call.log.line(f"uploaded {name}: {len(files)} file{'' if len(files) == 1 else 's'} in {folder}")
    call.state.artifacts[name] = str(folder)
    call.outputs.update({"artifact-id": artifact.id, "artifact-url": folder.as_uri()})
