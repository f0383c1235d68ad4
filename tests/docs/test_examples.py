import re
import shlex
import subprocess
import sys

import pytest

from lazyci.cli.dispatch import command_parser
from lazyci.cli.main import COMMANDS
from tests.github.hosted.schema import assert_valid
from tests.support import REPOSITORY, clean_environment

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


def blocks(languages, first_line=""):
    found = []
    for page in PAGES:
        texts = re.findall(
            rf"^```(?:{languages})\n({first_line}.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
        )
        found += (
            pytest.param(text, id=f"{page.stem}-{number}") for number, text in enumerate(texts, start=1)
        )
    return found


@pytest.mark.parametrize(
    "text", [block for block in blocks("yaml", "# lazyci.yaml\n") if "\nimport:" not in block.values[0]]
)
def test_a_pipeline_in_the_docs_plans(project, text):
    ran = project.write({"lazyci.yaml": text}).lazyci("plan", "--json", "-")
    assert ran.returncode == 0, ran.stderr
    assert "demanded" in ran.states.values()


@pytest.mark.parametrize("text", blocks("python", "(?:import|from) "))
def test_a_python_example_runs(tmp_path, text):
    assert subprocess.run([sys.executable, "-c", text], cwd=tmp_path, env=clean_environment()).returncode == 0


def test_the_workflows_in_the_docs_are_valid(tmp_path):
    workflows = blocks("yaml", "(?:name|on):")
    for workflow in workflows:
        (tmp_path / f"{workflow.id}.yml").write_text(workflow.values[0])
    assert len(workflows) >= 2
    assert_valid("workflows", *tmp_path.glob("*.yml"))


def test_every_command_line_in_the_docs_parses():
    lines = [
        line
        for block in blocks("sh|bash|console")
        for line in block.values[0].replace("\\\n", " ").splitlines()
    ]
    commands = [line for line in lines if re.match(r"(\$ )?lazyci \w", line) and "[OPTIONS" not in line]
    assert len(commands) > 20
    for line in commands:
        _, name, *words = shlex.split(
            re.split(r" (?:\||>|&&|--) ", line.removeprefix("$ "))[0], comments=True
        )
        module, parser = command_parser(name, COMMANDS[name])
        (parser.parse_intermixed_args if hasattr(module, "ARGUMENTS") else parser.parse_args)(words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_python_files_that_a_page_names_exist(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    files = re.findall(r"`((?:lazyci|benchmarks|tests/\w+)/[\w/]+\.py)`", prose)
    modules = re.findall(r"python -m ((?:tests|benchmarks)\.[\w.]+)", page.read_text())
    files += (f"{module.replace('.', '/')}.py" for module in modules)
    assert [file for file in files if not (REPOSITORY / file).exists()] == []
