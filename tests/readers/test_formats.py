import re

import lazyci
from lazyci import github, native
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions
from tests.support import REPOSITORY


def test_the_format_that_the_architecture_page_adds_is_found_read_and_run(project):
    page = (REPOSITORY / "docs/architecture.md").read_text().partition("## Adding a format")[2]
    added = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], added)
    formats = Formats(
        added["FORMAT"],
        native.FORMAT,
        github.FORMAT,
        own=native.FORMAT,
        piped=native.FORMAT,
        built_in_jobs={},
    )
    project.write({"Taskfile.txt": "one touch one\ntwo touch two\n", "deep/file": ""})

    path, root = formats.locate(None, project.root / "deep")
    ledger = lazyci.run(formats.load(path, LoadOptions(root)).program, "two", root=root)

    assert ledger.satisfied
    assert (root / "two").exists() and not (root / "one").exists()
