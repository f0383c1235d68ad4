"""One project that holds every kind of dependency, and for each kind an edit and the tests that it must select.

Each case lives in a folder of its own: `NAME/lib.py` is the module `NAME.lib`, and `@` stands for NAME.
Tests called `test_hit...` must be selected, and `test_spared...` must not. In most cases only the first
test does the work, and a later one merely uses its result.
"""

from typing import NamedTuple


class Case(NamedTuple):
    files: dict[str, str]
    # (file, old, new). With no old text the file is made; with no new text it is deleted.
    edit: tuple[str, str | None, str | None] = ("lib.py", "return 1", "return 2")


def calls(expression, *, hits=2, spared="lib.other() == 0", head="from @ import lib"):
    tests = [f"def test_hit_{number}():\n    assert {expression}\n" for number in range(hits)]
    return "\n".join([head, *tests, f"def test_spared():\n    assert {spared}\n" if spared else ""])


def library(source, expression="lib.get() == 1", *, edit=None, more=None, **options):
    """A module in which `work` is what changes and `other` is unrelated."""
    common = "def work():\n    return 1\n\ndef other():\n    return 0\n\n"
    files = {"lib.py": common + source, "test_it.py": calls(expression, **options), **(more or {})}
    return Case(files, edit) if edit else Case(files)


def at_import(source, expression, edit=None):
    """Every importer is affected, however indirectly, and a test that imports nothing is not."""
    more = {
        "middle.py": "from . import lib",
        "test_indirect.py": calls(expression, head="from @.middle import lib", spared=None),
        "test_late.py": f"def test_hit():\n    from @ import lib\n    assert {expression}",
        "test_none.py": "def test_spared():\n    pass",
    }
    return library(source, expression, edit=edit, more=more, spared=None)


HERE = "import os, pathlib\nHERE = pathlib.Path(__file__).parent\n"
DATA = {"data/a.txt": "1"}
DATA_EDIT = ("data/a.txt", "1", "2")

FUNCTIONS = {
    "function": library("def get():\n    return work()"),
    "method": library(
        "class A:\n    def m(self):\n        return 10\n    def n(self):\n        return 0",
        "lib.A().m() == 10",
        spared="lib.A().n() == 0",
        edit=("lib.py", "10", "11"),
    ),
    "property_setter": library(
        "class A:\n    @property\n    def p(self):\n        return self.v\n"
        "    @p.setter\n    def p(self, v):\n        self.v = v + 10\n"
        "def get():\n    a = A()\n    a.p = -9\n    return a.p",
        edit=("lib.py", "10", "11"),
    ),
    "nested_function": library(
        "def wrap(f):\n    def inner():\n        return f() + 10\n    return inner\nget = wrap(work)",
        "lib.get() == 11",
        edit=("lib.py", "10", "11"),
    ),
    "lambda_in_function": library(
        "def get():\n    return (lambda: 10)()", "lib.get() == 10", edit=("lib.py", "10", "11")
    ),
    "lambda_at_import": at_import("get = lambda: 10", "lib.get() == 10", ("lib.py", "10", "11")),
    "renamed_function": at_import("", "lib.work()", ("lib.py", "def work", "def labour")),
    "added_override": at_import(
        "class A:\n    def m(self):\n        return 5\nclass B(A):\n    pass",
        "lib.B().m() == 5",
        ("lib.py", "    pass", "    def m(self):\n        return 6"),
    ),
    "becomes_generator": at_import(
        "import inspect", "not lib.inspect.isgeneratorfunction(lib.work)", ("lib.py", "return 1", "yield 1")
    ),
    "edited_test": Case(
        {"test_it.py": "def test_hit():\n    assert 10\ndef test_spared():\n    assert 1"},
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
        "def get():\n    scope = {'work': work}\n"
        "    exec(compile('def f(): return work()', 'template.html', 'exec'), scope)\n    return scope['f']()"
    ),
}

IMPORTS = {
    "constant": at_import("LIMIT = 10", "lib.LIMIT == 10", ("lib.py", "10", "11")),
    "class_attribute": at_import("class A:\n    size = 10", "lib.A.size == 10", ("lib.py", "10", "11")),
    "default": at_import("def get(n=10):\n    return n", "lib.get() == 10", ("lib.py", "10", "11")),
    "docstring": at_import('def get():\n    "10"', "lib.get.__doc__ == '10'", ("lib.py", "10", "11")),
    "decorator": at_import(
        "def mark(f):\n    f.n = 10\n    return f\n@mark\ndef get():\n    pass",
        "lib.get.n == 10",
        ("lib.py", "10", "11"),
    ),
    "called_at_import": at_import("VALUE = work()", "lib.VALUE == 1"),
    "parameters_from_elsewhere": library(
        "CASES = [work()]",
        more={
            "test_it.py": "import pytest\nfrom @.lib import CASES\n"
            "@pytest.mark.parametrize('n', CASES, ids=['only'])\ndef test_hit(n):\n    assert n == 1"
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
            "test_it.py": "import @\ndef test_hit():\n    assert @.lib.VALUE == 1\ndef test_spared():\n    pass",
        },
    ),
    "patched_by_name": library(
        "VALUE = 10",
        more={
            "test_a.py": "import @.lib",
            "test_it.py": "from unittest import mock\ndef test_hit():\n"
            "    with mock.patch('@.lib.VALUE', 0):\n        pass\ndef test_spared():\n    pass",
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
    "deleted_module": at_import("", "lib.work()", ("lib.py", "", None)),
    "optional_module_appears": at_import(
        "try:\n    from . import extra\nexcept ImportError:\n    extra = None",
        "lib.extra is None",
        ("extra.py", None, ""),
    ),
    "package_shadows_module": at_import("", "lib.work()", ("lib/__init__.py", None, "")),
    "loaded_by_path": library(
        "VALUE = work()",
        "load().VALUE == 1",
        head=f"{HERE}from importlib import util\ndef load():\n"
        "    spec = util.spec_from_file_location('by_path', HERE / 'lib.py')\n"
        "    spec.loader.exec_module(module := util.module_from_spec(spec))\n    return module",
        spared="1",
    ),
    "run_as_script": library(
        "VALUE = work()",
        "runpy.run_path(str(HERE / 'lib.py'))['VALUE'] == 1",
        head=f"{HERE}import runpy",
        spared="1",
    ),
}

CACHES = {
    "lru_cache": library("import functools\n@functools.lru_cache\ndef get():\n    return work()"),
    "lru_cache_by_call": library("import functools\nget = functools.lru_cache(None)(work)", spared=None),
    "lru_cache_by_alias": library(
        "import functools\n@functools.cache\ndef real():\n    return work()\nget = real", spared=None
    ),
    "cached_property": library(
        "import functools\nclass A:\n    @functools.cached_property\n    def dear(self):\n        return work()\nONE = A()",
        "lib.ONE.dear == 1",
    ),
    "own_decorator": library(
        "def keep(f):\n    seen = {}\n    def inner(*a):\n        if a not in seen:\n            seen[a] = f(*a)\n"
        "        return seen[a]\n    return inner\n@keep\ndef get():\n    return work()"
    ),
    "lazy_global": library(
        "_value = None\ndef get():\n    global _value\n    if _value is None:\n        _value = work()\n    return _value"
    ),
    "dict_of_results": library(
        "_seen = {}\ndef get():\n    try:\n        return _seen['k']\n    except KeyError:\n"
        "        result = _seen['k'] = work()\n    return result"
    ),
    "filled_by_helper": library(
        "_table = {}\ndef _fill():\n    _table.update(k=work())\ndef get():\n    if not _table:\n        _fill()\n    return _table['k']"
    ),
    "stored_by_setter": library(
        "_results = {}\ndef _put(k, v):\n    _results[k] = v\ndef get():\n    if 'k' not in _results:\n"
        "        _put('k', work())\n    return _results['k']"
    ),
    "flag_set_first": library(
        "_ready = False\ndef get():\n    global _ready\n    if not _ready:\n        _ready = True\n"
        "        assert work() == 1\n    return 1"
    ),
    "filled_after_storing": library(
        "_boxes = {}\ndef get():\n    if 'k' not in _boxes:\n        box = _boxes['k'] = []\n"
        "        for _ in 'x':\n            box += [work()]\n    return _boxes['k'][0]"
    ),
    "lazy_attribute": library(
        "class A:\n    def __init__(self):\n        self._n = None\n    def get(self):\n        if self._n is None:\n"
        "            self._n = work()\n        return self._n\nget = A().get"
    ),
    "lazy_attribute_by_helper": library(
        "class A:\n    done = False\n    def _load(self):\n        self.done = True\n        self.n = work()\n"
        "    def get(self):\n        if not self.done:\n            self._load()\n        return self.n\nget = A().get"
    ),
    "lazy_attribute_by_hasattr": library(
        "class A:\n    def get(self):\n        if not hasattr(self, '_m'):\n            self._m = work()\n        return self._m\nget = A().get"
    ),
    "class_level_dict": library(
        "class A:\n    _known = {}\n    def get(self):\n        known = self._known\n        if 'k' not in known:\n"
        "            known['k'] = work()\n        return known['k']",
        "lib.A().get() == 1",
    ),
    "borrowed_dict": library(
        "SHARED = {}\nclass A:\n    def __init__(self, known):\n        self.lent = known\n    def get(self):\n"
        "        if 'k' not in self.lent:\n            self.lent['k'] = work()\n        return self.lent['k']",
        "lib.A(lib.SHARED).get() == 1",
    ),
    "cache_of_another_object": library(
        "class App:\n    found = None\nAPP = App()\nclass A:\n    def __init__(self):\n        self.app = APP\n"
        "    def get(self):\n        if self.app.found is None:\n            self.app.found = work()\n        return self.app.found",
        "lib.A().get() == 1",
    ),
    "singleton": library(
        "class A:\n    _only = None\n    def __new__(cls):\n        if cls._only is None:\n"
        "            cls._only = super().__new__(cls)\n            cls._only.n = work()\n        return cls._only",
        "lib.A().n == 1",
    ),
    "mutable_default": library(
        "def get(_memo={}):\n    if not _memo:\n        _memo[0] = work()\n    return _memo[0]"
    ),
    "function_attribute": library(
        "def get():\n    if not hasattr(get, 'n'):\n        get.n = work()\n    return get.n"
    ),
    "missing_key": library(
        "class Table(dict):\n    def __missing__(self, key):\n        self[key] = work()\n        return self[key]\n"
        "TABLE = Table()\ndef get():\n    return TABLE['k']",
        spared=None,
    ),
    "default_factory": library(
        "import collections\nMADE = collections.defaultdict(work)\ndef get():\n    return MADE['k']",
        spared=None,
    ),
    "module_getattr": library(
        "def __getattr__(name):\n    if name != 'late':\n        raise AttributeError(name)\n"
        "    globals()[name] = work()\n    return globals()[name]",
        "lib.late == 1",
        spared=None,
    ),
    "cache_in_another_module": library(
        "from . import store\ndef get():\n    if store.fetch('k') is None:\n        store.remember('k', work())\n    return store.fetch('k')",
        more={
            "store.py": "_all = {}\ndef remember(k, v):\n    _all[k] = v\ndef fetch(k):\n    return _all.get(k)"
        },
    ),
    "imported_state": library(
        "from . import state\ndef _start():\n    state.TOTALS.append(work())\ndef get():\n"
        "    state.TOTALS or _start()\n    return state.TOTALS[0]",
        more={"state.py": "TOTALS = []"},
    ),
    "cache_object": library(
        "class Box:\n    def __init__(self):\n        self.items = {}\n    def offer(self, k, v):\n        self.items[k] = v\n"
        "    def find(self, k):\n        return self.items.get(k)\nBOX = Box()\n"
        "def get():\n    if BOX.find('k') is None:\n        BOX.offer('k', work())\n    return BOX.find('k')"
    ),
    "per_object_cache_is_not_shared": library(
        "class A:\n    def __init__(self, make):\n        self.make, self._v = make, None\n    def get(self):\n"
        "        if self._v is None:\n            self._v = self.make()\n        return self._v",
        "lib.A(lib.work).get() == 1",
        spared="lib.A(lib.other).get() == 0",
    ),
    "cached_file": library(
        f"{HERE}import functools\n@functools.cache\ndef get():\n    return int((HERE / 'data/a.txt').read_text())",
        more=DATA,
        edit=DATA_EDIT,
    ),
    "generator_resumed": library(
        "def count():\n    while True:\n        yield 10\nNUMBERS = count()",
        "next(lib.NUMBERS) == 10",
        edit=("lib.py", "10", "11"),
    ),
    "coroutine_resumed": library(
        "import asyncio\nasync def loop(out):\n    while True:\n        out[:] = [10]\n        await asyncio.sleep(0)\n"
        "OUT = []\nTASK = loop(OUT)",
        "lib.TASK.send(None) or lib.OUT == [10]",
        edit=("lib.py", "10", "11"),
    ),
}


def fixtures(definition, use="def test_hit_{n}(value):\n    assert value == 1\n"):
    tests = "".join(use.format(n=n) for n in range(2)) + "def test_spared():\n    pass\n"
    conftest = f"import pytest\nfrom @ import lib\n{definition}"
    return library("", more={"conftest.py": conftest, "test_it.py": tests, "test_later.py": tests})


SESSION_VALUE = "@pytest.fixture(scope='session')\ndef value():\n    return lib.work()\n"
FIXTURES = {
    "function_fixture": fixtures("@pytest.fixture\ndef value():\n    return lib.work()"),
    "session_fixture": fixtures(SESSION_VALUE),
    "fixture_asked_for_at_run_time": fixtures(
        SESSION_VALUE, "def test_hit_{n}(request):\n    assert request.getfixturevalue('value') == 1\n"
    ),
    "fixture_behind_a_fixture": fixtures(
        SESSION_VALUE.replace("value", "inner")
        + "@pytest.fixture(scope='module')\ndef value(request):\n    return request.getfixturevalue('inner')"
    ),
    "fixture_teardown": fixtures(
        "@pytest.fixture(scope='package')\ndef value():\n    yield 1\n    assert lib.work() == 1"
    ),
    "set_up_class": library(
        "",
        more={
            "test_it.py": "import unittest\nfrom @ import lib\nclass TestIt(unittest.TestCase):\n    @classmethod\n"
            "    def setUpClass(cls):\n        cls.n = lib.work()\n    def test_hit_0(self):\n        assert self.n == 1\n"
            "    def test_hit_1(self):\n        assert self.n == 1\nclass TestOther:\n    def test_spared(self):\n        pass"
        },
    ),
    "conftest_of_a_folder": Case(
        {
            "a/conftest.py": "assert 10",
            "a/test_inside.py": "def test_hit():\n    pass",
            "test_it.py": "def test_spared():\n    pass",
        },
        ("a/conftest.py", "10", "0"),
    ),
    "generate_tests_hook": library(
        "",
        more={
            "conftest.py": "from @ import lib\ndef pytest_generate_tests(metafunc):\n"
            "    if 'n' in metafunc.fixturenames:\n        metafunc.parametrize('n', [lib.work()], ids=['only'])",
            "test_it.py": "def test_hit(n):\n    assert n == 1",
            "test_other.py": "def test_spared():\n    pass",
        },
    ),
}
FIXTURES["fixture_teardown"].files["test_later.py"] = (
    "def test_hit(value):\n    pass\ndef test_last():\n    pass"
)


def reads(expression, edit=DATA_EDIT, files=DATA):
    return library(
        f"{HERE}import glob, pkgutil, sqlite3, subprocess, sys\ndef get():\n    return {expression}",
        "lib.get()",
        more=files,
        edit=edit,
    )


OUTSIDE = {
    "file_opened": reads("open(HERE / 'data/a.txt').read() == '1'"),
    "package_data": reads("pkgutil.get_data(__package__, 'data/a.txt') == b'1'"),
    "file_read_at_import": library(
        f"{HERE}TEXT = (HERE / 'data/a.txt').read_text()",
        "lib.TEXT == '1'",
        more=DATA,
        edit=DATA_EDIT,
        spared=None,
    ),
    "file_deleted": reads("(HERE / 'data/a.txt').exists()", ("data/a.txt", "", None)),
    "file_size": reads("os.path.getsize(HERE / 'data/a.txt') == 1", ("data/a.txt", "1", "10")),
    "absent_file_probed": reads("not os.path.isfile(HERE / 'local.ini')", ("local.ini", None, "")),
    "absent_file_probed_by_pathlib": reads("not (HERE / 'local.ini').exists()", ("local.ini", None, "")),
    "folder_listed": reads("len(os.listdir(HERE / 'data')) == 1", ("data/b.txt", None, "")),
    "folder_globbed": reads("len(list(HERE.glob('data/*.txt'))) == 1", ("data/b.txt", None, "")),
    "database": reads(
        "sqlite3.connect(HERE / 'a.db').execute('pragma user_version')",
        ("a.db", None, "x" * 200),
        {"a.db": ""},
    ),
    "unread_file": library("", hits=0, more=DATA, edit=DATA_EDIT),
    "source_inspected": library(
        "import inspect",
        "'why' not in lib.inspect.getsource(lib.work)",
        edit=("lib.py", "return 1", "return 1  # why"),
    ),
    "thread": library(
        "from concurrent.futures import ThreadPoolExecutor\ndef get():\n"
        "    with ThreadPoolExecutor() as pool:\n        return pool.submit(work).result()"
    ),
    "thread_of_an_earlier_test": library(
        "import queue, threading\nASK, TELL = queue.Queue(), queue.Queue()\ndef serve():\n    while ASK.get():\n        TELL.put(10)\n"
        "SERVER = threading.Thread(target=serve, daemon=True)\ndef get(more):\n    SERVER.is_alive() or SERVER.start()\n"
        "    ASK.put(1)\n    more or ASK.put(0)\n    return TELL.get()",
        more={
            "test_it.py": "from @ import lib\ndef test_hit_0():\n    assert lib.get(True) == 10\n"
            "def test_hit_1():\n    assert lib.get(False) == 10\n    lib.SERVER.join()\ndef test_spared():\n    pass"
        },
        edit=("lib.py", "10", "11"),
    ),
    "child_program": reads("subprocess.check_output(['cat', HERE / 'data/a.txt']) == b'1'"),
    "child_python": library(
        "import subprocess, sys\ndef get():\n"
        "    return int(subprocess.check_output([sys.executable, '-c', 'from @ import lib; print(lib.work())']))",
        hits=1,
    ),
    **{
        f"child_by_{method}": library(
            f"import multiprocessing\ndef get():\n    with multiprocessing.get_context('{method}').Pool(1) as pool:\n"
            "        return pool.apply(work)",
            hits=1,
        )
        for method in ("fork", "spawn")
    },
    "skipped_by_a_condition": library(
        "",
        more={
            "test_it.py": "import pytest\nfrom @ import lib\ndef test_hit():\n    if lib.work() == 1:\n        pytest.skip()\n    assert 0"
        },
    ),
}

CASES = {**FUNCTIONS, **IMPORTS, **CACHES, **FIXTURES, **OUTSIDE}


def package(name):
    return f"c_{name}"


def project_files():
    files = {"pytest.ini": "[pytest]\n"}
    for name, case in CASES.items():
        for path, text in {"__init__.py": "", **case.files}.items():
            files[f"{package(name)}/{path}"] = _named(text, name)
    return files


def _named(text, name):
    for form in ("from @", "import @", "'@", " @."):
        text = text.replace(form, form.replace("@", package(name)))
    return text


def apply(root, name):
    """Make the case's edit. Returns a function that undoes it."""
    file, old, new = CASES[name].edit
    path = root / package(name) / file
    before = path.read_text() if path.exists() else None
    if new is None:
        path.unlink()
    elif old is None:
        path.parent.mkdir(exist_ok=True)
        path.write_text(new)
    else:
        assert old in before
        path.write_text(before.replace(old, new, 1))
    return path.unlink if before is None else lambda: path.write_text(before)
