"""The page for a JSON document that a command wrote."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lazyci.core.cost import Cost
from lazyci.core.task import State
from lazyci.report.document import SCHEMA
from lazyci.report.html import sheets
from lazyci.report.html.logs import gather_logs
from lazyci.report.html.page import Document, Page
from lazyci.report.html.shapes import NUMBER, MapOf, RequiredKey, ShapeError, conform, parse_json, refusal

_COST = dict.fromkeys(Cost._fields, NUMBER)
_JOB = {
    "state": RequiredKey(frozenset(State)),
    **dict.fromkeys(("reason", "variant", "log"), str),
    **dict.fromkeys(("fields", "omitted", "needs"), [str]),
    **dict.fromkeys(("cost", "planned"), _COST),
    **dict.fromkeys(("started", "ended"), NUMBER),
    **dict.fromkeys(("tolerated", "speculative", "irreversible"), bool),
    "outputs": dict,
    "verify": sheets.VERIFY,
}
_LEDGER = {
    "satisfied": RequiredKey(bool),
    "jobs": RequiredKey(MapOf(_JOB)),
    "joins": MapOf({"needs": [str]}),
    "kind": frozenset({"run", "plan", "replay"}),
    "interrupted": bool,
    "notes": [str],
    **dict.fromkeys(("goal", "policy", "source"), str),
    **dict.fromkeys(("bill", "planned"), _COST),
    **dict.fromkeys(("mr", "wasted_mr"), NUMBER),
    "verify": sheets.VERIFY,
}


def read_record(text: str, name: str) -> Document:
    """A checked ledger, which has "jobs", or else a sheet. Messages call the file `name`."""
    document = parse_json(text, name)
    if not isinstance(document, dict) or "schema" not in document:
        raise refusal("this is not the JSON of a run, a plan or a study", name)
    if document["schema"] != SCHEMA:
        raise refusal(f"the file has schema {document['schema']!r:.20}, and this lazyci reads {SCHEMA}", name)
    try:
        if document.get("kind") == "study":
            return dict(conform(document, sheets.STUDY))
        if "recordings" in document:
            return sheets.bazel_sheet(conform(document, sheets.BAZEL_REPLAY))
        return _ledger(document)
    except ShapeError as error:
        raise refusal(str(error).removeprefix("."), name) from None


def record_page(record: Document, source: str, folder: Path, notes: Sequence[str] = ()) -> Page:
    """`folder` is where the record lay, and its logs with it."""
    page = Page(source)
    if "jobs" not in record:
        page.sheet = record
        return page
    noted = {"kind": "run", **record, "notes": [*notes, *record.get("notes", ())]}
    page.add_view(noted, f"this {noted['kind']}", "Recorded", gather_logs(record["jobs"], folder))
    # `lazyci verify` puts its findings at the top; in a pipeline, each verify job has its own.
    verified = {name: job["verify"] for name, job in record["jobs"].items() if "verify" in job}
    if "verify" in record or verified:
        page.sheet = sheets.verify_sheet({"verify": record["verify"]} if "verify" in record else verified)
    return page


def _ledger(document: Document) -> Document:
    ledger: dict[str, Any] = conform(document, _LEDGER)
    # A runner may add any details to a job.
    for name, job in ledger["jobs"].items():
        job.update({key: value for key, value in document["jobs"][name].items() if key not in _JOB})
    return ledger
