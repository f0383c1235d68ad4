"""The target graph that `bazel query` and `bazel cquery` print, from each of their formats."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from lazyci.bazel.read.labels import normalized
from lazyci.bazel.read.records import CUT_OFF_HINT, field, text_field
from lazyci.core.errors import LazyCIError, Location

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# The kinds of what is not a rule, as `--output=label_kind` spells them.
SOURCE, GENERATED = "source file", "generated file"
PACKAGE_GROUP, ENVIRONMENT_GROUP = "package group", "environment group"
# By rule class, an attribute whose labels matter although Bazel may not list them as inputs.
UNLISTED_INPUTS = {
    "toolchain": "toolchain",
    "label_flag": "build_setting_default",
    "label_setting": "build_setting_default",
    "genquery": "scope",
}
ATTRIBUTES = frozenset(
    {"tags", "size", "local", "visibility", "target_compatible_with", "stamp", "opts"}
    | {*UNLISTED_INPUTS.values()}
)

_SHORT_CHECKSUM = 7
_XML_KINDS = {
    "source-file": SOURCE,
    "generated-file": GENERATED,
    "package-group": PACKAGE_GROUP,
    "environment-group": ENVIRONMENT_GROUP,
}
# Bazel writes XML 1.1, whose references to control characters a 1.0 parser refuses.
_CONTROL_REFERENCE = re.compile(r"&#(?:x0*1?[0-9a-fA-F]|0*(?:[12]?[0-9]|3[01]));")
_GRAPH_LINE = re.compile(r'"([^"]+)"(?:\s*->\s*"([^"]+)")?\s*(?:\[.*\])?;?')
_GRAPH_NAME = re.compile(r"(.+?)(?: \((\w+)\))?")


class Target(NamedTuple):
    """A rule, a file or a group, in one configuration if cquery printed it."""

    label: str
    kind: str  # a rule's class, or one of the kinds above; '' where the format does not say
    inputs: tuple[str, ...] = ()
    tags: frozenset[str] = frozenset()
    size: str = ""
    conditional: bool = False  # it has target_compatible_with
    loads: tuple[str, ...] = ()  # of a BUILD file
    configuration: str = ""
    configured_inputs: tuple[tuple[str, str], ...] = ()  # label and configuration, where cquery tells
    stamp: bool | None = False  # its `stamp` attribute; None leaves it to --stamp
    has_options: bool = False  # it has `opts`, with which a genquery can print more than labels
    location: str = ""  # the absolute path of its BUILD file or its own, with a line and a column

    @property
    def is_rule(self) -> bool:
        return self.kind not in (SOURCE, GENERATED, PACKAGE_GROUP, ENVIRONMENT_GROUP)

    @property
    def under_wildcards(self) -> bool:
        return self.is_rule and "manual" not in self.tags

    @property
    def is_test(self) -> bool:
        return self.kind.endswith("_test")  # Bazel demands this of test rules, and forbids it to others


def _rule(label: str, kind: str, inputs: Iterable[str], attributes: Mapping[str, Sequence[str]]) -> Target:
    groups = filter(_is_package_group, attributes.get("visibility", ()))
    inputs = [*inputs, *groups, *attributes.get(UNLISTED_INPUTS.get(kind, ""), ())]
    local = ["local"] if {"1", "true"} & {*attributes.get("local", ())} else []
    return Target(
        normalized(label),
        kind,
        tuple(map(normalized, inputs)),
        frozenset([*attributes.get("tags", ()), *local]),
        "".join(attributes.get("size", ())),
        bool(attributes.get("target_compatible_with")),
        stamp=_stamp(attributes["stamp"]) if "stamp" in attributes else False,
        has_options=bool(attributes.get("opts")),
    )


def _stamp(values: Iterable[str]) -> bool | None:
    said = {value.lower() for value in values} - {"0", "no", "false"}
    return bool(said) if said != {"-1"} and said != {"auto"} else None


def _is_package_group(visibility: str) -> bool:
    return not visibility.endswith(("__", "//visibility:public", "//visibility:private"))


def targets_of_records(records: Sequence[Any]) -> list[Target]:
    """From QueryResult, CqueryResult, ConfiguredTarget or Target records, in JSON or protobuf."""
    return [
        _target(record)._replace(configuration=configuration) if configuration else _target(record)
        for record, configuration in target_records(records)
    ]


def target_records(records: Sequence[Any]) -> Iterator[tuple[Any, str]]:
    """Each Target record, with its configuration if it has one."""
    checksums = {
        str(field(row, "id", 0)): text_field(row, "checksum")
        for record in records
        for row in field(record, "configurations")
    }
    for record in records:
        inner = field(record, "target", None)
        if hasattr(inner, "append"):
            yield from ((target, "") for target in inner)
        elif results := field(record, "results") or ([record] if inner is not None else ()):
            yield from (_configured(result, checksums) for result in results)
        elif not field(record, "configurations"):
            yield record, ""


def _configured(result: Any, checksums: Mapping[str, str]) -> tuple[Any, str]:
    checksum = checksums.get(str(field(result, "configurationId", 0)))
    checksum = checksum or text_field(field(result, "configuration"), "checksum")
    return field(result, "target"), _short(checksum)


def _short(checksum: str | None) -> str:
    return "" if checksum in (None, "null") else str(checksum)[:_SHORT_CHECKSUM]


def _target(record: Any) -> Target:
    if label := text_field(rule := field(record, "rule"), "name"):
        attributes = {
            name: _values(row)
            for row in field(rule, "attribute")
            if (name := field(row, "name")) in ATTRIBUTES
        }
        configured = tuple(
            (normalized(text_field(row, "label")), _short(text_field(row, "configurationChecksum")))
            for row in field(rule, "configuredRuleInput")
        )
        target = _rule(label, text_field(rule, "ruleClass"), field(rule, "ruleInput"), attributes)
        return target._replace(configured_inputs=configured, location=text_field(rule, "location"))
    if label := text_field(source := field(record, "sourceFile"), "name"):
        groups, loads = (tuple(map(normalized, field(source, key))) for key in ("packageGroup", "subinclude"))
        return Target(normalized(label), SOURCE, groups, loads=loads, location=text_field(source, "location"))
    if label := text_field(made := field(record, "generatedFile"), "name"):
        return Target(normalized(label), GENERATED, (normalized(text_field(made, "generatingRule")),))
    if label := text_field(group := field(record, "packageGroup"), "name"):
        included = tuple(map(normalized, field(group, "includedPackageGroup")))
        return Target(normalized(label), PACKAGE_GROUP, included)
    if label := text_field(field(record, "environmentGroup"), "name"):
        return Target(normalized(label), ENVIRONMENT_GROUP)
    raise ValueError("a record names no target")


def _values(attribute: Any) -> list[str]:
    """Those of every branch, if it has a select()."""
    selectors = field(field(attribute, "selectorList"), "elements")
    values: list[object] = []
    for holder in (attribute, *(entry for selector in selectors for entry in field(selector, "entries"))):
        single = field(holder, "stringValue", "") or field(holder, "intValue", 0)
        values += [single] if single else field(holder, "stringListValue")
    return list(map(str, values))


def targets_of_xml(text: str, name: str) -> list[Target]:
    return list(map(_xml_target, xml_elements(text, name)))


def xml_elements(text: str, name: str) -> Iterator[Element]:
    from xml.etree.ElementTree import ParseError

    try:
        # The reference stays as text, so that two values which differ only there still differ.
        yield from _top_elements(_CONTROL_REFERENCE.sub(lambda found: f"&amp;{found[0][1:]}", text.lstrip()))
    except ParseError as error:
        line, column = error.position
        message = f"the XML is damaged or cut off: {str(error).partition(':')[0]}"
        raise LazyCIError(message, Location(name, line, column + 1), CUT_OFF_HINT) from None


def _top_elements(text: str) -> Iterator[Element]:
    """The children of <query>, each forgotten once it is read."""
    from io import StringIO
    from xml.etree.ElementTree import iterparse

    depth = 0
    for event, element in iterparse(StringIO(text), ("start", "end")):
        depth += 1 if event == "start" else -1
        if event == "end" and depth == 1:
            yield element
            element.clear()


def _xml_target(element: Element) -> Target:
    def named(tag: str) -> list[str]:
        return [child.get("name", "") for child in element.iterfind(tag)]

    label = element.get("name")
    if not label or element.tag not in ("rule", *_XML_KINDS):
        raise ValueError(f"a <{element.tag}> is no named target")
    if element.tag == "rule":
        attributes = {
            name: [value for part in child.iter() if (value := part.get("value"))]
            for child in element
            if (name := child.get("name", "")) in ATTRIBUTES
        }
        return _rule(label, element.get("class", ""), named("rule-input"), attributes)
    maker = element.get("generating-rule")
    inputs = (normalized(maker),) if maker else ()
    return Target(
        normalized(label), _XML_KINDS[element.tag], inputs, loads=tuple(map(normalized, named("load")))
    )


def targets_of_graph(text: str, name: str) -> list[Target]:
    """One box of the drawing can stand for several targets that have the same edges."""
    lines = text.rstrip().split("\n")
    if lines[-1].strip() != "}":
        raise LazyCIError(
            "the graph is cut off: it lacks its closing brace", Location(name, len(lines)), CUT_OFF_HINT
        )
    edges: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line.startswith('"'):
            continue
        if not (match := _GRAPH_LINE.fullmatch(line)):
            raise LazyCIError("this line of the graph is neither a node nor an edge", Location(name, number))
        if re.search(r"\.\.\.and \d+ more items", line):
            hint = "query again with --nograph:factored --graph:node_limit=-1"
            raise LazyCIError(
                "Bazel shortened this node, so targets are missing", Location(name, number), hint
            )
        inputs = _box(match[2] or "")
        for key in inputs:
            edges.setdefault(key, [])
        for key in _box(match[1]):
            edges.setdefault(key, []).extend(inputs)
    return [
        Target(
            label,
            "",
            tuple(other for other, _ in inputs),
            configuration=checksum,
            configured_inputs=tuple(inputs),
        )
        for (label, checksum), inputs in edges.items()
    ]


def _box(text: str) -> list[tuple[str, str]]:
    matches = map(_GRAPH_NAME.fullmatch, text.split("\\n"))
    return [(normalized(match[1]), _short(match[2])) for match in matches if match]
