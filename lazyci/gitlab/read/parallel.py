"""`parallel` and `parallel:matrix`, under the names that GitLab gives to the cells."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

from lazyci import limits
from lazyci.gitlab.read.inheritance import flattened
from lazyci.gitlab.read.variables import scalar_as_read
from lazyci.yamlfile import Checker, YamlMap


class ParallelCell(NamedTuple):
    """One instance of a job with `parallel`, or the whole of a job without it."""

    name: str
    matrix: Mapping[str, str]
    number: int | None = None  # from 1; None for a job that is not parallel
    total: int = 1

    @property
    def variables(self) -> dict[str, str]:
        place = {"CI_NODE_INDEX": str(self.number)} if self.number else {}
        return {**place, "CI_NODE_TOTAL": str(self.total)}


def cells_of(name: str, owner: YamlMap, check: Checker) -> list[ParallelCell]:
    """The jobs that `owner`, a job or a need, stands for."""
    parallel = owner.get("parallel")
    if isinstance(parallel, YamlMap):
        matrices = _combinations(parallel, check)
        named = [(f"{name}: [{', '.join(matrix.values())}]", matrix) for matrix in matrices]
    else:
        total = check.integer(owner, "parallel", 1, limits.GITLAB_PARALLEL) or 0
        named = [(f"{name} {index}/{total}", {}) for index in range(1, total + 1)]
    cells = [ParallelCell(title, matrix, index, len(named)) for index, (title, matrix) in enumerate(named, 1)]
    # GitLab keeps jobs by name, so of two cells with one name only the later runs.
    distinct = list({cell.name: cell for cell in cells}.values())
    if len(distinct) < len(cells):
        check.warn(
            f"cells of '{name}' share a name, so only the last of them runs", owner.key_location("parallel")
        )
    return distinct or [ParallelCell(name, {})]


def _combinations(parallel: YamlMap, check: Checker) -> list[dict[str, str]]:
    check.keys(parallel, ("matrix",), "'parallel'")
    place = parallel.value_location("matrix")
    combinations: list[dict[str, str]] = []
    for entry, entry_place in flattened(parallel.get("matrix"), place).located():
        written = check.as_mapping(entry, entry_place, "each item of 'matrix'")
        axes = {
            axis: [
                scalar_as_read(*item, check)
                for item in flattened(values, written.value_location(axis)).located()
            ]
            for axis, values in written.items()
        }
        if len(combinations) + math.prod(map(len, axes.values())) > limits.GITLAB_PARALLEL:
            check.error(f"the matrix has more than the limit of {limits.GITLAB_PARALLEL} cells", place)
            return []
        combinations += (
            dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values()) if row
        )
    if not combinations:
        check.error("the matrix is empty, so the job would not run at all", place)
    return combinations
