import pytest

JOBS = """
test:
  outputs: {percent: '${{ steps.measure.outputs.percent }}'}
  steps:
    - run: say test
    - {id: measure, run: say measure; echo percent=90 >> $GITHUB_OUTPUT}
    - {name: Write the report, run: say report}
gate:
  needs: test
  steps: [{run: say gate}]
badge:
  needs: test
  environment: badges
  steps: [{run: 'say ${{ needs.test.outputs.percent }}'}]
"""
OVERLAY = """
import: .github/workflows
goals: {quick: [gate]}
jobs:
  test:
    cost: 30
    outputs: [report]
    steps:
      measure: {for: [report]}
      Write the report: {for: [report]}
  badge: {irreversible: false}
"""


@pytest.mark.parametrize(
    ("goal", "said"),
    [
        ("quick", ["test", "gate"]),
        ("report", ["test", "measure", "report"]),
        ("test", ["test", "measure", "report"]),
        ("badge", ["test", "measure", "90"]),
    ],
)
def test_a_marked_step_runs_only_for_its_outputs_and_those_that_read_it(hub, goal, said):
    hub.add(JOBS).project.write({"lazyci.yaml": OVERLAY})
    hub.run(goal)
    assert hub.trace == said


def test_costs_and_inputs(hub):
    overlay = "import: .github/workflows/ci.yml\njobs: {test: {inputs: ['src/**'], cost: 30}}"
    hub.add(JOBS).project.write({"lazyci.yaml": overlay, "src/a": "1"}).commit()
    assert hub.plan("test").json["bill"]["cpu"] == 30
    hub.project.write({"README": "other"})
    assert hub.demanded("test", "--base", "HEAD") == set()
    hub.project.write({"src/a": "2"})
    assert hub.demanded("test", "--base", "HEAD") == {"test"}


def test_a_job_with_inputs_is_reused_until_something_that_it_reads_changes(hub):
    action = "runs: {using: composite, steps: [{shell: sh, run: 'say ${{ vars.INNER }}'}]}"
    hub.add(
        "job:\n  steps: [{uses: actions/checkout@v4}, {uses: ./act}, {run: 'say ${{ vars.OUTER }} $HOST'}]"
    )
    overlay = "import: .github/workflows\njobs: {job: {inputs: [README]}}"
    hub.project.write({"lazyci.yaml": overlay, "act/action.yml": action})

    def state(*words, **env):
        return hub.run(*words, env=env).states["job"]

    assert [state(), state()] == ["materialized", "reused"]
    assert {state("--var", "INNER=1"), state("--var", "OUTER=1"), state(HOST="1")} == {"materialized"}
    hub.project.write({"act/action.yml": f"name: new\n{action}"})
    assert state() == "materialized"


def test_a_job_whose_artifact_is_demanded_is_not_reused(hub):
    hub.add("job:\n  steps: [{run: touch f}, {uses: actions/upload-artifact@v4, with: {path: f}}]")
    hub.project.write({"lazyci.yaml": "import: .github/workflows\njobs: {job: {inputs: [README]}}"})
    assert [hub.run().states["job"] for _ in range(2)] == ["materialized"] * 2


def test_cells_that_come_later_are_amended_too(hub):
    hub.add(
        """
        plan:
          outputs: {cells: '[1, 2]'}
          steps: [{run: 'true'}]
        work:
          needs: plan
          strategy: {matrix: {n: '${{ fromJSON(needs.plan.outputs.cells) }}'}}
          steps: [{run: 'say ${{ matrix.n }}'}, {id: extra, run: say extra}]
        gate:
          needs: work
          steps: [{run: 'true'}]
        """
    )
    overlay = "import: .github/workflows\njobs: {work: {outputs: [more], steps: [{id: extra, for: more}]}}"
    hub.project.write({"lazyci.yaml": overlay})
    hub.run("gate")
    assert sorted(hub.trace) == ["1", "2"]
    hub.run("more")
    assert sorted(hub.trace) == ["1", "2", "extra", "extra"]


def test_over_a_gitlab_pipeline(hub):
    hub.project.write(
        {
            ".gitlab-ci.yml": "test: {script: [say test, say report]}\ngate: {needs: [test], script: say go}",
            "lazyci.yaml": """
            import: .gitlab-ci.yml
            goals: {quick: gate}
            jobs: {test: {cost: 3, outputs: [report], steps: {say report: {for: [report]}}}}
            """,
        }
    )
    hub.run("quick")
    assert hub.trace == ["test", "go"]
    hub.run("report")
    assert hub.trace == ["test", "report"]


def test_all_faults_of_an_overlay_come_at_once(hub):
    overlay = OVERLAY.replace("[gate]", "[gat]").replace("measure:", "mesure:").replace("badge:", "bagde:")
    hub.add(JOBS).project.write({"lazyci.yaml": overlay.replace("outputs: [report]", "outputs: [reports]")})
    ran = hub.lazyci("run")
    assert ran.returncode == 2
    for hint in ("'gate'", "'measure'", "'badge'", "'reports'"):
        assert f"did you mean {hint}" in ran.stderr


@pytest.mark.parametrize("target", ["lazyci.yaml", "none.yml", "[]"])
def test_only_github_and_gitlab_files_are_imported(hub, target):
    hub.project.write({"lazyci.yaml": f"import: {target}"})
    ran = hub.lazyci("plan")
    assert (ran.returncode, "lazyci.yaml:1:" in ran.stderr) == (2, True)


def test_init_writes_an_overlay_that_changes_nothing_and_overwrites_nothing(hub):
    before = hub.add(JOBS).add("test:\n  steps: [{run: 'true'}]", "other").plan().states
    assert hub.lazyci("init").returncode == 0
    written = hub.project.read("lazyci.yaml")
    assert "import: .github/workflows" in written
    assert hub.plan().states == before
    hub.project.write({"lazyci.yaml": written.replace("# quick", "quick")})
    assert hub.demanded("quick") == {"ci:test", "gate"}
    assert hub.lazyci("init").returncode == 2
    assert "# quick" not in hub.project.read("lazyci.yaml")


def test_init_writes_a_pipeline_for_a_python_project(hub):
    assert hub.lazyci("init").returncode == 2
    hub.project.write({"pyproject.toml": "[tool.ruff]\n", "tests/test_a.py": "def test_a():\n    assert 1\n"})
    assert hub.lazyci("init").returncode == 0
    assert hub.demanded() == {"test", "lint"}
    assert hub.run("verdict").json["jobs"]["test"]["fields"] == ["verdict"]
