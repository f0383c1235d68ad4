import gzip
import json
import random
import re
import sys
from pathlib import Path

import pytest

from lazyci.bazel.events import read_build
from lazyci.bazel.read.labels import TargetPattern
from lazyci.bazel.read.messages import SCHEMA
from lazyci.bazel.read.prices import read_timings
from lazyci.bazel.read.recording import read_recording, recording_of
from lazyci.bazel.read.sniff import is_bazel_output
from lazyci.core.errors import LazyCIError
from tests.bazel.samples import (
    RECORDING,
    aquery,
    as_json,
    as_proto,
    bill,
    paid,
    profile,
    rule,
    with_length,
    write_recording,
)

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def with_string_ids(value):
    if isinstance(value, dict):
        return {key: with_string_ids(item) for key, item in value.items()}
    return list(map(with_string_ids, value)) if isinstance(value, list) else str(value)


def in_first_field(message):
    return b"\x0a" + with_length(message)


def old_aquery():
    graph = with_string_ids(aquery())
    names = {row["id"]: row["label"] for row in graph.pop("pathFragments")}
    graph["artifacts"] = [
        {"id": row["id"], "execPath": f"out/{names[row['pathFragmentId']]}"} for row in graph["artifacts"]
    ]
    return graph


ROWS = [{table: [row]} for table, rows in aquery().items() for row in rows]
AQUERIES = {
    "one value": json.dumps(aquery(), indent=2).encode(),
    "one a line": as_json(*ROWS),
    "concatenated": as_json(*ROWS, between=""),
    "string ids": as_json(with_string_ids(aquery())),
    "utf-16": json.dumps(aquery(), indent=2).replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": json.dumps(aquery()).encode("utf-8-sig"),
    "proto": as_proto("ActionGraph", aquery()),
    "streamed proto": b"".join(with_length(as_proto("ActionGraph", row)) for row in ROWS),
    "old json": as_json(old_aquery()),
    "old proto": as_proto("OldActionGraph", old_aquery()),
}

TARGETS = [
    rule("//app:app", "//gen:a.c"),
    {"type": "GENERATED_FILE", "generatedFile": {"name": "//gen:a.c", "generatingRule": "//gen:gen"}},
    rule("//gen:gen", kind="genrule"),
    rule("//other:other"),
]
TYPE_FIELDS = {"RULE": b"\x08\x01", "GENERATED_FILE": b"\x08\x03"}
TARGET_PROTOS = [TYPE_FIELDS[target["type"]] + as_proto("Target", target) for target in TARGETS]
CQUERY_PROTOS = [in_first_field(in_first_field(target)) for target in TARGET_PROTOS]
QUERIES = {
    "streamed_jsonproto": as_json(*TARGETS),
    "jsonproto": as_json({"target": TARGETS}),
    "cquery jsonproto": as_json({"results": [{"target": target} for target in TARGETS]}),
    "proto": b"".join(map(in_first_field, TARGET_PROTOS)),
    "streamed_proto": b"".join(map(with_length, TARGET_PROTOS)),
    "cquery proto": b"".join(CQUERY_PROTOS),
    "cquery streamed_proto": b"".join(map(with_length, CQUERY_PROTOS)),
    "xml": b"""<?xml version="1.1" encoding="UTF-8" standalone="no"?>
<query version="2">
  <rule class="cc_library" name="//app:app"><rule-input name="//gen:a.c"/></rule>
  <generated-file generating-rule="//gen:gen" name="//gen:a.c"/>
  <rule class="genrule" name="//gen:gen"><string name="cmd" value="echo &#27;[1m"/></rule>
  <rule class="cc_library" name="//other:other"/>
</query>""",
    "graph": b"""digraph mygraph {
  node [shape=box];
  "//app:app" -> "//gen:gen"
  [label="//conditions:default"];
  "//gen:gen\\n//other:other"
}""",
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", AQUERIES)
def test_every_form_of_aquery_gives_the_same_bill(tmp_path, form, packed):
    data = gzip.compress(AQUERIES[form]) if packed else AQUERIES[form]
    recording = read_recording(write_recording(tmp_path, aquery_json=data))
    assert is_bazel_output(data)
    assert paid(recording, "//app") == {"//lib:lib out/lib.o", "//lib:lib out/lib.a", "//app:app out/app"}
    assert (bill(recording, "//app"), bill(recording, "//app", "guard_eager")) == (7, 31)


@pytest.mark.parametrize("form", QUERIES)
def test_every_form_of_query_gives_the_same_closure(form):
    assert is_bazel_output(QUERIES[form])
    assert paid(recording_of(QUERIES[form], form), "//app") == {"//app:app", "//gen:gen"}


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"jobs:\n  a: {run: make}\n",
        b'{"jobs": {"actions": {"run": "make"}}}',
        b'{"name": "x", "workflow": {"tasks": [{"id": "a", "type": "compute"}]}}',
        b"\n\n# a comment\n",
        b"\x1f\x8bnot gzip",
        as_json(profile()),
    ],
)
def test_other_files_are_not_taken_for_bazel_output(data):
    assert not is_bazel_output(data)


@pytest.mark.parametrize("data", [*AQUERIES.values(), *QUERIES.values()], ids=[*AQUERIES, *QUERIES])
def test_a_cut_off_file_is_an_error(data):
    with pytest.raises(LazyCIError, match="cut off|not valid in the encoding"):
        recording_of(data[:-3], "file")


def test_a_stream_that_is_cut_between_records_is_an_error_too():
    with pytest.raises(LazyCIError, match="does not define"):
        recording_of(as_json(*ROWS[:-1]), "file")


def test_a_shortened_drawing_is_refused():
    with pytest.raises(LazyCIError, match="node_limit"):
        recording_of(b'digraph mygraph {\n"//a:a\\n...and 12 more items"\n}\n', "file")


@pytest.mark.parametrize("written", ["//a:a", "@//a:a", "@@//a:a"])
@pytest.mark.parametrize(
    "wanted", ["//a", "@//a", "@@//a:a", "a:a", "//a:all", "//a:*", "//...", "@@//a/..."]
)
def test_the_main_repository_has_one_name(written, wanted):
    assert paid(recording_of(as_json(aquery([(written, "x", [], 1)])), "file"), wanted) == {"//a:a out/x"}


@pytest.mark.parametrize("written", ["@@zlib~//:z", "@@zlib+//:z", "@zlib~1.3//:z", "@@ext++deps+zlib//:z"])
def test_canonical_repository_names(written):
    recording = recording_of(as_json(aquery([(written, "x", [], 1), ("//:z", "y", [], 1)])), "file")
    for wanted in (written, written.replace("~", "+"), written.replace("+", "~"), "@zlib//:z", "@zlib//..."):
        assert paid(recording, wanted) == {f"{written} out/x"}
    assert paid(recording, "//...") == {"//:z out/y"}


def test_a_label_owns_its_actions_in_every_configuration(tmp_path):
    actions = [("//t:t", "opt/t", [], 1), ("//t:t", "exec/t", [], 2), ("//u:u", "u", ["exec/t"], 4)]
    recording = read_recording(write_recording(tmp_path, actions))
    assert (bill(recording, "//t"), bill(recording, "//u")) == (3, 6)


def test_cquery_keeps_configurations_apart():
    user = rule("//u:u", "//t:t")
    user["rule"]["configuredRuleInput"] = [{"label": "//t:t", "configurationChecksum": "bbbbbbbbb"}]
    results = [
        {"target": t, "configurationId": id} for t, id in [(rule("//t:t"), 1), (rule("//t:t"), 2), (user, 1)]
    ]
    configurations = [{"id": 1, "checksum": "aaaaaaaaa"}, {"id": 2, "checksum": "bbbbbbbbb"}]
    recording = recording_of(as_json({"results": results, "configurations": configurations}), "file")
    assert paid(recording, "//u") == {"//u:u", "//t:t (bbbbbbb)"}
    assert paid(recording, "//t") == {"//t:t (aaaaaaa)", "//t:t (bbbbbbb)"}


def test_target_graphs_with_cycles_keep_their_closures():
    draw = random.Random(1)
    for _ in range(40):
        inputs = {f"//:{n}": [f"//:{draw.randrange(9)}" for _ in range(draw.randrange(3))] for n in range(9)}
        recording = recording_of(as_json(*(rule(label, *needs) for label, needs in inputs.items())), "file")
        for label in inputs:
            closure = [label]
            for member in closure:
                closure += set(inputs[member]) - set(closure)
            assert paid(recording, label) == set(closure)


def test_depsets_stay_shared():
    count = 400
    graph = aquery([(f"//:t{n}", f"o{n}", [], 1) for n in range(count)])
    for number, depset in enumerate(graph["depSetOfFiles"][1:], 1):  # each action reads all before it
        depset.update(directArtifactIds=[number + 1], transitiveDepSetIds=[number])
    recording = recording_of(as_json(graph), "file")
    assert sum(len(node.needs) for node in recording.program.nodes.values()) < 4 * count
    assert len(paid(recording, f"//:t{count - 1}")) == count


def test_a_depset_adds_no_edge_that_its_own_file_implies():
    graph = aquery([(f"//:t{n}", f"o{n}", [], 1) for n in range(6)])
    own = graph["depSetOfFiles"]
    own[3].update(directArtifactIds=[2, 3, 4])  # t3 reads o0, o1 and o2
    own.append({"id": 7, "directArtifactIds": [5], "transitiveDepSetIds": [4]})  # o3, and all that t3 read
    for depset in own[4:6]:
        depset.update(transitiveDepSetIds=[7])
    recording = recording_of(as_json(graph), "file")
    assert [edge.producer for edge in recording.program.nodes["//:t5 out/o5"].needs] == ["//:t3 out/o3"]
    assert len(paid(recording, "//:t5")) == 5


def test_a_shared_action_is_paid_once_whoever_asks(tmp_path):
    folder = write_recording(tmp_path, [("//:a", "same", [], 5), ("//:b", "same", [], 0)])
    assert [bill(read_recording(folder), goal) for goal in ("//:a", "//:b", "//:all")] == [5, 5, 5]


def test_wildcards_suites_and_aliases(tmp_path):
    actions = [(f"//:{name}", name, [], 2**n) for n, name in enumerate(["a_test", "m_test", "x_test", "lib"])]
    query = as_json(
        rule("//:a_test", kind="cc_test"),
        rule("//:m_test", kind="cc_test", tags=["manual"]),
        rule("//:x_test", kind="cc_test", tags=["manual", "slow"]),
        rule("//s:quick", "//:m_test", "//:x_test", kind="test_suite", tags=["-slow"]),
        rule("//s:outer", "//s:quick", "//:a_test", kind="test_suite", tags=["manual", "gpu"]),
        rule("//s:short", "//:lib", kind="alias"),
    )
    recording = read_recording(write_recording(tmp_path, actions, query_json=query))
    expected = {
        "//:all": 9,
        "//:x_test": 4,
        "//s:quick": 2,
        "//s:outer": 2,
        "//s:short": 8,
        "//:all -//:lib": 1,
    }
    assert {goal: bill(recording, goal) for goal in expected} == expected


def test_a_misspelt_target_gets_a_hint(tmp_path):
    with pytest.raises(LazyCIError, match="did you mean '//app:app_test'"):
        bill(read_recording(write_recording(tmp_path)), "//app:app_tset")


def test_a_profile_without_outputs_says_what_to_do(tmp_path):
    events = [{"cat": "action processing", "name": "merged 4 events", "dur": 9}]
    recording = read_recording(write_recording(tmp_path, profile_json=as_json(events)))
    assert recording.pricing == "0 of 5 actions priced; all cost 0."
    assert "--experimental_profile_include_primary_output" in recording.warnings[0]


SPAWNS = [
    {"listedOutputs": ["out/lib.o"], "walltime": {"seconds": 100}},
    {"listedOutputs": ["out/app"], "walltime": {"seconds": 1, "nanos": 500_000_000}},
    {
        "listedOutputs": ["out/test.xml"],
        "metrics": {"totalTime": {"seconds": 9}, "executionWallTime": {"seconds": 3}},
    },
]
SPAWNS_IN_JSON = b"""{
  "listedOutputs": ["out/lib.o"], "walltime": "100s"
}{
  "listedOutputs": ["out/app"], "walltime": "1.500s"
}{
  "listedOutputs": ["out/test.xml"], "metrics": {"totalTime": "9s", "executionWallTime": "3s"}
}"""


def compact_log(file_id="outputId", folder_id="outputId"):
    def spawn(output, **duration):
        return {"spawn": {"outputs": [output], "metrics": {"executionWallTime": duration}}}

    entries = [
        {"id": 7, "file": {"path": "out/lib.o"}},
        {"id": 2, "directory": {"path": "out/app"}},
        spawn({file_id: 7}, seconds=100),
        spawn({folder_id: 2}, seconds=1, nanos=500_000_000),
        spawn({"invalidOutputPath": "out/test.xml"}, seconds=3),
    ]
    invocation = b"\x12" + with_length(b"\x0a" + with_length(b"SHA-256"))
    return b"".join(map(with_length, [invocation, *(as_proto("ExecLogEntry", entry) for entry in entries)]))


LOGS = {
    "json": SPAWNS_IN_JSON,
    "binary": b"".join(with_length(as_proto("SpawnExec", spawn)) for spawn in SPAWNS),
    "compact": zstd.compress(compact_log()),
    "compact, before 7.4": zstd.compress(compact_log("fileId", "directoryId")),
    "compact, unpacked": compact_log(),
}


def test_a_damaged_compact_log_is_an_error():
    with pytest.raises(LazyCIError, match="cut off"):
        read_timings(LOGS["compact"][:-5], "log")
    orphan = with_length(as_proto("ExecLogEntry", {"spawn": {"outputs": [{"outputId": 99}]}}))
    with pytest.raises(LazyCIError, match="the id 99"):
        read_timings(zstd.compress(compact_log() + orphan), "log")


@pytest.mark.parametrize("log", LOGS.values(), ids=LOGS)
def test_an_execution_log_prices_what_the_profile_does_not(tmp_path, log):
    partial = as_json(profile([("//lib:lib", "lib.o", [], 1)]))
    recording = read_recording(write_recording(tmp_path, profile_json=partial, execlog_bin=log))
    assert bill(recording, "//app:app_test") == 5.5
    assert "3 of 5 actions priced from the profile (1) and the execution log (2)" in recording.pricing


def test_a_target_graph_is_priced_by_label(tmp_path):
    (tmp_path / "query.json").write_bytes(as_json(rule("//app:app", "//lib:lib"), rule("//lib:lib")))
    (tmp_path / "profile.json").write_bytes(as_json(profile()))
    assert bill(read_recording(tmp_path), "//app") == 7


def test_a_recording_of_a_later_schema_is_refused(tmp_path):
    with pytest.raises(LazyCIError, match="schema 2"):
        read_recording(write_recording(tmp_path, recording_json=b'{"schema": 2}'))


def test_the_example_recording_names_no_home_or_scratch_folder():
    for file in RECORDING.iterdir():
        data = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        assert not re.search(rb"(?<![\w%])/(?:home|root|tmp|work|Users)/", data), file


def damaged(data, draw):
    if data.startswith(b"{") and draw.random() < 0.6:  # valid JSON of the wrong shape
        spots = list(re.finditer(rb'(?<=: )(?:\d+|"[^"]*"|\[[^][{]*\])', data))
        spot = draw.choice(spots)
        other = draw.choice(
            [b"null", b"[]", b"{}", b"1", b"2", b'""', b'"x"', b"[[]]", b"[1]", b"-1", b"1e999"]
        )
        return data[: spot.start()] + other + data[spot.end() :]
    start = draw.randrange(len(data))
    return data[:start] + draw.randbytes(draw.randrange(3)) + data[start + draw.randrange(4) :]


def test_any_input_gives_a_result_or_a_clear_error(tmp_path):
    def graph(data):
        recording = recording_of(data, "file")
        return paid(recording, "//..."), recording.listed

    def prices(data):
        return read_recording(write_recording(tmp_path, profile_json=data))

    events = as_json(
        {
            "id": {"testSummary": {"label": "//:t"}},
            "testSummary": {"overallStatus": "FAILED", "failed": [{"uri": "x"}]},
        },
        {"id": {"targetCompleted": {"label": "//:t"}}, "aborted": {"reason": "SKIPPED"}},
    )
    cases = [(graph, data) for data in (*AQUERIES.values(), *QUERIES.values())]
    cases += [(prices, as_json(profile())), (prices, SPAWNS_IN_JSON)]
    cases += [(lambda data: read_timings(data, "file"), with_length(as_proto("SpawnExec", SPAWNS[2])))]
    cases += [(lambda data: read_timings(data, "file"), data) for data in (LOGS["compact"], compact_log())]
    cases += [(lambda data: read_build(data, "file"), events)]
    cases += [(lambda data: str(TargetPattern.parse(data.decode("latin-1"))), b"-@a+//b/...:all")]
    draw, refused = random.Random(5), 0
    for read, data in cases:
        for _ in range(150):
            try:
                read(damaged(data, draw))
            except LazyCIError:
                refused += 1
    assert 0 < refused < 150 * len(cases)


PROTOS = Path("/usr/share/bazel/embedded_tools/src/main/protobuf")
BAZELS_NAMES = {
    "ActionGraph": "ActionGraphContainer",
    "Owner": "Target",
    "DepSet": "DepSetOfFiles",
    "Pair": "StringDictEntry",
}
AFTER_BAZEL_4 = {
    *("configurations", "configurationId", "configuredRuleInput", "walltime", "targetLabel", "metrics"),
    *("ConfiguredInput", "SpawnMetrics", "Duration", "ExecLogEntry", "LoggedPath", "Spawn", "SpawnOutput"),
}


@pytest.mark.skipif(not PROTOS.is_dir(), reason="needs the .proto files of Debian's bazel-bootstrap-data")
@pytest.mark.parametrize("message", sorted(SCHEMA.keys() - AFTER_BAZEL_4))
def test_fields_are_those_of_bazels_proto_files(message):
    position = list(SCHEMA).index
    file = "analysis_v2" if position(message) < position("OldActionGraph") else "analysis"
    file = (
        "spawn"
        if message == "SpawnExec"
        else "build"
        if position(message) >= position("QueryResult")
        else file
    )
    name = BAZELS_NAMES.get(message.removeprefix("Old"), message.removeprefix("Old"))
    text = (PROTOS / f"{file}.proto").read_text()
    indent, body = re.search(rf"^( *)message {name} {{(.*?)^\1}}", text, re.M | re.S).groups()
    for kind, field, number in map(str.split, SCHEMA[message].split(",")):
        if field not in AFTER_BAZEL_4:
            label = "repeated " if kind.startswith("[") else "(?:optional |required )?"
            type_name = r"[\w.]+" if kind.strip("[]") in SCHEMA else kind.strip("[]")
            snake = re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", field)
            assert re.search(rf"^{indent}  {label}{type_name} {snake} = {number}\b", body, re.M), field
