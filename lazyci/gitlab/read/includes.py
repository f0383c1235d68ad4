"""The first step of resolution: one mapping from a file and all that it includes."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.gitlab.read.context import PipelineContext
from lazyci.gitlab.read.expansion import expand
from lazyci.gitlab.read.inheritance import flattened, merged, resolve_references
from lazyci.gitlab.read.inputs import Interpolation, bind_inputs
from lazyci.gitlab.read.rules import Rules
from lazyci.gitlab.read.sources import (
    CommitTree,
    FileTree,
    IncludeSources,
    inside_project,
    without_credentials,
)
from lazyci.project.text import decode_text
from lazyci.yamlfile import YamlMap, parse_documents, plain

_KINDS = ("local", "remote", "project", "template", "component", "artifact")
_KEYS = (*_KINDS, "file", "ref", "job", "rules", "inputs", "with", "integrity", "cache")
_HINTS = {
    "template": "LAZYCI_GITLAB_TEMPLATES can name a folder that holds GitLab's templates",
    "project": "git fetches it from the server of the remote `origin`, or from CI_SERVER_URL",
}
_COMPONENT = re.compile(r"(?P<host>[^/]*)/(?P<project>.+)/(?P<name>[^/@]+)@(?P<version>.+)")


class IncludedFile(NamedTuple):
    """One file of a pipeline, with the place where its own includes are looked for."""

    name: str
    content: bytes | str
    tree: FileTree | None  # where its own `local` includes are; a file from the web has none
    component: Mapping[str, str] | None = None


class Includes:
    """Reads a file and all that it includes into one mapping."""

    def __init__(
        self, context: PipelineContext, sources: IncludeSources, artifacts: Mapping[str, FileTree]
    ) -> None:
        """`artifacts` holds, by job, the files from which a child pipeline may be generated."""
        self._context = context
        self._check = context.check
        self._sources = sources
        self._artifacts = artifacts
        self._values = context.for_includes()
        self._chain: list[tuple[str, Any]] = []
        self._count = 0

    def read(self, file: IncludedFile, inputs: Mapping[str, Any], used_at: Location) -> YamlMap:
        """A file's configuration, with its inputs filled in, laid over what it includes."""
        identity = (file.name, plain(dict(inputs)))
        if identity in self._chain:
            names = [name for name, _ in self._chain[self._chain.index(identity) :]]
            raise LazyCIError(f"files include one another: {' -> '.join([*names, file.name])}", used_at)
        body = self._body(file, inputs, used_at)
        if "include" not in body:
            return body
        self._chain.append(identity)
        entries = resolve_references(body, "include")
        config = merged(self.read_all(entries, body.value_location("include"), file.tree), body)
        self._chain.pop()
        del config["include"]
        return config

    def read_all(self, entries: Any, place: Location, tree: FileTree | None) -> YamlMap:
        """The value of an `include` key. A later file overrides an earlier one."""
        config = YamlMap(place)
        for entry, entry_place in flattened(entries, place).located():
            include = self._as_mapping(entry, entry_place)
            inputs = self._check.mapping(include, "with" if "with" in include else "inputs")
            for file in self._files(include, tree):
                self._count += 1
                if self._count > limits.GITLAB_INCLUDES:
                    message = f"more than the limit of {limits.GITLAB_INCLUDES} files are included"
                    raise LazyCIError(message, entry_place)
                config = merged(config, self.read(file, inputs, entry_place))
        return config

    def _body(self, file: IncludedFile, inputs: Mapping[str, Any], used_at: Location) -> YamlMap:
        text = file.content if isinstance(file.content, str) else decode_text(file.content, file.name)
        duplicates: list[Problem] = []
        documents = parse_documents(text, file.name, gitlab=True, duplicates=duplicates)
        self._check.warnings += (problem._replace(hint="the last one counts") for problem in duplicates)
        start = Location(file.name, 1, 1)
        parts = [
            self._check.as_mapping(part, start, "a pipeline file") for part in documents if part is not None
        ]
        header = parts.pop(0) if len(documents) > 1 and parts and "spec" in parts[0] else None
        if len(parts) > 1:
            raise LazyCIError("only a `spec:` header may come before '---'", parts[1].location)
        body = parts[0] if parts else YamlMap(start)
        if header is None:
            if inputs:
                self._check.error(f"{file.name} is given inputs, but has no `spec:` header", used_at)
            return body
        values = bind_inputs(self._spec(header, file.tree), inputs, used_at, self._check)
        self._check.finish()
        scopes = {"inputs": values, "component": file.component or {}}
        filled: YamlMap = Interpolation(scopes, self._values).apply(body, start)
        return filled

    def _spec(self, header: YamlMap, tree: FileTree | None) -> YamlMap:
        spec = self._check.mapping(header, "spec")
        if "include" not in spec:
            return spec
        return merged(self.read_all(spec["include"], spec.value_location("include"), tree), spec)

    def _as_mapping(self, entry: Any, place: Location) -> YamlMap:
        if not isinstance(entry, str):
            return self._check.as_mapping(entry, place, "an include")
        include = YamlMap(place)
        include["remote" if re.match(r"https?://", expand(entry, self._values)) else "local"] = entry
        return include

    def _files(self, include: YamlMap, tree: FileTree | None) -> list[IncludedFile]:
        check = self._check
        check.keys(include, _KEYS, "an include")
        kinds = [kind for kind in _KINDS if kind in include]
        if len(kinds) != 1:
            check.error(f"an include needs exactly one of {', '.join(_KINDS[:-1])}", include.location)
            return []
        if include.get("rules") is not None:
            rules = Rules(self._context, self._sources, tree or self._sources.work_tree)
            if rules.choose(include, {}).excluded:
                return []
        written = check.text(include, kinds[0])
        try:
            return list(self._fetch(kinds[0], expand(written, self._values), include, tree))
        except LazyCIError as error:
            if error.problems[0].location:
                raise
            unknown = "$" in expand(written, self._values, keep_unknown=True)
            hint = (
                "`include` sees only predefined variables, and those of --var"
                if unknown
                else _HINTS.get(kinds[0])
            )
            check.error(f"cannot include {kinds[0]} '{written}': {error}", include.location, hint)
            return []

    def _fetch(
        self, kind: str, target: str, include: YamlMap, tree: FileTree | None
    ) -> Iterator[IncludedFile]:
        check, sources = self._check, self._sources
        if kind == "remote":
            content = sources.download(target)
            _verify(content, check.text(include, "integrity"))
            yield IncludedFile(without_credentials(target), content, None)
        elif kind == "template":
            yield IncludedFile(target, sources.template(target), None)
        elif kind == "component":
            yield self._component(target)
        elif kind == "project":
            if check.require(include, "file", "an include from a project"):
                project = sources.project(target, expand(check.text(include, "ref", "HEAD"), self._values))
                for path in check.texts(include, "file"):
                    yield from self._matching(expand(path, self._values), project, include)
        elif kind == "artifact":
            artifacts = self._artifacts.get(check.text(include, "job"))
            if artifacts is None:
                raise LazyCIError("only a `trigger` can include an artifact, and it must name the `job`")
            yield IncludedFile(target, artifacts.read(inside_project(target)), tree)
        elif tree is None:
            raise LazyCIError("a file from the web has no project in which to look")
        else:
            yield from self._matching(target, tree, include)

    def _matching(self, pattern: str, tree: FileTree, include: YamlMap) -> Iterator[IncludedFile]:
        paths = [inside_project(pattern)]
        if "*" in pattern:
            # Here `**` is any text, so `ci/**.yml` takes all of ci, and `ci/**/*.yml` only its subfolders.
            regex = re.compile(re.escape(paths[0]).replace(r"\*\*", ".*").replace(r"\*", "[^/]*"))
            paths = sorted(filter(regex.fullmatch, tree.files))
            if not paths:
                self._check.warn(f"no file matches the include '{pattern}'", include.location)
        if tree is self._sources.work_tree:
            self._context.included.extend(self._context.repository.root / path for path in paths)
        return (IncludedFile(tree.name(path), tree.read(path), tree) for path in paths)

    def _component(self, address: str) -> IncludedFile:
        parts = _COMPONENT.fullmatch(address)
        if not parts:
            raise LazyCIError("a component is written HOST/PROJECT/NAME@VERSION")
        name, version = parts["name"], parts["version"]
        tree = self._sources.project(parts["project"], version, parts["host"])
        files = tree.files
        path = next(
            (p for p in (f"templates/{name}.yml", f"templates/{name}/template.yml") if p in files), None
        )
        if path is None:
            raise LazyCIError(f"the project has no templates/{name}.yml")
        sha, release = (tree.sha, tree.reference) if isinstance(tree, CommitTree) else (version, version)
        facts = {"name": name, "reference": version, "version": release, "sha": sha}
        return IncludedFile(tree.name(path), tree.read(path), tree, facts)


def _verify(content: bytes, integrity: str) -> None:
    actual = "sha256-" + base64.b64encode(hashlib.sha256(content).digest()).decode()
    if integrity and integrity != actual:
        raise LazyCIError(f"its integrity is {actual}, not {integrity}")
