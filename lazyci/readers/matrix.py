"""GitHub's matrix expansion, which lazyci.yaml shares, and the names of the cells."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location, did_you_mean

Combination = dict[str, Any]


def expand_matrix(matrix: object, location: Location | None = None) -> list[Combination]:
    """The cells of a matrix of plain values: the product of its axes, less `exclude`, plus `include`."""
    if not isinstance(matrix, Mapping):
        raise LazyCIError("a matrix must be a mapping of names to lists", location)
    axes = {name: values for name, values in matrix.items() if name not in ("include", "exclude")}
    excluded = _entries(matrix, "exclude", location)
    for name in itertools.chain.from_iterable(excluded):
        if name not in axes:
            message = f"the matrix excludes by '{name}', which is none of its axes"
            raise LazyCIError(message, location, did_you_mean(name, axes))
    cells = [cell for cell in _product(axes, location) if not any(_covers(entry, cell) for entry in excluded)]
    _check_size(cells, location)
    cells += _apply_includes(cells, axes, _entries(matrix, "include", location))
    _check_size(cells, location)
    if not cells:
        raise LazyCIError("the matrix is empty, so the job would not run at all", location)
    return cells


def cell_labels(matrix: Mapping[str, object], cells: Sequence[Combination]) -> list[dict[str, str]]:
    """What each cell is called by: its axes, or all its values where the axes do not tell it apart."""
    axes = [name for name in matrix if name not in ("include", "exclude")]
    values = [cell_values(cell) for cell in cells]
    telling = {name: _telling_key(name, cells) for name in set(itertools.chain.from_iterable(cells))}

    def label(cell: Combination, texts: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
        keys = (telling[name] if telling[name] in texts else name for name in names if name in cell)
        return {key: texts[key] for key in keys}

    short = [label(cell, texts, axes) for cell, texts in zip(cells, values, strict=True)]
    return [
        brief if brief and short.count(brief) == 1 else label(cell, texts, cell)
        for brief, cell, texts in zip(short, cells, values, strict=True)
    ]


def cell_values(cell: Mapping[str, object]) -> dict[str, str]:
    """All that a goal can select a cell by. The parts of a mapping count too, as `platform.os`."""
    tables = ((name, value) for name, value in cell.items() if isinstance(value, dict))
    parts = {f"{name}.{key}": value for name, table in tables for key, value in table.items()}
    return {name: value_text(value) for name, value in {**parts, **cell}.items()}


def _telling_key(name: str, cells: Sequence[Combination]) -> str:
    """Where the values are mappings, the part that tells them apart most briefly. Else the name itself."""
    tables = list({value_text(c[name]): c[name] for c in cells if isinstance(c.get(name), dict)}.values())
    lengths = {}
    for key in tables[0] if tables else ():
        texts = {table[key] for table in tables if isinstance(table.get(key), str)}
        if len(texts) == len(tables):
            lengths[f"{name}.{key}"] = sum(map(len, texts))
    return min(lengths, key=lengths.__getitem__, default=name)


def cell_names(job: str, labels: Sequence[Mapping[str, str]]) -> list[str]:
    """Names such as `test[os=linux,python=3.12]`. A cell that repeats an earlier one gets `#2`."""
    seen: dict[str, int] = {}
    names = []
    for label in labels:
        name = f"{job}[{','.join(f'{axis}={value}' for axis, value in label.items())}]"
        seen[name] = seen.get(name, 0) + 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def value_text(value: object) -> str:
    """A matrix value as GitHub prints it: 3.0 is 3. Lists and mappings are JSON."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _product(axes: Mapping[str, Any], location: Location | None) -> list[Combination]:
    for name, values in axes.items():
        if not isinstance(values, list):
            raise LazyCIError(f"the matrix axis '{name}' must be a list", location)
        if not values:
            raise LazyCIError(f"the matrix axis '{name}' is empty", location)
    if math.prod(map(len, axes.values())) > limits.MATRIX_COMBINATIONS:
        raise _too_large(location)
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()) if values]


def _entries(matrix: Mapping[str, Any], key: str, location: Location | None) -> list[Combination]:
    entries = matrix.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise LazyCIError(f"the matrix's '{key}' must be a list of mappings", location)
    return [entry for entry in entries if entry]


def _apply_includes(
    cells: list[Combination], axes: Mapping[str, Any], entries: list[Combination]
) -> list[Combination]:
    """Extend each cell whose axes an entry agrees with. Returns the entries that fit none, as new cells."""
    added = []
    for entry in entries:
        on_axes = {name: value for name, value in entry.items() if name in axes}
        fitting = [cell for cell in cells if _covers(on_axes, cell)]
        for cell in fitting:
            cell.update({name: value for name, value in entry.items() if name not in axes})
        if not fitting:
            added.append(dict(entry))
    return added


def _covers(pattern: object, value: object) -> bool:
    """Whether a value has all that the pattern names. As on GitHub, 18 equals '18' and case is ignored."""
    if isinstance(pattern, dict) and isinstance(value, dict):
        return all(name in value and _covers(part, value[name]) for name, part in pattern.items())
    return value_text(pattern).lower() == value_text(value).lower()


def _check_size(cells: list[Combination], location: Location | None) -> None:
    if len(cells) > limits.MATRIX_CELLS:
        raise _too_large(location)


def _too_large(location: Location | None) -> LazyCIError:
    return LazyCIError(f"the matrix has more than the limit of {limits.MATRIX_CELLS} cells", location)
