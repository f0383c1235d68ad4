"""Start recording in a pytest process: the one that lazyci starts, or an xdist worker."""

from __future__ import annotations

import json
from typing import Any

from .measure import Measurement


def start(order_file: str) -> Any:
    with open(order_file, encoding="utf-8") as file:
        order = json.load(file)
    measurement = Measurement(order) if order["coverage"] else None  # first, as under `coverage run`

    from .plugin import Plugin

    return Plugin(order, measurement)
