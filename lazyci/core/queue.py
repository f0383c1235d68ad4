"""Ready nodes, in the order in which they are offered."""

from __future__ import annotations

from collections.abc import Mapping
from heapq import heappop, heappush

from lazyci.core.order import Rank


class ReadyQueue:
    """The ready nodes, in the order in which they are offered."""

    def __init__(self, ranks: Mapping[str, Rank]) -> None:
        self._ranks = ranks
        self._heap: list[tuple[Rank, str]] = []
        self._queued: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._heap)

    def push(self, node_id: str) -> None:
        if node_id not in self._queued:
            self._queued.add(node_id)
            heappush(self._heap, (self._ranks.get(node_id, ()), node_id))

    def peek(self) -> str:
        return self._heap[0][1]

    def pop(self) -> str:
        _, node_id = heappop(self._heap)
        self._queued.remove(node_id)
        return node_id
