"""Each flag changes what its command does. Those that need a platform are tested with that platform."""

import re
import shutil

import pytest

from tests.support import REPOSITORY, Project

PAPER = REPOSITORY / "pipelines/paper"


def replayed(project, name, *words):
    return project.lazyci("replay", PAPER / name, *words, "--json", "-").json


def flags_of(command):
    """Those of a command and of its subcommands, each with its spellings."""
    text = Project(REPOSITORY).lazyci(*command, "--help").stdout
    flags = {
        tuple(re.findall(r"--?[\w-]+(?=[ ,]|$)", line))
        for line in re.findall(r"(?m)^  (-\S+(?: \S+)*)", text)
    }
    for name in re.findall(r"(?m)^    (\w+)(?:  |$)" if command else r"(?m)^  (\w+)  ", text):
        flags |= flags_of([*command, name]) if command != ["hosted"] else set()
    return flags


def test_no_flag_is_left_out_of_the_tests():
    tests = "".join(path.read_text() for path in (REPOSITORY / "tests").rglob("test_*.py"))
    used, flags = set(re.findall(r"""["'](--?[a-zA-Z][\w-]*)["'=]""", tests)), flags_of([])
    assert {("--sweep",), ("-k", "--keep-going")} <= flags
    assert sorted(spellings for spellings in flags if used.isdisjoint(spellings)) == []


@pytest.mark.parametrize(
    ("pipeline", "flag", "usual", "flagged"),
    [
        ("projection.yaml gate", ["--project", "static"], 56, 256),
        ("projection.yaml gate", ["--policy", "eager"], 56, 261),
        ("fusion.yaml", ["--no-fuse"], 17, 25),
        ("deadline.yaml", ["--deadline", "120h"], 28, 203),
        ("deadline.yaml", ["--prune", "review"], 28, 203),
        ("deadline.yaml", ["--budget", "10"], 28, 3),
    ],
)
def test_a_choice_of_policy_changes_the_bill(project, pipeline, flag, usual, flagged):
    bills = [replayed(project, *pipeline.split(), *words)["bill"]["cpu"] for words in ([], flag)]
    assert bills == [usual, flagged]


def test_waves_start_all_that_is_ready_in_one_round(project):
    project.write({"p.yaml": "jobs: {a: {cost: 1}, b: {cost: 2}, c: {cost: 3, needs: [a, b]}}"})
    rounds = [
        project.lazyci("replay", "p.yaml", *words, "--json=-").json["rounds"] for words in ([], ["--waves"])
    ]
    assert rounds == [3, 2]


def test_the_order_decides_which_candidate_is_tried(project):
    project.write({"p.yaml": "jobs: {a: {cost: 9}, b: {cost: 2}}"})
    for order, bill in (("id", 9), ("cheapest", 2)):
        assert (
            project.lazyci("replay", "p.yaml", "a|b", "--order", order, "--json=-").json["bill"]["cpu"]
            == bill
        )


@pytest.mark.parametrize(
    ("words", "state"),
    [
        (["--speculate", "5"], "never-demanded"),
        (["--prior-floor", "0.2"], "never-demanded"),
        (["--speculate", "5", "--prior-floor", "0.2"], "materialized"),
    ],
)
def test_a_bet_needs_a_budget_and_good_enough_odds(project, words, state):
    project.write({"p.yaml": "jobs: {bet: {cost: 2, prior: 0.3}, wanted: {cost: 1}}"})
    assert project.lazyci("replay", "p.yaml", "wanted", *words, "--json=-").states["bet"] == state


def test_init_can_print_the_file_that_it_would_write(project):
    printed = project.write({"test_a.py": "def test_a(): pass"}).lazyci("init", "--print").stdout
    assert not project.exists("lazyci.yaml")
    project.lazyci("init")
    assert printed == project.read("lazyci.yaml") != ""


@pytest.mark.parametrize("kind", ["dot", "mermaid"])
def test_a_plan_is_drawn_in_the_format_asked_for(project, kind):
    project.write({"lazyci.yaml": "jobs: {a: {run: x}, b: {needs: [a], run: x}}"})
    drawn = project.lazyci("plan", "--format", kind).stdout
    assert drawn.startswith({"dot": "digraph", "mermaid": "flowchart"}[kind])


def test_a_report_is_opened_in_the_users_browser(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: x}}", "../browser": '#!/bin/sh\necho "$1" > "$0.seen"'})
    (browser := project.root.parent / "browser").chmod(0o755)
    for words in ([], ["--open"]):
        assert (
            project.lazyci("report", "-o", "page.html", *words, env={"BROWSER": str(browser)}).returncode == 0
        )
        assert project.exists("../browser.seen") == bool(words)
    assert project.read("../browser.seen").strip() == (project.root / "page.html").as_uri()


def test_the_cache_of_the_named_pipeline_is_shown(project):
    project.write({"part/lazyci.yaml": "jobs: {a: {inputs: [], run: 'true'}}"})
    project.lazyci("run", "-f", "lazyci.yaml", cwd="part")
    for words, results in (([], 0), (["--file", "lazyci.yaml"], 1)):
        assert project.lazyci("cache", "stats", *words, "--json=-", cwd="part").json["results"] == results


def test_verify_puts_its_reports_where_it_is_told(project):
    ran = project.write({"test_a.py": "def test_a(): pass"}).lazyci(
        "verify", "--reports", "../out", "--json=-"
    )
    assert ran.json["verify"]["reports"] == {"junit": str(project.root.parent / "out/junit.xml")}
    assert "test_a" in project.read("../out/junit.xml")


def test_a_study_of_commits_takes_a_folder_and_an_interpreter(project):
    shutil.copytree(REPOSITORY / "examples/shop", project.root / "shop")
    project.commit()
    for words, refusal in (
        (["--directory", "absent"], "no folder absent"),
        (["-C", "shop", "--python", "no-such-python"], "no-such-python"),
    ):
        project.commit()
        ran = project.lazyci("study", "commits", "1", *words)
        assert ran.returncode and refusal in ran.stderr, ran.output
