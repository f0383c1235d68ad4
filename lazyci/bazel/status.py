"""The workspace status command. It can read any file, so its output on both sides is compared."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from lazyci.bazel.client import Bazel
from lazyci.bazel.implementations import Implementations
from lazyci.bazel.rc import values_of
from lazyci.bazel.read.targets import Target
from lazyci.bazel.settings import STATUS_FLAG, WorkspaceSettings
from lazyci.bazel.workspace import Workspace

_STABLE_FILE = "info_file"  # a rule's name for stable-status.txt
_STAMP_SWITCH = re.compile(r"--(no)?stamp(?:=(.*))?")
FAILED = b"failed"


def status_command(settings: WorkspaceSettings) -> str | None:
    return next(reversed(values_of(STATUS_FLAG, settings.rc.build_flags)), None) or None


def stable_status(command: str, bazel: Bazel, workspace: Workspace, scratch: Path) -> bytes:
    """The lines that make Bazel run stamped actions again, or FAILED."""
    command = command.replace(f"{bazel.workspace.root}/", f"{workspace.root}/")
    file = scratch / "status.txt"
    if bazel.execute(["/bin/sh", "-c", command], workspace.root, file):
        return FAILED
    output = file.read_bytes().replace(os.fsencode(workspace.root), b"%workspace%")
    keys = {line.split(b" ")[0]: line for line in output.split(b"\n") if line.startswith(b"STABLE_")}
    return b"\n".join(sorted(keys.values()))


def stamped(
    targets: Mapping[str, Target], code: Implementations, settings: WorkspaceSettings
) -> Iterator[str]:
    """The rules that can read the status: by their `stamp` attribute, or because their code asks for it."""
    switches = list(filter(None, map(_STAMP_SWITCH.fullmatch, settings.rc.build_flags)))
    stamping = bool(switches) and not switches[-1][1] and switches[-1][2] not in ("0", "false", "no")
    stamping = stamping or code.mention("//command_line_option:stamp")
    asking = code.mention(_STABLE_FILE)
    for rule in targets.values():
        if rule.stamp or (stamping and rule.stamp is None):
            yield rule.label
        elif asking and rule.is_rule and (found := code.of_rule(rule)) and _STABLE_FILE in found.words:
            # Published rules that know of stamping read the status only when they are told to.
            obeys = _STABLE_FILE not in found.own_words and any("stamp" in word for word in found.words)
            if stamping or not obeys:
                yield rule.label
