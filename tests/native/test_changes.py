import pytest

PIPELINE = """
jobs:
  lint: {run: echo lint, inputs: ['**/*.py', '!vendor/**']}
  build: {run: echo build, inputs: [src]}
  docs: {run: echo docs, inputs: [docs], needs: [build]}
  always: {run: echo always}
"""


@pytest.fixture
def based(project):
    project.write({"lazyci.yaml": PIPELINE, "src/a.c": "", "docs/a.md": "", "tool.py": "", "vendor/v.py": ""})
    project.commit()
    return project


def planned(project, base="main"):
    ran = project.lazyci("plan", "--base", base, "--json", "-")
    return {name for name, state in ran.states.items() if state == "demanded"}, ran


@pytest.mark.parametrize(
    ("changed", "jobs"),
    [
        ("vendor/v.py", set()),
        (".hidden/new.py", {"lint"}),
        ("src/a.c", {"build", "docs"}),
        ("docs/a.md", {"build", "docs"}),
    ],
)
def test_a_change_demands_the_jobs_that_it_reaches_and_what_they_need(based, changed, jobs):
    based.write({changed: "changed"})
    assert planned(based)[0] == {"always", *jobs}


def test_a_job_left_out_is_skipped_and_says_why(based):
    ran = based.lazyci("run", "lint", "--base", "main", "--json", "-")
    assert (ran.returncode, ran.states["lint"]) == (0, "skipped")
    assert "has changed since main" in ran.json["jobs"]["lint"]["reason"]


def test_a_change_to_the_pipeline_affects_the_jobs_that_it_redefines(based):
    based.write({"lazyci.yaml": "# a comment\n" + PIPELINE.replace("echo lint", "echo stricter")})
    assert planned(based)[0] == {"always", "lint"}
    based.write({"lazyci.yaml": "env: {A: b}" + PIPELINE})
    assert len(planned(based)[0]) == 4


def test_an_unknown_change_runs_everything_and_says_how_to_mend_it(based):
    jobs, ran = planned(based, "0" * 40)
    assert len(jobs) == 4
    assert "--base REV" in ran.stderr


def test_a_need_without_inputs_may_have_read_anything(project):
    project.write(
        {"lazyci.yaml": "jobs: {gen: {run: echo}, test: {run: 'true', needs: gen, inputs: [a]}}", "a": ""}
    )
    project.commit()
    project.write({"other": ""})
    assert planned(project)[0] == {"gen", "test"}


@pytest.mark.parametrize("pattern", ["scr/**", "local.env"])
def test_inputs_that_git_cannot_vouch_for_are_run(project, pattern):
    project.write(
        {
            "lazyci.yaml": f"jobs: {{a: {{run: echo, inputs: [{pattern}]}}}}",
            ".gitignore": "*.env",
            "local.env": "",
        }
    )
    project.commit()
    jobs, ran = planned(project)
    assert jobs == {"a"}
    assert "git" in ran.stderr


def test_an_emitter_is_not_left_out_since_its_jobs_may_read_any_file(project):
    pipeline = "jobs: {discover: {run: echo, emits: jobs.yaml, inputs: [jobs.yaml]}}"
    project.write({"lazyci.yaml": pipeline, "jobs.yaml": "jobs: {test: {run: grep good src}}", "src": "good"})
    project.commit()
    assert planned(project)[0] == set()
    assert project.write({"src": "bad"}).lazyci("run", "--base", "main").returncode == 1


def test_redefining_a_goal_affects_the_jobs_that_need_it(based):
    pipeline = PIPELINE + "  gate: {run: echo, inputs: [src], needs: [checks]}\ngoals: {checks: [%s]}\n"
    based.write({"lazyci.yaml": pipeline % "build"}).commit()
    based.write({"lazyci.yaml": pipeline % "lint"})
    assert planned(based)[0] == {"always", "gate", "lint"}
