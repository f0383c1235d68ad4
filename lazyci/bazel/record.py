"""Recording a full build: its action graph, its target graph, and how long each action took."""

from __future__ import annotations

import gzip
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import mkdtemp

from lazyci.bazel.client import (
    NO_TESTS,
    TESTS_FAILED,
    Bazel,
    BazelFailed,
    expression_for,
    loading_flags,
    pattern_file_flag,
)
from lazyci.bazel.read.labels import TargetPattern, split
from lazyci.bazel.read.prices import PROFILE_FLAGS
from lazyci.bazel.read.recording import LISTING, MANIFEST, SCHEMA
from lazyci.bazel.read.selection import requested
from lazyci.bazel.read.targets import Target, targets_of_xml
from lazyci.core.errors import CannotRunHere, LazyCIError, Location
from lazyci.execution.scratch import remove_tree
from lazyci.project.text import decode_text, read_data

OLDEST = 4
_ACTIONS, _QUERY, _PROFILE = "aquery.json", "query.xml", "profile.json.gz"
# An action that a cache serves has no duration worth recording.
_COLD = ("--disk_cache=", "--noremote_accept_cached", "--nocache_test_results")
_KEEP_LINKS = "--experimental_convenience_symlinks=ignore"  # bazel-bin stays with the user's output base
_TEST_ONLY = re.compile(
    r"--(?:no)?(?:test_(?:output|summary|verbose_timeout_warnings)|flaky_test_attempts|verbose_test_summary)"
)
_SECRET_FLAG = re.compile(r"--\w*(?:header|env|token|password|secret|key)\w*")
_LOGIN = re.compile(r"(?<=://)[^/@]*(?=@)")


def record(bazel: Bazel, patterns: Sequence[TargetPattern], flags: Sequence[str], folder: Path) -> list[str]:
    """Write a recording into `folder`, and return the warnings."""
    _check_destination(folder)
    with _scratch() as scratch:
        version = _info(bazel, "release", flags, scratch).removeprefix("release ")
        used = flags_for(version, flags)
        query = partial(bazel.query, f"deps({expression_for(patterns)})", output=scratch / _QUERY)
        try:
            query(*used["query"])
        except BazelFailed:  # as on another platform's repository; the build itself stays strict
            used["query"].append("--keep_going")
            query(*used["query"])
        targets = {target.label: target for target in targets_of_xml(_text(scratch / _QUERY), _QUERY)}
        rules = [targets[label] for label in requested(patterns, targets) if targets[label].is_rule]
        if not rules:
            raise LazyCIError(f"no target matches {' '.join(map(str, patterns))}")
        code = _build_cold(bazel, list(_around_links(patterns, targets)), used, scratch)
        places = {
            scratch: "%scratch%",
            Path(_info(bazel, "output_base", flags, scratch)): "%output_base%",
            bazel.workspace.root: "%workspace%",
        }
        files = {name: _portable(read_data(scratch / name), places) for name in (_ACTIONS, _QUERY, _PROFILE)}
    manifest = {
        "schema": SCHEMA,
        "bazel": version,
        "patterns": [str(pattern) for pattern in patterns],
        "flags": {command: without_secrets(words) for command, words in used.items()},
    }
    files[_PROFILE] = gzip.compress(files[_PROFILE], mtime=0)
    files[LISTING] = "".join(f"{rule.kind} rule {rule.label}\n" for rule in rules).encode()
    files[MANIFEST] = (json.dumps(manifest, indent=2) + "\n").encode()
    _store(files, folder)
    return ["some tests failed; their durations are recorded as they were"] if code == TESTS_FAILED else []


def _info(bazel: Bazel, key: str, flags: Sequence[str], scratch: Path) -> str:
    bazel.ask("info", *loading_flags(flags), key, output=scratch / key)
    return _text(scratch / key).strip()


def _text(path: Path) -> str:
    return decode_text(read_data(path), path.name)


def _build_cold(
    bazel: Bazel, patterns: Sequence[TargetPattern], flags: Mapping[str, Sequence[str]], scratch: Path
) -> int:
    """Every action must run to be timed. An empty output base gets that without cleaning the user's."""
    cold = bazel.with_output_base(scratch / "output")
    try:
        cold.ask("aquery", *flags["aquery"], f"deps({expression_for(patterns)})", output=scratch / _ACTIONS)
        listed = pattern_file_flag(patterns, scratch)
        code = cold.call("test", *flags["test"], f"--profile={scratch / _PROFILE}", listed)
        if code not in (0, TESTS_FAILED, NO_TESTS):
            hint = "a recording needs a build that succeeds: mend it, or leave targets out with --exclude"
            raise BazelFailed(f"bazel test ended with exit code {code}", hint=hint)
        return code
    finally:
        cold.call("shutdown")


def _around_links(
    patterns: Sequence[TargetPattern], targets: Mapping[str, Target]
) -> Iterator[TargetPattern]:
    """From another output base, //... would follow bazel-bin and its like, so it is spelled by folder."""
    own = (split(label)[1] for label, target in targets.items() if label.startswith("//") and target.is_rule)
    folders = sorted({package.partition("/")[0] for package in own})
    for pattern in patterns:
        if pattern.recursive and not (pattern.package or pattern.repository):
            yield from (pattern._replace(package=folder, recursive=bool(folder)) for folder in folders)
        else:
            yield pattern


def flags_for(version: str, flags: Sequence[str]) -> dict[str, list[str]]:
    """The flags of each command. A build that names no version gets those that all versions take."""
    match = re.match(r"(\d+)\.", version)
    major = int(match[1]) if match else OLDEST
    if major < OLDEST:
        raise CannotRunHere(f"Bazel {version} is too old: lazyci needs {OLDEST} or later")
    # With Bzlmod, query would print apparent repository names, and aquery canonical ones.
    labels = ["--consistent_labels"] if major >= 7 else []
    building = [flag for previous, flag in pairwise(["", *flags]) if not _is_test_only(previous, flag)]
    return {
        "query": ["--output=xml", *labels, *loading_flags(flags)],
        "test": [*flags, *_COLD, *PROFILE_FLAGS, _KEEP_LINKS],
        "aquery": [
            *building,
            *_COLD,  # the same options as the build, so that both have one analysis
            "--output=jsonproto",
            "--include_artifacts",
            "--noinclude_commandline",
            *labels,
            _KEEP_LINKS,
        ],
    }


def _is_test_only(previous: str, flag: str) -> bool:
    return bool(_TEST_ONLY.match(flag) or (_TEST_ONLY.fullmatch(previous) and not flag.startswith("-")))


def without_secrets(flags: Sequence[str]) -> list[str]:
    """Recordings get shared, and headers, variables and addresses can hold credentials."""
    shown = []
    for previous, flag in pairwise(["", *flags]):
        name, equals, _ = flag.partition("=")
        if _SECRET_FLAG.fullmatch(previous) and not flag.startswith("-"):
            shown.append("***")
        else:
            shown.append(
                f"{name}=***" if equals and _SECRET_FLAG.fullmatch(name) else _LOGIN.sub("***", flag)
            )
    return shown


@contextmanager
def _scratch() -> Iterator[Path]:
    folder = Path(mkdtemp(prefix="lazyci-record-")).resolve()
    try:
        yield folder
    finally:
        remove_tree(folder)


def _portable(data: bytes, places: Mapping[Path, str]) -> bytes:
    for path, name in places.items():
        # Only a whole absolute path: a workspace at /app must not match the label //app.
        whole = rb"(?<![\w/.%-])" + re.escape(os.fsencode(path)) + rb"(?![\w.-])"
        data = re.sub(whole, name.encode(), data) if os.fsencode(path) in data else data
    return data


def _check_destination(folder: Path) -> None:
    """Before the build, which may take hours."""
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise LazyCIError("this folder cannot be written", Location(str(folder)))


def _store(files: Mapping[str, bytes], folder: Path) -> None:
    """An earlier recording is replaced only once all of the new one is on the disk."""
    try:
        for name, data in files.items():
            (folder / f".{name}.part").write_bytes(data)
        for name in files:
            (folder / f".{name}.part").replace(folder / name)
    finally:
        for name in files:
            (folder / f".{name}.part").unlink(missing_ok=True)
