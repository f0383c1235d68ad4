"""Functions, and code that runs at import."""

from tests.verify.cases.making import Case, at_import, calls, library

FUNCTIONS = {
    "function": library("def get():\n    return work()"),
    "method": library(
        """
        class A:
            def m(self):
                return 10
            def n(self):
                return 0
        """,
        "lib.A().m() == 10",
        spared="lib.A().n() == 0",
        edit=("lib.py", "10", "11"),
    ),
    "property_setter": library(
        """
        class A:
            @property
            def p(self):
                return self.v
            @p.setter
            def p(self, v):
                self.v = v + 10
        def get():
            a = A()
            a.p = -9
            return a.p
        """,
        edit=("lib.py", "10", "11"),
    ),
    "nested_function": library(
        """
        def wrap(f):
            def inner():
                return f() + 10
            return inner
        get = wrap(work)
        """,
        "lib.get() == 11",
        edit=("lib.py", "10", "11"),
    ),
    "lambda_in_function": library(
        "def get():\n    return (lambda: 10)()", "lib.get() == 10", edit=("lib.py", "10", "11")
    ),
    "lambda_at_import": at_import("get = lambda: 10", "lib.get() == 10", ("lib.py", "10", "11")),
    "renamed_function": at_import("", "lib.work()", ("lib.py", "def work", "def labour")),
    "added_override": at_import(
        """
        class A:
            def m(self):
                return 5
        class B(A):
            pass
        """,
        "lib.B().m() == 5",
        ("lib.py", "    pass", "    def m(self):\n        return 6"),
    ),
    "becomes_generator": at_import(
        "import inspect", "not lib.inspect.isgeneratorfunction(lib.work)", ("lib.py", "return 1", "yield 1")
    ),
    "edited_test": Case(
        {
            "test_it.py": """
            def test_hit():
                assert 10
            def test_spared():
                assert 1
            """
        },
        ("test_it.py", "10", "0"),
    ),
    "comments_and_order": library(
        "",
        hits=0,
        spared="lib.work() + lib.other() == 1",
        edit=(
            "lib.py",
            "def work():\n    return 1\n\ndef other():\n    return 0",
            "# moved\n\ndef other( ):\n  return (0)  # why\ndef work(): return 0x1",
        ),
    ),
    "made_up_file_names": library(
        """
        def get():
            scope = {'work': work}
            exec(compile('def f(): return work()', 'template.html', 'exec'), scope)
            return scope['f']()
        """
    ),
}

IMPORTS = {
    "constant": at_import("LIMIT = 10", "lib.LIMIT == 10", ("lib.py", "10", "11")),
    "class_attribute": at_import("class A:\n    size = 10", "lib.A.size == 10", ("lib.py", "10", "11")),
    "default": at_import("def get(n=10):\n    return n", "lib.get() == 10", ("lib.py", "10", "11")),
    "docstring": at_import('def get():\n    "10"', "lib.get.__doc__ == '10'", ("lib.py", "10", "11")),
    "decorator": at_import(
        """
        def mark(f):
            f.n = 10
            return f
        @mark
        def get():
            pass
        """,
        "lib.get.n == 10",
        ("lib.py", "10", "11"),
    ),
    "called_at_import": at_import("VALUE = work()", "lib.VALUE == 1"),
    "parameters_from_elsewhere": library(
        "CASES = [work()]",
        more={
            "test_it.py": """
                import pytest
                from @.lib import CASES
                @pytest.mark.parametrize('n', CASES, ids=['only'])
                def test_hit(n):
                    assert n == 1
                """
        },
    ),
    "import_module": library(
        "VALUE = work()",
        "import_module('@' + '.lib').VALUE == 1",
        head="from importlib import import_module",
        spared="1",
    ),
    "dunder_import": library(
        "VALUE = work()", "__import__('@', fromlist=['lib']).lib.VALUE == 1", head="", spared="1"
    ),
    "attribute_of_package": library(
        "VALUE = work()",
        more={
            "test_a.py": "import @.lib",
            "test_it.py": """
                import @
                def test_hit():
                    assert @.lib.VALUE == 1
                def test_spared():
                    pass
                """,
        },
    ),
    "patched_by_name": library(
        "VALUE = 10",
        more={
            "test_a.py": "import @.lib",
            "test_it.py": """
                from unittest import mock
                def test_hit():
                    with mock.patch('@.lib.VALUE', 0):
                        pass
                def test_spared():
                    pass
                """,
        },
        edit=("lib.py", "VALUE", "OTHER"),
    ),
    "namespace_package": Case(
        {
            "space/deep/lib.py": "VALUE = 10",
            "test_it.py": calls("lib.VALUE == 10", head="from @.space.deep import lib", spared=None),
        },
        ("space/deep/lib.py", "10", "11"),
    ),
    "stops_compiling": at_import("", "lib.other() == 0", ("lib.py", "return 1", "break")),
    "warns_when_compiled": at_import("", "lib.other() == 0", ("lib.py", "return 1", "return work is 1")),
    "registers_at_import": library(
        "PLUGINS = {}",
        "lib.PLUGINS['a'] == 10",
        more={"plugin.py": "from . import lib\nlib.PLUGINS['a'] = 10", "test_a.py": "from . import plugin"},
        edit=("plugin.py", "10", "11"),
    ),
    "deleted_module": at_import("", "lib.work()", ("lib.py", "", None)),
    "optional_module_appears": at_import(
        """
        try:
            from . import extra
        except ImportError:
            extra = None
        """,
        "lib.extra is None",
        ("extra.py", None, ""),
    ),
    "package_shadows_module": at_import("", "lib.work()", ("lib/__init__.py", None, "")),
    "loaded_by_path": library(
        "VALUE = work()",
        "load().VALUE == 1",
        head="""
            from importlib import util
            def load():
                spec = util.spec_from_file_location('by_path', HERE / 'lib.py')
                spec.loader.exec_module(module := util.module_from_spec(spec))
                return module
            """,
        spared="1",
    ),
    "run_as_script": library(
        "VALUE = work()",
        "runpy.run_path(str(HERE / 'lib.py'))['VALUE'] == 1",
        head="import runpy",
        spared="1",
    ),
}
