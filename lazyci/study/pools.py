"""Pools from a CSV: tasks, each with candidates of which any one that passes settles it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from lazyci import limits
from lazyci.core.cost import Cost
from lazyci.core.errors import LazyCIError, Location, Problem, raise_problems
from lazyci.core.goal import AnyAcceptable
from lazyci.core.node import Edge, Node
from lazyci.core.program import Program
from lazyci.project.text import decode_text, read_data
from lazyci.runners.replay import Recorded

COLUMNS = ("task", "candidate", "cost", "passed")  # and `group`, without which all tasks form one
SETUP = "setup"
LINES_ABOVE_HEADER = 20
MOST_PROBLEMS = 20
_VERDICTS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "pass", "passed"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "fail", "failed"), False),
}
_NUMBER = re.compile(r"\+?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class Attempt(NamedTuple):
    """One row of the CSV: a candidate for a task, its cost, and whether it passed."""

    candidate: str
    cost: float
    passed: bool


class TaskPool(NamedTuple):
    """One task, with the candidates of which any that passes settles it."""

    group: str
    task: str
    attempts: Sequence[Attempt]

    @property
    def settleable(self) -> bool:
        return any(attempt.passed for attempt in self.attempts)


class Portfolio(NamedTuple):
    """Several pools as the products of one program."""

    program: Program
    products: Sequence[Sequence[str]]  # the ids of each pool's candidates

    def goal(self, position: int) -> AnyAcceptable:
        return AnyAcceptable(map(Edge, self.products[position]))


def portfolio(pools: Sequence[TaskPool], setup: float | None = None) -> Portfolio:
    """Ids sort by position and then by candidate. With a `setup` price, all candidates share that step."""
    nodes = [] if setup is None else [Node(SETUP, cost=Cost(setup))]
    needs = tuple(Edge(node.id) for node in nodes)
    products = []
    for position, pool in enumerate(pools):
        prefix = f"{position:0{len(str(len(pools)))}d} {pool.task}"
        candidates = [
            Node(f"{prefix}: {name}", Recorded(passed, {}), needs, cost=Cost(cost))
            for name, cost, passed in pool.attempts
        ]
        products.append([node.id for node in candidates])
        nodes += candidates
    return Portfolio(Program(nodes), products)


def read_pools(path: Path) -> list[TaskPool]:
    """Sorted by group and task, so that the order of the rows does not matter."""
    return parse_pools(decode_text(read_data(path), str(path)), str(path))


def parse_pools(text: str, name: str) -> list[TaskPool]:
    rows = list(islice(_rows(text, name), limits.POOL_ROWS + 1))
    if len(rows) > limits.POOL_ROWS:
        raise LazyCIError(f"there are more rows than the limit of {limits.POOL_ROWS:,}", Location(name))
    if not rows:
        raise LazyCIError("there is no row below the header", Location(name))
    decimal_mark = _decimal_mark([row["cost"] for _, row in rows])
    pools: dict[tuple[str, str], dict[str, Attempt]] = {}
    problems: list[Problem] = []
    for place, row in rows:
        try:
            _add(pools.setdefault((row.get("group", ""), row["task"]), {}), row, decimal_mark)
        except LazyCIError as error:
            problems.append(error.problems[0]._replace(location=place))
            if len(problems) == MOST_PROBLEMS:
                break
    raise_problems(problems)
    return [TaskPool(*key, sorted(attempts.values())) for key, attempts in sorted(pools.items())]


def _rows(text: str, name: str) -> Iterator[tuple[Location, dict[str, str]]]:
    lines = io.StringIO(normalize("NFC", text))  # an accent can be saved in two ways
    header_line, delimiter, header = _find_header(lines, name)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            place = Location(name, header_line + reader.line_num)
            if any(cells[len(header) :]):
                hint = f"put quotes around a value that holds {delimiter!r}"
                raise LazyCIError("this row has more values than the header has columns", place, hint)
            if any(cells) and [cell.lower() for cell in cells] != header:
                yield place, dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
    except csv.Error as error:
        place = Location(name, header_line + reader.line_num)
        raise LazyCIError(f"this is not valid CSV: {error}", place) from None


def _find_header(lines: Iterator[str], name: str) -> tuple[int, str, list[str]]:
    """The header may follow a title. It shows the delimiter too."""
    closest, place = list(COLUMNS), Location(name)
    for number, line in enumerate(islice(lines, LINES_ABOVE_HEADER), 1):
        for delimiter in ",;\t|":
            header = [word.strip().strip('"').strip().lower() for word in line.split(delimiter)]
            missing = [column for column in COLUMNS if column not in header]
            if len(missing) < len(closest):
                closest, place = missing, Location(name, number)
            if missing:
                continue
            if twice := [column for column in ("group", *COLUMNS) if header.count(column) > 1]:
                raise LazyCIError(f"there are two columns named '{twice[0]}'", place)
            return number, delimiter, header
    hint = f"the columns are group (optional), {', '.join(COLUMNS)}"
    raise LazyCIError(f"there is no column named {' or '.join(map(repr, closest))}", place, hint)


def _decimal_mark(costs: Sequence[str]) -> str:
    """A comma only if some cost can be read in no other way, and none needs a point."""
    telling = "".join(c for c in costs if _NUMBER.fullmatch(c) and not _MAYBE_THOUSANDS.fullmatch(c))
    return "," if "," in telling and "." not in telling else "."


def _add(attempts: dict[str, Attempt], row: dict[str, str], decimal_mark: str) -> None:
    if empty := [column for column in COLUMNS if not row[column]]:
        raise LazyCIError(f"this row has no {' and no '.join(empty)}")
    task, candidate, cost, verdict = (row[column] for column in COLUMNS)
    other_mark = "." if decimal_mark == "," else ","
    if not _NUMBER.fullmatch(cost) or other_mark in cost:
        hint = f"write it as 1234{decimal_mark}5, without a unit or thousands separators"
        raise LazyCIError(f"the cost {cost!r} is not a plain number of 0 or more", hint=hint)
    if (price := float(cost.replace(",", "."))) > limits.RECORDED_COST:
        raise LazyCIError(f"the cost {cost!r} is above the limit of {limits.RECORDED_COST:g}")
    if verdict.lower() not in _VERDICTS:
        raise LazyCIError(f"'passed' is {verdict!r}", hint="write 1 or 0, true or false, yes or no")
    if candidate in attempts:
        raise LazyCIError(f"the task {task!r} has the candidate {candidate!r} twice")
    if len(attempts) == limits.POOL_CANDIDATES:
        raise LazyCIError(f"{task!r} has more candidates than the limit of {limits.POOL_CANDIDATES:,}")
    attempts[candidate] = Attempt(candidate, price, _VERDICTS[verdict.lower()])
