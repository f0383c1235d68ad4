"""upload-artifact and download-artifact. Artifacts are folders beside the logs of the run."""

from __future__ import annotations

import os
import re
import shutil
import threading
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError, did_you_mean
from lazyci.execution.job import Job
from lazyci.execution.workspace import copy_files, remove
from lazyci.expressions import hash_workspace_files
from lazyci.github.read.effects import Download
from lazyci.github.run.builtin import inputs
from lazyci.github.run.call import StepCall

_BAD_NAME = re.compile(r'["<>:|*?\r\n\\/\0]|^\.{1,2}$')


class Artifact(NamedTuple):
    """An artifact that a job has uploaded."""

    id: str
    folder: Path
    maker: Job
    archived: bool = True  # on GitHub it would be a zip of the files


class ArtifactStore:
    """The artifacts of one workflow in one run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.artifacts: dict[str, Artifact] = {}
        self.lock = threading.Lock()
        self.ids = count(1)

    @classmethod
    def of(cls, job: Job, workflow: str) -> ArtifactStore:
        return job.site.shared(
            f"artifacts of {workflow}", lambda: cls(job.site.logs / "artifacts" / workflow)
        )


def upload(call: StepCall) -> None:
    name = inputs.text(call, "name", "artifact")
    archived = inputs.flag(call, "archive", True)
    if archived and _is_left_out(call, name):
        return
    path = inputs.required(call, "path")
    if files := _files_to_upload(call):
        if not archived:
            if len(files) > 1:
                message = f"with 'archive: false' the path must be one file, and {len(files)} match"
                raise LazyCIError(message, call.step.location)
            (source,) = files.values()
            files = {(name := os.path.basename(source)): source}
        _keep(call, name, files, archived)
        return
    message, rule = (
        f"no files match {', '.join(path.split())}",
        inputs.text(call, "if-no-files-found", "warn"),
    )
    if rule == "error":
        raise LazyCIError(message, call.step.location)
    if rule == "warn":
        call.warn(f"{message}, so the artifact {name} is not made")


def download(call: StepCall) -> None:
    if inputs.text(call, "run-id") not in ("", call.state.github["run_id"]) and inputs.text(
        call, "github-token"
    ):
        raise CannotRunHere("it downloads an artifact of another run on GitHub", call.step.location)
    if inputs.text(call, "name") and inputs.text(call, "artifact-ids"):
        raise LazyCIError("'name' and 'artifact-ids' cannot be used together", call.step.location)
    name, target = inputs.text(call, "name"), inputs.reachable(call, inputs.text(call, "path"))
    store = _store(call)
    with store.lock:
        chosen = _chosen(call, store, Download(name, inputs.text(call, "pattern")))
        flat = (
            name
            or inputs.flag(call, "merge-multiple")
            or (len(chosen) == 1 and inputs.version(call) >= (5, 0))
        )
        for each, artifact in chosen.items():
            (folder := target if flat else target / each).mkdir(parents=True, exist_ok=True)
            _unpack(artifact, folder, as_it_is=inputs.flag(call, "skip-decompress"))
    call.log.line(f"downloaded {', '.join(chosen) or 'no artifact'}")
    call.outputs["download-path"] = str(target)


def merge(call: StepCall) -> None:
    name, store = inputs.text(call, "name", "merged-artifacts"), _store(call)
    with store.lock:
        chosen = _chosen(call, store, Download("", inputs.text(call, "pattern")))
    if not chosen:
        raise LazyCIError("there is no artifact to merge", call.step.location)
    apart = inputs.flag(call, "separate-directories")
    files = {
        f"{each}/{path}" if apart else path: f"{artifact.folder}/{path}"
        for each, artifact in chosen.items()
        for path in _listing(artifact.folder)
        if _keeps_hidden_files(call) or "/." not in f"/{path}"
    }
    _keep(call, name, files)
    if inputs.flag(call, "delete-merged"):
        with store.lock:
            for each in chosen.keys() - {name}:
                store.artifacts.pop(each, None)


def _store(call: StepCall) -> ArtifactStore:
    return ArtifactStore.of(call.state.job, call.state.cell.workflow_run.name)


def _is_left_out(call: StepCall, name: str) -> bool:
    if name not in call.state.work.dispensable or name in call.state.job.fields:
        return False
    call.log.line(f"left out: nothing that is demanded reads the artifact {name}")
    call.state.report("left_out", name)
    return True


def _chosen(call: StepCall, store: ArtifactStore, wanted: Download) -> dict[str, Artifact]:
    ids = inputs.text(call, "artifact-ids").replace(",", " ").split()
    chosen = {
        name: artifact
        for name, artifact in sorted(store.artifacts.items())
        if wanted.takes(name) and (not ids or artifact.id in ids)
    }
    if not chosen and (wanted.name or ids):
        missing = wanted.name or ", ".join(ids)
        hint = did_you_mean(missing, store.artifacts)
        raise LazyCIError(f"no job has uploaded the artifact {missing}", call.step.location, hint)
    return chosen


def _files_to_upload(call: StepCall) -> dict[str, str]:
    """Each file by its path in the artifact, which starts where the patterns stop having all in common."""
    glob = inputs.patterns(call, "path")
    starts = [str(inputs.reachable(call, start)) for start in glob.search_paths]
    files = list(filter(os.path.isfile, glob.paths(hidden=_keeps_hidden_files(call))))
    if sum(map(os.path.isfile, glob.paths())) > len(files):
        call.log.line("hidden files are left out, as on GitHub: set include-hidden-files to keep them")
    if not files:
        return {}
    root = os.path.dirname(files[0]) if files == starts and not starts[1:] else os.path.commonpath(starts)
    return {os.path.relpath(file, root): file for file in files}


def _keeps_hidden_files(call: StepCall) -> bool:
    version = inputs.version(call)
    return inputs.flag(call, "include-hidden-files", default=version < (3, 2) or (4, 0) <= version < (4, 4))


def _unpack(artifact: Artifact, folder: Path, as_it_is: bool) -> None:
    files = _listing(artifact.folder)
    if artifact.archived and as_it_is:
        shutil.make_archive(str(folder / artifact.folder.name), "zip", artifact.folder)
    elif not (artifact.archived or as_it_is) and files[0].lower().endswith(".zip"):
        shutil.unpack_archive(artifact.folder / files[0], folder, "zip")
    else:
        copy_files(artifact.folder, folder, files)


def _listing(folder: Path) -> list[str]:
    return [
        os.path.relpath(f"{parent}/{name}", folder) for parent, _, names in os.walk(folder) for name in names
    ]


def _keep(call: StepCall, name: str, files: Mapping[str, str], archived: bool = True) -> None:
    if _BAD_NAME.search(name):
        raise LazyCIError(f"'{name}' cannot be the name of an artifact", call.step.location)
    store, job = _store(call), call.state.job
    folder = store.folder / name
    with store.lock:
        earlier = store.artifacts.get(name)
        is_rerun = earlier and earlier.maker is not job and earlier.maker.task.node.id == job.task.node.id
        if inputs.flag(call, "overwrite"):
            remove(folder)
        elif earlier and not is_rerun and inputs.version(call) >= (4, 0):
            message = f"{earlier.maker.task.node.id} has uploaded an artifact named {name} already"
            raise LazyCIError(message, call.step.location, "give each its own name, or set overwrite")
        for path, source in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / path)  # as on GitHub, a file loses its mode
        artifact = store.artifacts[name] = Artifact(str(next(store.ids)), folder, job, archived)
    call.log.line(f"uploaded {name}: {len(files)} file{'' if len(files) == 1 else 's'} in {folder}")
    call.state.artifacts[name] = str(folder)
    call.outputs.update({"artifact-id": artifact.id, "artifact-url": folder.as_uri()})
    if call.step.id:  # else nothing can read it
        call.outputs["artifact-digest"] = hash_workspace_files(folder, ["."])
