"""Runs lazyci on a runner, and installs each package from requirements.txt when it is first imported.

pip takes only wheels with the locked hashes. Of its settings, it gets those that say where they come from.
"""

from __future__ import annotations

import atexit
import fcntl
import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from configparser import Error, RawConfigParser
from importlib import invalidate_caches
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere

# The package behind each module that lazyci imports, where their names differ by more than spelling.
PACKAGE_OF_MODULE = {
    "backports": "backports-zstd",
    "git": "gitpython",
    "google": "protobuf",
    "yaml": "pyyaml",
}
# What these steps nearly always import comes in one call of pip, whose own start costs the most.
USUAL_PACKAGES = {
    "plan": ("pyyaml", "gitpython", "wcmatch"),
    "run": ("pyyaml", "gitpython", "wcmatch"),
    "verify": ("gitpython",),
}
SOURCE_SETTINGS = (
    *("index-url", "extra-index-url", "find-links", "no-index", "keyring-provider"),
    *("proxy", "trusted-host", "cert", "client-cert", "timeout", "retries"),
)
PIP_OPTIONS = (
    *("--require-hashes", "--no-deps", "--only-binary=:all:", "--no-compile", "--upgrade"),
    *("--no-cache-dir", "--no-input", "--quiet", "--disable-pip-version-check"),
)


class Locked(NamedTuple):
    """One package of the lock."""

    requirement: str  # its lines, with the version and the hashes
    needed_by: frozenset[str]  # other packages; lazyci among them


def read_lock(text: str) -> dict[str, list[Locked]]:
    """A package may be locked at several versions, for several Pythons."""
    lock: dict[str, list[Locked]] = {}
    for entry in re.finditer(r"^([\w.-]+)==.*(?:\n +.*)*", text, re.MULTILINE):
        requirement, _, notes = entry[0].partition("# via")
        needed_by = frozenset(re.findall(r"(?:^|#) +(\S+)", notes))
        lock.setdefault(entry[1], []).append(Locked(requirement.rstrip(), needed_by))
    return lock


def with_dependencies(names: Iterable[str], lock: Mapping[str, list[Locked]]) -> list[str]:
    found = list(names)
    for name in found:  # the list grows while it is read
        needed = (other for other in lock if any(name in locked.needed_by for locked in lock[other]))
        found += [other for other in needed if other not in found]
    return found


def package_of(module: str, lock: Mapping[str, list[Locked]]) -> str | None:
    name = PACKAGE_OF_MODULE.get(module, module.replace("_", "-"))
    return name if name in lock else None


class Installer:
    """Asked before Python's own finders, so that they never see a package that is half in place."""

    def __init__(self, home: Path) -> None:
        self._home, self._lock = home, read_lock((home / "requirements.txt").read_text("utf-8"))

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if path is None and (package := package_of(name, self._lock)):
            self.install([package])

    def install(self, packages: Iterable[str]) -> None:
        with open(self._home / "installed", "a+", encoding="utf-8") as installed:
            fcntl.flock(installed, fcntl.LOCK_EX)  # jobs run side by side, and may call lazyci themselves
            installed.seek(0)
            present = installed.read().split()
            if due := [name for name in with_dependencies(packages, self._lock) if name not in present]:
                wanted = self._home / "wanted.txt"
                wanted.write_text(
                    "".join(f"{each.requirement}\n" for name in due for each in self._lock[name])
                )
                _run_pip(wanted, due)
                installed.write("".join(f"{name}\n" for name in due))
        invalidate_caches()


def pip_settings(environ: Mapping[str, str]) -> dict[str, str]:
    """Where packages come from, as pip's files and variables say; else as uv's variables do."""
    written: dict[str, dict[str, str]] = {"global": {}, "install": {}}
    for path in _pip_files(environ):
        parser = RawConfigParser()
        try:
            parser.read(path, "utf-8-sig")
        except (Error, UnicodeError):
            continue
        for section in filter(parser.has_section, written):
            written[section].update(parser.items(section))
    variables = {name[4:]: value for name, value in environ.items() if name.startswith("PIP_")}
    settings = {"index-url": environ.get("UV_DEFAULT_INDEX") or environ.get("UV_INDEX_URL", "")}
    settings["index-url"] = re.sub(r"^[\w.-]+=", "", settings["index-url"])  # uv may give it a name
    for source in (*written.values(), variables):
        for name, value in source.items():
            option = name.lower().replace("_", "-").removeprefix("--").removeprefix("default-")
            settings |= {option: value} if value else {}
    return {name: value for name, value in settings.items() if value and name in SOURCE_SETTINGS}


def _pip_files(environ: Mapping[str, str]) -> Iterator[str]:
    """In pip's order: a later one wins."""
    named, home = environ.get("PIP_CONFIG_FILE", ""), os.path.expanduser("~")
    if named == os.devnull:
        return
    shared = [*(environ.get("XDG_CONFIG_DIRS") or "/etc/xdg").split(":"), "/Library/Application Support"]
    yield from (*(f"{folder}/pip/pip.conf" for folder in shared), "/etc/pip.conf")
    if not os.path.isfile(named):
        own = [environ.get("XDG_CONFIG_HOME") or f"{home}/.config", f"{home}/Library/Application Support"]
        yield from (f"{home}/.pip/pip.conf", *(f"{folder}/pip/pip.conf" for folder in own))
    yield from (f"{sys.base_prefix}/pip.conf", named)


def _run_pip(requirements: Path, names: list[str]) -> None:
    command = [
        *_pip(),
        "install",
        *PIP_OPTIONS,
        "--target",
        sysconfig.get_path("purelib"),
        "-r",
        requirements,
    ]
    others = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "LAZYCI_"))}
    # `no-index` in a workflow's `env` is meant for the project's own wheels, unless it serves these too.
    without_project = {name: value for name, value in os.environ.items() if name != "PIP_NO_INDEX"}
    for environ in (os.environ, without_project) if "PIP_NO_INDEX" in os.environ else (os.environ,):
        settings = {
            f"PIP_{name.upper().replace('-', '_')}": text for name, text in pip_settings(environ).items()
        }
        env = {**others, **settings, "PIP_CONFIG_FILE": os.devnull}
        done = subprocess.run(command, env=env, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode == 0:
            return
    said = " ".join(done.stderr.decode(errors="replace").split())[-600:]
    hint = "pip's index must have them; or install lazyci yourself, and name it in $LAZYCI_COMMAND"
    raise CannotRunHere(f"lazyci could not install {', '.join(names)}: {said}", hint=hint)


def _pip() -> list[str]:
    """That of the Python behind this environment, which is compiled already; else the one that it bundles."""
    base = os.path.realpath(sys.executable)
    standard = Path(sysconfig.get_path("stdlib"))
    has_pip = (standard / "site-packages/pip").is_dir()
    if has_pip or subprocess.run([base, "-I", "-c", "import pip"], capture_output=True).returncode == 0:
        return [base, "-I", "-m", "pip"]
    folders = (standard / "ensurepip/_bundled", Path(sysconfig.get_config_var("WHEEL_PKG_DIR") or standard))
    wheels = [wheel for folder in folders for wheel in folder.glob("pip-*.whl")]
    return [base, "-I", f"{wheels[0]}/pip"] if wheels else [base, "-I", "-m", "pip"]


def _install_ahead(installer: Installer, packages: Iterable[str]) -> None:
    """pip works while lazyci is compiled. A thread would not do: a waiting import holds up all others."""
    if child := os.fork():
        atexit.register(os.waitpid, child, 0)
        return
    try:
        installer.install(packages)
    finally:
        os._exit(0)  # after a fault, the import that needs a package tries again and reports it


def main(words: list[str]) -> int:
    installer = Installer(Path(__file__).parent)
    sys.meta_path.insert(0, installer)
    if len(words) == 2 and words[0] == "hosted" and words[1] in USUAL_PACKAGES:
        _install_ahead(installer, USUAL_PACKAGES[words[1]])
    from lazyci.cli.main import main as lazyci

    return lazyci(words)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
