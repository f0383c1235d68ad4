"""WfFormat 1.5 traces of scientific workflows, plain or gzipped, as programs to replay."""

from __future__ import annotations

import json
import re
import zlib
from pathlib import Path
from typing import Any

from lazyci import limits
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.core.node import Edge, Node
from lazyci.core.program import Program
from lazyci.project.text import decode_text, read_data
from lazyci.readers.pipeline import LoadOptions, Pipeline

HEAD = 16 * 1024
PRICING = "A task's price is its recorded runtimeInSeconds, kept in the cpu column."
_SIGNATURE = re.compile(rb'\s*\{.*"(?:schemaVersion"\s*:|(?:specification|execution)"\s*:\s*\{)', re.DOTALL)


def is_wfformat(head: bytes) -> bool:
    """Whether a file that starts with these bytes, gzip or not, is a trace."""
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, HEAD)
        except zlib.error:
            return False
    return bool(_SIGNATURE.match(head[:HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")))


def load(path: Path, load_options: LoadOptions) -> Pipeline:
    return load_bytes(read_data(path), str(path))._replace(files=[path])


def load_bytes(data: bytes, name: str) -> Pipeline:
    """From unpacked bytes. Messages call the file `name`."""
    trace = _Trace(decode_text(data, name), name)
    runtimes = trace.runtimes()
    nodes = [
        Node(task, needs=tuple(map(Edge, parents)), cost=runtimes.get(task, UNKNOWN), location=trace.place)
        for task, parents in trace.parents().items()
    ]
    warnings = []
    if unpriced := [node.id for node in nodes if not node.cost.known]:
        message = f"{len(unpriced)} of {len(nodes)} tasks have no runtimeInSeconds, such as '{unpriced[0]}'"
        warnings.append(Problem(message, trace.place))
    return Pipeline(Program(nodes), "wfformat", (), warnings, [PRICING], keep_going=True)


class _Trace:
    def __init__(self, text: str, name: str) -> None:
        self.place = Location(name)
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            place = Location(name, error.lineno, error.colno)
            raise LazyCIError(f"the trace's JSON is damaged or cut off: {error.msg}", place) from None
        except (RecursionError, ValueError):
            raise self._fault("the trace's JSON is nested too deeply, or a number is too long") from None
        workflow = document.get("workflow") if isinstance(document, dict) else None
        if not isinstance(workflow, dict):
            raise self._fault("this is not a WfFormat trace: it has no 'workflow' object")
        if "specification" not in workflow and ("tasks" in workflow or "jobs" in workflow):
            raise self._fault("this trace is older than WfFormat 1.5", "convert it to version 1.5")
        self._workflow = workflow

    def parents(self) -> dict[str, dict[str, None]]:
        """Each task's parents. A dependency counts whichever of its two ends states it."""
        tasks = self._tasks("specification")
        if not tasks:
            raise self._fault("workflow.specification.tasks lists no task")
        parents = {name: dict.fromkeys(self._names(task, "parents")) for name, task in tasks.items()}
        for name, task in tasks.items():
            for child in self._names(task, "children"):
                if child not in parents:
                    raise self._fault(f"'{name}' has the child '{child}', but there is no such task")
                parents[child][name] = None
        return parents

    def runtimes(self) -> dict[str, Cost]:
        runtimes = {}
        for name, task in self._tasks("execution").items():
            seconds = task.get("runtimeInSeconds")
            if seconds is None:
                continue
            if type(seconds) not in (int, float) or not 0 <= seconds <= limits.RECORDED_COST:
                raise self._fault(f"the runtimeInSeconds of '{name}' is not a number of 0 or more")
            runtimes[name] = Cost(cpu=float(seconds))
        return runtimes

    def _tasks(self, section: str) -> dict[str, dict[str, Any]]:
        holder, path = self._workflow.get(section, {}), f"workflow.{section}.tasks"
        listed = holder.get("tasks", []) if isinstance(holder, dict) else None
        if not isinstance(listed, list):
            raise self._fault(f"{path} is not a list")
        tasks = {}
        for index, task in enumerate(listed):
            name = task.get("id") if isinstance(task, dict) else None
            if not (isinstance(name, str) and name and name.isprintable()):
                raise self._fault(f"{path}[{index}] has no printable text as its 'id'")
            if name in tasks:
                raise self._fault(f"{path} has two tasks with the id '{name}'")
            tasks[name] = task
        return tasks

    def _names(self, task: dict[str, Any], key: str) -> list[str]:
        names = task.get(key, [])
        if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            raise self._fault(f"the {key} of '{task['id']}' are not a list of task ids")
        return names

    def _fault(self, message: str, hint: str | None = None) -> LazyCIError:
        return LazyCIError(message, self.place, hint)
