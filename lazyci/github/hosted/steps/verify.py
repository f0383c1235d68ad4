"""actions/verify: where its records are cached, and the run itself."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Callable, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from lazyci.core.errors import LazyCIError
from lazyci.core.ledger import Ledger
from lazyci.github.hosted.commands import add_summary, commands_stopped, say, set_outputs
from lazyci.github.hosted.comment import post_comment
from lazyci.github.hosted.steps.inputs import Inputs
from lazyci.github.hosted.summaries import annotate_failures, verify_summary
from lazyci.project.base import Base
from lazyci.project.event import NO_BASE, full_run_reason
from lazyci.project.root import STATE_FOLDER
from lazyci.verify.records import RecordStore
from lazyci.verify.request import find_root

CACHE_ACTION = "records"
# Other events can run a pull request's code with the right to write the default branch's cache.
EVENTS_THAT_SAVE = ("push", "pull_request", "schedule", "workflow_dispatch")


def records_step(inputs: Inputs) -> int:
    """Say where the records are cached, and put the action that caches them where a step can use it."""
    event, prefix = inputs.event, f"lazyci-verify-{_lineage(inputs)}-"
    if event.environ.get("ACT") and not event.environ.get("ACTIONS_CACHE_URL"):
        say("act has no cache server, so the test records are not kept.")
        return 0
    source = Path(event.variable("ACTION_PATH"), "..", CACHE_ACTION)
    workspace = Path(event.variable("WORKSPACE"))
    # Where the actions' YAML looks for it, also if LAZYCI_DIR keeps the state elsewhere.
    shutil.copytree(source, copy := workspace / STATE_FOLDER / CACHE_ACTION, dirs_exist_ok=True)
    (copy / ".gitignore").write_text("*\n")
    key = f"{prefix}{event.variable('RUN_ID')}-{event.variable('RUN_ATTEMPT')}"
    path = _cache_pattern(RecordStore(_root(inputs)).path, workspace)
    set_outputs({"path": path, "prefix": prefix, "key": key, "save": event.name in EVENTS_THAT_SAVE})
    return 0


def verify_step(inputs: Inputs, verify: Callable[[str, bool], Ledger]) -> int:
    """`verify` runs the tests as the inputs ask. It takes the base, and whether to run them all."""
    set_outputs({"verdict": "fail"})  # it stands unless the run gets as far as its own
    comment, base = inputs.flag("comment"), inputs.base(_root(inputs))
    with commands_stopped():
        ledger = verify(base.commit or NO_BASE, _runs_everything(inputs, base))
    found = ledger.jobs["verify"].details.get("verify")
    if found:
        set_outputs(_outputs(found))
        annotate_failures(found)
        add_summary(summary := verify_summary(found, [base]))
        if comment:
            post_comment(inputs.event, inputs.text("token"), summary, _lineage(inputs))
    return ledger.exit_code


def _runs_everything(inputs: Inputs, base: Base) -> bool:
    """Where there merely is no base, the records still hold, since they compare content."""
    everything = inputs.text("base") == NO_BASE or full_run_reason(base.commit)
    # An audit runs everything anyway, and has nothing to report unless there was a selection.
    return bool(everything) and not inputs.flag("audit")


def _cache_pattern(path: Path, workspace: Path) -> str:
    """actions/cache finds an entry only under the same spelling, and the workspace lies anywhere."""
    path, workspace = path.resolve(), workspace.resolve()
    name = path.relative_to(workspace).as_posix() if path.is_relative_to(workspace) else str(path)
    pattern = re.sub(r"[*?[]", r"[\g<0>]", name)
    return f"./{pattern}" if pattern[0] in "!#~ " else pattern


def _root(inputs: Inputs) -> Path:
    directory = Path(inputs.text("directory"))
    if not directory.is_dir():
        raise LazyCIError(f"the input 'directory' names {directory}, which is no folder")
    return find_root(directory)


def _lineage(inputs: Inputs) -> str:
    """The same in each run for one step of one cell, and different for any other."""
    event = inputs.event
    parts = [event.variable("WORKFLOW"), event.variable("JOB"), event.environ.get("RUNNER_OS", "")]
    parts += map(inputs.text, ("job", "matrix", "directory", "python", "shard", "args"))
    for name in ("GITHUB_WORKSPACE", "RUNNER_TEMP", "RUNNER_TOOL_CACHE"):  # they differ between runners
        if folder := event.environ.get(name):
            parts = [part.replace(folder, name) for part in parts]
    return sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _outputs(found: Mapping[str, Any]) -> dict[str, object]:
    coverage, counts = found["coverage"] or {}, found["counts"]
    return {
        "verdict": found["verdict"],
        "scope": found["scope"],
        **{name: counts[name] for name in ("ran", "failed", "unaffected")},
        "saved-seconds": found["seconds"]["saved"],
        "coverage": coverage.get("percent") if coverage.get("scope") == "whole" else None,
        "changed-coverage": coverage.get("changed_percent"),
        "junit": found["reports"].get("junit"),
        "coverage-xml": found["reports"].get("xml"),
    }
