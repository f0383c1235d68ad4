"""Any output of aquery, query or cquery, to the graph that it describes."""

from __future__ import annotations

from typing import Any, TypeAlias

from lazyci.bazel.read.actions import ActionGraph, action_graph
from lazyci.bazel.read.records import expecting, json_records, proto_record, proto_records
from lazyci.bazel.read.sniff import OutputFormat, format_of
from lazyci.bazel.read.targets import Target, targets_of_graph, targets_of_records, targets_of_xml
from lazyci.core.errors import LazyCIError, Location
from lazyci.project.text import decode_text

BazelGraph: TypeAlias = ActionGraph | list[Target]

_MESSAGES = {
    OutputFormat.QUERY_PROTO: "QueryResult",
    OutputFormat.QUERY_STREAM: "Target",
    OutputFormat.CQUERY_PROTO: "CqueryResult",
    OutputFormat.CQUERY_STREAM: "CqueryResult",
    OutputFormat.AQUERY_PROTO: "ActionGraph",
    OutputFormat.AQUERY_STREAM: "ActionGraph",
    OutputFormat.AQUERY_OLD_PROTO: "OldActionGraph",
}
_STREAMS = (OutputFormat.QUERY_STREAM, OutputFormat.CQUERY_STREAM, OutputFormat.AQUERY_STREAM)
_FORMATS_HINT = (
    "use aquery --output=jsonproto or proto, or query or cquery --output=xml, proto, streamed_proto, "
    "jsonproto, streamed_jsonproto or graph"
)


def read_graph(data: bytes, name: str) -> BazelGraph:
    found = format_of(data)
    if found is None:
        message = "this is not a graph that Bazel printed" if data.strip() else "the file is empty"
        raise LazyCIError(message, Location(name), _FORMATS_HINT)
    if found in (OutputFormat.XML, OutputFormat.GRAPH):
        read = targets_of_xml if found is OutputFormat.XML else targets_of_graph
        with expecting("target graph", name):
            return read(decode_text(data, name), name)
    records = records_of(found, data, name)
    if any(map(_is_action_container, records)):
        with expecting("action graph", name):
            return action_graph(records)
    with expecting("action or target graph", name):
        return targets_of_records(records)


def records_of(found: OutputFormat, data: bytes, name: str) -> list[Any]:
    if found is OutputFormat.JSON:
        return list(json_records(data, name))
    if found not in _STREAMS:
        return [proto_record(_MESSAGES[found], data, name)]
    records = proto_records(_MESSAGES[found], data, name)
    if found is OutputFormat.QUERY_STREAM:
        return list(records)
    whole = next(records)
    for part in records:  # each holds some rows of the one result
        whole.MergeFrom(part)
    return [whole]


def _is_action_container(record: Any) -> bool:
    if isinstance(record, dict):
        return not record.keys().isdisjoint(("actions", "artifacts", "ruleClasses"))
    return hasattr(record, "actions")
