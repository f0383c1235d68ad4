import copy
import gzip
import hashlib
import json
import random

import pytest

from lazyci import limits
from lazyci.core.errors import LazyCIError
from lazyci.report.html.logs import gather_logs
from lazyci.report.html.records import read_record, record_page
from tests.report.pages import PIPELINE, data_of, jobs_of, ledger, report, study
from tests.support import REPOSITORY


@pytest.fixture
def piped(project):
    return project.write({"lazyci.yaml": PIPELINE, "sub/file": ""})


def test_without_a_run_it_shows_the_default_plan_and_leaves_the_tree_clean(piped):
    piped.commit()
    ran = piped.lazyci("report", cwd="sub")
    path = piped.root / ".lazyci/report.html"
    assert (ran.returncode, ran.stdout) == (0, f"Wrote {path}\n")
    assert [data_of(path)["views"][0][key] for key in ("kind", "label")] == ["plan", "default"]
    assert piped.git("status", "--porcelain") == ""


@pytest.mark.parametrize("options", [(), ("--policy", "stop_eager", "--approve", "publish")])
def test_each_goal_has_the_plan_that_lazyci_plan_gives(piped, options):
    data = data_of(report(piped, "--want", "lint,symbols", *options))
    assert data["views"][0]["label"] == "lint,symbols"
    for goal in ("default", "merge", "publish", "test.coverage", "smoke[os=mac]"):
        wanted = () if goal == "default" else ("--want", goal)
        planned = piped.lazyci("plan", *wanted, *options, "--json", "-").json["jobs"]
        shown = jobs_of(data, goal)
        for key in ("state", "reason", "fields", "cost"):
            assert {name: job[key] for name, job in shown.items()} == {n: j[key] for n, j in planned.items()}
    assert len(data["graphs"]) == 1


def test_a_workflow_that_the_event_leaves_idle_is_planned_as_lazyci_plan_does(project):
    job = "jobs:\n  {}:\n    runs-on: ubuntu-latest\n    steps: [run: 'true']\n"
    project.write(
        {
            ".github/workflows/a.yml": "on: push\n" + job.format("test"),
            ".github/workflows/b.yml": "on: release\n" + job.format("ship"),
        }
    ).commit()
    for words in (("--plan",), ("--want", "test")):
        data = data_of(report(project, *words))
        assert len(data["views"]) >= 3
        for label in (view["label"] for view in data["views"]):
            planned = project.lazyci("plan", *([] if label == "default" else [label]), "--json", "-").states
            assert {name: job["state"] for name, job in jobs_of(data, label).items()} == planned


def test_the_last_run_is_shown_whatever_became_of_its_pipeline(piped):
    piped.lazyci("run", "lint")
    piped.lazyci("run", "broken")
    data = data_of(report(piped, cwd="sub"))
    assert jobs_of(data, "this run")["broken"]["log"] == {"text": "the cause\n"}
    assert jobs_of(data, "merge")["lint"]["state"] == "demanded"
    assert data_of(report(piped, "--plan"))["views"][0]["kind"] == "plan"

    (piped.root / ".lazyci/runs/99990101T000000.0").mkdir()
    for text in ("jobs: {other: {run: 'true'}}", "jobs: ["):
        [view] = data_of(report(piped.write({"lazyci.yaml": text})))["views"]
        assert (view["goal"], view["satisfied"]) == ("broken", False)
        assert "left no record" in view["notes"][0]


def test_a_run_of_another_file_offers_that_files_plans(piped):
    piped.write({"sub/other.yaml": "jobs: {one: {run: 'true'}, two: {run: 'true'}}"})
    piped.lazyci("run", "-f", "sub/other.yaml", "one")
    assert [view["label"] for view in data_of(report(piped))["views"]] == [
        "this run",
        "default",
        "one",
        "two",
    ]


def test_a_replay_comes_through_a_pipe(piped):
    replay = piped.lazyci("replay", "lazyci.yaml", "--want", "dashboard", "--json", "-").stdout
    (piped.root / "page.html").write_text(piped.lazyci("report", "-", "-o", "-", stdin=replay).stdout)
    [view] = data_of(piped.root / "page.html")["views"]
    assert (view["kind"], view["bill"]) == ("replay", {"cpu": 23})


def test_json_as_people_save_it(project):
    text = json.dumps(ledger({"prüfen": {"state": "failed"}}), ensure_ascii=False, indent=1)
    for content in (text.encode("utf-16"), gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig"))):
        (project.root / "run.json").write_bytes(content)
        assert jobs_of(data_of(report(project, "run.json")), "this run") == {"prüfen": {"state": "failed"}}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.json"], "absent.json: error: no such file"),
        (["lazyci.yaml"], "lazyci report -f lazyci.yaml"),
        (["merge"], "lazyci report --want merge"),
        (["--want", "merg"], "did you mean 'merge'"),
        (["run.json", "--want", "lint"], "either a JSON file or a plan"),
        (["run.json", "-o", "./run.json"], "would overwrite"),
        (["-o", "lazyci.yaml"], "would overwrite"),
        (["run.json", "-o", "sub"], "Is a directory"),
    ],
)
def test_bad_usage(piped, words, message):
    piped.write({"run.json": json.dumps(ledger({}))})
    before = [piped.read(name) for name in ("run.json", "lazyci.yaml")]
    ran = piped.lazyci("report", *words)
    assert ran.returncode == 2
    assert message in ran.stderr
    assert [piped.read(name) for name in ("run.json", "lazyci.yaml")] == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"schema": 1,\n "jobs": {', "x.json:2:11: this is not JSON"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "not the JSON of a run"),
        ('{"schema": 2}', "schema 2"),
        ('{"schema": 1, "jobs": {}}', "x.json: satisfied is missing"),
        (json.dumps(ledger({"a": {"state": "fine"}})), "jobs.a.state must be one of blocked"),
        (json.dumps(ledger({"a": {"state": "failed", "needs": [1]}})), "jobs.a.needs[0] must be text"),
    ],
    ids=range(7),
)
def test_a_faulty_file_is_refused_with_the_place(text, message):
    with pytest.raises(LazyCIError) as caught:
        read_record(text, "x.json")
    assert message in str(caught.value)


def test_any_damage_gives_a_page_or_a_refusal(project):
    job = {
        "state": "failed",
        "needs": ["j"],
        "log": "a.log",
        "cost": {"cpu": 1},
        "outputs": {"x": [1]},
        "y": 1,
    }
    verify = {"counts": {"ran": 1}, "failures": [{"id": "t", "line": 3}], "coverage": {"percent": 5}}
    bazel = project.lazyci("bazel", "replay", REPOSITORY / "bazel/recording", "--json", "-").json
    samples = [ledger({"a": job}, joins={"j": {"needs": ["a"]}}, verify=verify), study(), bazel]
    oddities = [
        None,
        True,
        -1,
        10**400,
        float("nan"),
        "",
        "\0.log",
        "\ud800",
        "x" * 300 + ".log",
        [],
        [[]],
        {},
    ]
    draw, pages = random.Random(0), 0
    for _ in range(600):
        document = parent = copy.deepcopy(draw.choice(samples))
        while True:
            key = draw.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not (parent[key] and isinstance(parent[key], dict | list)) or draw.random() < 0.2:
                break
            parent = parent[key]
        parent[key] = draw.choice(oddities)
        try:
            text = record_page(read_record(json.dumps(document), "x"), "x", project.root).html()
        except LazyCIError:
            continue
        pages += 1
        assert ":NaN" not in text.partition('id="data">')[2].partition("</script>")[0]
    assert 100 < pages < 500


def logs_of(folder, states, content):
    for name in states:
        (folder / f"{name}.log").write_bytes(content)
    return gather_logs({name: {"state": states[name], "log": f"/gone/{name}.log"} for name in states}, folder)


def test_a_long_log_keeps_whole_lines_from_both_ends(tmp_path):
    content = b"".join(b"line %d\n" % number for number in range(200_000))
    log = logs_of(tmp_path, {"a": "failed"}, content)["a"]
    head, gap, tail = (
        log["text"].replace("\x1b[0m\n[... ", "|").replace(" bytes left out ...]\n\n", "|").split("|")
    )
    assert content.startswith(head.encode()) and head.endswith("\n")
    assert content.endswith(tail.encode()) and tail.startswith("line ")
    assert len(head) + int(gap.replace(",", "")) + len(tail) == len(content)
    assert limits.PAGE_LOG_BYTES - 30 < len(head + tail) <= limits.PAGE_LOG_BYTES
    assert "a.log" in log["note"]


def test_many_logs_share_a_bound_and_do_not_crowd_out_a_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PAGE_LOGS_BYTES", 20_000)
    states = {f"j{number}": "materialized" for number in range(20)} | {"bad": "failed"}
    logs = logs_of(tmp_path, states, b"x" * 10_000)
    assert logs.pop("bad") == {"text": "x" * 10_000}
    assert {log["text"].count("x") for log in logs.values()} == {1000}


def test_only_a_runs_own_logs_are_copied_in(tmp_path):
    folder = tmp_path / "artifact"
    folder.mkdir()
    for path in (tmp_path / "other.log", folder / "notes.txt"):
        path.write_text("private")
    (folder / "link.log").symlink_to(tmp_path / "other.log")
    paths = (tmp_path / "other.log", folder / "../other.log", folder / "notes.txt", folder / "link.log")
    logs = gather_logs({str(path): {"state": "failed", "log": str(path)} for path in paths}, folder)
    assert [log.keys() for log in logs.values()] == [{"note"}] * 4


def test_the_layout_library_is_the_build_that_is_credited():
    vendor = REPOSITORY / "lazyci/report/html/assets/vendor"
    digest = hashlib.sha256((vendor / "dagre.min.js").read_bytes()).hexdigest()
    assert digest in (vendor / "README.md").read_text()
