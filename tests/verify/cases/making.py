"""Ways to write a case in a few lines."""

from textwrap import dedent
from typing import NamedTuple

HERE = "import os, pathlib\nHERE = pathlib.Path(__file__).parent\n"


class Case(NamedTuple):
    files: dict[str, str]
    # (file, old, new). With no old text the file is made; with no new text it is deleted.
    edit: tuple[str, str | None, str | None] = ("lib.py", "return 1", "return 2")


def calls(expression, *, hits=2, spared="lib.other() == 0", head="from @ import lib"):
    tests = [f"def test_hit_{number}():\n    assert {expression}\n" for number in range(hits)]
    return "\n".join(
        [HERE + dedent(head), *tests, f"def test_spared():\n    assert {spared}\n" if spared else ""]
    )


def library(source, expression="lib.get() == 1", *, edit=None, more=None, **options):
    """A module in which `work` is what changes and `other` is unrelated."""
    common = "def work():\n    return 1\n\ndef other():\n    return 0\n\n"
    files = {
        "lib.py": HERE + common + dedent(source),
        "test_it.py": calls(expression, **options),
        **(more or {}),
    }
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


DATA = {"data/a.txt": "1"}
DATA_EDIT = ("data/a.txt", "1", "2")
