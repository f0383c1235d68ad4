"""A plan as a Mermaid or Graphviz diagram. Nodes get numbers, so that names are only ever labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lazyci.core.ledger import Ledger
from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.core.task import State

FILLS = {
    State.DEMANDED: "#c9ecd0",
    State.REUSED: "#cde6f7",
    State.BLOCKED: "#fbe3b4",
    State.PRUNED: "#fbe3b4",
}
UNUSED_FILL = "#f2f2f2"


def mermaid(ledger: Ledger) -> str:
    numbers = _numbers(ledger)
    lines = ["flowchart LR"]
    for name, number in numbers.items():
        label = "<br>".join(map(_mermaid_text, _label(ledger, name)))
        if name in ledger.jobs:
            lines.append(f'  n{number}["{label}"]:::{_class(ledger.jobs[name].state)}')
        else:
            lines.append(f'  n{number}(("{label}"))')
    for producer, consumer, edge in _edges(ledger, numbers):
        arrow = "-->" if edge.kind is EdgeKind.DATA else "-.->"
        text = f'|"{_mermaid_text(words)}"|' if (words := _edge_label(edge)) else ""
        lines.append(f"  n{producer} {arrow}{text} n{consumer}")
    for state in dict.fromkeys(entry.state for entry in ledger.jobs.values()):
        lines.append(f"  classDef {_class(state)} fill:{FILLS.get(state, UNUSED_FILL)},color:#111")
    return "\n".join(lines) + "\n"


def dot(ledger: Ledger) -> str:
    numbers = _numbers(ledger)
    lines = ["digraph lazyci {", "  rankdir=LR;", '  node [shape=box, style="rounded,filled"];']
    for name, number in numbers.items():
        label = "\\n".join(map(_dot_text, _label(ledger, name)))
        entry = ledger.jobs.get(name)
        look = f'fillcolor="{FILLS.get(entry.state, UNUSED_FILL)}"' if entry else "shape=circle, style=solid"
        lines.append(f'  n{number} [label="{label}", {look}];')
    for producer, consumer, edge in _edges(ledger, numbers):
        style = "solid" if edge.kind is EdgeKind.DATA else "dashed"
        lines.append(f'  n{producer} -> n{consumer} [label="{_dot_text(_edge_label(edge))}", style={style}];')
    return "\n".join([*lines, "}"]) + "\n"


DIAGRAMS: dict[str, Callable[[Ledger], str]] = {"mermaid": mermaid, "dot": dot}


def _numbers(ledger: Ledger) -> dict[str, int]:
    """Jobs, and the joins that jobs need. The goal's own joins would only clutter the picture."""
    shown: list[Node] = [entry.node for entry in ledger.jobs.values()]
    numbers = {node.id: number for number, node in enumerate(shown)}
    for node in shown:  # the list grows while it is read
        for edge in node.needs:
            if edge.producer not in numbers:
                numbers[edge.producer] = len(shown)
                shown.append(ledger.nodes[edge.producer])
    return numbers


def _edges(ledger: Ledger, numbers: dict[str, int]) -> Iterator[tuple[int, int, Edge]]:
    for name, number in numbers.items():
        for edge in {edge[:4]: edge for edge in ledger.nodes[name].needs}.values():
            yield numbers[edge.producer], number, edge


def _label(ledger: Ledger, name: str) -> list[str]:
    if entry := ledger.jobs.get(name):
        return [name, entry.state.value + (f": {', '.join(entry.fields)}" if entry.fields else "")]
    return [ledger.nodes[name].description or ("any" if ledger.nodes[name].pool else "all")]


def _edge_label(edge: Edge) -> str:
    words = [
        "if" if edge.kind is EdgeKind.GUARD else "",
        edge.field,
        edge.serves and f"for {', '.join(edge.serves)}",
    ]
    return " ".join(word for word in words if isinstance(word, str) and word)


def _class(state: State) -> str:
    return state.name.lower()


def _mermaid_text(text: str) -> str:
    return "".join(c if c.isalnum() or c in " ._-=,:/[]" else f"#{ord(c)};" for c in text)


def _dot_text(text: str) -> str:
    return " ".join(text.replace("\\", "\\\\").replace('"', '\\"').splitlines())
