"""Other commands' results, put in the form that a study has: notes, charts and tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lazyci.report.html.page import Document
from lazyci.report.html.shapes import NUMBER, MapOf, RequiredKey

_AXIS = RequiredKey({"label": str, "format": str})
_POINT = {"x": (str, *NUMBER), "y": NUMBER, "label": str}
STUDY = {
    "title": RequiredKey(str),
    "notes": [str],
    "controls": [{"name": RequiredKey(str), "held": RequiredKey(bool), "checked": NUMBER, "broken": NUMBER}],
    "tables": [
        {
            "title": str,
            "notes": [str],
            "columns": RequiredKey([{"label": str, "format": str}]),
            "text": RequiredKey([[str]]),
            "detail": bool,  # folded away at first
        }
    ],
    "charts": [
        {
            "title": str,
            "kind": RequiredKey(frozenset({"bar", "line", "scatter"})),
            "x": _AXIS,
            "y": _AXIS,
            "series": RequiredKey([{"name": str, "points": RequiredKey([_POINT])}]),
        }
    ],
}

VERIFY = {
    "basis": str,
    "notes": [str],
    "counts": MapOf(NUMBER),
    "failures": [{"id": RequiredKey(str), "file": str, "line": NUMBER, "message": str}],
    "tests": [str],
    "coverage": {
        "scope": str,
        "percent": NUMBER,
        "changed_percent": NUMBER,
        "changed_missing": MapOf([NUMBER]),
    },
    "regression": MapOf([str]),
    "audit": {"missed": [str]},
}

_SAVING = dict.fromkeys(("n", "mean", "low", "high", "median", "wins", "ties", "losses"), RequiredKey(NUMBER))
_REQUEST = {
    "name": RequiredKey(str),
    "kind": str,
    "saving": RequiredKey(NUMBER),
    "bills": RequiredKey(MapOf(NUMBER)),
}
_RECORDING = {
    "name": RequiredKey(str),
    "unit": RequiredKey(str),
    "pricing": RequiredKey(str),
    "saving": RequiredKey(_SAVING),
    "mean_bills": RequiredKey(MapOf(NUMBER)),
    "requests": RequiredKey([_REQUEST]),
}
BAZEL_REPLAY = {
    "baseline": str,
    "clock": str,
    "overall": RequiredKey(_SAVING),
    "kinds": RequiredKey(MapOf(_SAVING)),
    "recordings": RequiredKey([_RECORDING]),
}


def verify_sheet(jobs: Mapping[str, Document]) -> Document:
    """The findings of each verify job, by its name."""
    notes, tables = [], []
    for name, verify in jobs.items():
        whose = f"{name}: " if len(jobs) > 1 else ""
        notes += [whose + note for note in (verify.get("basis"), *verify.get("notes", ())) if note]
        tables += [
            table | {"title": whose + table["title"]} for table in _verify_tables(verify) if table["text"]
        ]
    return {"title": "Tests", "notes": notes, "tables": tables}


def _verify_tables(verify: Document) -> list[dict[str, Any]]:
    counts, coverage = verify.get("counts", {}), verify.get("coverage", {})
    failures = [
        (failure["id"], _place(failure), failure.get("message", "")) for failure in verify.get("failures", ())
    ]
    covered = {f"{coverage.get('scope', 'measured')} tests": "percent", "changed lines": "changed_percent"}
    missing = coverage.get("changed_missing", {}).items()
    against_base = verify.get("regression", {}).items()
    return [
        _table("Failures", ("test", "place", "message"), failures),
        _table("Counts", list(counts), [[f"{number:,}" for number in counts.values()]] if counts else []),
        _table(
            "Coverage",
            ("of", "lines covered"),
            [(what, f"{coverage[key]:.1f}%") for what, key in covered.items() if key in coverage],
        ),
        _table(
            "Changed lines that no test ran",
            ("file", "lines"),
            [(file, ", ".join(map(str, lines))) for file, lines in missing],
        ),
        _table(
            "Against the base",
            ("test", "change"),
            [(test, change.replace("_", " ")) for change, tests in against_base for test in tests],
        ),
        _table(
            "Failures that the selection missed", ("test",), zip(verify.get("audit", {}).get("missed", ()))
        ),
        _table("Tests that ran", ("test",), zip(verify.get("tests", ()))),
    ]


def _place(failure: Document) -> str:
    return ":".join(str(failure[key]) for key in ("file", "line") if key in failure)


def bazel_sheet(replay: Document) -> Document:
    recordings = replay["recordings"]
    slices = {"all requests": replay["overall"], **replay["kinds"]}
    if len(recordings) > 1:
        slices |= {recording["name"]: recording["saving"] for recording in recordings}
    saving = _table(
        "Saving of lazy against stop_eager",
        ("slice", "n", "mean", "bootstrap 95% interval", "median", "wins / ties / losses"),
        [_saving_row(name, found) for name, found in slices.items()],
        texts=1,
    )
    means = {name: found["mean"] for name, found in slices.items()}
    return {
        "title": "Bazel targets, each requested under three policies",
        "notes": [
            *(replay[key] for key in ("baseline", "clock") if key in replay),
            *(f"{recording['name']}: {recording['pricing']}" for recording in recordings),
        ],
        "charts": [
            _bars("Mean saving against stop_eager", "mean saving", "percent", means),
            *(chart for recording in recordings for chart in _recording_charts(recording)),
        ],
        "tables": [saving, *map(_request_table, recordings)],
    }


def _saving_row(name: str, found: Document) -> Sequence[str]:
    mean, median = f"{found['mean']:.1%}", f"{found['median']:.1%}"
    tally = " / ".join(str(found[key]) for key in ("wins", "ties", "losses"))
    return name, str(found["n"]), mean, f"{found['low']:.1%} to {found['high']:.1%}", median, tally


def _recording_charts(recording: Document) -> Sequence[Document]:
    name, unit = recording["name"], recording["unit"]
    points = [
        {"x": bills["stop_eager"], "y": bills["lazy"], "label": request["name"]}
        for request in recording["requests"]
        if {"stop_eager", "lazy"} <= (bills := request["bills"]).keys()
    ]
    each = {
        "title": f"{name}: the bill of each request",
        "kind": "scatter",
        "x": {"label": f"stop_eager ({unit})"},
        "y": {"label": f"lazy ({unit})"},
        "series": [{"points": points}],
    }
    return _bars(f"{name}: mean bill", unit, "number", recording["mean_bills"]), each


def _request_table(recording: Document) -> Document:
    arms = list(recording["mean_bills"])
    rows = [
        (
            request["name"],
            request.get("kind", ""),
            *(f"{request['bills'][arm]:,.3f}" if arm in request["bills"] else "" for arm in arms),
            f"{request['saving']:.1%}",
        )
        for request in recording["requests"]
    ]
    labels = ("request", "kind", *(f"{arm} ({recording['unit']})" for arm in arms), "saving")
    return _table(recording["name"], labels, rows, texts=2) | {"detail": True}


def _bars(title: str, label: str, form: str, values: Mapping[str, float]) -> Document:
    series = [{"points": [{"x": name, "y": value} for name, value in values.items()]}]
    return {"title": title, "kind": "bar", "x": {}, "y": {"label": label, "format": form}, "series": series}


def _table(
    title: str, labels: Sequence[str], rows: Iterable[Sequence[str]], texts: int | None = None
) -> dict[str, Any]:
    """The columns after the first `texts` hold numbers."""
    columns = [{"label": label, "format": "text"} for label in labels[:texts]]
    columns += [{"label": label} for label in labels[len(columns) :]]
    return {"title": title, "columns": columns, "text": list(rows)}
