"""Reads a shell script far enough to tell what the shell will make of the text at each marked spot."""

from __future__ import annotations

import re
from enum import Enum, auto
from typing import NamedTuple

MARK = "\0"  # stands where a value goes; no script can hold one


class Quoting(Enum):
    """What is open at a spot."""

    EXPANDING = auto()  # nothing, double quotes, or a here-document that expands
    SINGLE = auto()
    ANSI = auto()  # $'...'
    VERBATIM = auto()  # a here-document that does not expand
    COMMENT = auto()


class ShellUse(Enum):
    """What the shell does with a value, beyond passing it on. The texts complete "a value ..."."""

    ARITHMETIC = "in shell arithmetic"
    NAME = "that names a variable"
    CODE = "that is read again as code"
    SPLIT = "in this quoting"
    DECLARED = "that is declared as a variable"
    SYNTAX = "in the name of a parameter or a here-document"


class Word(NamedTuple):
    """A word of a command."""

    text: str  # as written
    start: int
    marks: list[int]  # but for those in a command inside it

    @property
    def plain(self) -> str:
        return re.sub(r"['\"\\]", "", self.text)


class Heredoc(NamedTuple):
    """A here-document."""

    end: str
    expands: bool
    strips_tabs: bool
    nested: bool  # in a command substitution
    command: list[Word]


_HEREDOC = re.compile(r"<<(-?)[ \t]*((?:'[^'\n]*'|\"[^\"\n]*\"|\\.|[^\s;&|<>()'\"\\])+)")
_REDIRECTION = re.compile(r"(?:\d*|&)(<<<|>>|>\||<>|[<>]&|[<>](?!\())[ \t]*")
_SEPARATOR = re.compile(r";;&?|;&|[;&|]")
_ELEMENT = re.compile(r"\w*(?=\[(?:[^\[\]\n]|\[[^\]\n]*\])*\]\+?=)")
_PARAMETER = re.compile(r"[#!]?(?:[\w\0]+|[-@*#?$!])?")
_WORD_ENDS = frozenset(" \t\n;&|()<>")
_KEYWORDS = frozenset({"if", "then", "else", "elif", "do", "while", "until", "!", "{", "time", "coproc"})


class ScriptSyntax:
    """The marks of one script, by their offsets. A script with faults is read as far as it goes."""

    def __init__(self, text: str, has_ansi_quotes: bool = True) -> None:
        self.text, self._at, self._has_ansi_quotes = text, 0, has_ansi_quotes
        self.quoting: dict[int, Quoting] = {}
        self.uses: dict[int, ShellUse] = {}
        self.commands: list[list[Word]] = []
        self.inputs: list[tuple[list[Word], int, int]] = []  # a command, and the span that it is fed
        self.verbatim: list[tuple[Heredoc, int, int]] = []
        self.evaluates_variables = False  # it computes with, or looks up by, what a variable holds
        self._heredocs: list[Heredoc] = []
        self._commands("")

    def marks_in(self, start: int, end: int) -> list[int]:
        return [start + found.start() for found in re.finditer(MARK, self.text[start:end])]

    def note(self, marks: list[int], use: ShellUse) -> None:
        for mark in marks:
            self.uses.setdefault(mark, use)

    def _take(self, token: str) -> bool:
        if found := self.text.startswith(token, self._at):
            self._at += len(token)
        return found

    def _next(self) -> str:
        return self.text[self._at : self._at + 1]

    def _commands(self, closer: str) -> None:
        words: list[Word] = []
        cases, in_pattern = 0, False
        while character := self._next():
            in_test = bool(words) and words[0].text == "[[" and words[-1].text != "]]"
            ends_command = False
            if character in " \t" or (in_test and character in "&|()<>"):
                self._at += 1
            elif self._take("\\\n"):
                continue
            elif character == "#" and not (in_test and self.text[self._at - 1] in "(|"):
                self._literal("\n", Quoting.COMMENT)
            elif self._take("\n"):
                self._read_heredocs()
                ends_command = not (in_test or (words and words[0].text == "case"))
            elif in_pattern and character in "(|)":
                self._at += 1
                in_pattern = character != ")"
            elif self._take(")"):
                if closer:
                    break
                ends_command = True
            elif self._take("(("):
                self._arithmetic(")")
                self._take(")")
            elif self._take("("):
                self._commands(")")
                ends_command = True
            elif self._redirection(words, bool(closer)):
                continue
            elif separator := _SEPARATOR.match(self.text, self._at):
                self._at, ends_command = separator.end(), True
                in_pattern = cases > 0 and len(separator[0]) > 1
            else:
                word = self._word()
                if cases and not words and word.text == "esac":
                    cases, in_pattern = cases - 1, False
                elif len(words) == 2 and (words[0].text, word.text) == ("case", "in"):
                    cases, in_pattern, ends_command = cases + 1, True, True
                elif len(words) == 1 and words[0].text == "function":
                    ends_command = True
                elif not in_pattern and (words or word.text not in _KEYWORDS):
                    words.append(word)
            if ends_command and words:
                self.commands.append(words)
                words = []
        self.commands += [words] if words else []

    def _redirection(self, command: list[Word], nested: bool) -> bool:
        start = re.compile(r"\d*").match(self.text, self._at)
        if start and (found := _HEREDOC.match(self.text, start.end())):
            end = re.sub(r"['\"\\]", "", found[2])
            self.note(self.marks_in(*found.span()), ShellUse.SYNTAX)
            self._heredocs.append(Heredoc(end, end == found[2], bool(found[1]), nested, command))
            self._at = found.end()
        elif found := _REDIRECTION.match(self.text, self._at):
            self._at = found.end()
            word = self._word()
            if found[1] == "<<<":
                self.inputs.append((command, word.start, self._at))
            elif found[1].endswith("&"):  # bash expands this word twice
                self.note(self.marks_in(word.start, self._at), ShellUse.CODE)
        return bool(found)

    def _word(self) -> Word:
        start, marks = self._at, list[int]()
        if element := _ELEMENT.match(self.text, start):
            self._at = element.end() + 1
            self._subscript(element[0])
        while character := self._next():
            before = self.text[start : self._at][-1:]
            if self._take("<(") or self._take(">("):
                self._commands(")")
            elif character == "(" and before and before in "=?*+@!":  # an array, or an extended pattern
                self._list()
            elif character in _WORD_ENDS:
                break
            else:
                marks += self._part(quoted=False)
        return Word(self.text[start : self._at], start, marks)

    def _list(self) -> None:
        self._at += 1
        while (character := self._next()) and not self._take(")"):
            if character == "#" and self.text[self._at - 1].isspace():
                self._literal("\n", Quoting.COMMENT)
            elif character in _WORD_ENDS:
                self._at += 1
            else:
                self._word()

    def _part(self, quoted: bool) -> list[int]:
        """One character, escape, quotation or expansion. Returns the marks that are its own."""
        start = self._at
        if self._take(MARK):
            self.quoting[start] = Quoting.EXPANDING
            return [start]
        if self._take("\\"):
            self._at += self._next() != MARK
        elif self._take("$(("):
            self._arithmetic(")")
            self._take(")")
        elif self._take("$["):
            self._arithmetic("]")
        elif self._take("$("):
            self._commands(")")
        elif self._take("${"):
            return self._parameter(quoted)
        elif self._take("`"):
            self._backticks()
        elif self._take("$$"):
            pass
        elif not quoted and self._has_ansi_quotes and self._take("$'"):
            return self._literal("'", Quoting.ANSI)
        elif not quoted and self._take("'"):
            return self._literal("'", Quoting.SINGLE)
        elif not quoted and self._take('"'):
            return self._until('"', quoted=True)
        else:
            self._at += 1
        return []

    def _until(self, closer: str, quoted: bool) -> list[int]:
        marks = []
        while self._next() and not self._take(closer):
            marks += self._part(quoted)
        return marks

    def _literal(self, closer: str, quoting: Quoting) -> list[int]:
        start = self._at
        while self._next() not in ("", closer):
            self._at += 2 if quoting is Quoting.ANSI and self._next() == "\\" else 1
        marks = self.marks_in(start, self._at)
        self.quoting |= dict.fromkeys(marks, quoting)
        self._at += quoting is not Quoting.COMMENT
        return marks

    def _inside(self, end: int) -> str:
        """Hide the text from `end` on. Returns the whole, to be put back."""
        whole, self.text = self.text, self.text[:end]
        return whole

    def _backticks(self) -> None:
        start = self._at
        body = re.compile(r"(?:\\.|[^`\\])*", re.DOTALL).match(self.text, start)
        end = body.end() if body else start
        whole, known = self._inside(end), len(self.verbatim)
        self._commands("")
        self.text, self._at = whole, end + 1
        # The shell strips backslashes here before it reads the rest, and a backtick ends it anywhere.
        if "\\" in whole[start:end] or len(self.verbatim) > known:
            self.note(self.marks_in(start, end), ShellUse.SPLIT)

    def _arithmetic(self, closer: str, use: ShellUse = ShellUse.ARITHMETIC) -> None:
        start, depth, opener, marks = self._at, 0, {")": "(", "]": "[", "}": "{"}[closer], []
        while (character := self._next()) and (character != closer or depth):
            depth += (character == opener) - (character == closer)
            marks += self._part(quoted=False)
        self.note(marks, use)
        self.evaluates_variables |= bool(re.search(r"[A-Za-z_$`]", self.text[start : self._at]))
        self._at += 1

    def _subscript(self, array: str) -> None:
        has_text_keys = array and re.search(rf"\s-\w*A\w*\s+{re.escape(array)}\b", self.text)
        self._arithmetic("]", ShellUse.CODE if has_text_keys else ShellUse.ARITHMETIC)

    def _parameter(self, quoted: bool) -> list[int]:
        found = _PARAMETER.match(self.text, self._at)
        name = found[0] if found else ""
        self.note(self.marks_in(self._at, self._at + len(name)), ShellUse.SYNTAX)
        self._at += len(name)
        if self._take("["):
            self._subscript(name.lstrip("#!"))
        operator = self.text[self._at : self._at + 2]
        self.evaluates_variables |= name.startswith("!") or operator == "@P"
        if operator[:1] == ":" and operator[1:] not in tuple("-=?+"):
            self._arithmetic("}")
            return []
        operator = operator.lstrip(":")[:1]
        is_default = operator in tuple("-=?+")
        marks = []
        while self._next() and not self._take("}"):
            # Double quotes nest here. Single ones quote a pattern, but not a default inside double quotes.
            marks += self._until('"', True) if self._take('"') else self._part(quoted and is_default)
        if operator == MARK or (not quoted and operator in ("=", "/")):  # the result as a whole is split
            self.note(marks, ShellUse.SPLIT)
        if quoted:  # shells differ on what quotes mean here
            self.note([mark for mark in marks if self.quoting[mark] is not Quoting.EXPANDING], ShellUse.SPLIT)
        return marks

    def _read_heredocs(self) -> None:
        heredocs, self._heredocs = self._heredocs, []
        for heredoc in heredocs:
            start, tabs = self._at, r"\t*" if heredoc.strips_tabs else ""
            joined = r"(?<![^\\]\\\n)" if heredoc.expands else ""
            bracket = r"|(?=\))" if heredoc.nested else ""  # bash takes that for an end too
            last = rf"^{joined}{tabs}{re.escape(heredoc.end)}(?:\n|\Z{bracket})"
            found = re.compile(last, re.MULTILINE).search(self.text, start)
            end, after = found.span() if found else (len(self.text), len(self.text))
            self.inputs.append((heredoc.command, start, end))
            if heredoc.expands:
                whole = self._inside(end)
                while self._next():
                    self._part(quoted=True)
                self.text = whole
            else:
                self.quoting |= dict.fromkeys(self.marks_in(start, end), Quoting.VERBATIM)
                self.verbatim.append((heredoc, start, end))
            self._at = after
