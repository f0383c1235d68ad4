"""Arguments for a job, --force, and the mistakes that people make first."""

import pytest

from tests.store.support import RAN, REUSED, note, one_job, run, state

SHOW = "printf '<%s>'"


def handed(project, *words, **options):
    return project.lazyci("run", "job", "--json", "-", "--", *words, **options)


@pytest.mark.parametrize(
    "lines",
    [
        f"run: {SHOW}",
        f"run: |\n  echo | awk '{{print $1}}'\n  true && {SHOW}",
        f'steps: [{{run: {SHOW} "$@" | cat}}, {{run: "true"}}]',
        "shell: python\nrun: import sys; print(*(f'<{word}>' for word in sys.argv[1:]), sep='')",
        f"shell: dash {{0}}\nrun: {SHOW}",
    ],
)
def test_words_reach_the_job_as_they_are(project, lines):
    assert "<-k><a  b><$(c)>" in handed(one_job(project, lines), "-k", "a  b", "$(c)").stderr


@pytest.mark.parametrize(
    "lines",
    ["steps: [{run: a}, {run: b}]", "run: a | tee log", "run: for x in 1; do a; done", "run: 'a # note'"],
)
def test_words_that_have_no_clear_place_are_refused(project, lines):
    ran = handed(one_job(project, lines), "-k")
    assert ran.returncode == 2 and 'write "$@"' in ran.stderr


def test_words_join_the_key_of_the_wanted_job_alone(project):
    project.write(
        {"lazyci.yaml": "jobs: {a: {inputs: [], run: echo a}, job: {inputs: [], needs: a, run: echo a}}"}
    )
    assert handed(project, "-x").states == {"a": RAN, "job": RAN}
    assert handed(project, "-x").states["job"] == REUSED
    other = handed(project, "-y")
    assert other.states["a"] != RAN and note(other) == "its list of arguments changed"
    assert project.lazyci("run", "--json", "-", "--", "a").states == {"a": REUSED, "job": "never-demanded"}


def test_force_runs_again_and_stores_the_new_result(project):
    one_job(project, "outputs: {o: {path: o}}\nrun: cp ../unseen o").write({"../unseen": "old"})
    run(project)
    assert note(run(project.write({"../unseen": "new"}), "--force")) == "--force was given"
    (project.root / "o").unlink()
    assert (state(project), project.read("o")) == (REUSED, "new")
    (project.root / "../unseen").unlink()
    run(project, "--force", code=1)
    run(project, code=1)


@pytest.mark.parametrize("outputs", ["[web/dist]", "[v, 'web/dist/**', '!web/dist/cache']"])
def test_outputs_that_are_listed_as_paths_are_files(project, outputs):
    run(one_job(project, f"outputs: {outputs}\nrun: mkdir -p web/dist; cp in.txt web/dist"))
    (project.root / "web/dist/in.txt").unlink()
    assert state(project) == REUSED and project.exists("web/dist/in.txt")


def test_a_value_that_was_made_as_a_folder_is_named_and_not_cached(project):
    run(one_job(project, "outputs: [dist]\nrun: mkdir -p dist; cp in.txt dist"))
    ran = run(project, "--quiet")
    assert ran.states["job"] == RAN and "outputs: {dist: {path: dist}}" in ran.stderr


def test_a_search_path_extends_itself_and_other_values_stay_literal(project):
    pipeline = """
        env: {PATH: "bin:$PATH", LITERAL: $HOME, LIB: "lib:${LIB}", GIVEN: "${{ inputs.x }}:$GIVEN"}
        jobs:
          job:
            inputs: []
            env: {PATH: "$TOOLS/sub:$PATH"}
            run: tool; echo "[${PATH%%:/usr*}] $LITERAL $LIB $GIVEN"
    """
    project.write({"lazyci.yaml": pipeline, "bin/tool": "#!/bin/sh\n"})
    (project.root / "bin/tool").chmod(0o755)
    words, env = ("--input", "x=$TOOLS"), {"PATH": "/usr/bin:/bin", "TOOLS": "/it's", "GIVEN": "g"}
    assert "[/it's/sub:bin] $HOME lib $TOOLS:g" in run(project, *words, env=env).stderr
    assert state(project, *words, env={**env, "GIVEN": "other"}) == RAN


def test_a_path_without_the_shell_is_named(project):
    assert (
        "not on the PATH that the job sets"
        in run(one_job(project, "env: {PATH: bin}\nrun: ls"), code=1).stderr
    )


@pytest.mark.parametrize("key", ["image", "working-directory"])
def test_a_place_that_comes_out_empty_is_an_error_unless_that_is_written(project, key):
    ran = run(one_job(project, f"{key}: ${{{{ vars.X }}}}\nrun: touch ran"), code=1)
    assert f"its {key} '${{{{ vars.X }}}}' comes out empty" in ran.stderr and not project.exists("ran")
    run(one_job(project, f"{key}: ${{{{ vars.X || '' }}}}\nrun: touch ran"))
    run(one_job(project, f"matrix: {{x: ['']}}\n{key}: ${{{{ matrix.x }}}}\nrun: touch ran"))


def test_a_value_in_a_variable_does_not_run_in_arithmetic(project):
    one_job(project, "env: {N: '${{ inputs.n }}'}\nrun: echo $((N + 1))")
    assert "42" in run(project, "--input", "n=41").stderr
    assert "square brackets" in run(project, "--input", "n=x[$(touch ran)]", code=1).stderr
    assert not project.exists("ran")


def test_a_value_does_not_become_code_by_equalling_a_literal(project):
    one_job(project, "run: echo ${{ inputs.x != '' && !contains('a', ';touch ran') && inputs.x }}")
    run(project, "--input", "x=;touch ran")
    assert not project.exists("ran")
