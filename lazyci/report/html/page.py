"""What a page holds, and its text as HTML.

A view is one run, plan or replay. Views share their graphs and their job entries, because the plans
for many goals say much the same of most jobs.
"""

from __future__ import annotations

import json
from base64 import b64encode
from collections.abc import Iterator, Mapping
from hashlib import sha256
from html import escape
from importlib.resources import files
from typing import Any

from lazyci.version import __version__

# The scripts share one scope, and run in this order.
SCRIPTS = (
    *("dom", "model", "layout", "viewport", "lists", "graph"),
    *("log", "details", "charts", "sheet", "summary", "app"),
)
LONGEST_VALUE = 2000  # characters of an output or a detail
_SUMMARY = (
    *("kind", "satisfied", "interrupted", "goal", "policy", "notes"),
    *("bill", "planned", "mr", "wasted_mr"),
)
_AS_THEY_ARE = (
    *("state", "reason", "fields", "omitted", "cost", "planned", "variant"),
    *("tolerated", "speculative", "irreversible", "started", "ended"),
)
_SHOWN_APART = frozenset((*_AS_THEY_ARE, "needs", "outputs", "log", "verify"))

Document = Mapping[str, Any]


class _Shared:
    """A list in which equal values are kept once."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._places: dict[str, int] = {}

    def place(self, value: Any) -> int:
        place = self._places.setdefault(repr(value), len(self.values))
        if place == len(self.values):
            self.values.append(value)
        return place


class Page:
    """One HTML report while it is put together."""

    def __init__(self, source: str) -> None:
        self.source = source  # where its contents came from, in words
        self.sheet: Document | None = None  # charts and tables, in the form of a study
        self.unplanned = 0  # goals that it had no room for
        self._views: list[Document] = []
        self._graphs, self._entries = _Shared(), _Shared()

    def add_view(self, document: Document, label: str, group: str, logs: Document | None = None) -> None:
        """Add a ledger's JSON document, to be offered as `label` under the heading `group`."""
        jobs = document["jobs"].items()
        self._views.append(
            {
                **{key: document[key] for key in _SUMMARY if key in document},
                "label": label,
                "group": group,
                "graph": self._graphs.place(_graph(document)),
                "entries": [self._entries.place(_entry(job, logs and logs.get(name))) for name, job in jobs],
            }
        )

    def html(self) -> str:
        data = {
            "source": self.source,
            "views": self._views,
            "graphs": self._graphs.values,
            "entries": self._entries.values,
            "sheet": self.sheet,
            "unplanned": self.unplanned,
        }
        own = "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
        scripts = [f'"use strict";\n{own}']
        if self._views:
            scripts.insert(0, _asset("vendor/dagre.min.js.LEGAL.txt") + _asset("vendor/dagre.min.js"))
        style = _asset("page.css")
        return _asset("page.html").format(
            script_hashes=" ".join(map(_hash_source, scripts)),
            style_hash=_hash_source(style),
            version=__version__,
            title=escape(self.source),
            style=style,
            # Without "<", nothing in the data can end its element.
            data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
            scripts="\n".join(f"<script>{script}</script>" for script in scripts),
        )


def _graph(document: Document) -> Document:
    """The jobs, and the joins between them. The joins that stand for the goal lead to no job."""
    jobs, joins = document["jobs"], document.get("joins", {})
    nodes = list(jobs.items())
    places = {name: place for place, name in enumerate(jobs)}
    for _, node in nodes:  # the list grows while it is read
        for need in node.get("needs", ()):
            if need in joins and need not in places:
                places[need] = len(nodes)
                nodes.append((need, joins[need]))
    needs = [[places[need] for need in node.get("needs", ()) if need in places] for _, node in nodes]
    return {"names": list(places), "jobs": len(jobs), "needs": needs}


def _entry(job: Document, log: Document | None) -> Document:
    entry = {key: job[key] for key in _AS_THEY_ARE if key in job}
    extras = {
        "outputs": {name: _text(value) for name, value in job.get("outputs", {}).items()},
        "details": dict(_details(job)),
        "log": log,
    }
    return entry | {key: value for key, value in extras.items() if value}


def _details(job: Document) -> Iterator[tuple[str, str]]:
    """What runners and the cache added to a job, with `{"cache": {"miss": x}}` as `cache miss`."""
    for key, detail in job.items():
        if key not in _SHOWN_APART:
            for part, value in detail.items() if isinstance(detail, dict) else [("", detail)]:
                if value not in (None, [], {}):
                    yield f"{key} {part}".replace("_", " ").strip(), _text(value)


def _text(value: object) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = ", ".join(value)
    elif isinstance(value, list) and all(isinstance(item, dict) for item in value):  # such as a job's steps
        value = "\n".join(" · ".join(map(str, item.values())) for item in value)
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…"


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _hash_source(text: str) -> str:
    """How a content security policy names one inline script or style."""
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
