import sys

import pytest

from lazyci.study.projection.cells import BOTH, NAMED, NO_CONSUMER, cells
from lazyci.study.projection.selection import possible_edits
from lazyci.study.projection.suite import SuiteCommand
from tests.study.reading import broken, row, rows

FILES = {
    "pyproject.toml": "[tool.pytest.ini_options]\naddopts = '-v'\npythonpath = ['src']\n",
    ".gitignore": "__pycache__\n",
    "src/shop.py": '''
        def price(count):
            """Of that many."""
            return 2 * count

        def name():
            return "shop"

        def never_called():
            return 0
    ''',
    "tests/test_price.py": """
        import shop
        def test_one(): assert shop.price(1) == 2
        def test_two(): assert shop.price(2) == 4
    """,
    "tests/test_name.py": "import shop\ndef test_name(): assert shop.name() == 'shop'\n",
}


def study(project, *words):
    return project.lazyci("study", "projection", ".", "--python", sys.executable, "--runs", "1", *words)


def test_the_three_cells_at_given_prices():
    found = cells({SuiteCommand("m", False): 1, SuiteCommand(None, True): 10}, "m")
    assert found == {NAMED: ((10, 10), (10, 1)), NO_CONSUMER: ((10, 1), (10, 1)), BOTH: ((10, 10), (10, 10))}
    assert found[NAMED].remainder == 0.9


def test_every_module_and_automatic_selection(project):
    project.write(FILES).commit()
    found = study(project, "--seed", "5", "--json", "-").json
    assert "(seed 5)" in " ".join(found["notes"])
    prices = {each["ask"]: each["cpu"] for each in rows(found, "lines")}
    assert len(prices) == 4
    expected = 1 - prices["verdict"] / prices["verdict, coverage, regression"]
    assert row(found, "cells", cell=NAMED)["remainder"] == pytest.approx(expected)
    assert {each["module"]: each["tests"] for each in rows(found, "modules")} == {
        "tests/test_name.py": 1,
        "tests/test_price.py": 2,
    }
    assert {each["function"]: each["tests"] for each in rows(found, "selection")} == {
        "src/shop.py:3 price": 2,
        "src/shop.py:6 name": 1,
    }
    assert len(rows(found, "summary")) == 2
    assert not broken(found)
    assert project.git("status", "--porcelain") == ""
    assert not project.exists(".lazyci")


def test_a_named_module_whose_tests_fail(project):
    project.write({**FILES, "tests/test_name.py": "def test_name(): assert False\n"})
    ran = study(project, "--tests", "./tests/test_name.py", "--changes", "0")
    assert ran.returncode == 0, ran.output
    assert "The three cells for tests/test_name.py\n" in ran.stdout
    assert "Tests failed" in " ".join(ran.stdout.split())


@pytest.mark.parametrize(
    ("files", "words", "message"),
    [
        (FILES, ["--tests", "tests/test_prise.py"], "did you mean 'tests/test_price.py'"),
        ({"test_a.py": "import missing_module\n"}, [], "No module named 'missing_module'"),
        ({"readme": ""}, [], "no tests"),
    ],
)
def test_what_cannot_be_measured_is_refused(project, files, words, message):
    ran = study(project.write(files), *words)
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.output


def test_edits_keep_a_module_valid(tmp_path):
    source = b'def a(): return 1\r\nclass B:\r\n\tasync def c(self):\r\n\t\t"doc"\r\n\t\treturn 2\r\n'
    source += b'def d():\r\n    "doc"\r\n'
    (tmp_path / "m.py").write_bytes(source)
    (edit,) = possible_edits(tmp_path, "m.py", range(10))
    assert b'"doc"\r\n\t\tassert True\n\t\treturn 2' in edit.applied(source)
