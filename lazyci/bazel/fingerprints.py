"""A checkout's graph in the form that is stored and compared, and the differences between two."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from hashlib import file_digest, sha256
from pathlib import Path
from typing import NamedTuple

from lazyci import limits
from lazyci.bazel.graph import TargetGraph
from lazyci.bazel.implementations import Implementations
from lazyci.bazel.query import Question
from lazyci.bazel.read.labels import split
from lazyci.bazel.read.selection import requested
from lazyci.bazel.read.targets import SOURCE, Target
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.bazel.starlark import calls, dump
from lazyci.bazel.toolchains import configuring
from lazyci.store.files import digest

_LARGEST_REWRITTEN = 4 * limits.MIB  # a generated file that holds absolute paths is small


class Fingerprint(NamedTuple):
    """What is compared of one target. Two that are equal build alike if their inputs do."""

    kind: str
    attributes: str
    implementation: str = ""  # of a rule
    content: str = ""  # of a file in another repository; git tells of the workspace's own


class Fingerprints(NamedTuple):
    """The fingerprints of all targets of one checkout, in the form that is stored for a base."""

    targets: Mapping[str, Fingerprint]
    requested: Sequence[str]
    configuring: Mapping[str, str]  # the targets that can affect any other, each with what it is
    registrations: str

    def encoded(self) -> bytes:
        return json.dumps(self).encode()

    @classmethod
    def decoded(cls, data: bytes) -> Fingerprints:
        targets, *rest = json.loads(data)
        return cls({label: Fingerprint(*row) for label, row in targets.items()}, *rest)


def fingerprints(
    graph: TargetGraph, code: Implementations, settings: WorkspaceSettings, question: Question
) -> Fingerprints:
    definitions, found = graph.definitions.by_label, {}
    for (repository, package), labels in graph.packages.items():
        tree = None if repository else code.build_file(package).tree
        # Query output lacks some of the defaults that package() sets.
        defaults = [dump(call) for call in calls(tree, "package")] if tree else []
        for label in labels:
            target, definition = graph.targets[label], definitions.get(label)
            attributes, hashed = definition or ("", "")
            if target.is_rule:
                attributes = digest(repr([attributes, defaults, sorted(graph.resolved.get(label, ()))]))[:32]
                found[label] = Fingerprint(target.kind, attributes, _implementation(target, hashed, code))
            elif repository and target.kind == SOURCE and question.repositories:
                found[label] = Fingerprint(target.kind, attributes, content=_content(label, graph))
            else:
                found[label] = Fingerprint(target.kind, attributes)
    wanted = requested(question.patterns, graph.targets)
    return Fingerprints(found, wanted, configuring(graph.targets, settings), digest(settings.registrations))


def _implementation(rule: Target, bazels_hash: str, code: Implementations) -> str:
    found = code.of_rule(rule)
    return bazels_hash if found is None else found.digest[:32] + ("" if found.whole else bazels_hash)


def _content(label: str, graph: TargetGraph) -> str:
    repository, package, name = split(label)
    root = graph.repositories.get(repository)
    if root is None:  # only a BUILD or .bzl file that nothing takes as an input can lack a location
        return ""
    path = root / package / name
    hashed = sha256()
    for file in _files_below(path) if path.is_dir() else [path]:
        hashed.update(os.fsencode(file.relative_to(path)) + _file_digest(file, graph))
    return hashed.hexdigest()[:32]


def _files_below(top: Path) -> Iterator[Path]:
    seen = set()
    for folder, children, names in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        children[:] = () if real in seen else sorted(children)
        seen.add(real)
        yield from (Path(folder, name) for name in sorted(names))


def _file_digest(path: Path, graph: TargetGraph) -> bytes:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return b"missing"
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        large = status.st_size > _LARGEST_REWRITTEN
        content = file_digest(file, "sha256") if large else sha256(graph.portable(file.read()))
    return content.digest() + (b"x" if status.st_mode & 0o100 else b"-")


def differences(
    old: Fingerprints, new: Fingerprints, repositories: bool, graph: TargetGraph
) -> dict[str, str]:
    """Each target that is not as it was, with how. Dependants are not followed."""
    causes = {
        label: f"{label} was deleted" for label in old.targets.keys() - new.targets.keys() if label[0] == "/"
    }
    for label, now in new.targets.items():
        before = old.targets.get(label)
        if before == now or not (repositories or _can_differ(label, before, graph)):
            continue
        if before is None:
            causes[label] = f"{label} is new"
        elif before.content != now.content:
            causes[label] = f"{label} changed"
        elif before.kind == now.kind and before.implementation != now.implementation:
            causes[label] = f"the implementation of {now.kind} changed"
        else:
            causes[label] = f"the definition of {label} changed"
    for label in set(new.requested) - set(old.requested):
        causes.setdefault(label, f"{label} was not asked for before")
    return causes


def _can_differ(label: str, before: Fingerprint | None, graph: TargetGraph) -> bool:
    """Where the repositories are the same, only the workspace's own .bzl files can change their targets."""
    place = split(label)[:2]
    if not place[0]:
        return True
    loads = graph.loads.get(place)
    return before is not None and (graph.is_configured if loads is None else any(f[0] == "/" for f in loads))
