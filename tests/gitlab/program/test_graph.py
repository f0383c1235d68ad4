"""What a goal demands."""

import pytest

from lazyci.core.errors import LazyCIError

STAGED = """
    compile: {stage: build, script: x, artifacts: {paths: [out]}}
    version: {stage: build, script: x, artifacts: {reports: {dotenv: v.env}}}
    lint: {stage: build, script: x, artifacts: {reports: {junit: lint.xml}}}
    unit: {script: x}
    picky: {script: x, dependencies: [version]}
    free: {script: x, needs: []}
    direct: {script: x, needs: [{job: compile, artifacts: false}]}
    package: {stage: deploy, script: x}
"""
MATRIX = """
    build:
      stage: build
      script: x
      parallel: {matrix: [{OS: [linux, mac], V: ["1", "2"]}]}
    shards: {script: x, parallel: 2, needs: []}
    all: {script: x, needs: [build, shards]}
    one: {script: x, needs: [{job: build, parallel: {matrix: [{OS: mac, V: "2"}]}}]}
    by-name: {script: x, needs: ["build: [linux, 1]", shards 2/2]}
    paired:
      script: x
      parallel: {matrix: [{OS: [linux, mac]}]}
      needs: [{job: build, parallel: {matrix: [{OS: "$[[ matrix.OS ]]", V: "1"}]}}]
"""


@pytest.mark.parametrize(
    ("goal", "in_order", "ignoring_order"),
    [
        ("unit", {"compile", "version", "lint"}, {"compile", "version"}),
        ("picky", {"compile", "version", "lint"}, {"version"}),
        ("free", set(), set()),
        ("direct", {"compile"}, {"compile"}),
        (
            "package",
            {"compile", "version", "lint", "unit", "picky", "free", "direct"},
            {"compile", "version"},
        ),
    ],
)
def test_stage_order_is_an_edge_that_can_be_dropped(pipeline, goal, in_order, ignoring_order):
    assert pipeline(STAGED).demanded(goal) == {goal, *in_order}
    assert pipeline.demanded(goal, ignore_stage_order=True) == {goal, *ignoring_order}


def test_plan_shows_what_ignoring_stage_order_would_save(pipeline):
    plan = pipeline(STAGED).project.lazyci
    assert (
        "--ignore-stage-order would leave out 2 of these jobs: compile, lint" in plan("plan", "picky").output
    )
    assert "--ignore-stage-order" not in plan("plan", "direct").output


def test_artifacts_and_dotenv_are_demanded_field_by_field(pipeline):
    jobs = pipeline(STAGED).plan("picky").jobs
    assert (jobs["version"].fields, jobs["compile"].fields) == (("dotenv",), ())


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("one", {"one", "build: [mac, 2]"}),
        ("by-name", {"by-name", "build: [linux, 1]", "shards 2/2"}),
        ("paired: [mac]", {"paired: [mac]", "build: [mac, 1]"}),
        ("build: [mac, 1]", {"build: [mac, 1]"}),
        ("build[OS=mac]", {"build: [mac, 1]", "build: [mac, 2]"}),
        ("shards", {"shards 1/2", "shards 2/2"}),
    ],
)
def test_cells(pipeline, goal, expected):
    assert pipeline(MATRIX).demanded(goal) == expected


def test_a_job_stands_for_all_its_cells_and_an_unknown_cell_is_an_error(pipeline):
    assert len(pipeline(MATRIX).demanded("all")) == 7
    with pytest.raises(LazyCIError, match=r"build: \[mac, "):
        pipeline.plan("build: [mac, 3]")


def test_an_excluded_job_holds_nothing_up(pipeline):
    pipeline(
        """
        gone: {stage: build, script: x, only: [tags], artifacts: {paths: [a]}}
        staged: {script: x, dependencies: [gone]}
        optional: {script: x, needs: [{job: gone, optional: true}, {job: undefined, optional: true}]}
        """
    )
    assert pipeline.demanded() == {"staged", "optional"}


@pytest.mark.parametrize(
    ("keys", "blocks"),
    [
        ("when: manual", False),
        ("when: manual, allow_failure: false", True),
        ("rules: [{when: manual}]", True),
        ("rules: [{when: manual, allow_failure: true}]", False),
        ("environment: production", True),
    ],
)
def test_approval_and_what_waits_for_it(pipeline, keys, blocks):
    pipeline(f"gate: {{stage: build, script: x, {keys}}}\nlater: {{script: x}}")
    assert pipeline.plan("gate").jobs["gate"].state == "blocked"
    assert pipeline.plan().exit_code == (3 if blocks else 0)


def test_a_child_pipeline_joins_the_program(pipeline):
    pipeline(
        """
        lint: {stage: build, script: x}
        waited: {trigger: {include: child.yml, strategy: depend}}
        loose: {trigger: {include: [{local: child.yml}]}, variables: {EXTRA: "1"}}
        held: {trigger: {include: child.yml}, when: manual}
        last: {stage: deploy, script: x}
        """,
        **{
            "child.yml": """
            a: {stage: build, script: x, rules: [{if: $CI_PIPELINE_SOURCE == "parent_pipeline"}]}
            b: {script: x, variables: {EXTRA: ""}, rules: [{if: $EXTRA}]}
            """
        },
    )
    assert pipeline.demanded("loose/a") == {"lint", "loose", "loose/a"}
    assert pipeline.demanded("loose") == {"lint", "loose", "loose/a", "loose/b"}
    assert pipeline.demanded("last") == {"lint", "waited", "waited/a", "loose", "last"}
    assert pipeline.plan().exit_code == 0 and "held/a" not in pipeline.demanded()


def test_edges_grow_with_the_jobs_not_with_their_square(pipeline):
    keys = "script: x, artifacts: {paths: [x]}"
    text = "".join(f"{s}{n}: {{stage: {s}, {keys}}}\n" for s in ("build", "test") for n in range(300))
    assert sum(len(node.needs) for node in pipeline(text).load().program.nodes.values()) < 2000


def test_later_stages_do_not_wait_for_jobs_that_need_an_optional_manual_job(pipeline):
    pipeline("""
        preview: {stage: build, when: manual, parallel: 2, script: x}
        smoke: {needs: [preview], script: x}
        report: {needs: [smoke], script: x}
        unit: {script: x}
        docs: {stage: deploy, script: x}
    """)
    assert pipeline.demanded("docs") == {"unit", "docs"}
    assert not pipeline.plan("report").satisfied
