"""Start recording in a pytest process: the one that lazyci starts, or an xdist worker."""

from __future__ import annotations

import atexit
import gc
import json
from typing import Any

from .collector import collector_paused
from .imports import Imports
from .measure import Measurement
from .places import Places
from .trace import Trace
from .watch import Watch


@collector_paused()
def start(order_file: str) -> Any:
    with open(order_file, encoding="utf-8") as file:
        order = json.load(file)
    measurement = Measurement(order) if order["coverage"] else None  # first, as under `coverage run`
    trace, places = Trace(), Places(order)
    watch = Watch(trace, places)
    imports = Imports(trace, places, watch, order)
    if order["record"]:
        watch.install()
        imports.install()

    # Only now, since pytest itself may import the project, as it does Pygments.
    from .plugin import Plugin

    plugin = Plugin(order, measurement, (trace, places, watch, imports))
    # What exists so far belongs to pytest and lives to the end, so the collector need never visit it.
    gc.freeze()
    atexit.register(gc.freeze)  # nor need it search the whole heap once more as the process ends
    return plugin
