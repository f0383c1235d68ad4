import pytest

from lazyci.bazel.events import read_build
from lazyci.bazel.read.recording import read_recording
from lazyci.bazel.read.targets import Target
from lazyci.study.bazel.requests import kind_of
from tests.bazel.samples import RECORDING, aquery, as_json, bill, paid, profile, rule, write_recording


def test_the_table_names_its_baseline_its_clock_and_its_prices(project):
    ran = project.lazyci("bazel", "replay", RECORDING)
    assert ran.returncode == 0, ran.output
    for words in ("whole-package build in visit order", "already lazy", "elapsed seconds", "actions priced"):
        assert words in ran.stdout
    for row in ("test", "docs", "library or binary", "distribution package"):
        assert f"\n  {row} " in ran.stdout


def test_one_request_under_a_policy(project):
    folder = write_recording(project.root / "recording")
    ran = project.lazyci("replay", folder, "--want", "//app:app", "--policy", "stop_eager", "--json", "-")
    assert ran.json["bill"]["cpu"] == 7
    assert project.lazyci("replay", folder, "--want", "//app/...", "--json", "-").json["bill"]["cpu"] == 15


def test_a_graph_comes_from_standard_input(project):
    text = as_json(aquery()).decode()
    ran = project.lazyci("replay", "-", "--want", "//lib", "--json", "-", stdin=text)
    assert [name for name, state in ran.states.items() if state == "materialized"] == [
        "//lib:lib out/lib.o",
        "//lib:lib out/lib.a",
    ]
    study = project.lazyci("bazel", "replay", "-", "--json", "-", stdin=text).json["recordings"][0]
    assert (study["unit"], study["mean_bills"]["lazy"]) == ("actions", 3)


def test_a_request_log(project):
    folder = write_recording(project.root / "recording")
    project.write(
        {"log": "# Monday\n//lib\n\nbazel test --config=ci //app:all -//app:app_test\n//lib, @zlib//:z\n"}
    )
    document = project.lazyci("bazel", "replay", folder, "--requests", "log", "--json", "-").json
    assert [request["bills"]["lazy"] for request in document["recordings"][0]["requests"]] == [3, 7, 19]


def test_a_bad_request_log_names_its_lines(project):
    folder = write_recording(project.root / "recording")
    ran = project.write({"log": "//lib\n//lbi\nhello\n"}).lazyci(
        "bazel", "replay", folder, "--requests", "log"
    )
    assert ran.returncode == 2
    assert "log:2: error: no target" in ran.stderr
    assert "log:3: error" in ran.stderr


@pytest.mark.parametrize(
    ("label", "rule_class", "kind"),
    [
        ("//docs:a", "go_test", "test"),
        ("//lib:a", "_stardoc", "docs"),
        ("//docs:gen", "go_binary", "library or binary"),
        ("//docs:index", "genrule", "docs"),
        ("//:a", "pkg_tar_impl", "distribution package"),
        ("//pkg/util:gen", "genrule", "library or binary"),
    ],
)
def test_kinds(label, rule_class, kind):
    assert kind_of(Target(label, rule_class)) == kind


@pytest.mark.parametrize(
    ("name", "targets", "whole", "lazy", "saving", "capture"),
    [("skylib", 161, 19.720, 0.2143, 0.910, 0.636), ("buildtools", 96, 1111.231, 199.700, 0.744, 0.321)],
)
def test_figures_equal_an_independent_replay(project, data, name, targets, whole, lazy, saving, capture):
    [found] = project.lazyci("bazel", "replay", data / "bazel" / name, "--json", "-").json["recordings"]
    assert found["saving"]["n"] == targets
    assert found["mean_bills"]["guard_eager"] == pytest.approx(whole, abs=5e-4)
    assert found["mean_bills"]["lazy"] == pytest.approx(lazy, abs=5e-5)
    assert found["saving"]["mean"] == pytest.approx(saving, abs=5e-4)
    assert found["capture"] == pytest.approx({"guard_eager": 0, "stop_eager": capture, "lazy": 1}, abs=1e-3)


def test_single_bills_equal_an_independent_replay(data):
    skylib, buildtools = (read_recording(data / "bazel" / name) for name in ("skylib", "buildtools"))
    assert bill(skylib, "//tests:paths_tests_test_0") == pytest.approx(0.115893, abs=1e-7)
    assert bill(buildtools, "//buildozer:buildozer") == pytest.approx(67.044477, abs=1e-7)


def test_real_formats_agree(data):
    def read(name):
        return read_recording(data / "bazel" / "skylib" / name)

    assert dict(read("aquery.json").program.nodes) == dict(read("aquery.pb").program.nodes)
    xml, proto, drawing = map(read, ("query.xml", "query.pb", "query.dot"))
    rules = {node.id for node in xml.program.jobs}
    for label in (label for label in xml.listed if xml.targets[label].kind != "test_suite"):
        assert paid(xml, label) == paid(proto, label) == paid(drawing, label) & rules


def study(project, graph, prices):
    ran = project.lazyci("bazel", "replay", graph, "--profile", prices, "--json", "-")
    return {request["name"]: request["bills"] for request in ran.json["recordings"][0]["requests"]}


def test_every_format_gives_one_study(project):
    actions = [("//m:lib", "lib", [], 1), ("//a:app", "app", ["lib"], 2), ("//n:other", "other", [], 4)]
    edges = {"//a:app": ["//z:group"], "//z:group": ["//m:lib"], "//m:lib": ["//m:a.c"], "//n:other": []}
    rules = [rule(label, *inputs) for label, inputs in edges.items()]
    lines = [f'"{label}"' for label in edges] + [f'"{a}" -> "{b}"' for a in edges for b in edges[a]]
    project.write(
        {
            "query.json": as_json(*rules, {"sourceFile": {"name": "//m:a.c"}}).decode(),
            "query.dot": "\n".join(["digraph mygraph {", *lines, "}"]),
            "aquery.json": as_json(aquery(actions)).decode(),
            "profile.json": as_json(profile(actions)).decode(),
        }
    )
    studies = [study(project, name, "profile.json") for name in ("aquery.json", "query.json", "query.dot")]
    assert studies[0] == studies[1] == studies[2]
    assert studies[0]["//a:app"] == {"guard_eager": 7, "stop_eager": 3, "lazy": 3}
    assert "does not tell a source file from a rule" in project.lazyci("bazel", "replay", "query.dot").stderr


def test_real_formats_give_one_study(project, data):
    folder = data / "bazel" / "skylib"
    xml, *others = (
        study(project, folder / f"query.{end}", folder / "profile.json.gz") for end in ("xml", "pb", "dot")
    )
    assert len(xml) == 148
    assert others == [xml, xml]


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("aquery_proto_noartifacts.pb", 45),
        ("cquery_proto.pb", 34),
        ("query_streamed_proto.pb", 5),
        ("query_xml_pip.xml", 19),
    ],
)
def test_files_of_newer_versions(data, name, count):
    recording = read_recording(data / "bazel" / "other-versions" / name)
    assert recording.count == count
    assert ("--include_artifacts" in recording.warnings[0]) == ("noartifacts" in name)


def test_a_remote_profile_without_outputs_prices_nothing(data):
    folder = data / "bazel"
    recording = read_recording(
        folder / "skylib", [folder / "other-versions" / "profile_2022_remote_queuing.json.gz"]
    )
    assert recording.pricing.startswith("0 of 752 actions priced")


def test_aborted_tests_of_bazel_8_are_not_passes(data):
    build = read_build((data / "bazel/other-versions/bep_8.1.1_aborted_tests.ndjson").read_bytes(), "events")
    statuses = [end.status for end in build.tests.values()]
    assert [statuses.count(status) for status in ("passed", "failed", "not run")] == [37, 1, 2]
