import subprocess
import sys

import pytest
from click.testing import CliRunner
from convert.cli import main


def run(words):
    return CliRunner().invoke(main, words).output.strip()


def test_some_units():
    assert run("units")


def test_units():
    assert run("units") == "fahrenheit, foot, yard"


@pytest.mark.parametrize(
    ("words", "text"), [("10 foot", "3.05 m"), ("10 yard", "9.14 m"), ("212 fahrenheit", "100.0 C")]
)
def test_to_metric(words, text):
    assert run(f"to-metric {words}") == f"makes {text}"


def test_json():
    assert run("to-metric 1 foot --style json") == '{"result": "0.30 m"}'


def test_unknown_unit():
    assert run("to-metric 1 league").endswith("unknown unit")


def test_help():
    assert "Convert between units." in run("--help")


def test_version_in_a_process(pytestconfig):
    command = [sys.executable, "-m", "convert", "--version"]
    assert subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True) == "1.2\n"
