"""Start recording in a pytest process: the one that lazyci starts, or an xdist worker."""

from __future__ import annotations

import atexit
import gc
import json
import sys
from typing import Any, NamedTuple

from . import private_parts
from .children import ChildProcesses
from .collector import collector_paused
from .first_use import FirstUses
from .hooks import AuditHooks
from .imports import ImportHooks
from .library_caches import LibraryCaches
from .measure import CoverageMeasurement
from .places import FileOwners
from .reflection import Reflection
from .trace import Trace
from .variables import VariableWatcher
from .watch import FileWatcher


class Recorder(NamedTuple):
    """The parts that listen to one process."""

    trace: Trace
    places: FileOwners
    watch: FileWatcher
    imports: ImportHooks
    hooks: AuditHooks
    first_uses: FirstUses
    variables: VariableWatcher
    unsupported: list[str]  # what this Python lacks


@collector_paused()
def start(order_file: str) -> Any:
    with open(order_file, encoding="utf-8") as file:
        order = json.load(file)
    measurement = CoverageMeasurement(order) if order["coverage"] else None  # first, as under `coverage run`
    recorder = _recorder(order)

    # Only now, since pytest itself may import the project, as it does Pygments.
    from .plugin import RecorderPlugin

    plugin = RecorderPlugin(order, measurement, recorder)
    # What exists so far belongs to pytest and lives to the end, so the collector need never visit it.
    gc.freeze()
    atexit.register(gc.freeze)  # nor need it search the whole heap once more as the process ends
    return plugin


def _recorder(order: dict[str, Any]) -> Recorder:
    trace, places = Trace(), FileOwners(order)
    shapes = f"{order['bytecode']}/libraries.{sys.implementation.cache_tag}"
    hooks, first_uses = AuditHooks(trace), FirstUses(trace, places, LibraryCaches(shapes, order["recorder"]))
    watch, variables = FileWatcher(trace, places, first_uses), VariableWatcher(trace, places, first_uses)
    reflection = Reflection(trace, places, first_uses)
    imports = ImportHooks(trace, places, watch, first_uses, reflection, order)
    unsupported = list(private_parts.absent_from_python())
    if order["record"] and not unsupported:
        for part in (watch, variables, reflection, ChildProcesses(trace, places)):
            part.install(hooks)
        hooks.install()
        first_uses.install()
        imports.install()
        unsupported += private_parts.silent_in_python(trace, hooks)
    return Recorder(trace, places, watch, imports, hooks, first_uses, variables, unsupported)
