"""Lines for people: coloured on a terminal, plain in a pipe, folded on GitHub and GitLab."""

from __future__ import annotations

import os
import time
from codecs import getincrementaldecoder
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from typing import TextIO

from lazyci.report.columns import GAP, aligned, column_widths

STYLES = {"bold": "1", "dim": "2", "red": "31", "green": "32", "yellow": "33", "cyan": "36"}
WIDEST_COLUMN = 48
CHUNK = 1 << 16


class Console:
    """One stream of text, and what it can show."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.is_terminal = stream.isatty() and os.environ.get("TERM") != "dumb"
        self.has_colour = not os.environ.get("NO_COLOR") and (
            self.is_terminal or bool(os.environ.get("FORCE_COLOR"))
        )
        self._on_github = os.environ.get("GITHUB_ACTIONS") == "true"
        self._on_gitlab = os.environ.get("GITLAB_CI") == "true"
        self.has_folds = self._on_github or self._on_gitlab
        self._folds = 0

    def styled(self, text: str, style: str | None) -> str:
        text = self._as_text(text)
        return f"\033[{STYLES[style]}m{text}\033[0m" if style and self.has_colour else text

    def line(self, text: str = "", style: str | None = None) -> None:
        self.write(self.styled(text, style) + "\n")

    def heading(self, text: str) -> None:
        self.line(text, "bold")

    def row(self, label: str, style: str | None, text: str) -> None:
        self.write(f"{self.styled(label, style)} {self._as_text(text)}\n")

    def table(self, rows: Sequence[Sequence[str]], styles: Sequence[str | None] = ()) -> None:
        """Indented columns. `styles` colours each row's first one."""
        filled = [index for index, width in enumerate(column_widths(rows)) if width or not index]
        cells = [[self._as_text(row[index]) for index in filled] for row in rows]
        widths = [min(width, WIDEST_COLUMN) for width in column_widths(cells)]
        lines = []
        for (first, *_), line, style in zip_longest(cells, aligned(cells, widths), styles[: len(cells)]):
            lines.append(f"{GAP}{self.styled(first, style)}{line[len(first) :]}\n")
        self.write("".join(lines))

    def log(self, path: str, last_bytes: int | None = None) -> None:
        """Copy a log in bounded memory. On GitHub, nothing in it is taken for a workflow command."""
        token = os.urandom(8).hex()
        with suppress(OSError), open(path, "rb") as file:
            skipped = max(os.path.getsize(path) - last_bytes, 0) if last_bytes else 0
            if skipped:
                file.seek(skipped)
                file.readline(CHUNK)
                self.line(f"... {skipped:,} bytes more in {path}", "dim")
            self.write(f"::stop-commands::{token}\n" if self._on_github else "")
            decoder = getincrementaldecoder("utf-8")("replace")
            while chunk := file.read(CHUNK):
                self.write(decoder.decode(chunk))
            self.write(f"\n::{token}::\n" if self._on_github else "")

    def output(self, text: str) -> None:
        """A piece of a running job's output. On GitHub, nothing in it is taken for a workflow command."""
        token = os.urandom(8).hex() if self._on_github and ("::" in text or "##[" in text) else None
        self.write(f"::stop-commands::{token}\n{text.rstrip()}\n::{token}::\n" if token else text)

    @contextmanager
    def fold(self, title: str) -> Iterator[None]:
        self._folds += 1
        section, title = f"lazyci_{os.getpid()}_{self._folds}", self._as_text(title)
        if self._on_github:
            self.write(f"::group::{title.replace('%', '%25')}\n")
        elif self._on_gitlab:
            self.write(f"\033[0Ksection_start:{int(time.time())}:{section}[collapsed=true]\r\033[0K{title}\n")
        yield
        if self._on_github:
            self.write("::endgroup::\n")
        elif self._on_gitlab:
            self.write(f"\033[0Ksection_end:{int(time.time())}:{section}\r\033[0K\n")

    def write(self, text: str) -> None:
        self.stream.write(text)

    def _as_text(self, text: str) -> str:
        """Names and reasons come from users: none may move the cursor, or start a workflow command."""
        if not text.isprintable():
            text = "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)
        if self._on_github:
            text = text.replace("##[", "## [")
            return f"'{text}'" if text.lstrip().startswith("::") else text
        return text
