"""Notice child processes, which may read anything."""

from __future__ import annotations

from types import FrameType
from typing import Any

from . import facts, paths
from .hooks import AuditHooks
from .places import INSTALLED, TOOL, FileOwners
from .trace import Trace

# The standard library starts children to ask about the machine, not about the project.
_MACHINE_QUERIES = frozenset({"find_library", "from_subprocess", "_syscmd_file", "_get_command_stdout"})
_VERSION_CONTROL = ("git", "hg")
_VERSION_QUERIES = ("describe", "rev-parse", "rev-list", "--version", "version")
_NOT_ABOUT_THE_COMMIT = frozenset(
    {"--version", "version", "--show-toplevel", "--git-dir", "--is-inside-work-tree"}
)
_SHELL_SYNTAX = frozenset(";&|<>$`\n")


class ChildProcesses:
    """Listens for forks and new processes."""

    def __init__(self, trace: Trace, places: FileOwners) -> None:
        self._trace, self._places = trace, places

    def install(self, hooks: AuditHooks) -> None:
        hooks.events.update(dict.fromkeys(("subprocess.Popen", "os.posix_spawn", "os.exec"), self._started))
        hooks.events.update(dict.fromkeys(("os.fork", "os.forkpty"), self._forked))
        hooks.events["os.system"] = lambda frame, arguments: self._started(frame, (None, arguments))

    def _forked(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """Whoever forked, the test goes on where no probe is heard."""
        self._trace.note_all(facts.ANYTHING)

    def _started(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        caller = self._places.first_caller(frame)
        if caller.owner == TOOL or caller.passed & _MACHINE_QUERIES:
            return
        program, *words = _words(arguments[1]) or [""]
        if program.rpartition("/")[2] in _VERSION_CONTROL:
            at_start = caller.owner == INSTALLED and not self._trace.in_test
            if at_start and not self._places.has_project_frame(frame):
                return  # a plugin notes the commit for its report
            if _verb(words) in _VERSION_QUERIES:
                if _NOT_ABOUT_THE_COMMIT.isdisjoint(words):
                    self._trace.note((facts.COMMIT, "", None))
                return
        self._trace.note_all(facts.ANYTHING)


def _words(command: Any) -> list[str]:
    words = [paths.as_text(word) for word in command] if isinstance(command, (list, tuple)) else []
    if len(words) == 1 or words[1:2] == ["-c"] and words[0].endswith("sh"):
        return words[-1].split() if _SHELL_SYNTAX.isdisjoint(words[-1]) else []
    return words


def _verb(words: list[str]) -> str:
    while words[:1] in (["-C"], ["-c"], ["--git-dir"]):
        words = words[2:]
    return words[0] if words else ""
