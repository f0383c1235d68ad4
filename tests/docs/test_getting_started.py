import re
import shlex
import shutil

from tests.support import REPOSITORY

PAGE = (REPOSITORY / "docs/getting-started.md").read_text()
MODULE = "src/shop/shipping.py"


def test_the_walk_through_goes_as_the_page_says(project):
    leftovers = shutil.ignore_patterns(".lazyci", "__pycache__", ".pytest_cache")
    shutil.copytree(REPOSITORY / "examples/shop", project.root, dirs_exist_ok=True, ignore=leftovers)
    project.write({".gitignore": "__pycache__\n"}).commit()
    project.write({"NOTES.md": "notes"}).commit()
    study, first, second, edited, listing, audit = (
        shlex.split(line, comments=True)
        for line in re.findall(r"^(?:\$ )?lazyci ((?:study|verify).*)", PAGE, re.M)
    )

    def output_of(words):
        ran = project.lazyci(*words)
        assert ran.returncode == 0, ran.output
        return ran.output

    header = re.search(r"^Over all of them\n(.*)", PAGE, re.M)[1]
    assert " ".join(header.split()) in " ".join(output_of(study).split())
    assert re.search(r"^running all tests: .*", PAGE, re.M)[0] in output_of(first)
    assert "verdict: pass: no test is affected" in output_of(second)
    project.write({MODULE: project.read(MODULE).replace(">= FREE_FROM", "> FREE_FROM - 1")})
    assert re.search(r"verdict: pass: \d+ passed, \d+ unaffected", output_of(edited))
    project.git("restore", MODULE)
    assert "relies on shipping_cents" in output_of(listing)
    assert "audit" in output_of(audit)
    assert project.git("status", "--short") == ""
