"""Puts a value into a shell script as data: the script gets a variable's name, never the value.

How the name must be written depends on the quotes that are open at that point, so the script is scanned.
A wrong guess can garble a value but cannot run it, since the value is only ever in the environment.
"""

from __future__ import annotations

import re

from lazyci.core.errors import LazyCIError

_HEREDOC = re.compile(r"<<(-?)[ \t]*((?:'[^'\n]*'|\"[^\"\n]*\"|\\.|[^\s;&|<>()'\"\\])+)")
_WHOLE_NUMBER = re.compile(r"\s*[-+]?\d+\s*")
_CLOSERS = {"single": "'", "ansi": "'", "double": '"', "comment": "\n", "backtick": "`"}


class ScriptBuilder:
    def __init__(self) -> None:
        self.text = ""
        self.variables: dict[str, str] = {}
        self._open: list[str] = []  # quotes and brackets, innermost last
        self._heredocs: list[tuple[str, bool]] = []  # announced ones: their ends, and whether they expand
        self._in_heredoc = False
        self._scanned = 0

    def add_code(self, code: str) -> None:
        self.text += code

    def add_data(self, value: str) -> None:
        if self._scan():  # a backslash would swallow the first character of what comes next
            self.text += "\\"
            self._scanned = len(self.text)
        context = self._open[-1] if self._open else "plain"
        if self._in_heredoc and not self._heredocs[0][1]:
            self._add_verbatim(value)
        elif "arithmetic" in self._open and not self._in_heredoc:
            if not _WHOLE_NUMBER.fullmatch(value):  # the shell would evaluate the value as a formula
                raise LazyCIError("a value in shell arithmetic is not a whole number")
            self.text += value.strip()
        elif context != "comment":
            name = f"LAZYCI_VALUE_{len(self.variables) + 1}"
            self.variables[name] = value
            quoted = {"double": "${%s}", "single": "'\"${%s}\"'", "ansi": "'\"${%s}\"$'"}
            self.text += ("${%s}" if self._in_heredoc else quoted.get(context, '"${%s}"')) % name
        self._scanned = len(self.text)

    def _add_verbatim(self, value: str) -> None:
        """Nothing expands in a quoted here-document, so the value goes in itself, unless it could end it."""
        end = self._heredocs[0][0]
        lines = (self.text.rpartition("\n")[2] + value).split("\n")
        if any(line.strip("\t") == end for line in lines) or (value and end.startswith(lines[-1] or "\n")):
            raise LazyCIError(f"a value could end the here-document '{end}'", hint="pass it through env:")
        self.text += value

    def _scan(self) -> bool:
        """Read up to the end of the text. Returns whether that ends in an escape."""
        text, at = self.text, self._scanned
        while at < len(text):
            at = self._heredoc_line(text, at) if self._in_heredoc else self._token(text, at)
        self._scanned = len(text)
        return at > len(text)

    def _heredoc_line(self, text: str, at: int) -> int:
        end = text.find("\n", at)
        if end < 0:
            escapes = len(text) - len(text.rstrip("\\"))
            return len(text) + (escapes % 2 if self._heredocs[0][1] else 0)
        if text[text.rfind("\n", 0, end) + 1 : end].lstrip("\t") == self._heredocs[0][0]:
            del self._heredocs[0]
            self._in_heredoc = bool(self._heredocs)
        return end + 1

    def _token(self, text: str, at: int) -> int:
        context, character = self._open[-1] if self._open else "plain", text[at]
        if character == _CLOSERS.get(context):
            self._open.pop()
            return at + (context != "comment")
        if context in ("single", "comment"):
            return at + 1
        if character == "\\":
            return at + 2
        if context == "ansi":
            return at + 1
        for opener, name in (("$((", "arithmetic"), ("$(", "bracket"), ("`", "backtick")):
            if text.startswith(opener, at):
                self._open += [name, "bracket"] if name == "arithmetic" else [name]
                return at + len(opener)
        return at + 1 if context == "double" else self._unquoted_token(text, at, context)

    def _unquoted_token(self, text: str, at: int, context: str) -> int:
        character = text[at]
        starts_word = at == 0 or text[at - 1] in " \t\n;&|("
        if text.startswith("((", at) and starts_word:
            self._open += ["arithmetic", "bracket"]
            return at + 2
        if text.startswith("<<<", at):
            return at + 3
        if "arithmetic" not in self._open and (heredoc := _HEREDOC.match(text, at)):
            end = re.sub(r"['\"\\]", "", heredoc[2])
            self._heredocs.append((end, end == heredoc[2]))
            return heredoc.end()
        if character == "'":
            self._open.append("ansi" if text[at - 1 : at] == "$" else "single")
        elif character in '"(' or (character == "#" and starts_word):
            self._open.append({'"': "double", "(": "bracket", "#": "comment"}[character])
        elif character == ")" and context in ("bracket", "arithmetic"):
            self._open.pop()
        elif character == "\n":
            self._in_heredoc = bool(self._heredocs)
        return at + 1
