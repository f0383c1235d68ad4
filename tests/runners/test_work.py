"""Work that a user writes has its features by its attributes, with no base class."""

import lazyci
from lazyci.runners.recipe import Recipe
from lazyci.runners.replay import Recorded


def states(project, node, times=1):
    program = lazyci.Program([node])
    return [lazyci.run(program, root=project.root).jobs[node.id].state for _ in range(times)]


def test_an_object_is_run_by_its_method_even_if_it_can_be_called(project):
    class Both:
        def run(self, job):
            return lazyci.Outcome(values={"by": "run"})

        def __call__(self, job):
            return {"by": "call"}

    ledger = lazyci.run(lazyci.Program([lazyci.Node("job", Both())]), root=project.root)
    assert ledger.jobs["job"].values == {"by": "run"}


def test_a_function_with_a_recipe_is_cached(project):
    def count(job):
        return {"lines": 1}

    project.write({"words.txt": "one"})
    node = lazyci.Node("count", count, outputs=("lines",), inputs=("words.txt",))
    assert states(project, node, 2) == ["materialized", "materialized"]
    count.recipe = lambda task: Recipe({"the version": "1"})
    assert states(project, node, 2) == ["materialized", "reused"]


def test_a_function_with_a_recorded_end_runs_live_and_is_replayed_so(project):
    def flaky(job):
        return None

    flaky.recorded = Recorded(passed=False)
    node = lazyci.Node("flaky", flaky)
    assert states(project, node) == ["materialized"]
    assert lazyci.replay(lazyci.Program([node])).jobs["flaky"].state == "failed"
