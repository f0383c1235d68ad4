import gzip
import re
import resource

import pytest

from lazyci import limits

MEMORY = 500 << 20
ALIASES = "x-0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"x-{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 30)
)
AXES = ", ".join(f"a{n}: [1, 2, 3, 4, 5, 6, 7, 8, 9]" for n in range(20))
WORKFLOW = "on: push\njobs:\n  a:\n    runs-on: x\n    steps: [{run: x}]\n"
EXCESSES = {
    "size": lambda: "jobs: {a: {run: x}}\n" + "#" * limits.TEXT_FILE_BYTES,
    "nesting": lambda: "jobs: " + "[" * 200_000,
    "aliases": lambda: f"{ALIASES}jobs: {{a: {{run: x, env: {{A: *a29}}}}}}",
    "aliases in a workflow": lambda: ALIASES + WORKFLOW,
    "aliases on GitLab": lambda: ALIASES.replace("x-", ".x-") + "a: {script: *a29}",
    "matrix": lambda: f"jobs: {{a: {{run: x, matrix: {{{AXES}}}}}}}",
    "matrix in a workflow": lambda: f"{WORKFLOW}    strategy: {{matrix: {{{AXES}}}}}",
    "matrix on GitLab": lambda: f"a: {{script: x, parallel: {{matrix: [{{{AXES}}}]}}}}",
    "expression length": lambda: f"jobs: {{a: {{run: x, if: {' || '.join(['true'] * 20_000)}}}}}",
    "expression nesting": lambda: f"jobs: {{a: {{run: x, if: {'(' * 9000}1{')' * 9000}}}}}",
    "braces": lambda: f"jobs: {{a: {{run: x, inputs: ['{'{a,b}' * 60}']}}}}",
}


def under_a_memory_cap(project, *words):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))

    with project.start(*words, preexec_fn=cap) as process:
        _, errors = process.communicate(timeout=120)
    return process.returncode, errors


@pytest.mark.parametrize("excess", EXCESSES)
def test_past_a_limit_comes_a_short_refusal(project, excess):
    (project.root / "pipeline.yml").write_text(EXCESSES[excess]())
    code, errors = under_a_memory_cap(project, "plan", "-f", "pipeline.yml")
    assert code == 2
    assert re.match(r"pipeline.yml.*(limit|nesting|longer than|levels deep)", errors)
    assert len(errors) < 2000


def test_too_many_emitted_jobs_are_refused_before_any_runs(project):
    jobs = "".join(f"  j{n}: {{run: touch ran}}\n" for n in range(limits.EMITTED_JOBS + 1))
    project.write(
        {"lazyci.yaml": "jobs: {a: {run: 'true', emits: more.yaml}}", "more.yaml": f"jobs:\n{jobs}"}
    )
    assert under_a_memory_cap(project, "run")[0] == 2
    assert not project.exists("ran")


def test_a_small_archive_that_unpacks_without_end_is_refused(project):
    (project.root / "trace.json.gz").write_bytes(gzip.compress(b" " * (64 << 20)) * 40)
    code, errors = under_a_memory_cap(project, "replay", "trace.json.gz")
    assert code == 2
    assert "Traceback" not in errors
