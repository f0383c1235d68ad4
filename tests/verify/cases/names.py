"""Import-time edits select by name. Many of these are ways to find a name without spelling it."""

from textwrap import dedent

from tests.verify.cases.making import Case, library

TEN = ("lib.py", "10", "11")
CLASS = "class A:\n    size = 10\n    def fits(self):\n        return True\n"
RARE = CLASS.replace("size", "girth")  # no other case spells this name
USES_CLASS = "lib.A().fits()"


def named(source, expression, edit=TEN, **options):
    """A test that imports the module and cannot reach the name is spared."""
    return library(source, expression, edit=edit, **options)


def unseen(source, old, new, spared="lib.other() == 0"):
    return library(source, hits=0, edit=("lib.py", old, new), spared=spared)


def adds_to_class(source, expression, member="def extra(self): return 1", **options):
    edit = ("lib.py", "    size = 10\n", f"    size = 10\n    {member}\n")
    return named(dedent(source).replace("CLASS", CLASS), expression, edit, **options)


def adds(source, expression, new="def extra(): return 1", **options):
    return named(source, expression, ("lib.py", "def work", f"{new}\ndef work"), **options)


def in_tests(text, old, new, **more):
    return Case({"test_it.py": "import pytest\n" + dedent(text), **more}, ("test_it.py", old, new))


def in_conftest(text, new):
    conftest = "import pytest\n@pytest.fixture\ndef value():\n    return 1\n"
    files = {"conftest.py": conftest, "a/conftest.py": "import pytest\n# end", "a/test_it.py": text}
    return Case(files, ("a/conftest.py", "# end", new))


VALUES = {
    "constant_by_name": named("RATE = 10\ndef get():\n    return RATE", "lib.get() == 10"),
    "derived_constant": named("RATE = 10\nTABLE = {'a': RATE * 2}", "lib.TABLE['a'] == 20"),
    "constant_under_an_alias": named(
        "RATE = 10",
        "api.PERCENT == 10",
        head="from @ import api, lib",
        more={"api.py": "from .lib import RATE as PERCENT"},
    ),
    "constant_through_a_star": named(
        "RATE = 10", "api.RATE == 10", head="from @ import api, lib", more={"api.py": "from .lib import *"}
    ),
    "constant_as_a_default": named("RATE = 10\ndef get(n=RATE):\n    return n", "lib.get() == 10"),
    "constant_in_a_class": named("RATE = 10\nclass A:\n    size = RATE", "lib.A().size == 10"),
    "constant_in_a_lambda": named("RATE = 10\nTABLE = [lambda: RATE]", "lib.TABLE[0]() == 10"),
    "constant_by_computed_name": named("RATE = 10", "getattr(lib, 'rate'.upper()) == 10"),
    "constant_by_globals": named(
        "RATE = 10\ndef get(n):\n    return globals()[n.upper()]", "lib.get('rate')"
    ),
    "constant_by_eval": named("RATE = 10", "eval('rate'.upper(), vars(lib)) == 10"),
    "constant_by_dict": named("RATE = 10", "lib.__dict__['rate'.upper()] == 10"),
    "constant_by_format": named("RATE = 10", "'{0.RATE}'.format(lib) == '10'"),
    "constant_of_a_module_in_a_variable": named("RATE = 10", "[each.RATE for each in [lib]] == [10]"),
    "constant_read_by_a_call_at_import": named(
        "RATE = 10\ndef double():\n    return RATE * 2\nTWICE = double()", "lib.TWICE == 20"
    ),
    "value_made_at_import": library("VALUE = work()", "lib.VALUE == 1"),
    "data_read_at_import": named(
        "TEXT = (HERE / 'a.txt').read_text()", "lib.TEXT == '1'", ("a.txt", "1", "2"), more={"a.txt": "1"}
    ),
    "table_filled_by_a_statement": named("TABLE = {}\nTABLE['a'] = 10", "lib.TABLE['a'] == 10"),
    "table_filled_under_an_alias": named("TABLE = {}\nSAME = TABLE\nSAME['a'] = 10", "lib.TABLE['a'] == 10"),
    "name_bound_again": named(
        "A = 1\nB = A\nA = 2", "lib.B == 1", ("lib.py", "B = A\nA = 2", "A = 2\nB = A")
    ),
    "registering_decorator": named(
        """
        TABLE = {}
        def register(f):
            TABLE[f.__name__] = f
            return f
        @register
        def first(): pass
        """,
        "list(lib.TABLE) == ['first']",
        ("lib.py", "@register", "@register\ndef second(): pass\n@register"),
    ),
    "order_of_registrations": named(
        "TABLE = []\nTABLE.append(1)\nTABLE.append(2)",
        "lib.TABLE == [1, 2]",
        ("lib.py", "TABLE.append(1)\nTABLE.append(2)", "TABLE.append(2)\nTABLE.append(1)"),
    ),
    "statement_with_any_effect": named("os.environ['LAZY_CASE'] = '10'", "lib.other() == 0", spared=None),
    "new_import_that_registers": named(
        "TABLE = {}\n# end",
        "lib.TABLE == {}",
        ("lib.py", "# end", "from . import plugin"),
        more={"plugin.py": "from .lib import TABLE\nTABLE['a'] = 1"},
        spared=None,
    ),
    "import_from_elsewhere": named(
        "from math import floor as rounded",
        "lib.rounded(1.5) == 1",
        ("lib.py", "floor as", "ceil as"),
    ),
    "new_function_hides_a_builtin": adds(
        "def get():\n    return abs(-1)", "lib.get() == 1", "def abs(n): pass"
    ),
    "new_function_is_listed": adds("", "'extra'[::-1] not in dir(lib) and dir(lib)"),
    "new_function_is_inspected": adds("import inspect", "lib.inspect.getmembers(lib)"),
    "new_function_is_probed": adds("", "not hasattr(lib, 'ex' + 'tra'.lower())"),
    "new_subclass_is_found": named(
        "class A: pass\n# end", "lib.A.__subclasses__() == []", ("lib.py", "# end", "class B(A): pass")
    ),
    "new_export": named(
        "__all__ = ['other']",
        "not hasattr(api, 'work')",
        ("lib.py", "['other']", "['other', 'work']"),
        head="from @ import api, lib",
        more={"api.py": "from .lib import *"},
    ),
    "new_module_getattr": adds("", "not hasattr(lib, 'anything')", "def __getattr__(name): return 1"),
    "new_function": unseen("", "def work", "def extra(): pass\ndef work"),
    "new_standard_import": unseen("", "def work", "import itertools\ndef work"),
    "new_class": unseen("", "def work", "class Extra(ValueError): pass\ndef work"),
    "block_for_scripts": unseen("if __name__ == '__main__':\n    print(10)", "10", "11"),
    "block_for_type_checkers": unseen(
        "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import a", "import a", "import b"
    ),
}

MEMBERS = {
    "attribute_by_name": named(RARE, "lib.A().girth == 10", spared=USES_CLASS),
    "attribute_of_a_base": named(RARE + "class B(A): pass", "lib.B().girth == 10", spared=USES_CLASS),
    "default_of_a_function_that_is_only_named": named(
        "def get(n=10):\n    return n", "lib.get() == 10", spared="callable(lib.get)"
    ),
    "required_parameter_of_a_function_that_is_never_entered": named(
        "def get(n=10):\n    yield n", "lib.get()", ("lib.py", "n=10", "n")
    ),
    "attribute_of_an_object_made_at_import": named(CLASS + "ONE = A()", "lib.ONE.size == 10"),
    "attribute_of_an_object_from_a_factory": named(
        CLASS + "def make():\n    return A()\nONE = make()", "lib.ONE.size == 10"
    ),
    "attribute_used_by_another": named(CLASS + "    twice = size * 2", "lib.A.twice == 20"),
    "attribute_by_attrgetter": named(
        CLASS + "import operator", "lib.operator.attrgetter('SIZE'.lower())(lib.A()) == 10"
    ),
    "attribute_by_reduce": named(
        CLASS + "import functools", "lib.functools.reduce(getattr, ['SIZE'.lower()], lib.A()) == 10"
    ),
    "new_method": library(
        CLASS, hits=0, spared=USES_CLASS, edit=("lib.py", "10", "10\n    def extra(self): pass")
    ),
    "new_special_method": adds_to_class("CLASS", "bool(lib.A())", "def __len__(self): return 0"),
    "new_method_for_dispatch": adds_to_class(
        "CLASS    def visit(self, kind):\n        return getattr(self, 'visit_' + kind, None)",
        "lib.A().visit('list') is None",
        "def visit_list(self): pass",
        spared="lib.A().visit('dict') is None",
    ),
    "new_method_is_listed": adds_to_class("CLASS", "len(dir(lib.A())) > 1", spared=USES_CLASS),
    "new_method_of_a_protocol": adds_to_class("CLASS", "dict(a=lib.A())", "def keys(self): return []"),
    "new_method_fits_a_protocol": adds_to_class(
        """
        import typing
        CLASS
        @typing.runtime_checkable
        class P(typing.Protocol):
            def extra(self): ...
        """,
        "not isinstance(lib.A(), lib.P)",
    ),
    "new_abstract_method": named(
        "import abc\nclass A(abc.ABC):\n    size = 10\nclass B(A): pass",
        "lib.B()",
        ("lib.py", "10", "10\n    @abc.abstractmethod\n    def extra(self): ..."),
    ),
    "new_method_under_a_metaclass": named(
        """
        class Counting(type):
            def __new__(cls, name, bases, members):
                return super().__new__(cls, name, bases, {**members, 'count': len(members)})
        class A(metaclass=Counting):
            size = 10
        """,
        "lib.A.count",
        ("lib.py", "10", "10\n    def extra(self): pass"),
        spared=None,
    ),
    "new_method_under_a_decorator": adds_to_class(
        "def counted(cls):\n    cls.count = len(cls.__dict__)\n    return cls\n@counted\nCLASS", "lib.A.count"
    ),
    "new_method_of_a_foreign_class": named(
        "import ast\nclass V(ast.NodeVisitor):\n    size = 10",
        "lib.V().visit(lib.ast.parse('a')) is None",
        ("lib.py", "10", "10\n    def visit_Module(self, node): return 1"),
    ),
    "new_member_of_an_enum": named(
        "import enum\nclass E(enum.Enum):\n    A = 10", "len(lib.E) == 1", ("lib.py", "10", "10\n    B = 2")
    ),
    "new_field_of_a_dataclass": named(
        "import dataclasses\n@dataclasses.dataclass\nclass D:\n    a: int",
        "lib.D(1)",
        ("lib.py", "a: int", "a: int\n    b: int"),
    ),
}

TYPED = 'def get(n: int = 0):\n    "Ten words."\n    return 1\n'
RETYPED, REWORDED = ("lib.py", "n: int", "n: str"), ("lib.py", "Ten", "Six")
SIGNATURES = {
    "default_by_name": named("def get(n=10):\n    return n", "lib.get() == 10"),
    "default_through_a_table": named("def get(n=10):\n    return n\nTABLE = [get]", "lib.TABLE[0]() == 10"),
    "signature_is_inspected": named(
        "import inspect\ndef get(n=10): pass\nTABLE = [get]",
        "'10' in str(lib.inspect.signature(lib.TABLE[0]))",
    ),
    "call_that_never_entered": named(
        "def get(): pass\nTABLE = [get]",
        "pytest.raises(TypeError, lib.TABLE[0], 1)",
        ("lib.py", "get()", "get(n=0)"),
        head="import pytest\nfrom @ import lib",
    ),
    "annotation": library(TYPED, hits=0, spared="lib.get()", edit=RETYPED),
    "annotation_by_hints": named(
        TYPED + "import typing", "lib.typing.get_type_hints(lib.get)['n'] is int", RETYPED, spared="lib.get()"
    ),
    "annotation_by_signature": named(TYPED + "import inspect", "lib.inspect.signature(lib.get)", RETYPED),
    "annotation_read_by_a_decorator": named(
        "def typed(f):\n    f.kinds = list(f.__annotations__.values())\n    return f\n@typed\n" + TYPED,
        "lib.get.kinds == [int]",
        RETYPED,
    ),
    "annotation_for_dispatch": named(
        "import functools\n@functools.singledispatch\ndef show(n):\n    return 0\n@show.register\n" + TYPED,
        "lib.show('a') == 0",
        RETYPED,
        spared=None,
    ),
    "alias_in_an_annotation": named(
        "import typing\nKind = int\ndef get(n: 'Kind'): pass",
        "lib.typing.get_type_hints(lib.get)['n'] is int",
        ("lib.py", "Kind = int", "Kind = str"),
    ),
    "docstring_unread": library(TYPED, hits=0, spared="lib.get()", edit=REWORDED),
    "docstring_by_getdoc": named(
        TYPED + "import inspect", "lib.inspect.getdoc(lib.get)", REWORDED, spared="lib.get()"
    ),
    "docstring_in_a_help_text": named(
        TYPED + "HELP = [f.__doc__ for f in (get,)]", "'Ten' in lib.HELP[0]", REWORDED
    ),
}

TESTS = {
    "new_test_beside_others": in_tests("def test_spared(): pass\n# end", "# end", "def test_new(): pass"),
    "new_test_in_a_class": in_tests(
        "class TestIt:\n    def test_spared(self): pass\n    # end", "# end", "def test_new(self): pass"
    ),
    "new_parameter": in_tests(
        "@pytest.mark.parametrize('n', [1, 2])\ndef test_spared(n): pass", "2]", "2, 3]"
    ),
    "skip_is_lifted": in_tests(
        "@pytest.mark.skip\ndef test_hit(): pass\ndef test_spared(): pass", "@pytest.mark.skip\n", ""
    ),
    "condition_of_a_skip": in_tests(
        "OFF = 10\n@pytest.mark.skipif(OFF, reason='')\ndef test_hit(): pass\ndef test_spared(): pass",
        "10",
        "0",
    ),
    "mark_of_a_module": in_tests("def test_hit(): pass\n# end", "# end", "pytestmark = pytest.mark.xfail"),
    "new_setup_method": in_tests(
        "def test_spared(): pass\nclass TestIt:\n    def test_hit(self): pass\n    # end",
        "# end",
        "def setup_method(self): pass",
    ),
    "test_is_overridden": in_tests(
        "class Base:\n    def test_hit(self): pass\nclass TestIt(Base):\n    pass # end",
        "pass # end",
        "def test_hit(self): assert 0",
    ),
    "new_fixture": in_conftest("def test_spared(value): pass", "@pytest.fixture\ndef more(): pass"),
    "new_fixture_hides_one": in_conftest(
        "def test_hit(value): pass\ndef test_spared(): pass",
        "@pytest.fixture(name='value')\ndef more(): pass",
    ),
    "new_autouse_fixture": in_conftest(
        "def test_hit(): pass", "@pytest.fixture(autouse=True)\ndef more(): pass"
    ),
    "new_conftest": Case(
        {"a/test_it.py": "def test_hit(): pass", "test_other.py": "def test_spared(): pass"},
        ("a/conftest.py", None, ""),
    ),
}

NAMES = {**VALUES, **MEMBERS, **SIGNATURES, **TESTS}
