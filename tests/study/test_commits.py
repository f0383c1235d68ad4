"""`lazyci study commits`, on a real history."""

from tests.verify.support import LEAN, LIBRARY, edit

UNSEEN = "import ctypes\ndef test_unseen():\n    assert ctypes.CDLL(None).access(b'flag', 0) == 0\n"


def tables(ran):
    return {table["id"]: table["rows"] for table in ran.json["tables"]}


def test_each_commit_is_replayed_in_a_copy(project, tmp_path):
    project.write({**LIBRARY, "flag": "", "test_unseen.py": UNSEEN}).commit()
    project.write({"README.md": "words"}).commit("Prose")
    edit(project, "lib.py", "return 1", "return 0 + 1")
    project.commit("A body")
    (project.root / "flag").unlink()
    project.commit("A miss")
    project.write({"lib.py": "uncommitted work"})
    page = tmp_path / "commits.html"
    ran = project.lazyci("study", "commits", "--json", "-", "--page", page, env=LEAN)
    found = tables(ran)
    assert [(row["subject"], row["tests"], row["missed"]) for row in found["commits"]] == [
        ("Prose", 0, 0),
        ("A body", 1, 0),
        ("A miss", 0, 1),
    ]
    assert (
        0
        < found["commits"][1]["floor"]
        == found["commits"][1]["selected"]
        == found["summary"][0]["selected"]
        < 1
    )
    assert [row["reason"] for row in found["reasons"]] == ["relies on one in lib.py, which changed"]
    assert [(row["test"], row["change"]) for row in found["misses"]] == [
        ("test_unseen.py::test_unseen", "passed, then failed")
    ]
    assert (ran.returncode, "A body" in page.read_text()) == (1, True)
    assert project.git("status", "--short", "--ignored") == "M lib.py"


def test_a_history_of_one_commit_is_refused(project):
    project.write(LIBRARY).commit()
    ran = project.lazyci("study", "commits", env=LEAN)
    assert (ran.returncode, "only one commit" in ran.stderr) == (2, True)


def test_ids_that_differ_in_each_run_are_no_miss_and_a_broken_commit_says_why(project):
    test = "import os, pytest\n@pytest.mark.parametrize('n', [os.getpid()])\ndef test_it(n): pass\n"
    project.write({"conftest.py": "import absent_package", "test_it.py": test}).commit()
    project.write({"conftest.py": ""}).commit("Mended")
    project.write({"README.md": "words"}).commit("Prose")
    ran = project.lazyci("study", "commits", "--json", "-", env=LEAN)
    assert (ran.returncode, [row["missed"] for row in tables(ran)["commits"]]) == (0, [0, 0])
    assert "No module named 'absent_package'" in ran.stdout


def test_a_test_that_fails_under_verify_alone_is_named(project):
    test = "import sys\ndef test_it(): assert '_lazyci_plugin' not in sys.modules"
    project.write({"test_it.py": test}).commit()
    project.write({"README.md": "words"}).commit("Prose")
    ran = project.lazyci("study", "commits", "--json", "-", env=LEAN)
    assert (ran.returncode, "test_it.py::test_it failed under verify" in ran.stdout) == (1, True)
