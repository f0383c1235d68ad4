"""Splits a script into its simple commands, as a shell does. A faulty script is read as far as it goes."""

from __future__ import annotations

import re
from typing import NamedTuple

DEEPEST = 40  # substitutions inside one another
SHELLS = frozenset({"sh", "bash", "dash", "zsh", "ash", "ksh"})
_PLAIN = re.compile(r"""[^\s;&|()<>'"\\`$]+""")
_QUOTED = re.compile(r"""[^"\\`$]+""")
_REDIRECTION = re.compile(r"<<<|<<-?|&?>>?[|&]?|<[&>]?")
_C_STRING = re.compile(r"\$'((?:[^'\\]|\\.)*)'?", re.DOTALL)
_ARITHMETIC = re.compile(r"\$?\(\((?:[^()$`]|\$(?!\()|\([^()$`]*\))*\)\)")
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*(?:\[[^\]]*\])?\+?=")
_KEYWORDS = frozenset({"if", "then", "else", "elif", "while", "until", "do", "!", "{", "}", "coproc"})


class SimpleCommand(NamedTuple):
    """Its words have lost their quotes. Variables stay as they are written."""

    words: tuple[str, ...]
    writes: tuple[str, ...] = ()  # the targets of its `>` and `>>`


def split_script(script: str, depth: int = 0) -> list[SimpleCommand]:
    """Also those in `$(...)`, in backticks, in functions, and in a here-document that a shell reads."""
    splitter = _Splitter(script)
    splitter.read_commands("", depth)
    return splitter.found


class _HereDocument(NamedTuple):
    """One whose text starts on the next line."""

    end: str
    expands: bool
    line_start: int  # the index, among the commands found, of the one that opens it


class _Splitter:
    """One pass over a script."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._documents: list[_HereDocument] = []
        self.found: list[SimpleCommand] = []

    def read_commands(self, closer: str, depth: int) -> None:
        text, open_brackets = self._text, 0
        words: list[str] = []
        writes: list[str] = []
        while self._at < len(text):
            character = text[self._at]
            if text.startswith("\\\n", self._at):
                self._at += 2
            elif character.isspace() and character != "\n":
                self._at += 1
            elif character == "#":
                self._at = self._next("\n")
            elif sum_ := _ARITHMETIC.match(text, self._at):
                self._at = sum_.end()
            elif text.startswith(("<(", ">("), self._at):
                self._substitute(2, ")", depth)
            elif redirection := _REDIRECTION.match(text, self._at):
                writes += self._redirect(redirection, closer, depth)
            elif character in ";&|()\n" or character == closer:
                self._at += 1
                self._end_command(words, writes)
                if character == closer and not open_brackets:
                    return
                open_brackets = max(open_brackets + (character == "(") - (character == ")"), 0)
                if character == "\n":
                    self._read_documents(depth)
            else:
                word = self._word(closer, depth)
                if text.startswith("(", self._at) and _ASSIGNMENT.fullmatch(word):
                    self._read_array(closer, depth)
                elif not (word.isdigit() and text.startswith(("<", ">"), self._at)):
                    words.append(word)
        self._end_command(words, writes)

    def _end_command(self, words: list[str], writes: list[str]) -> None:
        start = 2 if words[:1] == ["function"] else 0
        while start < len(words) and (words[start] in _KEYWORDS or _ASSIGNMENT.match(words[start])):
            start += 1
        if words[start:] or writes:
            self.found.append(SimpleCommand(tuple(words[start:]), tuple(writes)))
        words.clear()
        writes.clear()

    def _read_array(self, closer: str, depth: int) -> None:
        self._at += 1
        while self._at < len(self._text) and self._text[self._at] != ")":
            before = self._at
            self._word(closer, depth)
            self._at = max(self._at, before + 1)
        self._at += 1

    def _redirect(self, operator: re.Match[str], closer: str, depth: int) -> list[str]:
        self._at = operator.end()
        while self._text.startswith((" ", "\t"), self._at):
            self._at += 1
        start = self._at
        target = self._word(closer, depth)
        if operator[0] in ("<<", "<<-"):
            self._documents.append(
                _HereDocument(target, self._text[start : self._at] == target, len(self.found))
            )
        return [target] if ">" in operator[0] and not operator[0].endswith("&") else []

    def _read_documents(self, depth: int) -> None:
        documents, self._documents = self._documents, []
        for document in documents:
            end = re.compile(rf"^\t*{re.escape(document.end)}\r?$", re.MULTILINE).search(self._text, self._at)
            body = self._text[self._at : end.start() if end else None]
            self._at = end.end() if end else len(self._text)
            readers = {word for command in self.found[document.line_start :] for word in command.words}
            if depth < DEEPEST and not readers.isdisjoint((*SHELLS, "ssh")):
                self.found += split_script(body, depth + 1)
            elif depth < DEEPEST and document.expands:
                inner = _Splitter(body.replace('"', " "))
                inner._read_quoted(depth + 1)
                self.found += inner.found

    def _word(self, closer: str, depth: int) -> str:
        text, parts = self._text, []
        while self._at < len(text):
            character = text[self._at]
            if plain := _PLAIN.match(text, self._at):
                parts.append(plain[0])
                self._at = plain.end()
            elif character == "'":
                start, self._at = self._at + 1, self._at + 1
                self._at = self._next("'") + 1
                parts.append(text[start : self._at - 1])
            elif character == '"':
                self._at += 1
                parts.append(self._read_quoted(depth))
            elif string := _C_STRING.match(text, self._at):
                parts.append(string[1])
                self._at = string.end()
            elif character in "\\`$" and character != closer:
                parts.append(self._special(depth))
            else:
                break
        return "".join(parts)

    def _read_quoted(self, depth: int) -> str:
        text, parts = self._text, []
        while self._at < len(text) and text[self._at] != '"':
            if plain := _QUOTED.match(text, self._at):
                parts.append(plain[0])
                self._at = plain.end()
            else:
                parts.append(self._special(depth))
        self._at += 1
        return "".join(parts)

    def _special(self, depth: int) -> str:
        """At a backslash, a backtick or a dollar sign."""
        text, start = self._text, self._at
        if text[start] == "\\":
            self._at += 2
            return text[start + 1 : start + 2].strip("\n")
        if text[start] == "`":
            self._substitute(1, "`", depth)
        elif sum_ := _ARITHMETIC.match(text, start):
            self._at = sum_.end()
        elif text.startswith("$(", start):
            self._substitute(2, ")", depth)
        elif text.startswith("${", start) and "$(" not in text[start : self._next("}")]:
            self._at = self._next("}") + 1
            return text[start : self._at]
        else:
            self._at += 1
        return "$"

    def _substitute(self, opener_length: int, closer: str, depth: int) -> None:
        self._at += opener_length
        if depth < DEEPEST:
            self.read_commands(closer, depth + 1)

    def _next(self, character: str) -> int:
        found = self._text.find(character, self._at)
        return len(self._text) if found < 0 else found
