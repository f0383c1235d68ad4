"""One project with every kind of dependency, and for each kind an edit and the tests that it must select.

Each case lives in a folder of its own: `NAME/lib.py` is the module `NAME.lib`, and `@` stands for NAME.
Tests called `test_hit...` must be selected, and `test_spared...` must not. In most cases only the first
test does the work, and a later one merely uses its result.
"""

from tests.verify.cases.caches import CACHES
from tests.verify.cases.code import FUNCTIONS, IMPORTS
from tests.verify.cases.fixtures import FIXTURES
from tests.verify.cases.names import NAMES
from tests.verify.cases.outside import OUTSIDE
from tests.verify.cases.traps import TRAPS

CASES = {**FUNCTIONS, **IMPORTS, **CACHES, **FIXTURES, **OUTSIDE, **NAMES, **TRAPS}


def package(name):
    return f"c_{name}"


def project_files():
    files = {"pytest.ini": "[pytest]\n"}
    for name, case in CASES.items():
        inner = {"a/__init__.py": ""} if "a/test_it.py" in case.files else {}
        for path, text in {"__init__.py": "", **inner, **case.files}.items():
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
