"""Puts a value into a shell script as data: the script gets a variable's name, never the value.

The shell still evaluates what a variable holds in some places, such as arithmetic. There a value must be of
a kind that cannot act as code, or it is refused.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property

from lazyci.core.errors import LazyCIError
from lazyci.native.shell.commands import note_commands
from lazyci.native.shell.syntax import MARK, Heredoc, Quoting, ScriptSyntax, ShellUse

_PLAIN_WORD = re.compile(r"[\w@%+=:,./-]*"), "a plain word"
_ALLOWED = {
    ShellUse.ARITHMETIC: (re.compile(r"\s*[-+]?[0-9]+\s*"), "a whole number"),
    ShellUse.NAME: (re.compile(r"\w+", re.ASCII), "a plain name"),
    ShellUse.CODE: _PLAIN_WORD,
    ShellUse.SPLIT: _PLAIN_WORD,
    ShellUse.DECLARED: (re.compile(r"(?!\(.*\)\s*\Z).*", re.DOTALL), "free of enclosing brackets"),
    ShellUse.SYNTAX: (re.compile(r"(?!)"), "written by the pipeline's author"),
}
_REMEDIES = {
    ShellUse.CODE: "pass it through env:, and let the inner code read the variable",
    ShellUse.SPLIT: 'assign it to a variable first, and write "$NAME" here',
    ShellUse.DECLARED: "declare the variable first, and assign to it in a command of its own",
}
# This form is one word with or without double quotes around it.
_REFERENCE = '${{{0}+"${0}"}}'
_AROUND = {Quoting.EXPANDING: "{}", Quoting.SINGLE: "'{}'", Quoting.ANSI: "'{}$'"}


class ScriptBuilder:
    """A script of code and values. Reading `text` or `variables` ends it, and raises for an unsafe value."""

    def __init__(self, shell: str = "bash") -> None:
        self._shell, self._code = shell, ""
        self._values: dict[int, tuple[str, str]] = {}  # by the offset of its mark: a value, and its source

    def add_code(self, code: str) -> None:
        if MARK in code:
            raise LazyCIError("a command cannot hold a NUL character")
        self._code += code

    def add_data(self, value: str, source: str = "a value") -> None:
        if MARK in value:
            raise LazyCIError(f"{source} holds a NUL character, which no shell can take")
        self._values[len(self._code)] = value, source
        self._code += MARK

    def check_environment(self, variables: Mapping[str, str]) -> None:
        """Raise if the script could evaluate one of these outside values, which it gets as variables."""
        named = {f"${name}": value for name, value in variables.items() if name in self._code}
        self._check_indirect_use(named)

    @property
    def text(self) -> str:
        return self._filled[0]

    @property
    def variables(self) -> dict[str, str]:
        return self._filled[1]

    @cached_property
    def _syntax(self) -> ScriptSyntax:
        try:
            syntax = ScriptSyntax(self._code, has_ansi_quotes=self._shell != "dash")
        except RecursionError:
            raise LazyCIError("the command nests too deeply to place a value in it") from None
        note_commands(syntax)
        return syntax

    @cached_property
    def _filled(self) -> tuple[str, dict[str, str]]:
        if not self._values:
            return self._code, {}
        self._check_uses()
        pieces, variables, start = [], dict[str, str](), 0
        for mark, (value, _) in self._values.items():
            code, start = self._code[start:mark], mark + 1
            quoting, use = self._syntax.quoting.get(mark, Quoting.EXPANDING), self._syntax.uses.get(mark)
            if quoting is Quoting.COMMENT:
                value = ""
            elif use is ShellUse.ARITHMETIC:
                value = value.strip()
            elif quoting is not Quoting.VERBATIM:
                code = _without_open_end(code, quoting)
                if use is not ShellUse.SPLIT:
                    name = f"LAZYCI_VALUE_{len(variables) + 1}"
                    variables[name], value = value, _AROUND[quoting].format(_REFERENCE.format(name))
            pieces += [code, value]
        return "".join([*pieces, self._code[start:]]), variables

    def _check_uses(self) -> None:
        syntax = self._syntax
        for mark, (value, source) in self._values.items():
            use = syntax.uses.get(mark)
            if syntax.quoting.get(mark) is Quoting.ANSI and self._shell == "sh":
                use = syntax.uses[mark] = (
                    use or ShellUse.SPLIT
                )  # some of the shells that are sh know $'', some not
            if use and syntax.quoting.get(mark) is not Quoting.COMMENT:
                allowed, kind = _ALLOWED[use]
                if not allowed.fullmatch(value):
                    message = (
                        f"{source}, {use.value} on line {self._line(mark)} of the command, is not {kind}"
                    )
                    raise LazyCIError(message, hint=_REMEDIES.get(use))
        for heredoc, start, end in syntax.verbatim:
            self._check_verbatim(heredoc, start, end)
        self._check_indirect_use({source: value for value, source in self._values.values()})

    def _check_verbatim(self, heredoc: Heredoc, start: int, end: int) -> None:
        """Nothing expands in a quoted here-document, so values go in themselves, unless they could end it."""
        body = re.sub(MARK, lambda found: self._values[start + found.start()][0], self._code[start:end])
        if body == self._code[start:end]:
            return
        # Shells use some control characters for their own ends, and may overlook them in a last line.
        for line in re.sub(r"[\x01-\x08\x7f]", "", body).split("\n"):
            bare = line.lstrip("\t")
            if bare == heredoc.end or (heredoc.nested and bare.startswith(heredoc.end)):
                raise LazyCIError(
                    f"a value could end the here-document '{heredoc.end}'", hint="pass it through env:"
                )

    def _check_indirect_use(self, values: Mapping[str, str]) -> None:
        """A script can move a value into any variable, and bash runs `a[$(command)]` where it computes."""
        texts = list(values.values())
        pairs = (a + b for a in texts if a.count("[") > a.count("]") for b in texts)
        if any(map(_expands_in_brackets, (*texts, *pairs))) and self._syntax.evaluates_variables:
            source = next(name for name, text in values.items() if "[" in text)
            raise LazyCIError(
                f"{source} holds an expansion in square brackets, which the command's arithmetic could run",
                hint="do the arithmetic in a step that does not get this value",
            )

    def _line(self, mark: int) -> int:
        return self._code.count("\n", 0, mark) + 1


def _without_open_end(code: str, quoting: Quoting) -> str:
    """A last backslash or dollar sign is text, and must not take hold of what comes next."""
    if quoting is Quoting.SINGLE:
        return code
    if (len(code) - len(code.rstrip("\\"))) % 2:
        return code + "\\"
    if quoting is Quoting.EXPANDING and re.search(r"(?<![\\$])(?:\\\\|\$\$)*\$\Z", code):
        return code[:-1] + "\\$"
    return code


def _expands_in_brackets(text: str) -> bool:
    depth, is_unsure = 0, False
    for character in text if "[" in text else "":
        if (depth or is_unsure) and character in "$`(":
            return character != "(" or "$" in text or "`" in text or "<(" in text or ">(" in text
        is_unsure |= depth > 0 and character in "'\"\\"  # a quoted bracket closes nothing
        depth = max(depth + (character == "[") - (character == "]"), 0)
    return False
