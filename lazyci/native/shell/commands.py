"""The commands that take an argument for a formula, for a variable's name, or for code."""

from __future__ import annotations

import re
from itertools import dropwhile, pairwise

from lazyci.native.shell.script import POSIX_SHELLS
from lazyci.native.shell.syntax import MARK, ScriptSyntax, ShellUse, Word

# For each interpreter, its options that announce a program.
_INTERPRETERS = {
    re.compile("|".join(POSIX_SHELLS)): re.compile(r"-[a-z]*c[a-z]*"),
    re.compile(r"python[\d.]*"): re.compile(r"-[A-Za-z]*c"),
    re.compile(r"node|perl|ruby"): re.compile(r"-[a-z]*e|--eval"),
}
_COMPARISONS = frozenset({"-eq", "-ne", "-lt", "-le", "-gt", "-ge"})
_DECLARERS = frozenset({"declare", "typeset", "local", "export", "readonly"})
_TAKE_CODE = frozenset({"eval", "trap", "alias", "compgen", "complete", "bind"})
_TAKE_NAMES = frozenset({"read", "unset", "mapfile", "readarray", "getopts"})
_TAKE_A_NUMBER = frozenset({"OPTIND", "RANDOM", "SRANDOM", "SECONDS", "HISTCMD"})
_TAKE_A_SCRIPT = frozenset({"PS4", "BASH_ENV", "PROMPT_COMMAND"})
_ASSIGNMENT = re.compile(r"(\w+)(\[.*?\])?\+?=", re.DOTALL)


def note_commands(syntax: ScriptSyntax) -> None:
    """Add what the script's commands do with their arguments to what its syntax does."""
    for words in syntax.commands:
        _Command(syntax, words).note()
    for words, start, end in syntax.inputs:
        last = next((word for word in reversed(words) if not word.plain.startswith("-")), None)
        if last and _program_option(last):
            syntax.note(syntax.marks_in(start, end), ShellUse.CODE)


def _program_option(word: Word) -> re.Pattern[str] | None:
    name = word.plain.rpartition("/")[2]
    return next((option for names, option in _INTERPRETERS.items() if names.fullmatch(name)), None)


class _Command:
    """One simple command."""

    def __init__(self, syntax: ScriptSyntax, words: list[Word]) -> None:
        self._syntax, self._words = syntax, words

    def note(self) -> None:
        for word in self._words:
            if assignment := _ASSIGNMENT.match(word.text):
                if assignment[1] in _TAKE_A_NUMBER:
                    self._use([word], ShellUse.ARITHMETIC)
                elif assignment[1] in _TAKE_A_SCRIPT:
                    self._use([word], ShellUse.CODE)
        for index, word in enumerate(self._words):
            if option := _program_option(word):
                rest = dropwhile(lambda each: not option.fullmatch(each.plain), self._words[index + 1 :])
                self._use(
                    [each for each in rest if not re.fullmatch(r"-[\w-]*", each.plain)][:1], ShellUse.CODE
                )
        if words := list(dropwhile(_comes_before_the_name, self._words)):
            self._note_arguments(words[0].plain, words[1:])

    def _note_arguments(self, name: str, arguments: list[Word]) -> None:
        pairs = list(pairwise(arguments))
        if name == "let":
            self._use(arguments, ShellUse.ARITHMETIC)
        elif name in _TAKE_CODE:
            self._use(arguments, ShellUse.CODE)
        elif name in _DECLARERS:
            self._note_declarations(arguments)
        elif name in _TAKE_NAMES:
            texts = [word for option, word in pairs if re.fullmatch(r"-\w*[pdi]", option.plain)]
            self._use([word for word in arguments if word not in texts], ShellUse.NAME)
        elif name in ("[[", "[", "test", "printf", "wait"):
            naming = pairs[:1] if name == "printf" else pairs
            option = "-p" if name == "wait" else "-v"
            self._use([word for before, word in naming if before.plain == option], ShellUse.NAME)
            # A value can itself be that option.
            starts = arguments[:1] if name == "printf" else [a for a, b in pairs if b.marks and name != "[["]
            self._syntax.evaluates_variables |= any(word.plain.startswith(MARK) for word in starts)
        for pair in pairs if name == "[[" else ():
            if any(word.text in _COMPARISONS for word in pair):
                self._use([word for word in pair if word.text not in _COMPARISONS], ShellUse.ARITHMETIC)

    def _note_declarations(self, arguments: list[Word]) -> None:
        options = "".join(word.plain for word in arguments if word.plain.startswith("-"))
        # What is assigned to such a variable later is evaluated too.
        self._syntax.evaluates_variables |= bool({"i", "n"}.intersection(options))
        for word in arguments:
            equals = word.start + (word.text + "=").index("=")
            self._syntax.note([mark for mark in word.marks if mark < equals], ShellUse.NAME)
            self._syntax.evaluates_variables |= "$" in word.text[: equals - word.start]
            use = (
                ShellUse.ARITHMETIC
                if "i" in options
                else ShellUse.NAME
                if "n" in options
                else ShellUse.DECLARED
            )
            self._syntax.note(word.marks, use)

    def _use(self, words: list[Word], use: ShellUse) -> None:
        for word in words:
            inner = self._syntax.marks_in(word.start, word.start + len(word.text))
            self._syntax.note(inner if use is ShellUse.CODE else word.marks, use)
            reads = r"[A-Za-z_$`]" if use is ShellUse.ARITHMETIC else r"[$`]"
            self._syntax.evaluates_variables |= bool(re.search(reads, word.text))


def _comes_before_the_name(word: Word) -> bool:
    return bool(_ASSIGNMENT.match(word.text)) or word.plain in ("command", "builtin", "-p", "--")
