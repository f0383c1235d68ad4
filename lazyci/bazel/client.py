"""Calling the real Bazel."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lazyci.bazel.read.labels import TargetPattern
from lazyci.bazel.workspace import Workspace
from lazyci.core.errors import CannotRunHere, LazyCIError

TESTS_FAILED, NO_TESTS = 3, 4  # Bazel's exit codes; the build itself succeeded in both cases
_PARTIAL_ANSWER = 3  # the exit code of a query that kept going

# Takes the words, the folder to run in and a file for standard output, and gives the exit code.
Execute = Callable[[Sequence[str], Path, Path | None], int]

# `query` refuses the flags of a build, but these change what it loads.
_LOADING_FLAGS_WITH_VALUES = frozenset(
    f"--{name}"
    for name in (
        *("override_repository", "override_module", "inject_repository", "registry", "vendor_dir"),
        *("deleted_packages", "package_path", "repo_env", "repository_cache", "distdir", "lockfile_mode"),
    )
)
_LOADING_SWITCH = re.compile(
    r"--(?:no)?(?:enable_bzlmod|enable_workspace|ignore_dev_dependency|fetch"
    r"|(?:experimental_)?repository_disable_download)(?:=.*)?"
)


def on_this_terminal(argv: Sequence[str], folder: Path, output: Path | None) -> int:
    """Bazel's messages go to standard error, which keeps standard output for lazyci's answer."""
    with open(output or os.devnull, "wb") as file:
        stdout = file if output else sys.stderr
        return subprocess.run(argv, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout).returncode


class Bazel(NamedTuple):
    """The Bazel program, and the workspace that it is called in."""

    words: tuple[str, ...]  # the program and its startup options
    workspace: Workspace
    execute: Execute = on_this_terminal

    def call(self, command: str, *arguments: str, output: Path | None = None) -> int:
        return self.execute([*self.words, command, *arguments], self.workspace.root, output)

    def ask(self, command: str, *arguments: str, output: Path) -> None:
        code = self.call(command, *arguments, output=output)
        if code and not (code == _PARTIAL_ANSWER and "--keep_going" in arguments):
            raise BazelFailed(
                f"bazel {command} ended with exit code {code}", hint="its own messages are above"
            )

    def query(self, expression: str, *flags: str, output: Path) -> None:
        """The expression travels in a file, since a command line has a limit."""
        file = output.with_suffix(".query")
        file.write_bytes(os.fsencode(expression))
        self.ask("query", f"--query_file={file}", "--noshow_progress", *flags, output=output)

    def with_output_base(self, folder: Path) -> Bazel:
        """With a server of its own, which also ends by itself, should this process be killed."""
        return self._replace(words=(*self.words, f"--output_base={folder}", "--max_idle_secs=120"))


class BazelFailed(LazyCIError):
    """Bazel ended with an error, which it has printed itself."""


def bazel_words(command: str | None) -> tuple[str, ...]:
    """The program and startup options that `command` spells; by default bazel, else bazelisk."""
    try:
        words = shlex.split(command or os.environ.get("LAZYCI_BAZEL", ""))
    except ValueError as error:
        raise LazyCIError(f"the Bazel command cannot be read: {error}") from None
    names = words[:1] or ["bazel", "bazelisk"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        hint = "install Bazel or Bazelisk, or name the program with --bazel"
        raise CannotRunHere(f"the program '{names[0]}' was not found", hint=hint)
    return os.path.abspath(program), *words[1:]


def loading_flags(flags: Sequence[str]) -> list[str]:
    kept = []
    for previous, flag in pairwise(["", *flags]):
        named = flag.partition("=")[0] in _LOADING_FLAGS_WITH_VALUES or _LOADING_SWITCH.fullmatch(flag)
        if named or previous in _LOADING_FLAGS_WITH_VALUES:
            kept.append(flag)
    return kept


def expression_for(patterns: Iterable[TargetPattern]) -> str:
    """The query expression for what a list of patterns matches."""
    terms = []
    for pattern in patterns:
        text = str(pattern._replace(negative=False))
        terms.append(f"{'-' if pattern.negative else '+'} " + (f"'{text}'" if '"' in text else f'"{text}"'))
    return " ".join(["set()", *terms]).removeprefix("set() + ")


def pattern_file_flag(patterns: Iterable[object], folder: Path) -> str:
    file = folder / "patterns.txt"
    file.write_bytes(os.fsencode("".join(f"{pattern}\n" for pattern in patterns)))
    return f"--target_pattern_file={file}"
