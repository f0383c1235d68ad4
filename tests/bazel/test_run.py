"""Against the real Bazel."""

import json
import os

import pytest

from lazyci.bazel.read.recording import read_recording
from tests.bazel.samples import RECORDING, paid

pytestmark = pytest.mark.xdist_group("bazel")

COLD = "--nocache_test_results"


def run(workspace, *words, flags=()):
    return workspace.lazyci("bazel", "run", "--base", "HEAD", "--json", "-", *words, "--", COLD, *flags)


def ran_tests(ran):
    return {name for name, state in ran.states.items() if name != "bazel" and state == "materialized"}


def test_a_verdict_runs_only_the_affected_tests_with_the_users_flags(workspace, tmp_path):
    workspace.append("greeting/phrases.txt", "good day\n")
    ran = run(workspace, flags=[f"--build_event_json_file={tmp_path / 'events'}", "--test_env=MARK=1"])
    assert (ran.returncode, ran.json["satisfied"]) == (0, True), ran.stderr
    assert ran_tests(ran) == {"//greeting:greeting_test", "//greeting:evening_test"}
    assert ran.states["//words:words_test"] == "never-demanded"
    events = (tmp_path / "events").read_text()
    assert "MARK" in events
    assert "--target_pattern_file" in events
    assert "//words:words_test" not in events


def test_a_failing_test_fails_the_goal_and_shows_its_log_once(workspace):
    ran = run(workspace.write({"words/english.txt": "world\n"}))
    assert (ran.returncode, ran.states["//words:words_test"]) == (1, "failed")
    assert "//words:words_test failed" in ran.json["jobs"]["bazel"]["reason"]
    assert ran.stderr.count("no line hello") == 1


def test_a_change_that_reaches_no_test_passes_only_if_it_builds(workspace):
    workspace.append("docs/introduction.md")
    ran = run(workspace)
    assert (ran.returncode, ran_tests(ran)) == (0, set()), ran.stderr
    workspace.write({"docs/BUILD": workspace.read("docs/BUILD").replace("cat ", "false ")})
    ran = run(workspace)
    assert ran.returncode == 1
    assert "did not build" in ran.json["jobs"]["bazel"]["reason"]


def test_an_incompatible_test_is_skipped_and_its_neighbours_are_left_alone(workspace):
    workspace.append("report/BUILD", 'contains_test(name = "apart_test", line = "no", text = "//words")')
    workspace.commit()
    workspace.append("report/numbers.txt", "0\n")
    ran = run(workspace)
    assert (ran.returncode, ran_tests(ran)) == (0, {"//report:report_test"}), ran.stderr
    assert ran.states["//report:windows_test"] == "skipped"


def test_odd_names_reach_bazel(workspace):
    test = 'contains_test(name = "a#b", line = "hello", text = ":words")'
    workspace.append("words/BUILD", f'{test}\nfilegroup(name = "één", srcs = [":words"])')
    workspace.commit()
    workspace.append("words/french.txt")
    ran = run(workspace, "//words:all")
    assert ran_tests(ran) == {"//words:a#b", "//words:words_test"}, ran.stderr
    assert "//words:één" in ran.json["jobs"]["bazel"]["affected"]


def test_nothing_changed_and_a_regression_run(workspace):
    assert run(workspace).json["jobs"]["bazel"]["reason"] == "no test ran: nothing has changed"
    assert len(ran_tests(run(workspace, "--want", "regression"))) == 4
    assert run(workspace, "--want", "regression", "//docs:all").returncode == 1  # an empty suite


def test_coverage_of_a_subset_says_so(workspace, tmp_path):
    workspace.append("greeting/phrases.txt")
    ran = run(workspace, "--want", "coverage", flags=["--build_event_json_file", tmp_path / "events"])
    assert ran_tests(ran) == {"//greeting:greeting_test", "//greeting:evening_test"}, ran.stderr
    assert "not the total" in ran.json["jobs"]["bazel"]["reason"]
    assert '"command":"coverage"' in (tmp_path / "events").read_text()


def test_a_broken_build_file_fails(workspace):
    workspace.append("docs/BUILD", "(")
    assert run(workspace).returncode == 1


def test_bad_usage_is_no_failed_job(workspace):
    assert workspace.lazyci("bazel", "run", "--base", "mian").returncode == 2
    assert "did you mean 'verdict'" in workspace.lazyci("bazel", "run", "--want", "verdikt").stderr


def test_the_job_in_a_pipeline(workspace):
    pipeline = f"""
        jobs:
          test:
            uses: bazel
            with: {{targets: [//..., -//report/...], flags: [{COLD}]}}
          announce:
            needs: [test.verdict]
            run: echo done
    """
    workspace.write({"lazyci.yaml": pipeline}).commit()
    workspace.append("words/french.txt")
    ran = workspace.lazyci("run", "announce", "--base", "HEAD", "--json", "-")
    assert ran.states == {"test": "materialized", "announce": "materialized"}, ran.output
    assert (ran.json["jobs"]["test"]["fields"], len(ran.json["jobs"]["test"]["tests"])) == (["verdict"], 3)


def test_a_recording_leaves_the_users_outputs_alone(workspace, tmp_path):
    workspace.bazel("build", "//words")
    built, link = workspace.root / "bazel-bin/words/words.lines", workspace.root / "bazel-bin"
    before = built.stat().st_mtime_ns, os.readlink(link)
    folder = tmp_path / "recording"
    other = 'select({":other": ["@absent//:files"], "//conditions:default": []})'
    workspace.append("docs/BUILD", 'config_setting(name = "other", define_values = {"system": "other"})\n')
    workspace.append("docs/BUILD", f'filegroup(name = "sdk", srcs = {other})')
    ran = workspace.lazyci("bazel", "record", "-o", folder)
    assert ran.returncode == 0, ran.output
    assert (built.stat().st_mtime_ns, os.readlink(link)) == before
    assert sorted(os.listdir(folder)) == sorted(os.listdir(RECORDING))
    assert "--noslim_profile" in json.loads((folder / "recording.json").read_text())["flags"]["test"]
    assert str(workspace.root.parent) not in (folder / "query.xml").read_text()
    fresh, kept = read_recording(folder), read_recording(RECORDING)
    assert fresh.listed == sorted([*kept.listed, "//docs:other", "//docs:sdk"])
    needed = paid(fresh, "//release:archive")
    assert len(needed) == 5
    assert all(fresh.program.nodes[name].cost.cpu > 0 for name in needed)


def test_an_exit_code_of_zero_without_results_is_no_pass(project):
    ran = project.write({"WORKSPACE": ""}).lazyci("bazel", "run", "--bazel", "true", "--json", "-")
    assert ran.returncode == 1
    assert "the result is unknown" in ran.json["jobs"]["bazel"]["reason"]
