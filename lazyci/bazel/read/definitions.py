"""A digest of all that query output says about each target, so that two graphs can be compared."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from hashlib import sha256
from typing import Any, NamedTuple

from lazyci.bazel.read.graphs import records_of
from lazyci.bazel.read.labels import normalized
from lazyci.bazel.read.records import expecting, field, text_field
from lazyci.bazel.read.sniff import OutputFormat, format_of
from lazyci.bazel.read.targets import target_records, xml_elements
from lazyci.project.text import decode_text

_HASH = "$rule_implementation_hash"
# These move with the lines of a BUILD file and the name of a macro, and no build reads them.
_PROVENANCE = frozenset({"generator_function", "generator_location", "generator_name"})
_FIELDS = {
    "sourceFile": ("visibilityLabel",),
    "generatedFile": ("generatingRule",),
    "packageGroup": ("containedPackage", "includedPackageGroup"),
    "environmentGroup": ("environment", "default"),
}

# Rewrites the absolute paths in which two checkouts of one commit differ.
Portable = Callable[[bytes], bytes]


class TargetDefinition(NamedTuple):
    """What the BUILD file made of a target."""

    digest: str  # of its attributes, inputs and outputs
    implementation: str = ""  # Bazel's hash of the files that define a Starlark rule, where it gives one


class TargetDefinitions(NamedTuple):
    """The definitions of all targets in one file of query output."""

    by_label: dict[str, TargetDefinition]
    has_attributes: bool  # false for a drawing, or after --proto:output_rule_attrs
    has_selects: bool  # false if there is none, or if the output merged their branches


class _Row(NamedTuple):
    """One target in one configuration."""

    label: str
    content: bytes
    implementation: str = ""
    attributes: frozenset[str] = frozenset()
    selects: bool = False


def read_definitions(data: bytes, name: str, portable: Portable) -> TargetDefinitions:
    """From data that `read_graph` has read as a target graph."""
    found = format_of(data)
    if found in (None, OutputFormat.GRAPH):
        return TargetDefinitions({}, False, False)
    digests: dict[str, set[str]] = {}
    hashes: dict[str, str] = {}
    has_attributes = has_selects = False
    with expecting("target graph", name):
        for row in _xml_rows(data, name) if found is OutputFormat.XML else _rows(found, data, name, portable):
            label = normalized(row.label)
            digests.setdefault(label, set()).add(sha256(row.content).hexdigest()[:32])
            hashes[label] = row.implementation
            has_attributes |= "name" in row.attributes
            has_selects |= row.selects
    by_label = {
        label: TargetDefinition(" ".join(sorted(each)), hashes[label]) for label, each in digests.items()
    }
    return TargetDefinitions(by_label, has_attributes, has_selects)


def _rows(found: OutputFormat, data: bytes, name: str, portable: Portable) -> Iterator[_Row]:
    for record, _ in target_records(records_of(found, data, name)):
        if text_field(rule := field(record, "rule"), "name"):
            yield _rule_row(rule, portable)
            continue
        for kind, keys in _FIELDS.items():
            if label := text_field(target := field(record, kind), "name"):
                yield _Row(label, repr([kind, *(sorted(_listed(field(target, k))) for k in keys)]).encode())


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _rule_row(rule: Any, portable: Portable) -> _Row:
    implementation, selects = text_field(rule, "skylarkEnvironmentHashCode"), False
    lists = (sorted(field(rule, key)) for key in ("ruleInput", "ruleOutput", "defaultSetting"))
    parts, names = [repr([text_field(rule, "ruleClass"), *lists]).encode()], []
    for attribute in field(rule, "attribute"):
        names.append(name := field(attribute, "name"))
        if name == _HASH:
            implementation = text_field(attribute, "stringValue")
        elif name not in _PROVENANCE:
            parts.append(_encoded(attribute, portable))
            selects = selects or bool(field(field(attribute, "selectorList"), "elements"))
    content = repr(sorted(parts)).encode()
    return _Row(text_field(rule, "name"), content, implementation, frozenset(names), selects)


def _encoded(attribute: Any, portable: Portable) -> bytes:
    """The whole record, with the fields that lazyci has no name for."""
    if isinstance(attribute, dict):
        return json.dumps(attribute, sort_keys=True).encode()
    data: bytes = attribute.SerializeToString()
    if portable(data) == data:
        return data
    from google.protobuf.text_format import MessageToString

    # As text, since the encoding also holds the length of each path.
    return portable(MessageToString(attribute, as_utf8=True, print_unknown_fields=True).encode())


def _xml_rows(data: bytes, name: str) -> Iterator[_Row]:
    for element in xml_elements(decode_text(data, name), name):
        children = {child.get("name", ""): child for child in element}
        kept = (c for c in element if c.tag != "load" and c.get("name") not in (_HASH, *_PROVENANCE))
        parts = sorted(repr([(part.tag, sorted(part.items())) for part in child.iter()]) for child in kept)
        content = repr([element.tag, element.get("class"), element.get("generating-rule"), parts]).encode()
        implementation = children[_HASH].get("value", "") if _HASH in children else ""
        yield _Row(element.get("name", ""), content, implementation, frozenset(children))
