"""What the expressions of a lazyci.yaml can read."""

from __future__ import annotations

import json
import os
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from lazyci.core.errors import LazyCIError, Location
from lazyci.core.joins import makers_of, values_of
from lazyci.core.node import Node
from lazyci.core.task import Upstream
from lazyci.expressions import Contexts, Functions, Lazy, Template, Unknown, hash_files, to_text
from lazyci.native.shell.script import Variables
from lazyci.readers.pipeline import LoadOptions

WORDS_WORST_FIRST = ("failure", "cancelled", "success", "skipped")


def request_contexts(load_options: LoadOptions) -> dict[str, Any]:
    """The contexts that all jobs share. A secret that was not given is read from the environment."""
    return {
        "github": _github(load_options),
        "inputs": load_options.inputs,
        "vars": load_options.variables,
        "secrets": ChainMap(dict(load_options.secrets), os.environ),
        "runner": {"os": {"Darwin": "macOS"}.get(system := os.uname().sysname, system)},
    }


def job_contexts(
    load_options: LoadOptions, matrix: Mapping[str, Any], env: Variables, upstream: Upstream, **more: Any
) -> dict[str, Any]:
    contexts = {**request_contexts(load_options), "matrix": matrix, "needs": needs_context(upstream), **more}
    return with_env({**contexts, "env": os.environ}, env, file_functions(load_options.root))


def with_env(contexts: Contexts, env: Variables, functions: Functions) -> dict[str, Any]:
    """The contexts with further variables, each of which can read those before it."""
    extended = dict(contexts)
    for name, text in env:
        outer = extended["env"]
        makers = {key: partial(outer.__getitem__, key) for key in outer}
        makers[name] = partial(Template(text).render, extended, functions)
        extended = {**extended, "env": Lazy(makers)}
    return extended


def file_functions(root: Path) -> dict[str, Callable[..., Any]]:
    return {"hashFiles": lambda *patterns: hash_files(root, patterns)}


def status_functions(failed: Callable[[], bool], skipped: Callable[[], bool] = bool) -> Functions:
    return {
        "always": lambda: True,
        "cancelled": lambda: False,  # after an interrupt nothing starts
        "failure": failed,
        "success": lambda: not (failed() or skipped()),
    }


def guard_functions(upstream: Upstream, root: Path) -> Functions:
    def failed() -> bool:
        if not (upstream.failed or upstream.complete):
            raise Unknown
        return upstream.failed

    def skipped() -> bool:
        return any(upstream.results[e.producer].word == "skipped" for e in upstream.needs if not e.optional)

    def files(*patterns: str) -> Any:
        if not upstream.complete:  # a need may still write them
            raise Unknown
        return file_functions(root)["hashFiles"](*patterns)

    return {**status_functions(failed, skipped), "hashFiles": files}


def needs_context(upstream: Upstream) -> Mapping[str, Any]:
    """Each need under the name that its author wrote: the cells of a matrix count as one job."""
    members: dict[str, dict[str, Node]] = {}
    for node in (upstream.nodes[edge.producer] for edge in upstream.needs):
        if name := node.description if node.virtual else node.job:
            members.setdefault(name, {})[node.id] = node
    return {
        name: Lazy({part: partial(read, nodes.values(), upstream) for part, read in _NEED_PARTS.items()})
        for name, nodes in members.items()
    }


def _result(nodes: Iterable[Node], upstream: Upstream) -> str:
    words = {result.word if (result := upstream.results.get(node.id)) else None for node in nodes}
    if None in words:
        raise Unknown
    return next(word for word in WORDS_WORST_FIRST if word in words)


def _outputs(nodes: Iterable[Node], upstream: Upstream) -> dict[str, str]:
    results = upstream.results
    if any(node.id not in results or results[node.id].outcome.values is None for node in nodes):
        raise Unknown
    makers = [maker for node in nodes for maker in makers_of(node, results, upstream.nodes)]
    return {name: to_text(value) for name, value in values_of(makers, results).items()}


_NEED_PARTS: dict[str, Callable[[Iterable[Node], Upstream], Any]] = {"result": _result, "outputs": _outputs}


def _github(load_options: LoadOptions) -> Mapping[str, Any]:
    """The event and the commit, under GitHub's names. On GitHub itself they are GitHub's."""

    def given(name: str, otherwise: Callable[[], str] = str) -> Callable[[], str]:
        return lambda: os.environ.get(f"GITHUB_{name.upper()}") or otherwise()

    def git(part: str) -> str:
        return _checkout(load_options.root)[part]

    return Lazy(
        {
            "event_name": lambda: load_options.event or given("event_name")() or "push",
            "event": lambda: _payload(load_options.event_file or os.environ.get("GITHUB_EVENT_PATH")),
            "workspace": lambda: str(load_options.root),
            **{name: given(name, partial(git, name)) for name in ("sha", "ref", "ref_name")},
            **{name: given(name) for name in ("head_ref", "base_ref", "actor", "repository")},
        }
    )


def _checkout(root: Path) -> dict[str, str]:
    from lazyci.project.repository import Repository

    repository = Repository(root)
    name = repository.branch or repository.tag or ""
    ref = name and f"refs/{'heads' if repository.branch else 'tags'}/{name}"
    return {"sha": repository.sha or "", "ref": ref, "ref_name": name}


def _payload(path: Path | str | None) -> Any:
    from lazyci.project.text import read_text

    try:
        return json.loads(read_text(Path(path))) if path else {}
    except json.JSONDecodeError as error:
        raise LazyCIError(f"the event is not JSON: {error.msg}", Location(str(path), error.lineno)) from None
