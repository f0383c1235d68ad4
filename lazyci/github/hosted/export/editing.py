"""Small edits to YAML text, at the places that the parser reports, so that all else stays as it is."""

from __future__ import annotations

import json
import re
from typing import NamedTuple

import yaml


class TextEdit(NamedTuple):
    """New text for a range of the old."""

    start: int
    end: int
    text: str


NO_EDIT = TextEdit(0, 0, "")  # for text that is written too oddly; reading the result back shows the gap


def apply(text: str, edits: list[TextEdit]) -> str:
    """Insertions at one place keep their order."""
    for start, end, new in sorted(edits, key=lambda edit: edit[:2])[::-1]:
        text = text[:start] + new + text[end:]
    return text


def entry(mapping: yaml.Node | None, key: str) -> tuple[yaml.Node, yaml.Node] | None:
    """The key and the value, if the mapping itself has them."""
    pairs = mapping.value if isinstance(mapping, yaml.MappingNode) else ()
    return next(((k, v) for k, v in pairs if k.value == key), None)


def is_alias(key: yaml.Node, value: yaml.Node) -> bool:
    """The parser gives an alias the place of its anchor, which comes earlier."""
    return bool(value.start_mark.index < key.start_mark.index)


def add_entry(text: str, mapping: yaml.Node, key: str, value: str) -> TextEdit:
    """At the top of the mapping, or below a plain `name`."""
    first, its_value = mapping.value[0]
    if isinstance(mapping, yaml.MappingNode) and mapping.flow_style:
        return TextEdit(first.start_mark.index, first.start_mark.index, f"{key}: {value}, ")
    line = first.start_mark.index - first.start_mark.column
    if first.value == "name" and its_value.end_mark.line == first.start_mark.line:
        line = text.index("\n", line) + 1
    else:
        line = _above_comments(text, line)
    return TextEdit(line, line, f"{' ' * first.start_mark.column}{key}: {value}\n")


def replace_value(text: str, key: yaml.Node, value: yaml.Node, new: str) -> TextEdit:
    """Put a value on the key's line. Comments on the lines of the old one stay."""
    if is_alias(key, value):
        alias = re.compile(r"\*[^\s,\]}]+").search(text, key.end_mark.index)
        return TextEdit(alias.start(), alias.end(), new) if alias else NO_EDIT
    start = value.start_mark.index
    old = text[start : value.end_mark.index]
    if isinstance(value, yaml.ScalarNode) and value.style in ("|", ">"):
        comment = re.search(r"\s+#.*", old.partition("\n")[0])
        return TextEdit(start, start + len(old.rstrip()), new + (comment[0] if comment else ""))
    return TextEdit(start, start + len(old), new if old else f" {new}")


def prepend_item(text: str, sequence: yaml.SequenceNode, item: str) -> TextEdit:
    start = sequence.start_mark.index
    if sequence.flow_style:
        after = text.index("[", start) + 1
        return TextEdit(after, after, f"{item}, " if sequence.value else item)
    # The first dash, past any anchor and comments.
    dash = re.compile(r"^( *)-(?=\s)", re.MULTILINE).search(text, text.rfind("\n", 0, start) + 1)
    return TextEdit(dash.start(), dash.start(), f"{dash[1]}- {item}\n") if dash else NO_EDIT


def scalar(text: str, in_flow: bool) -> str:
    """The text on one line, quoted only if it must be."""
    is_plain = not in_flow and text.isprintable() and not re.search(r": | #|:$|^[^\w$(]", text)
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _above_comments(text: str, line: int) -> int:
    """A comment above a key belongs to that key, so nothing is put between them."""
    while (
        line
        and (above := text.rfind("\n", 0, line - 1) + 1) < line
        and text[above:line].lstrip().startswith("#")
    ):
        line = above
    return line
