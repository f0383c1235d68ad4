"""The environment variables as they are now, and which of their changes can matter."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path

from lazyci.verify.recorder import facts

# The interpreter, the C library or pytest read these, where the recorder does not see it.
_READ_UNSEEN = re.compile(
    r"TZ|LANG|LANGUAGE|LC_.*|PYTEST_(PLUGINS|DISABLE_PLUGIN_AUTOLOAD)|"
    r"PYTHON(OPTIMIZE|WARNINGS|HASHSEED|UTF8|IOENCODING|DEVMODE|ASYNCIODEBUG|INTMAXSTRDIGITS|SAFEPATH|_GIL)"
)
# These differ from one shell or one CI run to the next. They count only where the project names them.
_PASSING = re.compile(
    r"_|PWD|OLDPWD|SHLVL|COLUMNS|LINES|WINDOWID|STY|INVOCATION_ID|HOSTNAME|JOURNAL_STREAM|SYSTEMD_EXEC_PID|TMUX|"
    r"ImageVersion|SGX_AESM_ADDR|ENABLE_RUNNER_TRACING|MEMORY_PRESSURE_.*|MANAGERPID|SECURITYSESSIONID|"
    r"(LAZYCI|GITHUB|RUNNER|ACTIONS|CI|GITLAB|SSH|TERM|TMUX|XDG_SESSION|VSCODE|ITERM|DBUS|STATS|KITTY|WT|"
    r"GNOME_TERMINAL|WEZTERM|ALACRITTY|INPUT|STATE|FF)_.*"
)
_NEVER_COUNTED = re.compile(r"_|OLDPWD|SHLVL|LAZYCI_(OUTPUT|WANT)")
_SHORT = (
    4  # letters of a digest: enough to tell which variable changed, too few to confirm a guess at a secret
)


class EnvironmentVariables:
    """The present environment variables, as digests."""

    def __init__(self, repository: Path) -> None:
        self._repository = str(repository)

    def state(self, name: str) -> str:
        value = None if _NEVER_COUNTED.fullmatch(name) else os.environ.get(name)
        return facts.ABSENT if value is None else facts.digest(value.replace(self._repository, "\0"))

    @property
    def read_unseen(self) -> dict[str, str]:
        return {f"${name}": self.state(name) for name in os.environ if _READ_UNSEEN.fullmatch(name)}

    @cached_property
    def lasting(self) -> str:
        """One digest of all that do not change by themselves."""
        names = sorted(name for name in os.environ if not _PASSING.fullmatch(name))
        return facts.digest(" ".join(f"{name}={self.state(name)}" for name in names))

    @cached_property
    def each(self) -> dict[str, str]:
        return {name: self.state(name)[:_SHORT] for name in os.environ if not _NEVER_COUNTED.fullmatch(name)}

    def changed_since(self, recorded: Mapping[str, str]) -> list[str]:
        return sorted({name for name, _ in recorded.items() ^ self.each.items()})


def is_passing(name: str) -> bool:
    return bool(_PASSING.fullmatch(name))


def named_in(names: list[str], project: Callable[[], bytes], libraries: Callable[[], bytes]) -> Iterator[str]:
    """Those that code may pick out of all variables: by their name in any case, or by how it begins."""
    text = project().lower() if names else b""
    for name in names:
        word = os.fsencode(name.lower())
        if is_passing(name):
            found = _has(text, word.partition(b"__")[0], rb"\s*[:=]|['\"]") or _has_prefix(text, word)
        else:
            found = (
                word.endswith(b"_proxy")
                or _has(text, word.partition(b"__")[0], rb"\b")
                or _has_prefix(text, word)
            )
            found = (
                found
                or _has_prefix(libraries(), os.fsencode(name))
                or os.fsencode(f'"{name}"') in libraries()
            )
        if found:
            yield name


def _has(text: bytes, word: bytes, ending: bytes) -> bool:
    return bool(word in text and re.search(rb"%s(?<!\w%s)(?:%s)" % (*[re.escape(word)] * 2, ending), text))


def _has_prefix(text: bytes, word: bytes) -> bool:
    parts = word.split(b"_")
    starts = [b"_".join(parts[:end]) for end in range(1, len(parts)) if parts[0]]
    endings = [b"_" + b"_".join(parts[start:]) for start in range(1, len(parts))]
    forms = [form for each in starts for form in (each + b"_", each)] + endings
    return any(quote + form + quote in text for form in forms for quote in (b"'", b'"'))
