"""Edits that break a test although no code spells the changed name, or that do more than they show."""

from tests.verify.cases.making import Case, library
from tests.verify.cases.names import CLASS, adds_to_class, in_conftest, in_tests, named, unseen

WRAPPER = "def _split_chunks(self, text): return []"
LOCAL_TABLE = """
def make():
    class Table(dict):
        def __missing__(self, key):
            self[key] = work()
            return self[key]
    return Table()
"""
READS = "import pytest\n@pytest.fixture\ndef seen(request):\n    return {}\n"


def computed(expression, head=""):
    source = CLASS if "lib.A" in expression else "RATE = 10\n"
    return named(source + head, f"{expression} == 10")


def before_the_end(source, expression, statement):
    return named(f"{source}\n# end", expression, ("lib.py", "# end", statement))


def read_by_a_fixture(expression, test, old, new):
    return in_tests(test, old, new, **{"conftest.py": READS.format(expression)})


TRAPS = {
    "private_attribute": named("class A:\n    __size = 10", "lib.A()._A__size == 10"),
    "private_global": named("_A__size = 10\nclass A:\n    def get(self): return __size", "lib.A().get()"),
    "name_in_a_pickle": computed(
        "lib.pickle.loads(b'c%s\\nRATE\\n.' % lib.__name__.encode())", "import pickle"
    ),
    "name_for_pydoc": computed("lib.pydoc.locate(lib.__name__ + '.rate'.upper())", "import pydoc"),
    "name_for_pkgutil": computed(
        "lib.pkgutil.resolve_name(lib.__name__ + ':rate'.upper())", "import pkgutil"
    ),
    "globals_of_a_frame": computed(
        "lib.get('rate')", "import sys\ndef get(name): return sys._getframe().f_globals[name.upper()]"
    ),
    "globals_of_a_function": computed("lib.work.__globals__['rate'.upper()]"),
    "getattr_under_an_alias": computed("lib.fetch(lib.A(), 'SIZE'.lower())", "fetch = getattr"),
    "attrgetter_under_an_alias": computed(
        "lib.taking('SIZE'.lower())(lib.A())", "from operator import attrgetter as taking"
    ),
    "computed_format": computed("int(('{0.%s}' % 'SIZE'.lower()).format(lib.A()))"),
    "new_property_meets_setattr": adds_to_class(
        "CLASS", "setattr(lib.A(), 'EXTRA'.lower(), 1) is None", "extra = property()"
    ),
    "mixin_of_a_local_class": adds_to_class(
        "import textwrap\nCLASSdef get():\n    class B(A, textwrap.TextWrapper): pass\n    return B()",
        "lib.get().wrap('a')",
        WRAPPER,
    ),
    "mixin_by_type": adds_to_class(
        "import textwrap\nCLASSdef get(): return type('B', (A, textwrap.TextWrapper), {})()",
        "lib.get().wrap('a')",
        WRAPPER,
    ),
    "iterator_is_used_up": before_the_end("ONE = (n for n in [1])", "lib.ONE", "ALL = list(ONE)"),
    "defaultdict_is_read": before_the_end(
        "import collections\nSEEN = collections.defaultdict(int)", "not lib.SEEN", "A = SEEN['a']"
    ),
    "operator_that_stores": before_the_end(
        "class A:\n    def __rshift__(self, other): self.next = other\nONE = A()", "lib.ONE", "B = ONE >> 1"
    ),
    "property_that_stores": before_the_end(
        "class A:\n    @property\n    def id(self): self.used = 1\nONE = A()", "lib.ONE", "B = ONE.id"
    ),
    "list_is_filled_by_bisect": named(
        "import bisect\nALL = []\n# end",
        "not lib.ALL",
        ("lib.py", "# end", "bisect.insort(ALL, 1)"),
        spared=None,
    ),
    "decorator_is_called": before_the_end(
        f"import dataclasses\n{CLASS}", "lib.A() != lib.A()", "B = dataclasses.dataclass(A)"
    ),
    "overload_hides_its_function": before_the_end(
        "from typing import overload\ndef get(): return 1", "lib.get()", "@overload\ndef get(): ..."
    ),
    "annotation_beside_an_overload": unseen(
        "from typing import overload\n@overload\ndef get(n: int): ...\ndef get(n: object): pass",
        "object",
        "float",
    ),
    "missing_of_a_local_class": library(LOCAL_TABLE, "lib.make()['a'] == 1"),
    "missing_of_a_shared_local_class": library(
        f"{LOCAL_TABLE}ONE = make()", "lib.ONE['a'] == 1", spared=None
    ),
    "fixture_asked_for_in_vain": in_conftest(
        "import pytest\ndef test_spared(): pass\ndef test_hit(request):\n"
        "    with pytest.raises(pytest.FixtureLookupError): request.getfixturevalue('extra')",
        "@pytest.fixture\ndef extra(): pass",
    ),
    "autouse_fixture_under_an_alias": in_conftest(
        "def test_hit(): pass", "always = pytest.fixture(autouse=True)\n@always\ndef extra(): pass"
    ),
    "constant_of_the_requesting_module": read_by_a_fixture(
        "request.module.LIMIT", "LIMIT = 10\ndef test_hit(seen): pass\ndef test_spared(): pass", "10", "11"
    ),
    "docstring_of_the_requesting_test": read_by_a_fixture(
        "request.function.__doc__", "def test_hit(seen): 'old'\ndef test_spared(): pass", "old", "new"
    ),
    "setup_of_a_package": Case(
        {"__init__.py": "# end", "test_it.py": "def test_hit(): pass"},
        ("__init__.py", "# end", "def setup_module(): pass"),
    ),
    "parameters_that_fill_a_list": in_tests(
        "ALL = []\ndef test_hit(): assert not ALL\ndef test_spared(): pass\n# end",
        "# end",
        "@pytest.mark.parametrize('n', [ALL.append(1)])\ndef test_new(n): pass",
    ),
}
