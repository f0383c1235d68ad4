"""The command from start to end, with real pytest runs."""

import shutil
import signal
import sqlite3
import time

import pytest
from junitparser import JUnitXml

from tests.support import REPOSITORY, Project
from tests.verify.support import LEAN, LIBRARY, ONE, THREE, TWO, due, edit, verify

RECORDS = ".lazyci/verify/records.sqlite"


def break_one(project):
    edit(project, "lib.py", "return 1", "return 7")


def test_red_on_a_fault_and_green_without_it(recorded):
    break_one(recorded)
    ran = recorded.lazyci("verify", "--want", "verdict", "--explain", "--json", "-", env=LEAN)
    found = ran.json["verify"]
    assert (ran.returncode, ran.states, ran.json["satisfied"]) == (1, {"verify": "failed"}, False)
    assert ran.json["jobs"]["verify"]["fields"] == ["verdict"]
    assert found["reasons"] == {ONE: "relies on one in lib.py, which changed"}
    assert [(each["id"], each["file"], each["line"]) for each in found["failures"]] == [
        (ONE, "test_lib.py", 3)
    ]
    assert found["failures"][0]["message"].startswith("assert 7 == 1")
    assert JUnitXml.fromfile(found["reports"]["junit"]).failures == 1
    assert "test_apart" not in ran.stderr  # it was not even collected

    assert due(recorded) == {ONE}  # a last failure always runs
    edit(recorded, "lib.py", "return 7", "return 1")  # the same size, and maybe within the same second
    assert verify(recorded)["tests"] == [ONE]


def test_nothing_affected_needs_no_pytest(recorded):
    recorded.write({"README.md": "words", "lib.py": "# moved\n" + LIBRARY["lib.py"]})
    found = verify(recorded)
    assert (found["pytest_started"], found["counts"]["unaffected"], found["verdict"]) == (False, 3, "pass")
    assert JUnitXml.fromfile(found["reports"]["junit"]).tests == 0


def test_new_tests_run_and_deleted_ones_are_forgotten(recorded):
    recorded.write({"test_new.py": "def test_new():\n    pass\n"})
    (recorded.root / "test_apart.py").unlink()
    recorded.commit()
    assert recorded.lazyci("verify", "--list", env=LEAN).stdout == "test_new.py::test_new\n"
    assert verify(recorded)["tests"] == ["test_new.py::test_new"]
    assert verify(recorded)["counts"]["unaffected"] == 3


def test_tests_behind_a_failure_stay_due(recorded):
    edit(recorded, "lib.py", "return 1", "return 7")
    edit(recorded, "lib.py", "return 2", "return 8")
    assert verify(recorded, code=1)["tests"] == [ONE]
    edit(recorded, "lib.py", "return 7", "return 1")
    assert verify(recorded, code=1)["failures"][0]["id"] == TWO


def test_the_likeliest_file_goes_first_unless_all_are_wanted(project):
    test = "import pricing\ndef test_it():\n    assert pricing.RATE == 1\n"
    project.write({"pricing.py": "RATE = 1", "test_a.py": test, "test_pricing.py": test}).commit()
    verify(project)
    edit(project, "pricing.py", "1", "2")
    assert verify(project, code=1)["tests"] == ["test_pricing.py::test_it"]
    assert verify(project, "--keep-going", code=1)["tests"] == [
        "test_a.py::test_it",
        "test_pricing.py::test_it",
    ]


def test_a_failure_that_another_test_causes_does_not_heal_by_itself(project):
    project.write(
        {
            "test_it.py": """
                import pytest
                @pytest.fixture(scope="session")
                def server():
                    yield
                    raise OSError("cannot stop")
                def test_user(server): pass
                def test_last(): pass
            """
        }
    ).commit()
    assert verify(project, code=1)["failures"][0]["id"] == "test_it.py::test_last"
    assert verify(project, code=1)["tests"] == ["test_it.py::test_user", "test_it.py::test_last"]


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("lib.py", "def one(:", "test_lib.py failed"),
        ("conftest.py", "import nowhere", "conftest.py failed"),
        ("lib.py", "import os\ndef one():\n    os._exit(0)", "pytest ended before it had finished"),
        ("lib.py", "import pytest\ndef one():\n    pytest.exit('bye', 0)", "pytest ended early"),
        (
            "conftest.py",
            "def pytest_sessionfinish(session):\n    session.exitstatus = 1",
            "pytest ended with",
        ),
    ],
)
def test_a_run_that_does_not_end_well_is_red_and_stays_red(recorded, name, text, fault):
    recorded.write({name: text})
    for _ in range(2):
        assert verify(recorded, code=1)["faults"][0].startswith(fault)


def test_a_failure_that_only_the_junit_report_shows_is_red(recorded):
    hook = """
        import pathlib
        def pytest_unconfigure(config):
            report = '<testsuite><testcase name="a"><failure/></testcase></testsuite>'
            pathlib.Path(config.option.xmlpath).write_text(f"<testsuites>{report}</testsuites>")
    """
    assert verify(recorded.write({"conftest.py": hook}), code=1)["faults"] == [
        "the JUnit report holds 1 failure"
    ]


def test_an_empty_suite_is_an_error(project):
    project.write({"lib.py": ""}).commit()
    ran = project.lazyci("verify", "--base", "HEAD", env=LEAN)
    assert (ran.returncode, "found no tests" in ran.stderr) == (2, True)


@pytest.mark.parametrize("narrow", [("-k", "not one"), ("--deselect", ONE), (TWO,), ("test_apart.py",)])
def test_a_narrowed_run_vouches_only_for_what_it_ran(project, narrow):
    project.write(LIBRARY)
    break_one(project)
    project.commit()
    verify(project, "--", *narrow)
    assert verify(project, code=1)["failures"][0]["id"] == ONE


@pytest.mark.parametrize(
    "narrow",
    [("--tests", "test_apart.py"), ("--all", "--", THREE), ("--all", "--", "--ignore", "test_lib.py")],
)
def test_a_narrowed_run_leaves_the_records_of_other_files_alone(recorded, narrow):
    break_one(recorded)
    assert verify(recorded, *narrow)["tests"] == [THREE]
    assert due(recorded) == {ONE}


def test_a_filter_that_hides_affected_tests_is_pointed_out(project):
    project.write(LIBRARY).commit()
    verify(project)
    break_one(project)
    assert verify(project, "--", "-k", "misspelt")["notes"] == [
        "pytest's arguments left out 1 affected test, for which this verdict does not vouch"
    ]
    assert not any("left out" in note for note in verify(project, "--", "-k", "one", code=1)["notes"])


def test_what_the_project_always_deselects_is_not_due(project):
    project.write({**LIBRARY, "pytest.ini": "[pytest]\naddopts = -k 'not two'\n"}).commit()
    assert verify(project)["tests"] == [THREE, ONE]
    assert due(project) == set()
    assert due(project, args=("-k", "two")) == {TWO}


def test_regression_compares_with_the_last_run(project):
    project.write({**LIBRARY, "pytest.ini": "[pytest]\naddopts = -x\n"})
    break_one(project)
    edit(project, "lib.py", "return 2", "return 8")
    verify(project, "--want", "regression", code=1)
    edit(project, "lib.py", "return 7", "return 1")
    edit(project, "apart.py", "3", "4")
    found = verify(project, "--want", "regression", code=1)
    assert found["regression"] == {"newly_failing": [THREE], "still_failing": [TWO], "fixed": [ONE]}
    assert (found["scope"], found["coverage"]) == ("whole", None)


def test_an_audit_names_what_the_selection_misses(project):
    unseen = "import posix\ndef test_unseen():\n    assert b'SWITCH' not in posix.environ\n"
    project.write({**LIBRARY, "test_unseen.py": unseen}).commit()
    verify(project)
    break_one(project)
    found = verify(project, "--audit", env={"SWITCH": "1"}, code=1)
    assert (found["audit"]["missed"], found["audit"]["selected"]) == (["test_unseen.py::test_unseen"], 1)
    assert found["counts"]["ran"] == 4


@pytest.mark.parametrize("key", ["duration", "name"])
def test_shards_that_run_one_after_another_cover_each_test_once(recorded, key):
    recorded.write({"conftest.py": "", "test_new.py": "def test_new():\n    pass\n"})
    shards = [verify(recorded, "--shard", f"{number}/2", "--shard-by", key) for number in (1, 2)]
    assert sorted(shards[0]["tests"] + shards[1]["tests"]) == [THREE, ONE, TWO, "test_new.py::test_new"]
    assert shards[0]["shard"]["split"] == shards[1]["shard"]["split"]
    assert due(recorded) == set()


def test_xdist_workers_record_and_select(project):
    project.write(LIBRARY).commit()
    xdist = ("--", "-p", "xdist.plugin", "-n", "2")
    assert verify(project, *xdist)["counts"]["passed"] == 3
    break_one(project)
    assert verify(project, *xdist, code=1)["tests"] == [ONE]


def test_records_hold_in_another_checkout(recorded, tmp_path):
    recorded.git("clone", "-q", ".", tmp_path / "elsewhere")
    other = Project(tmp_path / "elsewhere")
    (other.root / RECORDS).parent.mkdir(parents=True)
    shutil.copy(recorded.root / RECORDS, other.root / RECORDS)
    break_one(other)
    assert due(other) == {ONE}


@pytest.mark.parametrize("damage", ["garbage", "version", "rows"])
def test_unreadable_records_make_everything_run(recorded, damage):
    if damage == "garbage":
        (recorded.root / RECORDS).write_bytes(b"not a database" * 100)
    else:
        change = "PRAGMA user_version = 99" if damage == "version" else "UPDATE recordings SET facts = x'00'"
        with sqlite3.connect(recorded.root / RECORDS) as database:
            database.execute(change)
        database.close()
    found = verify(recorded, "--base", "HEAD")
    assert (found["counts"]["ran"], "could not be read" in found["notes"][0]) == (3, True)
    assert due(recorded) == set()


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_leaves_its_tests_due(recorded, tmp_path, number, code):
    marker = tmp_path / "started"
    edit(recorded, "lib.py", "return 1", f"import time; open({str(marker)!r}, 'w').close(); time.sleep(60)")
    with recorded.start("verify", env=LEAN) as process:
        while not marker.exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        process.communicate()
    assert (process.returncode, due(recorded)) == (code, {ONE})


def test_two_runs_at_once(project):
    project.write(LIBRARY).commit()
    runs = [project.start("verify", env=LEAN) for _ in range(2)]
    outputs = [run.communicate() for run in runs]
    assert [run.returncode for run in runs] == [0, 0], outputs
    break_one(project)
    assert due(project) == {ONE}


def test_a_file_edited_during_the_run_is_not_vouched_for(project):
    editor = "import pathlib\ndef test_edit():\n    pathlib.Path('lib.py').write_text('def one(): 7')\n"
    project.write({**LIBRARY, "test_z.py": editor}).commit()
    verify(project)
    assert {ONE, TWO} <= due(project)


def test_the_example_below_the_top_level(project):
    ignored = shutil.ignore_patterns(".lazyci", "__pycache__")
    shutil.copytree(REPOSITORY / "examples/shop", project.root / "examples/shop", ignore=ignored)
    project.commit()
    assert verify(project, "-C", "examples/shop")["counts"]["passed"] == 17
    edit(project, "examples/shop/src/shop/shipping.py", ">=", ">")
    found = verify(project, code=1, cwd="examples/shop/src")
    assert found["root"] == "examples/shop"
    assert found["failures"][0]["file"] == "examples/shop/tests/test_shipping.py"


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--want", "verdcit"], 2, "did you mean 'verdict'?"),
        (["--shard", "3/2"], 2, "is not a shard"),
        (["--fail-under", "80"], 2, "add --want coverage"),
        (["--want", "coverage", "--fail-under", "nan"], 2, "not a number from 0 to 100"),
        (["--base", "mian"], 2, "did you mean 'main'?"),
        (["--tests", "nowhere.py"], 2, "does not exist"),
        (["--python", "nowhere"], 2, "is not a Python interpreter"),
        (["--python", "true"], 3, "does not answer as Python does"),
        (["--", "--no-such-option"], 2, "pytest refused"),
        (["--", "--collect-only"], 2, "use --list"),
    ],
)
def test_bad_requests(recorded, words, code, message):
    ran = recorded.lazyci("verify", *words, env=LEAN)
    assert (ran.returncode, ran.output.count(message), "Traceback" in ran.output) == (code, 1, False), (
        ran.output
    )


def test_a_finalizer_that_fails_after_the_last_test_is_red_as_in_plain_pytest(project):
    leaking = """
        import gc
        class Leak:
            def __del__(self):
                raise ValueError("left open")
        def test_leak():
            gc.disable()
            leak = Leak()
            leak.cycle = leak
    """
    project.write({"test_leak.py": leaking, "pytest.ini": "[pytest]\nfilterwarnings = error\n"}).commit()
    ran = project.lazyci("verify", env=LEAN)
    assert (ran.returncode, "left open" in ran.stdout, "verdict: fail" in ran.stdout) == (1, True, True)
