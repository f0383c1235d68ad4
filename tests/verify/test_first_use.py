"""Work that a library has done once counts for the later tests that may use its result."""

import textwrap

import pytest

from tests.support import Project
from tests.verify.support import due, edit, make_environment, python_of, verify

pytestmark = pytest.mark.xdist_group("verify-first-use")

# Each is a library's way to keep what a callback returns. `use` goes through it.
KEEPING = {
    "lazy_attribute": """
        class App:
            stack = None
            def __init__(self, make): self.make = make
            def use(self):
                if self.stack is None:
                    self.stack = self.make()
                return self.stack
    """,
    "filled_by_a_method": """
        class App:
            stack = None
            def __init__(self, make): self.make = make
            def load(self): self.stack = self.make()
            def use(self):
                if not self.stack:
                    self.load()
                return self.stack
    """,
    "global_table": """
        seen = {}
        class App:
            def __init__(self, make): self.make = make
            def use(self):
                try:
                    return seen[self.make]
                except KeyError:
                    seen[self.make] = self.make()
                return seen[self.make]
    """,
    "compiled_cache": """
        import functools
        class App:
            def __init__(self, make): self.use = functools.cache(make)
    """,
    "pooled_object": """
        import queue
        class Connection:
            def __init__(self, make): self.value = make()
        class App:
            def __init__(self, make): self.make, self.pool = make, queue.SimpleQueue()
            def use(self):
                connection = Connection(self.make) if self.pool.empty() else self.pool.get()
                self.pool.put(connection)
                return connection.value
    """,
    "no_known_shape": """
        def once(make):
            value = make()
            while True:
                yield value
        class App:
            def __init__(self, make): self.values = once(make)
            def use(self): return next(self.values)
    """,
}
DISPATCHING = """
    class Request:
        body = None
        def __init__(self, view): self.view = view
        def answer(self):
            if self.body is None:
                self.body = self.view()
            return self.body
    class App:
        def use(self, view):
            request = Request(view)
            request.cycle = request
            return request.answer()
"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    site = make_environment(tmp_path_factory.mktemp("environment"))
    project = Project.create(tmp_path_factory.mktemp("first") / "project").write({"pytest.ini": "[pytest]\n"})
    for name, source in {**KEEPING, "dispatching": DISPATCHING}.items():
        (site / f"{name}.py").write_text(textwrap.dedent(source))
    for name in KEEPING:
        own = f"import {name}\ndef deep(): return 10\ndef make(): return deep()\napp = {name}.App(make)\n"
        tests = f"from own_{name} import app\ndef test_first(): app.use()\ndef test_later(): app.use()\n"
        project.write({f"own_{name}.py": own, f"test_{name}.py": tests})
    views = "".join(f"def view_{n}(): return {n}0\ndef test_{n}(): app.use(view_{n})\n" for n in (1, 2, 3))
    project.write({"test_dispatching.py": f"import dispatching\napp = dispatching.App()\n{views}"})
    python = python_of(site)
    project.commit()
    verify(project, "--python", python)
    return project, python


@pytest.mark.parametrize("name", KEEPING)
def test_a_kept_result_selects_its_later_users(recorded, name):
    project, python = recorded
    edit(project, f"own_{name}.py", "10", "11")
    selected = due(project, python=python)
    project.git("checkout", ".")
    assert {f"test_{name}.py::test_first", f"test_{name}.py::test_later"} <= selected
    assert not any("dispatching" in test for test in selected)


@pytest.mark.parametrize("number", [1, 2])
def test_a_view_that_one_test_reaches_selects_that_test(recorded, number):
    project, python = recorded
    edit(project, "test_dispatching.py", f"return {number}0", "return 0")
    selected = due(project, python=python)
    project.git("checkout", ".")
    assert selected == {f"test_dispatching.py::test_{number}"}


def test_a_library_that_reads_one_functions_text_relies_on_that_text_alone(project, environment):
    (environment / "reader.py").write_text("import inspect\ndef read(f): return inspect.getsource(f)\n")
    own = "def one():\n    return 1\ndef two():\n    return 2\n"
    tests = "import own, reader\ndef test_one(): reader.read(own.one)\ndef test_two(): reader.read(own.two)"
    python = python_of(environment)
    verify(project.write({"own.py": own, "test_it.py": tests}), "--python", python)
    edit(project, "own.py", "return 1", "return 1  # why")
    assert due(project, python=python) == {"test_it.py::test_one"}
    project.write({"own.py": f"{own}    pass\n"})
    assert due(project, python=python) == {"test_it.py::test_two"}


@pytest.mark.parametrize(("name", "is_found"), [("hook", True), ("caught", True), ("unrelated", False)])
def test_a_new_name_in_a_module_that_a_library_loads(project, environment, name, is_found):
    library = {
        "__init__.py": """
            import importlib
            from . import use, other
            def load(name): use.use(importlib.import_module(name))
        """,
        "use.py": """
            def use(module):
                getattr(module, "hook", None)
                try:
                    module.caught
                except AttributeError:
                    pass
        """,
        "other.py": "def other(thing): return thing.unrelated",
    }
    (environment / "loader").mkdir()
    for file, text in library.items():
        (environment / "loader" / file).write_text(textwrap.dedent(text))
    tests = "import loader\ndef test_first(): loader.load('own')\ndef test_later(): loader.load('own')"
    files = {"own.py": "A = 1\n", "test_it.py": tests}
    python = python_of(environment)
    verify(project.write(files), "--python", python)
    edit(project, "own.py", "A = 1", f"A = 1\n{name} = 2")
    assert ("test_it.py::test_later" in due(project, python=python)) == is_found


def test_a_variable_that_a_library_reads_once_during_collection(project, environment):
    (environment / "lazy.py").write_text(
        "import os\nfound = None\ndef get():\n    global found\n"
        "    if found is None:\n        found = os.getenv('MODE', 'a')\n    return found\n"
    )
    files = {"test_a.py": "import lazy\nlazy.get()", "test_b.py": "import lazy\ndef test_it(): lazy.get()"}
    python = python_of(environment)
    verify(project.write(files), "--python", python)
    assert due(project, {"MODE": "b"}, python=python) == {"test_b.py::test_it"}


def test_a_docstring_in_the_schema_of_another_class(project):
    models = """
        import enum, pydantic
        class Size(enum.Enum):
            "old"
            SMALL = 1
        class Box(pydantic.BaseModel):
            size: Size
    """
    tests = "import models\ndef test_it(): assert 'old' in str(models.Box.model_json_schema())"
    verify(project.write({"models.py": models, "test_it.py": tests}))
    edit(project, "models.py", "old", "new")
    assert due(project) == {"test_it.py::test_it"}
