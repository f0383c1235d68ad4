"""Builds values straight from libyaml's events: no recursion, no node tree, and a bound on aliases."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from lazyci import limits
from lazyci.core.bulk import no_collections
from lazyci.core.errors import LazyCIError, Location, Problem, raise_problems
from lazyci.project.text import location_after, read_text
from lazyci.yamlfile.scalars import core_scalar, ruby_scalar
from lazyci.yamlfile.values import Place, YamlList, YamlMap, YamlReference, kind_of, source_text

_STANDARD_TAG = "tag:yaml.org,2002:"
_TYPED_TAGS = frozenset(_STANDARD_TAG + name for name in ("int", "float", "bool", "null"))
_CHARACTERS_PER_VALUE = 64  # a long text weighs as several values when aliases repeat it
_HINTS = {
    "mapping values are not allowed": "check the indentation, and quote a value that holds ': '",
    "cannot start any token": "indent with spaces, not tabs, and quote a value that starts with @, ` or %",
    "tab character": "indent with spaces, not tabs",
    "did not find expected key": "check the indentation and the quotes",
    "alphabetic or numeric character": "quote a value that starts with * or &",
}


def load_yaml(path: str | os.PathLike[str], name: str | None = None) -> object:
    """The one document in a file; None if it is empty. Locations call the file `name`."""
    name = name or os.fspath(path)
    return parse_yaml(read_text(path, name), name)


def parse_yaml(text: str, name: str) -> object:
    documents = [document for document in parse_documents(text, name) if document is not None]
    if len(documents) > 1:
        place = getattr(documents[1], "location", Location(name))
        raise LazyCIError("the file holds more than one YAML document", place, "remove the '---' line")
    return documents[0] if documents else None


def parse_documents(
    text: str, name: str, *, gitlab: bool = False, duplicates: list[Problem] | None = None
) -> list[object]:
    """Every document in the text.

    A repeated key is an error, unless `duplicates` is there to collect it; then the last value wins.
    `gitlab` selects YAML 1.1 scalars, Ruby's merge order and `!reference`.
    """
    import yaml

    builder = _Builder(name, gitlab)
    try:
        with no_collections():  # collecting doubles the time for a large file
            documents = builder.build(getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text))
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, name) from None
    except yaml.reader.ReaderError as error:
        before = text.encode()[: error.position].decode(errors="ignore")
        raise LazyCIError(f"invalid YAML: {error.reason}", location_after(before, name)) from None
    except UnicodeError:
        raise LazyCIError("invalid YAML: it holds an invalid Unicode sequence", Location(name)) from None
    if duplicates is None:
        raise_problems(builder.duplicates)
    else:
        duplicates.extend(builder.duplicates)
    return documents


def _syntax_error(error: Any, name: str) -> LazyCIError:
    mark, begun = error.problem_mark, error.context_mark
    message = f"invalid YAML: {error.problem}"
    if error.context and begun and begun.line != mark.line:
        message += f" ({error.context} that starts on line {begun.line + 1})"
    hint = next((hint for symptom, hint in _HINTS.items() if symptom in message), None)
    return LazyCIError(message, Location(name, mark.line + 1, mark.column + 1), hint)


class _Anchored(NamedTuple):
    value: Any
    size: int
    height: int


class _Builder:
    def __init__(self, name: str, gitlab: bool) -> None:
        self.name = name
        self.gitlab = gitlab
        self.duplicates: list[Problem] = []
        self.anchors: dict[str, _Anchored] = {}
        self.aliased = 0
        self.merged: dict[int, set[str]] = {}  # for each open mapping, the keys that `<<` brought in

    def build(self, parser: Any) -> list[Any]:
        """One loop with its state in locals: it runs once for every value of the file."""
        import yaml

        name, resolve = self.name, ruby_scalar if self.gitlab else core_scalar
        documents = YamlList()
        parent: Any = documents
        key: str | None = None
        key_place = documents.place
        stack: list[tuple[Any, str | None, Place, str | None, int, int]] = []
        size = deepest = 0
        value: Any
        for event in iter(parser.get_event, None):
            kind, mark = type(event), event.start_mark
            place = (name, mark.line + 1, mark.column + 1)
            if kind is yaml.ScalarEvent:
                value = event.value
                if event.tag or event.anchor or event.style == '"':
                    value = self._marked_scalar(event, place)
                elif key is None and type(parent) is YamlMap:
                    key, key_place = value, place
                    continue
                elif not event.style:
                    value = resolve(value)
                size += 1
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                stack.append((parent, key, key_place, event.anchor, size, deepest))
                parent = YamlMap(place) if kind is yaml.MappingStartEvent else YamlList(place)
                if event.tag:
                    parent = self._tagged(parent, event.tag)
                key, size, deepest = None, size + 1, len(stack)
                _check_depth(deepest, place)
                continue
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                value, place = parent, parent.place
                parent, key, key_place, anchor, size_before, deepest_before = stack.pop()
                if anchor:
                    self.anchors[anchor] = _Anchored(value, size - size_before, deepest - len(stack))
                deepest = max(deepest, deepest_before)
                self.merged.pop(id(value), None)
            elif kind is yaml.AliasEvent:
                value, added, height = self._alias(event.anchor, place)
                size, deepest = size + added, max(deepest, len(stack) + height)
                _check_depth(deepest, place)
            else:
                continue

            if size > limits.YAML_VALUES:
                message = f"the file holds more than the limit of {limits.YAML_VALUES:,} values"
                raise LazyCIError(message, Location(*place))
            if type(parent) is not YamlMap:
                parent.add(value, place)
            elif key is None:
                key, key_place = _as_key(value, place), place
            elif key == "<<":
                self._merge(parent, value, place)
                key = None
            else:
                if key in parent:
                    self._repeat(parent, key, key_place)
                parent[key] = value
                parent.places[key] = (key_place, place)
                key = None
        return documents

    def _marked_scalar(self, event: Any, place: Place) -> Any:
        """The rarer scalars: with a tag, an anchor or escapes."""
        text = value = event.value
        if "\0" in text:
            raise LazyCIError("a value cannot hold a NUL character", Location(*place))
        self._check_tag(event.tag, place)
        # Ruby passes over a tag that it does not know.
        untagged = not (event.tag or "").startswith(_STANDARD_TAG)
        if event.tag in _TYPED_TAGS or (untagged and not event.style):
            value = ruby_scalar(text) if self.gitlab else core_scalar(text)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(value, 1 + len(text) // _CHARACTERS_PER_VALUE, 0)
        return value

    def _tagged(self, container: YamlMap | YamlList, tag: str) -> YamlMap | YamlList:
        if self.gitlab and tag == "!reference" and isinstance(container, YamlList):
            return YamlReference(container.place)
        self._check_tag(tag, container.place)
        return container

    def _check_tag(self, tag: str | None, place: Place) -> None:
        if self.gitlab and tag == "!reference":
            raise LazyCIError("!reference takes a list, such as [.setup, script]", Location(*place))
        if tag and not self.gitlab and not tag.startswith(_STANDARD_TAG):
            hint = "quote a value that starts with '!'"
            raise LazyCIError(
                f"YAML reads '{tag}' as a tag, which has no meaning here", Location(*place), hint
            )

    def _alias(self, anchor: str, place: Place) -> _Anchored:
        if anchor not in self.anchors:
            hint = "an anchor must be complete before its alias; quote a value that starts with '*'"
            raise LazyCIError(f"unknown alias '*{anchor}'", Location(*place), hint)
        self.aliased += self.anchors[anchor].size
        if self.aliased > limits.YAML_ALIAS_VALUES:
            message = f"aliases expand to more than the limit of {limits.YAML_ALIAS_VALUES:,} values"
            raise LazyCIError(message, Location(*place))
        return self.anchors[anchor]

    def _merge(self, target: YamlMap, value: Any, place: Place) -> None:
        """Apply `<<`. In Ruby it also overrides the keys written above it."""
        merged = self.merged.setdefault(id(target), set())
        for source in reversed(value) if isinstance(value, list) else [value]:
            if not isinstance(source, YamlMap):
                raise LazyCIError(f"'<<' merges mappings, and this is {kind_of(source)}", Location(*place))
            for key in source:
                if self.gitlab or key not in target or key in merged:
                    target.adopt(source, key)
                    merged.add(key)

    def _repeat(self, mapping: YamlMap, key: str, place: Place) -> None:
        merged = self.merged.get(id(mapping), set())
        if key in merged:
            merged.remove(key)
        else:
            message = f"duplicate key '{key}': it is already on line {mapping.key_location(key).line}"
            self.duplicates.append(Problem(message, Location(*place)))


def _as_key(value: Any, place: Place) -> str:
    if isinstance(value, dict | list):
        hint = "quote a value that starts with '{' or '['"
        raise LazyCIError(f"a key must be text, not {kind_of(value)}", Location(*place), hint)
    return source_text(value)


def _check_depth(depth: int, place: Place) -> None:
    if depth > limits.YAML_DEPTH:
        raise LazyCIError(f"nested deeper than the limit of {limits.YAML_DEPTH} levels", Location(*place))
