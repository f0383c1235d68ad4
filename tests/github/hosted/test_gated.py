"""`lazyci export github` on a workflow that exists."""

import difflib
import random
import textwrap

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.github.hosted.export.gated import gate_workflow
from lazyci.github.hosted.export.options import ExportOptions
from lazyci.github.hosted.workflows import read_one_workflow
from lazyci.yamlfile import parse_yaml, plain
from tests.github.hosted.schema import assert_valid

FILE = ".github/workflows/ci.yml"
WORKFLOW = """\
# Our checks, größer als gedacht
on: [push, pull_request]

jobs:
  # The quick one
  docs:
    name: Docs   # shown in the list
    runs-on: ubuntu-latest
    steps: [{run: echo docs >> "$TRACE"}]

  build:
    # any Linux will do
    runs-on: ubuntu-latest
    steps: [{run: echo build >> "$TRACE"}]

  test:
    needs: build  # for the wheel
    strategy: {matrix: {python: [3.10, "3.12"]}}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: echo test >> "$TRACE"; ! grep -q broken src/app.py

  deploy:
    needs:
      # all must pass
      - test
    if: github.event_name == 'push' || github.ref == 'refs/heads/x'  # not on pull requests
    runs-on: ubuntu-latest
    steps: [{run: echo deploy >> "$TRACE"}]

  alarm:
    needs: [build, test]
    if: ${{ failure() }}
    runs-on: ubuntu-latest
    steps: [{run: echo alarm >> "$TRACE"}]
# The end
"""
OVERLAY = f"""
    import: {FILE}
    jobs:
      docs: {{inputs: ["docs/**"]}}
      build: {{inputs: ["src/**"]}}
      test: {{inputs: ["src/**"]}}
      deploy: {{inputs: ["src/**"]}}
      alarm: {{inputs: ["src/**"]}}
"""


def adopted(text):
    return gate_workflow(
        textwrap.dedent(text), "ci.yml", "ci", {"workflow": FILE}, ExportOptions("o/lazyci/actions@v1")
    )


def flag(job):
    return f"needs.lazyci-plan.outputs.run-{job} != 'false'"


def test_only_the_lines_of_needs_and_if_change():
    changes = difflib.ndiff(WORKFLOW.splitlines(), adopted(WORKFLOW).splitlines())
    assert [line[2:].split(":")[0].strip() for line in changes if line[0] == "-"] == [
        "needs",
        "if",
        "needs",
        "if",
    ]
    for line in WORKFLOW.splitlines():
        assert "#" + line.partition("#")[2] in adopted(WORKFLOW)


def test_the_users_condition_keeps_its_meaning():
    jobs = parse_yaml(adopted(WORKFLOW), "")["jobs"]
    assert jobs["docs"]["if"] == flag("docs")
    own = "(github.event_name == 'push' || github.ref == 'refs/heads/x')"
    assert jobs["deploy"]["if"] == f"{flag('deploy')} && {own}"
    assert (
        jobs["alarm"]["if"]
        == f"${{{{ {flag('alarm')} && needs.lazyci-plan.result != 'failure' && (failure()) }}}}"
    )
    assert jobs["lazyci-gate"]["if"] == "always()"
    assert jobs["lazyci-gate"]["needs"] == ["lazyci-plan", "docs", "build", "test", "deploy", "alarm"]


@pytest.mark.parametrize(
    ("body", "own"),
    [
        ("{runs-on: x, if: 'contains(github.ref, github.sha)', needs: a}", "contains("),
        (
            "\n    if: >-  # why\n      github.ref == 'a' &&\n      github.sha\n\n    needs: []",
            "'a' && github.sha",
        ),
        (
            "\n    if: |\n      github.ref == 'a: b #c'\n      || github.sha\n    needs:\n    - a",
            "'a: b #c'\n||",
        ),
        ("\n    if: false\n    needs: [\n      a,  # first\n    ]", "(false)"),
        ("\n    if:\n    needs:\n    runs-on: x", "run-b"),
        ("\n    if: \"!cancelled()\"\n    needs: 'a'", "(!cancelled())"),
        ("\n    if: *when\n    needs: *list", "(github.ref)"),
        ("\n    <<: {if: github.sha, needs: a}", "(github.sha)"),
        (
            "\n    if: \"needs.lazyci-plan.outputs.run-old != 'false' && (true)\"",
            "run-b != 'false' && (true)",
        ),
    ],
)
def test_each_way_of_writing_a_job_is_gated_once(body, own):
    text = f"x: [&when github.ref, &list [a]]\njobs:\n  a:\n    runs-on: x\n  b: {body}"
    once = adopted(text)
    job = plain(parse_yaml(once, ""))["jobs"]["b"]
    assert job["needs"][0] == "lazyci-plan" and job["if"].startswith(flag("b")) and own in job["if"]
    assert adopted(once) == once
    assert all(comment in once for comment in ("# why", "# first") if comment in text)


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ("\n  a: &a {runs-on: x}\n  b: *a", "'b' is an alias"),
        ("\n  a:\n    if: &c github.ref\n  b:\n    if: *c\n    env: {A: *c}", "cannot be added to 'a'"),
        ("\n  lazyci-gate: {runs-on: x}", "needs the id 'lazyci-gate'"),
        ("\n  a:\n    if: contains(needs.*.result, 'success')", "the `if` of 'a' looks for a success"),
        ("\n  a:\n    if: ${{ false }} && true", "always true"),
        (" {a: {runs-on: x}}", "not in braces"),
    ],
)
def test_what_cannot_keep_its_meaning_is_refused_by_name(jobs, message):
    with pytest.raises(LazyCIError, match=message):
        adopted(f"jobs:{jobs}\n")


def test_any_damaged_workflow_gives_a_result_or_an_error(tmp_path):
    rng, results = random.Random(7), 0
    for _ in range(300):
        lines = WORKFLOW.split("\n")
        for _ in range(rng.randint(1, 3)):
            index = rng.randrange(len(lines))
            cut = rng.randint(0, len(lines[index]))
            noise = rng.choice(
                ["", "&a ", "*a", " #", "\t", "'", "? ", "!!str ", "\n", "\x85", "\u2028", "[]", "|"]
            )
            lines[index] = lines[index][:cut] + noise + lines[index][cut + rng.choice([0, 0, 1, 99]) :]
        (tmp_path / "ci.yml").write_text("\n".join(lines))
        try:
            read_one_workflow(tmp_path / "ci.yml", tmp_path)
            results += "lazyci-gate" in adopted("\n".join(lines))
        except LazyCIError:
            continue
    assert results > 50


def test_githubs_starter_workflows(data, tmp_path):
    files, results = sorted((data / "github/workflows").rglob("*.y*ml")), 0
    for file in files:
        try:
            if not read_one_workflow(file, tmp_path).jobs:
                continue
        except LazyCIError:
            continue
        text = file.read_text()
        once = adopted(text)
        assert adopted(once) == once, file
        assert all(line in once for line in text.splitlines() if line.lstrip().startswith("#")), file
        results += 1
    assert results > 0.9 * len(files)


def test_check_tells_when_the_result_is_out_of_date(project):
    def check():
        return project.lazyci("export", "github", "--check").returncode

    project.write({FILE: WORKFLOW, ".github/workflows/release.yml": WORKFLOW.replace(", pull_request", "")})
    assert check() == 1 and project.read(FILE) == WORKFLOW
    assert (
        project.lazyci("export", "github", "--actions", "o/lazyci/actions@v1", "--want", "test").returncode
        == 0
    )
    assert check() == 0 and "lazyci" not in project.read(".github/workflows/release.yml")
    assert_valid("workflows", project.root / FILE)
    project.write({FILE: project.read(FILE) + "  late:\n    runs-on: x\n    steps: [{run: 'true'}]\n"})
    assert check() == 1
    ran = project.lazyci("export", "github")
    assert "'late' will run only when" in ran.stderr
    assert "alarm, late]" in project.read(FILE) and "o/lazyci/actions/gate@v1" in project.read(FILE)


def test_line_ends_and_the_byte_order_mark_stay(project):
    project.write({FILE: ""})
    (project.root / FILE).write_text(WORKFLOW, "utf-8-sig", newline="\r\n")
    assert project.lazyci("export", "github").returncode == 0
    written = (project.root / FILE).read_bytes()
    assert written.startswith(b"\xef\xbb\xbf#") and written.count(b"\n") == written.count(b"\r\n") > 60


def test_stdout_is_utf8_in_any_locale(project):
    ran = project.write({FILE: WORKFLOW}).lazyci(
        "export", "github", "-o", "-", env={"PYTHONIOENCODING": "ascii"}
    )
    assert ran.stdout.startswith(WORKFLOW.partition("\n")[0])


def test_a_path_filter_is_warned_of(project):
    project.write({FILE: WORKFLOW.replace("[push, pull_request]", "{pull_request: {paths: [src/**]}}")})
    assert "stays pending" in project.lazyci("export", "github", "-o", "-").stderr


@pytest.fixture
def gated(act):
    act.project.write({FILE: WORKFLOW, "lazyci.yaml": OVERLAY, "docs/a.md": "a", "src/app.py": "a"})
    ran = act.project.lazyci("export", "github")
    assert ran.returncode == 0, ran.output
    return act


@pytest.mark.parametrize(
    ("change", "green", "ran"),
    [
        ({"docs/a.md": "b"}, True, {"docs"}),
        ({"src/app.py": "b"}, True, {"build", "test"}),
        ({"src/app.py": "broken"}, False, {"build", "test", "alarm"}),
        ({"lazyci.yaml": "jobs: ["}, False, set()),
    ],
    ids=["docs only", "code", "failing job", "failed plan"],
)
def test_under_act(gated, change, green, ran):
    run = gated.pull_request(change)
    assert (run.green, run.ran) == (green, ran), run.log


def test_under_act_dropped_flags_skip_nothing_and_a_job_outside_the_gate_is_red(gated):
    lines = [line for line in gated.project.read(FILE).splitlines(True) if not line.startswith("      run-")]
    late = "  late:\n    runs-on: ubuntu-latest\n    steps: [{run: 'true'}]\n"
    gated.project.write({FILE: "".join(lines) + late})
    run = gated.pull_request({"docs/a.md": "b"})
    assert (run.green, run.ran) == (False, {"docs", "build", "test", "late"}), run.log
    assert "late: it is demanded, but not among the gate's needs" in run.log


@pytest.mark.parametrize(("text", "green"), [("b", True), ("broken", False)])
def test_under_act_a_summary_job_that_is_left_out_still_reports_a_failure(act, text, green):
    summary = "  all-passed:\n    if: always()\n    needs: [docs, test]\n    runs-on: ubuntu-latest\n"
    summary += (
        "    steps:\n      - run: test ${{ needs.test.result }}-${{ needs.docs.result }} = success-success\n"
    )
    workflow = WORKFLOW.replace("  build:\n", "  build:\n    outputs: {unread: x}\n") + summary
    act.project.write({FILE: workflow, "lazyci.yaml": OVERLAY, "docs/a.md": "a", "src/app.py": "a"})
    assert act.project.lazyci("export", "github").returncode == 0
    run = act.pull_request({"src/app.py": text})
    assert (run.green, "docs" in run.ran) == (green, False), run.log
    assert run.results.get("all-passed") == (None if green else ["failure"]), run.log
