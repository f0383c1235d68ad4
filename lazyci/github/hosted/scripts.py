"""The commands that a shell script calls, as far as its text shows."""

from __future__ import annotations

import re
import shlex

UNREADABLE = "?"  # stands for the commands of a script that cannot be split into words
_EXPRESSION = re.compile(r"\$\{\{.*?\}\}", re.DOTALL)
_HERE_DOCUMENT = re.compile(r"""(?<!<)<<-?\s*(['"]?)(\w+)\1([^\n]*)\n.*?^\s*\2$""", re.DOTALL | re.MULTILINE)
_COMMENT = re.compile(r"^\s*#.*$", re.MULTILINE)
_SUBSTITUTION = re.compile(r"(?:\$\((?!\()|`)\s*([\w./-]+)")
_ASSIGNMENT = re.compile(r"\w+\+?=.*", re.DOTALL)
_BEFORE_A_COMMAND = ("if", "then", "elif", "else", "while", "until", "do", "!", "{", "time")
_NO_COMMAND = ("fi", "done", "}", "for", "case", "esac")


def commands_in(script: str) -> list[str]:
    """In the order of the text, then those inside quoted substitutions."""
    text = _EXPRESSION.sub("$value", script).replace("\\\n", " ")
    lexer = shlex.shlex(
        _COMMENT.sub("", _HERE_DOCUMENT.sub(r"\3", text)), posix=True, punctuation_chars=";&|()<>\n"
    )
    lexer.whitespace, lexer.whitespace_split, lexer.commenters = " \t\r", True, ""
    commands: list[str] = []
    at_start, in_test = True, False
    try:
        for word in lexer:
            if in_test:
                in_test = word != "]]"
            elif word and not word.strip(";&|()\n"):
                at_start = True
            elif at_start and word not in _BEFORE_A_COMMAND and not _ASSIGNMENT.fullmatch(word):
                at_start, in_test = False, word == "[["
                commands += [] if word in _NO_COMMAND else [word]
    except ValueError:
        commands.append(UNREADABLE)
    return list(dict.fromkeys([*commands, *_SUBSTITUTION.findall(text)]))
