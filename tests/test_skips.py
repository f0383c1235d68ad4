import subprocess
import sys

import pytest

from tests.support import REPOSITORY, clean_environment

WAYS_TO_SKIP = {
    "in the test": "def test_it(): pytest.skip('needs an engine')",
    "by a mark": "@pytest.mark.skipif(True, reason='needs an engine')\ndef test_it(): pass",
    "in a fixture": "@pytest.fixture\ndef it(): pytest.skip('needs an engine')\ndef test_it(it): pass",
    "on import": "pytest.importorskip('no_such_engine', reason='needs an engine')",
}


def run_suite(project, test, *options):
    """Run a passing test and `test` under this suite's own conftest.py."""
    project.write(
        {
            "conftest.py": (REPOSITORY / "tests/conftest.py").read_text(),
            "test_passing.py": "def test_passing(): pass",
            "test_other.py": f"import pytest\n{test}",
        }
    )
    env = clean_environment(PYTHONPATH=str(REPOSITORY), PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    command = [sys.executable, "-m", "pytest", *options]
    return subprocess.run(command, cwd=project.root, env=env, capture_output=True, text=True)


@pytest.mark.parametrize("way", WAYS_TO_SKIP)
def test_a_skip_for_want_of_an_engine_fails_the_run(project, way):
    ran = run_suite(project, WAYS_TO_SKIP[way], "--fail-skips")
    assert ran.returncode != 0 and "skipped under --fail-skips: needs an engine" in ran.stdout


def test_so_does_a_skip_in_a_worker(project):
    ran = run_suite(project, WAYS_TO_SKIP["by a mark"], "--fail-skips", "-p", "xdist", "-n", "1")
    assert ran.returncode == 1 and "skipped under --fail-skips: needs an engine" in ran.stdout


def test_without_the_option_a_skip_stays_a_skip(project):
    ran = run_suite(project, WAYS_TO_SKIP["in the test"])
    assert ran.returncode == 0 and "1 passed, 1 skipped" in ran.stdout


def test_missing_outside_data_and_expected_failures_do_not_fail_the_run(project):
    tests = "def test_data(data): pass\n@pytest.mark.xfail\ndef test_known(): assert False"
    ran = run_suite(project, tests, "--fail-skips")
    assert ran.returncode == 0 and "1 passed, 1 skipped, 1 xfailed" in ran.stdout


def test_ci_passes_the_option():
    assert "\nscripts/test --fail-skips\n" in (REPOSITORY / ".ci/run").read_text()
