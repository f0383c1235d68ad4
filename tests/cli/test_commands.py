import subprocess
import sys

import pytest

import lazyci
from lazyci.cli.main import COMMANDS, main
from lazyci.formats import FORMATS
from tests.support import clean_environment

PIPELINE = """
goals: {quick: [gate]}
jobs:
  build: {run: touch built, cost: 5}
  test: {needs: build, outputs: [verdict, coverage], run: echo test, cost: 10}
  gate: {needs: test.verdict, run: echo gate, cost: 1}
  'a "b" <c>': {run: echo other, cost: 84}
  ship: {needs: gate, run: echo ship, irreversible: true, barrier: {approve: true}, cost: 0}
"""


@pytest.fixture
def piped(project):
    return project.write({"lazyci.yaml": PIPELINE, "deep/er/file": ""})


def test_the_pipeline_is_found_from_a_subfolder_and_runs_at_the_root(piped):
    piped.commit()
    ran = piped.lazyci("run", "quick", "--json", "-", cwd="deep/er")
    assert (ran.returncode, ran.json["jobs"]["test"]["fields"]) == (0, ["verdict"])
    assert piped.git("status", "--porcelain") == "?? built"


def test_a_named_file_runs_at_the_git_top_level(piped):
    piped.write({"deep/other.yaml": "jobs: {a: {run: touch here}}"})
    assert piped.lazyci("run", "-f", "../other.yaml", cwd="deep/er").returncode == 0
    assert piped.exists("here")


def test_the_default_goal_leaves_irreversible_jobs_out(piped):
    ran = piped.lazyci("run", "--json", "-")
    assert (ran.returncode, ran.states["ship"], ran.states["gate"]) == (0, "never-demanded", "materialized")


def test_a_plan_runs_and_writes_nothing(piped):
    piped.commit()
    plan = piped.lazyci("plan", "--want", "gate", "--json", "-").json
    assert (plan["bill"], plan["planned"], plan["mr"]) == ({"cpu": 16}, {"cpu": 100}, 0.16)
    assert plan["jobs"]["build"]["state"] == "demanded"
    assert piped.git("status", "--porcelain", "--ignored") == ""


def test_diagrams_keep_names_as_text(piped):
    mermaid, dot = (piped.lazyci("plan", "gate", "--format", kind).stdout for kind in ("mermaid", "dot"))
    assert 'n1 -->|"verdict"| n2' in mermaid and '"a #34;b#34; #60;c#62;<br>never-demanded"' in mermaid
    assert "n0 -> n1" in dot and r'"a \"b\" <c>\nnever-demanded"' in dot


def test_list(piped):
    assert "test.coverage" in piped.lazyci("list").stdout
    listed = piped.lazyci("list", "--json", "-").json
    assert (listed["jobs"]["gate"]["needs"], listed["goals"]) == (["test"], {"quick": "gate"})


def test_why_gives_the_chain_up_to_the_goal(piped):
    assert piped.lazyci("why", "build", "--want", "quick").stdout.splitlines()[1:4] == [
        "  build: test needs it",
        "  test: gate needs its verdict",
        "  gate: the goal 'quick' wants it",
    ]
    assert "the goal does not need it" in piped.lazyci("why", "ship", "--want", "quick").stdout


@pytest.mark.parametrize(("policy", "bill", "wasted"), [("lazy", 16, 0), ("stop_eager", 100, 0.84)])
def test_replay_bills_declared_costs_and_runs_nothing(piped, policy, bill, wasted):
    replay = piped.lazyci("replay", "lazyci.yaml", "--want", "gate", "--policy", policy, "--json", "-").json
    assert (replay["bill"]["cpu"], replay["wasted_mr"]) == (bill, wasted)
    assert not piped.exists("built")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "gaet"], "did you mean 'gate'"),
        (["run", "--policy", "lasy"], "did you mean 'lazy'"),
        (["run", "--order", "random"], "random:SEED"),
        (["run", "--approve", "shp"], "did you mean 'ship'"),
        (["run", "--budget", "euros=1"], "not a resource"),
        (["run", "-j", "0"], "at least 1"),
        (["run", "--base", "nowhere"], "names no commit"),
        (["run", "-f", "none.yaml"], "no such file"),
        (["rn"], "did you mean 'run'"),
    ],
)
def test_bad_usage_exits_2_and_runs_nothing(piped, words, message):
    piped.commit()
    ran = piped.lazyci(*words)
    assert ran.returncode == 2
    assert message in ran.stderr
    assert not piped.exists("built")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("jobs:\n  a: {run: x}", "native"),
        ('{"jobs": {"a": {"run": "x"}}}', "native"),
        ("import: ci.yml", "native"),
        ("'on': push\njobs:\n  a: {runs-on: x, steps: []}", "github"),
        ("test:\n  script: !reference [.a, script]", "gitlab"),
        ("stages: [a]\njobs:\n  script: x", "gitlab"),
    ],
)
def test_a_format_is_told_by_content(tmp_path, text, expected):
    (tmp_path / "file").write_text(text)
    assert FORMATS.format_of(tmp_path / "file").name == expected


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"lazyci {command}" in capsys.readouterr().out.partition("example:")[2]


@pytest.mark.parametrize(
    ("words", "allowed"), [(["--version"], set()), (["plan"], {"yaml"}), (["run", "gate"], {"yaml"})]
)
def test_commands_import_only_the_libraries_that_they_use(piped, words, allowed):
    ran = piped.lazyci(*words, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    heavy = {
        "yaml",
        "git",
        "docker",
        "requests",
        "rich",
        "pytest",
        "coverage",
        "junitparser",
        "scipy",
        "google",
    }
    assert imported & heavy == allowed


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("pl", "plan"),
        ("run --keep", "--keep-going"),
        ("run --want gate,test.v", r"gate\,test.verdict"),
        ("bazel af", "affected"),
    ],
)
def test_bash_completion(piped, typed, offered):
    script = f"""eval "$(lazyci completion bash)"
    COMP_WORDS=(lazyci {typed}); COMP_CWORD={len(typed.split())}
    _lazyci; echo "${{COMPREPLY[@]}}" """
    assert (
        subprocess.check_output(
            ["bash", "-c", script], cwd=piped.root, env=clean_environment(), text=True
        ).strip()
        == offered
    )


def test_the_version():
    assert subprocess.check_output([sys.executable, "-m", "lazyci", "--version"], text=True).split() == [
        "lazyci",
        lazyci.__version__,
    ]
