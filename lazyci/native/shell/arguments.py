"""Where the words after `--` go in a job's commands."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lazyci.core.errors import LazyCIError
from lazyci.native.shell.script import POSIX_SHELLS, Script, program_of
from lazyci.native.shell.syntax import MARK, Quoting, ScriptSyntax

_EXPRESSION = re.compile(r"\$\{\{.*?\}\}", re.DOTALL)
_PARAMETER = re.compile(r"\$\{?[@*1-9]")
_NOT_COMMANDS = frozenset({"fi", "done", "esac", "}", "[[", "[", "exit"})


def with_arguments(script: Script, words: Sequence[str]) -> Script:
    """Each step gets them as its arguments. If none reads those, they join the only step's last command."""
    steps = script.steps
    if not any(program_of(s.shell) not in POSIX_SHELLS or _reads_arguments(s.run) for s in steps):
        if len(steps) != 1 or not _ends_in_a_command(run := steps[0].run.rstrip()):
            raise LazyCIError(
                "it is not clear which command they are for", hint='write "$@" where they belong'
            )
        steps = (steps[0]._replace(run=f'{run} "$@"'),)
    return script._replace(steps=steps, arguments=tuple(words))


def _reads_arguments(run: str) -> bool:
    """One in single quotes is for awk or the like, and `$1` in a script with functions may be theirs."""
    code = _EXPRESSION.sub("x", run)
    pattern = re.compile(r"\$\{?[@*]") if re.search(r"\w\s*\(\s*\)|\bfunction\b", code) else _PARAMETER
    marked = pattern.sub(lambda found: MARK + found[0], code)
    return Quoting.EXPANDING in ScriptSyntax(marked).quoting.values()


def _ends_in_a_command(run: str) -> bool:
    """And not in a pipeline, whose last command is rarely the one that is meant."""
    code = f"{_EXPRESSION.sub('x', run)} {MARK}"
    for words in ScriptSyntax(code).commands:
        if len(words) > 1 and words[-1].marks:
            after_pipe = re.search(r"(?<!\|)\|&?\s*\Z|\|\|\s*\Z", code[: words[0].start])
            return not after_pipe and words[0].text not in _NOT_COMMANDS
    return False
