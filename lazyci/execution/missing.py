"""Tells a script that failed from one that needs a program which only the platform's machine has."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

NOT_FOUND = 127  # a shell's exit code
TAIL_BYTES = 2048
# GitHub's Ubuntu images come with these, so a workflow may use them without a setup step.
PREINSTALLED = frozenset(
    {
        *("pipx", "pip", "pip3", "python", "python3", "conda", "node", "npm", "npx", "yarn", "sudo"),
        *("apt", "apt-get", "docker", "podman", "gh", "jq", "yq", "make", "cmake", "ninja", "gcc", "g++"),
        *("clang", "go", "cargo", "rustc", "rustup", "java", "mvn", "gradle", "ruby", "gem", "php"),
        *("composer", "dotnet", "pwsh", "shellcheck", "yamllint", "bazel", "helm", "kubectl", "xvfb-run"),
        *("curl", "wget", "zip", "unzip", "rsync", "sqlite3", "aws", "az", "gcloud"),
    }
)


def program_not_found(log: Path) -> str | None:
    """The program that the last line of a log says a shell could not find."""
    with suppress(OSError, IndexError), open(log, "rb") as file:
        file.seek(max(os.path.getsize(log) - TAIL_BYTES, 0))
        last = file.read().decode(errors="replace").splitlines()[-1]
        if match := re.search(r"(?:^|: )([\w.+-]+): (?:command )?not found$", last):
            return match[1]
    return None
