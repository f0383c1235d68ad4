"""What a pipeline's jobs cost in earlier runs, whole and projected.

The file has one line of JSON for each run, and later lines win. A line that a kill cut short is passed over.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any
from zlib import crc32

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.ledger import Ledger
from lazyci.core.task import State, Task
from lazyci.project.root import state_path

FORMAT = 1
WHOLE = ""
MOST_LINES = 64
SPARE_ROWS = 1000  # kept for jobs that a run did not know, such as emitted ones


class History(Mapping[str, Cost]):
    """The cost of each whole job. Of one that has only run in part, it is that of its dearest part."""

    def __init__(self, root: Path, pipeline: str) -> None:
        name = f"{crc32(pipeline.encode(errors='replace')):08x}.v{FORMAT}.jsonl"
        self._path = state_path(root) / "history" / name
        self._read()

    def __getitem__(self, job: str) -> Cost:
        cost: Cost | None = self.get(job)
        if cost is None:
            raise KeyError(job)
        return cost

    def get(self, job: str, default: Any = None) -> Any:
        """Asked for every job of a program, so it goes without the inherited one's exception."""
        if job not in self._jobs or not (shapes := self._shapes(job)):
            return default
        return shapes.get(WHOLE) or max(shapes.values(), key=lambda cost: cost.scalar or 0)

    def __iter__(self) -> Iterator[str]:
        return filter(self._shapes, self._jobs)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self._jobs)

    def price(self, task: Task) -> Cost:
        """What just this part of the job cost; else the whole job, which is an upper bound."""
        shapes = self._shapes(task.node.id)
        return shapes.get(_shape(task)) or shapes.get(WHOLE, UNKNOWN)

    def record(self, ledger: Ledger) -> None:
        learned = {}
        for name, result in ledger.results.items():
            if result.task and result.state in (State.MATERIALIZED, State.FAILED):
                shapes, shape, cost = self._shapes(name), _shape(result.task), result.outcome.cost
                # A failure may have come at the first step, so it counts only where nothing else is known.
                if "fused_with" in result.outcome.details or (
                    result.state is State.FAILED and shape in shapes
                ):
                    continue
                learned[name] = {**shapes, shape: _blend(shapes.get(shape, cost), cost)}
        if learned:
            self._append(learned, ledger)

    def _append(self, learned: dict[str, Any], ledger: Ledger) -> None:
        from lazyci.project.atomic import write_whole
        from lazyci.store.files import locked, patiently

        with locked(self._path.with_suffix(".lock"), patiently):
            if self._lines < MOST_LINES and self._rows + len(learned) <= 2 * len(self._jobs) + SPARE_ROWS:
                with self._path.open("ab") as file:
                    file.write(_line(learned))
                return
            self._read()  # another run may have added to it
            gone = [name for name in self._jobs if name not in ledger.nodes]
            for name in gone[:-SPARE_ROWS]:
                del self._jobs[name]
            write_whole(self._path, _line({**self._jobs, **learned}))

    def _read(self) -> None:
        self._jobs: dict[str, Any] = {}
        self._rows = self._lines = 0
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines():
                self._lines += 1
                with suppress(ValueError, RecursionError):
                    if isinstance(jobs := json.loads(line), dict):
                        self._jobs.update(jobs)
                        self._rows += len(jobs)

    def _shapes(self, job: str) -> dict[str, Cost]:
        if (shapes := self._jobs.get(job)) is None:
            return {}
        try:
            costs = {shape: Cost(*parts) for shape, parts in shapes.items()}
            sound = all(part is None or (isfinite(part) and part >= 0) for c in costs.values() for part in c)
        except (AttributeError, TypeError, OverflowError):
            return {}
        return costs if sound else {}


def _shape(task: Task) -> str:
    node, variant = task.node, task.variant
    if task.fields == node.outputs and not (
        variant and any(v.fidelity > variant.fidelity for v in node.variants)
    ):
        return WHOLE
    return f"{variant.name if variant else ''}:{','.join(task.fields)}"


def _blend(earlier: Cost, now: Cost) -> Cost:
    """Halfway to the new measure, so that one odd run does not decide."""
    pairs = zip(earlier, now, strict=True)
    return Cost(*(new and round(new if old is None else (old + new) / 2, 6) for old, new in pairs))


def _line(jobs: Mapping[str, Any]) -> bytes:
    # The line break comes first, which also ends a line that was cut short.
    return b"\n" + json.dumps(jobs, separators=(",", ":")).encode()
