"""The requests of a Bazel study, and the kind of product that each asks for."""

from __future__ import annotations

import re
from pathlib import Path

from lazyci.bazel.read.labels import normalized, split
from lazyci.bazel.read.recording import Recording
from lazyci.bazel.read.targets import Target
from lazyci.core.errors import LazyCIError, Location, Problem, raise_problems
from lazyci.core.goal import AllOutputs
from lazyci.core.node import Edge
from lazyci.project.text import read_text
from lazyci.study.permission import StudyRequest

TEST, DOCS, CODE, PACKAGE, MIXED = KINDS = (
    "test",
    "docs",
    "library or binary",
    "distribution package",
    "several targets",
)
MOST_PROBLEMS = 20
_DOCS_WORDS = {"doc", "docs", "documentation", "stardoc", "javadoc", "sphinx", "doxygen", "manpage"}
_PACKAGE_WORDS = {"pkg", "tar", "zip", "deb", "rpm", "wheel", "oci", "container", "npm"}
_PACKAGE_NAMES = {"dist", "distribution", "release", "archive", "tar", "tarball", "zip"}


def kind_of(target: Target) -> str:
    """By the rule's class. Where that says nothing, as for a genrule, by the words of its label."""
    if target.is_test or target.kind == "test_suite":
        return TEST
    words, packaging = _words(target.kind), _PACKAGE_WORDS
    if target.kind in ("genrule", "filegroup", ""):
        words, packaging = _words(" ".join(split(target.label)[1:])), _PACKAGE_NAMES
    if not target.kind and target.label.endswith("_test"):
        return TEST
    return DOCS if words & _DOCS_WORDS else PACKAGE if words & packaging else CODE


def _words(text: str) -> set[str]:
    return set(re.findall("[a-z]+", text.lower()))


def each_target(recording: Recording) -> list[StudyRequest]:
    """One request for each recorded target that owns work."""
    labels = [label for label in recording.listed if recording.owns_work(label)]
    if not labels:
        raise LazyCIError("none of the listed targets is in the graph", Location(recording.name))
    return [_request(label, recording.owned[label], kind_of(recording.targets[label])) for label in labels]


def logged_requests(recording: Recording, log: Path) -> list[StudyRequest]:
    """One request a line: patterns, or a whole Bazel command, of which only the patterns count."""
    requests, problems = [], []
    for number, line in enumerate(read_text("/dev/stdin" if str(log) == "-" else log).split("\n"), 1):
        words = re.sub(r"(?:^|\s)#.*", "", line).replace(",", " ").split()
        if words:
            try:
                requests.append(_logged(recording, [word.strip("\"'") for word in words]))
            except LazyCIError as error:
                problems.append(
                    Problem(error.problems[0].message, Location(str(log), number), error.problems[0].hint)
                )
        if len(problems) == MOST_PROBLEMS:
            break
    raise_problems(problems)
    if not requests:
        raise LazyCIError("the log holds no request", Location(str(log)))
    return requests


def _logged(recording: Recording, words: list[str]) -> StudyRequest:
    if words[0] in ("bazel", "bazelisk", "build", "test", "run", "coverage"):
        words = [word for word in words if word.removeprefix("-").startswith(("//", "@", ":", "..."))]
    text = " ".join(words)
    nodes = recording.resolve(text)
    if nodes is None:
        raise LazyCIError("this line is not a list of target patterns", hint="write //pkg:name or //pkg/...")
    target = recording.targets.get(normalized(text))
    return _request(text, nodes, kind_of(target) if target else MIXED)


def _request(name: str, nodes: list[str], kind: str) -> StudyRequest:
    return StudyRequest(name, AllOutputs(map(Edge, nodes)), kind)
