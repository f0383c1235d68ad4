from tests.bazel.samples import write_recording

LOG = '{"listedOutputs": ["out/lib.o"], "walltime": "100s"}'


def bills(project, *words):
    ran = project.lazyci("bazel", "replay", *words, "--json", "-")
    return {request["name"]: request["bills"] for request in ran.json["recordings"][0]["requests"]}


def test_a_graph_is_priced_from_an_execution_log(project):
    graph = write_recording(project.root / "recording") / "aquery.json"
    project.write({"log.json": LOG})
    assert bills(project, graph, "--execution-log", "log.json")["//lib:lib"]["lazy"] == 100
    assert bills(project, graph)["//lib:lib"]["lazy"] == 2  # its actions, counted


def test_the_order_changes_the_eager_bills_only(project):
    recording = write_recording(project.root / "recording", [("//a:a", "a", [], 9), ("//b:b", "b", [], 2)])
    usual, cheapest = (bills(project, recording, *words)["//b:b"] for words in ([], ["--order", "cheapest"]))
    assert (usual["stop_eager"], cheapest["stop_eager"]) == (11, 2)
    assert usual["lazy"] == cheapest["lazy"] == 2
