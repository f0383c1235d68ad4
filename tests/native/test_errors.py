import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

import lazyci
from lazyci.native import reader, steps
from tests.native.support import load
from tests.support import REPOSITORY

SCHEMA = Path(lazyci.__file__).parent / "native/schema.json"
EVERYTHING = """
version: 1
x-shared: &shared {timeout: 5m}
env: {TOP: 1}
goals:
  default: [lint, verdict]
  hotfix: {any: [lint, [detect, 'test[py=3.10]']]}
jobs:
  detect: {run: 'echo docs=true >> "$LAZYCI_OUTPUT"', outputs: [docs], <<: *shared}
  lint: {run: 'true', inputs: ['**/*.py', '!vendor/**'], cost: {cpu: 2, dollars: 0.1}, prior: 0.5}
  test:
    after: lint
    matrix: {py: [3.10, 3.12], exclude: [{py: 3.12}]}
    max-parallel: 1
    cost: 9
    outputs: {verdict: , coverage: {path: coverage.xml, needs: [detect], cost: 5}}
    steps:
      - {run: 'echo ${{ want.coverage }} ${{ matrix.py }}', id: first, shell: sh, env: {A: b}}
      - {run: 'true', for: [coverage], if: steps.first.outcome == 'success', continue-on-error: true}
  estimate:
    outputs: [score]
    variants: [{name: a, fidelity: 0.5, cost: 1, run: 'true'}, {name: b, provides: [score], run: 'true'}]
  publish:
    needs: [hotfix, {job: estimate, output: score, fidelity: 0.4}]
    if: needs.detect.outputs.docs == 'true'
    prune-if: needs.lint.result == 'failure'
    irreversible: true
    barrier: {approve: true, if: "needs.test.result == 'success'"}
    replay: {fails: false, outputs: {}}
    run: 'true'
  more: {run: 'true', emits: more.yaml, rounds: 3, retries: 1, fuse: false, description: generates}
"""


@pytest.mark.parametrize(
    ("job", "place", "words"),
    [
        ("{run: x, neds: [b]}", (2, 15), "did you mean 'needs'"),
        ("{run: x, needs: [bild]}", (2, 23), "did you mean 'build'"),
        ("{run: x, needs: [build.whel]}", (2, 23), "did you mean 'wheel'"),
        ("{run: x, needs: [a]}", (2, 23), "cycle: a -> a"),
        ("{run: x, run: y}", (2, 15), "run"),
        ("{run: [x]}", (2, 12), "must be text"),
        ("{}", (2, 3), "nothing to run"),
        ("echo", (2, 3), "must be a mapping"),
        ("{steps: [{run: x, for: [cov]}]}", (2, 29), "not an output"),
        ("{run: x, if: needs.build.outputs.whel}", (2, 19), "did you mean 'wheel'"),
        ("{run: x, if: needs.bild.result}", (2, 19), "did you mean 'build'"),
        ("{run: x, if: needs.build.reslt}", (2, 19), "a need has no 'reslt'"),
        ("{run: x, if: nedds.build.result}", (2, 19), "did you mean 'needs'"),
        ("{run: x, if: '1 =='}", (2, 19), "1 =="),
        ("{run: x, if: '${{ false }} && true'}", (2, 19), "always true"),
        ("{run: '${{ want.x }}'}", (2, 12), "no output 'x'"),
        ("{run: '${{ matrix.x }}'}", (2, 12), "no matrix key 'x'"),
        ("{run: x, matrix: {n: []}}", (2, 15), "empty"),
        ("{run: x, timeout: soon}", (2, 24), "such as 90s"),
        ("{run: x, retries: -1}", (2, 24), "whole number"),
        ("{run: x, prior: 2}", (2, 22), "from 0 to 1"),
        ("{run: x, barrier: {approve: true}}", (2, 15), "irreversible"),
        ("{run: x, irreversible: true, barrier: {}}", (2, 35), "holds nothing back"),
        ("{run: x, inputs: ['{1..9999}']}", (2, 23), "limit"),
        ("{uses: verfy}", (2, 13), "did you mean 'verify'"),
        ("{shell: python, run: 'print(${{ needs.build.outputs.wheel }})'}", (2, 27), "put it in 'env'"),
    ],
)
def test_a_fault_has_its_place_and_cause(tmp_path, job, place, words):
    with pytest.raises(lazyci.LazyCIError) as caught:
        load(tmp_path, f"jobs:\n  a: {job}\n  build: {{run: x, outputs: [wheel]}}\n")
    [problem] = caught.value.problems
    assert problem.location[1:] == place
    assert words in str(problem)


@pytest.mark.parametrize(
    ("goals", "words"),
    [
        ("{g: [tst]}", "did you mean 'test'"),
        ("{g: [h], h: {any: [g]}}", "cycle: g -> h -> g"),
        ("{test: [test]}", "both a goal and a job"),
        ("{g: []}", "names nothing"),
    ],
)
def test_faults_in_goals(tmp_path, goals, words):
    with pytest.raises(lazyci.LazyCIError, match=words):
        load(tmp_path, f"goals: {goals}\njobs:\n  test: {{run: x}}\n")


def test_all_faults_come_at_once_and_nothing_runs(project):
    project.write(
        {
            "lazyci.yaml": """
            jobs:
              good: {run: touch ran}
              a: {run: x, needs: [b], tmeout: 1}
              b: {run: x, needs: [a, missing]}
              b2: {run: x, run: y}
            """
        }
    )
    ran = project.lazyci("run", "good")
    assert ran.returncode == 2
    assert ran.stderr.count(": error: ") == 4
    assert "lazyci.yaml:3:27: error: unknown key 'tmeout'" in ran.stderr
    assert "a -> b -> a" in ran.stderr
    assert not project.exists("ran")


def test_any_mangled_file_gives_a_program_or_a_clear_error(tmp_path):
    chance, words = random.Random(1), EVERYTHING.replace("\n", " \n ").split(" ")
    scraps = [
        *words,
        "[]",
        "{}",
        "null",
        "null,",
        "-1,",
        "1e999,",
        "'${{',",
        "'',",
        "[[]],",
        "{a: b},",
        "'\\0',",
    ]
    loaded = 0
    for _ in range(500):
        mangled = list(words)
        mangled[chance.choice([i for i, word in enumerate(words) if word.strip()])] = chance.choice(scraps)
        try:
            lazyci.replay(load(tmp_path, " ".join(mangled).replace(" \n ", "\n")))
            loaded += 1
        except lazyci.LazyCIError:
            continue
    assert 0 < loaded < 500


def test_the_schema_knows_the_keys_that_the_reader_knows():
    schema = json.loads(SCHEMA.read_text())
    assert set(schema["properties"]) == {*reader.TOP_KEYS, "skip-actions", "skip-steps", "replace-actions"}
    for name, keys in (("job", reader.JOB_KEYS), ("step", steps.STEP_KEYS), ("variant", reader.VARIANT_KEYS)):
        assert set(schema["definitions"][name]["properties"]) == set(keys)


@pytest.mark.parametrize(
    "schema", [SCHEMA, SCHEMA.parents[1] / "frontends/native/schema.json"], ids=["own", "released"]
)
def test_the_schema_accepts_our_pipelines_and_rejects_a_misspelling(tmp_path, schema):
    def accepts(*files):
        command = [sys.executable, "-m", "check_jsonschema", "--schemafile", schema, *files]
        return subprocess.run(command).returncode == 0

    assert load(tmp_path, EVERYTHING).jobs
    assert accepts(
        tmp_path / "lazyci.yaml", REPOSITORY / "lazyci.yaml", *REPOSITORY.glob("pipelines/**/*.yaml")
    )
    (tmp_path / "bad.yaml").write_text("jobs: {a: {run: x, neds: [b]}}")
    assert not accepts(tmp_path / "bad.yaml")
