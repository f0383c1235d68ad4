"""Fixtures and conftest files."""

from textwrap import dedent

from tests.verify.cases.making import Case, library


def fixtures(definition, use="def test_hit_{n}(value):\n    assert value == 1\n"):
    tests = "".join(dedent(use).format(n=n) for n in range(2)) + "def test_spared():\n    pass\n"
    conftest = f"import pytest\nfrom @ import lib\n{dedent(definition)}"
    return library("", more={"conftest.py": conftest, "test_it.py": tests, "test_later.py": tests})


SESSION_VALUE = "@pytest.fixture(scope='session')\ndef value():\n    return lib.work()\n"
FIXTURES = {
    "function_fixture": fixtures("@pytest.fixture\ndef value():\n    return lib.work()"),
    "session_fixture": fixtures(SESSION_VALUE),
    "fixture_asked_for_at_run_time": fixtures(
        SESSION_VALUE,
        """
            def test_hit_{n}(request):
                assert request.getfixturevalue('value') == 1
            """,
    ),
    "fixture_behind_a_fixture": fixtures(
        SESSION_VALUE.replace("value", "inner")
        + "@pytest.fixture(scope='module')\ndef value(request):\n    return request.getfixturevalue('inner')"
    ),
    "fixture_teardown": fixtures(
        """
        @pytest.fixture(scope='package')
        def value():
            yield 1
            assert lib.work() == 1
        """
    ),
    "fixture_that_restores_a_global": library(
        "",
        "lib.work()",
        more={
            "conftest.py": """
                import pytest
                STATE = {'level': 0}
                @pytest.fixture(autouse=True)
                def restore():
                    before = STATE['level']
                    yield
                    STATE['level'] = before
            """
        },
    ),
    "set_up_class": library(
        "",
        more={
            "test_it.py": """
                import unittest
                from @ import lib
                class TestIt(unittest.TestCase):
                    @classmethod
                    def setUpClass(cls):
                        cls.n = lib.work()
                    def test_hit_0(self):
                        assert self.n == 1
                    def test_hit_1(self):
                        assert self.n == 1
                class TestOther:
                    def test_spared(self):
                        pass
                """
        },
    ),
    "conftest_of_a_folder": Case(
        {
            "a/conftest.py": "print(10)",
            "a/test_inside.py": "def test_hit():\n    pass",
            "test_it.py": "def test_spared():\n    pass",
        },
        ("a/conftest.py", "10", "0"),
    ),
    "generate_tests_hook": library(
        "",
        more={
            "conftest.py": """
                from @ import lib
                def pytest_generate_tests(metafunc):
                    if 'n' in metafunc.fixturenames:
                        metafunc.parametrize('n', [lib.work()], ids=['only'])
                """,
            "test_it.py": "def test_hit(n):\n    assert n == 1",
            "test_other.py": "def test_spared():\n    pass",
        },
    ),
}
FIXTURES["fixture_teardown"].files["test_later.py"] = (
    "def test_hit(value):\n    pass\ndef test_last():\n    pass"
)
