"""The installed versions of Python and Node.js, and which of them a request means. Plans ask too."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence

from lazyci.execution.toolchains import versions
from lazyci.execution.toolchains.versions import StepPlace, Tool

Ask = Callable[..., str | None]  # from a command's words to what it prints

_DESCRIBE = (
    "import sys, sysconfig; print('%d.%d.%d' % sys.version_info[:3], sys.implementation.name,"
    " bool(sysconfig.get_config_var('Py_GIL_DISABLED')))"
)
_REQUEST = re.compile(r"(?:(pypy|graalpy)-?)?(.*?)(?:-(?:v[\d.x]+|nightly))?(t)?(?:-dev)?", re.DOTALL)
_LTS_NAMES = {"fermium": "14", "gallium": "16", "hydrogen": "18", "iron": "20", "jod": "22", "krypton": "24"}


def choose_python(found: Sequence[Tool], wanted: str, free_threaded: bool, place: StepPlace) -> Tool:
    match = _REQUEST.fullmatch(wanted)
    assert match
    flavour = match[1] or ("free-threaded " if match[3] or free_threaded else "")
    python = versions.best_fit((tool for tool in found if tool.flavour == flavour), match[2], place)
    if python is None:
        raise versions.missing(f"Python {wanted}", found, place)
    return python


def choose_node(found: Sequence[Tool], wanted: str, place: StepPlace) -> Tool:
    candidates, allowed = found, wanted
    # Which release is the newest cannot be known offline, so these mean the newest that is installed.
    if wanted.startswith("lts/"):
        candidates = [node for node in found if node.version[0] % 2 == 0]
        allowed = _LTS_NAMES.get(wanted[4:].lower(), "")
    elif wanted in ("latest", "current", "node"):
        allowed = ""
    node = versions.best_fit(candidates, allowed, place)
    if node is None:
        raise versions.missing(f"Node.js {wanted}".strip(), found, place)
    return node


def host_pythons() -> list[Tool]:
    homes = (
        f"{os.environ.get('PYENV_ROOT') or '~/.pyenv'}/versions/*/bin/python3",
        f"{os.environ.get('UV_PYTHON_INSTALL_DIR') or '~/.local/share/uv/python'}/*/bin/python3",
        f"{_tool_cache()}/P*/*/*/bin/python3",
        "~/.asdf/installs/python/*/bin/python3",
        "~/.local/share/mise/installs/python/*/bin/python3",
        sys.executable,
    )
    paths = (
        path for path in versions.installed("py[tp][hy]*3*", homes) if re.search(r"[\dt]$|python$", path)
    )
    return pythons_at(paths, versions.ask_host)


def default_python() -> Tool | None:
    """The interpreter behind `python3`, which may be a shim or a virtual environment."""
    path = versions.ask_host("python3", "-I", "-c", "import os, sys; print(os.path.realpath(sys.executable))")
    return next(iter(pythons_at([path.strip()] if path else [], versions.ask_host)), None)


def pythons_at(paths: Iterable[str], ask: Ask) -> list[Tool]:
    found = []
    for path in paths:
        answer = ask(path, "-I", "-S", "-B", "-c", _DESCRIBE)
        if answer and (version := versions.version_in(answer)):
            *_, name, free = answer.split()
            flavour = "free-threaded " if free == "True" else name.replace("cpython", "")
            found.append(Tool(version, path, flavour))
    return found


def host_nodes() -> list[Tool]:
    homes = (
        f"{os.environ.get('NVM_DIR') or '~/.nvm'}/versions/node/*/bin/node",
        f"{_tool_cache()}/node/*/*/bin/node",
        "~/.local/share/fnm/node-versions/*/installation/bin/node",
        "~/.volta/tools/image/node/*/bin/node",
        "~/.asdf/installs/nodejs/*/bin/node",
        "~/.local/share/mise/installs/node/*/bin/node",
    )
    return nodes_at(versions.installed("node", homes), versions.ask_host)


def nodes_at(paths: Iterable[str], ask: Ask) -> list[Tool]:
    numbered = ((versions.version_in(ask(path, "--version")), path) for path in paths)
    return [Tool(version, path) for version, path in numbered if version]


def _tool_cache() -> str:
    return os.environ.get("RUNNER_TOOL_CACHE") or "/opt/hostedtoolcache"
