import gzip
import json
from random import Random

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.study.pools import Attempt, TaskPool, parse_pools, read_pools
from lazyci.wfformat import trace as wfformat

CSV = "group,task,candidate,cost,passed\ng,t1,a,1.5,0\ng,t1,b,2,1\ng,t2,a,0.25,0\n"
POOLS = [
    TaskPool("g", "t1", [Attempt("a", 1.5, False), Attempt("b", 2, True)]),
    TaskPool("g", "t2", [Attempt("a", 0.25, False)]),
]


def trace(tasks=None, runtimes=None):
    tasks = tasks or [
        {"id": "fetch", "parents": [], "children": ["align", "plot"]},
        {"id": "align", "parents": ["fetch"], "children": []},
        {"id": "plot", "parents": [], "children": []},  # only its parent states the edge
    ]
    runtimes = {"fetch": 1, "align": 10.5, "plot": 4} if runtimes is None else runtimes
    execution = [{"id": name, "runtimeInSeconds": seconds} for name, seconds in runtimes.items()]
    workflow = {"specification": {"tasks": tasks}, "execution": {"tasks": execution}}
    return json.dumps({"schemaVersion": "1.5", "workflow": workflow}, indent=1)


@pytest.mark.parametrize(
    "saved", [str.encode, lambda t: gzip.compress(t.encode()), lambda t: t.encode("utf-16")]
)
def test_a_trace_replays_however_it_was_saved(project, saved):
    (project.root / "trace").write_bytes(saved(trace()))
    ran = project.lazyci("replay", "trace", "--want", "plot", "--json", "-")
    assert ran.json["bill"]["cpu"] == 5
    assert ran.states["align"] == "never-demanded"


def test_a_task_without_a_runtime_has_no_price():
    pipeline = wfformat.load_bytes(trace(runtimes={"fetch": 0}).encode(), "t")
    assert [node.cost.cpu for node in pipeline.program.jobs] == [0, None, None]
    assert "2 of 3 tasks" in pipeline.warnings[0].message


def test_an_accent_saved_in_two_ways_is_one_name():
    [pool] = parse_pools("task,candidate,cost,passed\ncaf\u00e9,a,1,0\ncafe\u0301,b,2,1\n", "pools.csv")
    assert (pool.task, len(pool.attempts)) == ("caf\u00e9", 2)


def test_a_gitlab_file_written_as_json_is_no_trace():
    assert not wfformat.is_wfformat(b'{"workflow": {"rules": []}, "job": {"script": "x"}}')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (trace()[:200], "cut off"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "no 'workflow'"),
        ('{"workflow": {"tasks": []}}', "older than WfFormat 1.5"),
        ('{"workflow": {}}', "lists no task"),
        (trace([{"id": "a"}, {"id": "a"}]), "two tasks"),
        (trace([{"name": "a"}]), r"tasks\[0\]"),
        (trace([{"id": "a", "children": ["b"]}]), "no such task"),
        (trace([{"id": "a", "parents": ["b"]}]), "no such job"),
        (trace([{"id": "a", "parents": "b"}]), "not a list"),
        (trace([{"id": "a", "parents": ["b"], "children": ["b"]}, {"id": "b"}]), "cycle"),
        *(
            (trace(runtimes={"fetch": bad}), "runtimeInSeconds")
            for bad in (-1, "3", True, float("nan"), 10**400)
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_trace_is_refused(text, message):
    with pytest.raises(LazyCIError, match=message) as caught:
        wfformat.load_bytes(text.encode(), "t.json")
    assert caught.value.problems[0].location.file == "t.json"


@pytest.mark.parametrize(
    "saved",
    [
        CSV.encode("utf-8-sig"),
        CSV.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(CSV.encode()),
        CSV.replace(",", "\t").encode(),
        CSV.replace(",", ";").replace(".", ",").encode(),
        b"sep=;\n" + CSV.replace(",", ";").encode(),
        b"Attempts of May\n\n" + CSV.replace("\n", " \n,,,,\n\n").encode(),
        b'"Passed", Cost ,CANDIDATE,Task,Group,note\nFALSE,0.25,a,t2,g,\nyes,2,b,t1,g,"x,y"\nNo,15e-1,a,t1,g',
    ],
)
def test_a_csv_as_people_save_it(tmp_path, saved):
    (tmp_path / "pools").write_bytes(saved)
    assert read_pools(tmp_path / "pools") == POOLS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column named 'task'"),
        (CSV.replace("cost", "price"), "p:1: there is no column named 'cost'"),
        (CSV.replace("group", "cost"), "two columns"),
        (CSV.splitlines()[0], "no row"),
        (CSV + "g,t1,a,1,1", "p:5: .* twice"),
        (CSV + "g,t3,a,,1", "p:5: this row has no cost"),
        (CSV + "g,t3,a,1,5,1", "p:5: this row has more values"),
        (CSV + 'g,t3,a,"1,234",1', "not a plain number"),
        ("task;candidate;cost;passed\nt;a;1,234;1", "not a plain number"),
        ("task;candidate;cost;passed\nt;a;1,5;1\nt;b;1.234;1", "p:3: .*not a plain number"),
        (CSV + "g,t3,a,-1,1", "not a plain number"),
        (CSV + "g,t3,a,nan,1", "not a plain number"),
        (CSV + "g,t3,a,1e999,1", "above the limit"),
        (CSV + "g,t3,a,1,maybe", "'passed' is 'maybe'"),
    ],
)
def test_a_faulty_csv_is_refused(text, message):
    with pytest.raises(LazyCIError, match=message):
        parse_pools(text, "p")


@pytest.mark.parametrize(
    ("read", "text"),
    [(parse_pools, CSV), (lambda text, name: wfformat.load_bytes(text.encode(), name), trace())],
    ids=["csv", "trace"],
)
def test_any_input_gives_a_result_or_an_error(read, text):
    random, refused = Random(8), 0
    pieces = [*'",;\n\t[]{}:-e.0 é', "null", '"id"', "1e999", '"\\ud800"', '"fetch"', ""]
    for _ in range(2000):
        start = random.randrange(len(text))
        try:
            read(text[:start] + random.choice(pieces) + text[start + random.randrange(8) :], "f")
        except LazyCIError:
            refused += 1
    assert 100 < refused < 1950
