"""GitHub's Markdown, in which names and messages from a project stay text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

CUT_NOTICE = "\n\n*The rest did not fit; the log has it.*\n"
LONGEST_TEXT = 500
_WORD_JOINER = "\u2060"  # invisible; it keeps @name, #1 and addresses from becoming links


def text(value: str) -> str:
    """One line, safe in a paragraph, a list item or a table cell."""
    line = " ".join(value.split())
    line = line if len(line) <= LONGEST_TEXT else f"{line[:LONGEST_TEXT]}..."
    line = re.sub(r"[@#]|:(?=//|\w+:)|\bwww(?=\.)", rf"\g<0>{_WORD_JOINER}", line)
    line = re.sub(r"[\\`*_\[\]<>|~&$#!]|^[-+=]", r"\\\g<0>", line)
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", line)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = [f"| {' | '.join(map(text, row))} |" for row in rows]
    return "\n".join([f"| {' | '.join(heads)} |", "|" + "---|" * len(heads), *lines]) if lines else ""


def bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {text(item)}" for item in items)


def folded(title: str, body: str) -> str:
    """A section that opens on a click. The title must be lazyci's own words."""
    return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>" if body else ""


def page(*blocks: str) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"


def fit(markdown: str, limit: int) -> str:
    """Cut at the end of a line, so that at most `limit` bytes remain."""
    data = markdown.encode(errors="replace")
    if len(data) <= limit:
        return markdown
    room = limit - len(CUT_NOTICE)
    return data[:room].rpartition(b"\n")[0].decode() + CUT_NOTICE if room >= 0 else ""
