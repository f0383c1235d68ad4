"""The programs that a script starts, also behind `sudo`, `env`, `uv run`, `npx`, `bash -c` and their like.

Which options take a value is not known for every program, so both readings count.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from lazyci.readers.scripts.splitting import DEEPEST, SHELLS, split_script

# Each program that starts another, with the verbs after which the other is named.
_LAUNCHERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("sudo", "doas", "env", "command", "exec", "nohup", "time", "nice", "ionice"), ("",)),
    **dict.fromkeys(("timeout", "xargs", "stdbuf", "setsid", "retry", "xvfb-run", "parallel"), ("",)),
    **dict.fromkeys(("uvx", "npx", "pnpx", "bunx", "corepack", "cross-env"), ("",)),
    **dict.fromkeys(("pipx", "poetry", "pdm", "hatch", "pipenv", "rye", "conda", "pixi"), ("run",)),
    **dict.fromkeys(("bundle", "pyenv", "asdf", "mise"), ("exec",)),
    "uv": ("run", "tool run"),
    "npm": ("exec", "x"),
    "pnpm": ("", "exec", "dlx"),
    "yarn": ("", "exec", "dlx", "run"),
    "bun": ("x", "run"),
}
_NAMES = {
    "@changesets/cli": "changeset",
    "mvnw": "mvn",
    "gradlew": "gradle",
    "podman": "docker",
    "tofu": "terraform",
    "python-semantic-release": "semantic-release",
}
# An option, a toolchain as in `cargo +nightly`, or a variable that may hold options.
_OPTION = re.compile(r"[-+$]")
_SETTING = re.compile(r"\w+=.*|[\d.]+[smhd]?", re.DOTALL)  # as after `env` and `timeout`


class Invocation(NamedTuple):
    """One program, under its plain name, with its arguments."""

    program: str
    arguments: tuple[str, ...]
    writes: tuple[str, ...] = ()

    def has_verb(self, verb: str) -> bool:
        """Whether its arguments start with these words, but for options."""
        return bool(_after(self.arguments, verb))


@lru_cache(maxsize=4096)  # the cells of a matrix share their scripts
def invocations(script: str, depth: int = 0) -> tuple[Invocation, ...]:
    found: list[Invocation] = []
    for words, writes in split_script(script):
        starts = [0] if words else []
        found += [] if words else [Invocation("", (), writes)]
        for start in starts:  # the list grows while it is read
            invocation = Invocation(_name(words[start]), words[start + 1 :], writes)
            found.append(invocation)
            if len(starts) < DEEPEST:
                starts += [at for n in _launched(invocation) if (at := start + 1 + n) not in starts]
            if depth < 4 and (inner := _inner_script(invocation)):
                found += invocations(inner, depth + 1)
    return tuple(found)


def _name(word: str) -> str:
    unversioned = re.split(r"(?<=\w)(?:@|[=~<>]=|\[)", word)[0]
    name = unversioned if unversioned in _NAMES else unversioned.rpartition("/")[2]
    return _NAMES.get(name) or re.sub(r"^(python|pypy|pip)[\d.]+t?$", r"\1", name)


def _launched(invocation: Invocation) -> Iterator[int]:
    """Where among its arguments the name of another program may stand."""
    program, arguments, _ = invocation
    if program == "command" and arguments[:1] in (("-v",), ("-V",)):
        return
    if program in ("python", "pypy", "py", "find") or program.startswith("$"):
        marker = r"-exec(dir)?" if program == "find" else r"-[A-Za-z]*m"
        yield from (at + 1 for at, word in enumerate(arguments[:-1]) if re.fullmatch(marker, word))
    for verb in _LAUNCHERS.get(program, ("",) if program.startswith("$") else ()):  # as in `$SUDO`
        for start in _after(arguments, verb):
            yield from _operands(arguments, start)


def _inner_script(invocation: Invocation) -> str | None:
    program, arguments, _ = invocation
    if program == "eval":
        return " ".join(arguments)
    if program == "yarn" and (places := _after(arguments, "workspace") or _after(arguments, "workspaces")):
        return shlex.join(["yarn", *arguments[places[0] + 1 :]])  # after the workspace's name, or `foreach`
    if program in SHELLS or program in ("su", "npx"):
        flags = [at for at, word in enumerate(arguments[:-1]) if re.fullmatch(r"-[a-z]*c[a-z]*", word)]
        return arguments[flags[0] + 1] if flags else None
    return None


def _after(arguments: Sequence[str], verb: str) -> list[int]:
    """Each place at which the arguments may go on after the verb."""
    places = [0]
    for word in verb.split():
        places = sorted(
            {at + 1 for start in places for at in _operands(arguments, start) if arguments[at] == word}
        )
    return places


def _operands(arguments: Sequence[str], start: int) -> Iterator[int]:
    """Each word that may be the first, from `start` on, that is neither an option nor the value of one."""
    may_be_value = False
    for at in range(start, len(arguments)):
        word = arguments[at]
        if _OPTION.match(word) or _SETTING.fullmatch(word):
            may_be_value = word.startswith("-") and "=" not in word and word != "--"
            continue
        yield at
        if not may_be_value:
            return
        may_be_value = False
