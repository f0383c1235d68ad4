"""One faulty workflow file among sound ones."""

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.formats import FORMATS
from lazyci.readers.pipeline import LoadOptions

SOUND = """
lint:
  outputs: {count: "1"}
  steps: [{run: say lint}]
test:
  strategy: {matrix: {n: [1, 2]}}
  steps: [{run: say test}]
"""
FAULTY = {
    "not YAML": "on: push\njobs:\n  Test:\n    steps: [{run: make lint\n",
    "a lost colon": "on: push\njobs:\n  test\n    steps: []\n",
    "an unknown need": "on: push\njobs: {'test': {needs: gone, steps: [{run: make lint}]}}\n",
    "a call of nothing": "on: push\njobs: {test: {uses: ./.github/workflows/gone.yml}}\n",
}


def load(hub, *wanted):
    root = hub.project.root
    return FORMATS.load(root / ".github/workflows", LoadOptions(root, wanted=wanted))


@pytest.mark.parametrize("text", FAULTY.values(), ids=FAULTY)
def test_only_a_plain_name_of_a_sound_job_passes_over_a_faulty_file(hub, text):
    hub.add(SOUND).project.write({".github/workflows/old.yml": text})
    for goal in ("lint", "lint.count", "ci:test", "ci:test[n=1],lint", "lint|ci:test"):
        assert "old.yml is left out" in load(hub, goal).warnings[-1].message
    for wanted in ([], ["test"], ["lint,test[n=1]"], ["lint", "old:test"], ["l*"], ["count"], ["ci"], ["x"]):
        with pytest.raises(LazyCIError, match=r"old\.yml"):
            load(hub, *wanted)


def test_a_called_workflow_does_not_stand_in_for_its_faulty_caller(hub):
    hub.add(SOUND, on="workflow_call").add("call: {uses: ./.github/workflows/ci.yml, needs: gone}", "old")
    with pytest.raises(LazyCIError, match="no such job"):
        load(hub, "lint")


def test_the_command_runs_the_sound_job_and_warns(hub):
    hub.add(SOUND).project.write({".github/workflows/old.yml": FAULTY["not YAML"]})
    assert "old.yml is left out" in hub.run("--want", "lint").stderr
    assert hub.trace == ["lint"]
    assert hub.lazyci("run").returncode == 2
