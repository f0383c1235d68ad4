import shutil
import subprocess
import sys

import pytest

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def uploaded(hub):
    folder = max(hub.project.root.glob(".lazyci/runs/*")) / "artifacts/ci"
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_what_an_artifact_holds(hub):
    hub.add(
        """
        a:
          steps:
            - run: mkdir -p d/x d/y .h/in; touch d/x/1 d/x/.dot d/y/2 d/y/3.tmp .h/in/4; ln -s 1 d/x/link
            - {uses: actions/upload-artifact@v4, with: {name: file, path: d/y/2}}
            - {uses: actions/upload-artifact@v4, with: {name: glob, path: 'd/*/2'}}
            - {uses: actions/upload-artifact@v4, with: {name: two, path: "./d/x\\nd/y/\\n!**/*.tmp"}}
            - {uses: actions/upload-artifact@v4, with: {name: dot, path: d/x/.*, include-hidden-files: true}}
            - {uses: actions/upload-artifact@v4, with: {name: below, path: '${{ github.workspace }}/.h/in'}}
            - {uses: actions/upload-artifact@v4, with: {name: none, path: nothing}}
        """
    ).run()
    assert uploaded(hub) == ["below/4", "dot/.dot", "file/2", "glob/y/2", "two/x/1", "two/x/link", "two/y/2"]


@pytest.mark.parametrize(("version", "code"), [("v3", 0), ("v4", 1), (f"{'a' * 40} # v3.1.2", 0)])
def test_cells_share_an_artifact_only_before_version_4(hub, version, code):
    hub.add(
        f"""
        a:
          strategy: {{max-parallel: 1, matrix: {{n: [1, 2]}}}}
          steps:
            - run: touch ${{{{ matrix.n }}}}
            - uses: actions/upload-artifact@{version}
              with: {{path: .}}
        """
    ).run(code=code)
    assert uploaded(hub) == ["artifact/1", "artifact/2"][: 2 - code]


def test_artifacts_are_merged_and_taken_by_id(hub):
    hub.add(
        """
        a:
          strategy: {matrix: {n: [1, 2]}}
          steps:
            - run: touch ${{ matrix.n }}
            - {uses: actions/upload-artifact@v4, with: {name: 'part-${{ matrix.n }}', path: .}}
        b:
          needs: a
          outputs: {id: '${{ steps.m.outputs.artifact-id }}'}
          steps: [{id: m, uses: actions/upload-artifact/merge@v4, with: {pattern: part-*}}]
        c:
          needs: b
          steps:
            - {uses: actions/download-artifact@v5, with: {artifact-ids: '${{ needs.b.outputs.id }}'}}
            - run: say $(ls)
        """
    ).run("c")
    assert hub.trace == ["1 2"]


def test_a_missing_or_misnamed_artifact_fails(hub):
    ran = hub.add(
        """
        down:
          steps: [{uses: actions/download-artifact@v4, with: {name: none}}]
        empty:
          steps: [{uses: actions/upload-artifact@v4, with: {path: none, if-no-files-found: error}}]
        name:
          steps: [{run: touch f}, {uses: actions/upload-artifact@v4, with: {name: ../out, path: f}}]
        """
    ).run(code=1)
    assert set(ran.states.values()) == {"failed"}


CACHED = """
a:
  steps:
    - uses: actions/checkout@v4
    - id: c
      uses: actions/cache@v4
      with: {path: env, key: "env-${{ hashFiles('README') }}", restore-keys: env-}
    - run: |
        say [${{ steps.c.outputs.cache-hit }}] $(env/tool)
        mkdir -p env; cp README env/data
        printf '#!/bin/sh\\ncat %s/env/data' "$PWD" > env/tool; chmod +x env/tool
        exit $CODE
"""


def test_a_cache_is_saved_after_success_and_works_in_a_new_workspace(hub):
    def run(code=0):
        hub.run(code=code, env={"CODE": str(code)})
        return hub.trace[0]

    hub.add(CACHED)
    assert [run(1), run(), run()] == ["[]", "[]", "[true] first"]
    hub.project.write({"README": "second\n"})
    assert [run(), run()] == ["[false] first", "[true] second"]
    for file in hub.project.root.glob(".lazyci/actions-cache-1/*/inside/**/data"):
        file.write_text("")
    assert [run(), run()] == ["[]", "[true] second"]


def test_a_cache_never_replaces_a_file_of_the_user(hub):
    (own := hub.folder / "own").mkdir()
    for name in ("kept", "lost"):
        (own / name).write_text("old")
    cache = f"{{id: c, uses: actions/cache@v4, with: {{path: {own}, key: k}}}}"
    hub.add(f"a:\n  steps: [{cache}, {{run: 'say [${{{{ steps.c.outputs.cache-hit }}}}]'}}]").run()
    (own / "lost").unlink()
    hub.run()
    assert (hub.trace, (own / "lost").read_text()) == (["[true]"], "old")
    (own / "kept").write_text("new")
    hub.run()
    assert (hub.trace, (own / "kept").read_text()) == (["[]"], "new")


def test_setup_python_gives_an_environment_of_the_jobs_own(hub):
    hub.project.write({"pyproject.toml": f'[project]\nrequires-python = ">={PYTHON}, <{PYTHON}.99"'})
    show = "say $(python -c 'import sys; print(*sys.version_info[:2], sep=\".\")')"
    ran = hub.add(
        f"""
        tests:
          strategy: {{fail-fast: false, max-parallel: 1, matrix: {{python: ['{PYTHON}', '3.1', pypy-3.1]}}}}
          steps:
            - {{uses: actions/setup-python@v5, with: {{python-version: '${{{{ matrix.python }}}}'}}}}
            - run: |
                {show}
                pip --version | grep -F "$pythonLocation"
                python -c 'import lazyci' || say isolated
        file:
          steps:
            - uses: actions/checkout@v4
            - {{uses: actions/setup-python@v5, with: {{python-version-file: pyproject.toml}}}}
            - run: |
                {show}
        """
    ).run("-j", "1", code=3)
    assert sorted(hub.trace) == [PYTHON, PYTHON, "isolated"]
    assert ran.states["tests[python=pypy-3.1]"] == "blocked"
    reason = ran.json["jobs"]["tests[python=3.1]"]["reason"]
    assert "needs Python 3.1," in reason
    assert f"--want 'tests[python={PYTHON}]'" in reason


@pytest.mark.skipif(shutil.which("node") is None, reason="needs Node.js")
def test_setup_node_takes_an_installed_version(hub):
    version = subprocess.check_output(["node", "--version"], text=True).strip()
    hub.project.write({".nvmrc": f"{version}\n"})
    ran = hub.add(
        """
        have:
          steps:
            - uses: actions/checkout@v4
            - {uses: actions/setup-node@v4, with: {node-version-file: .nvmrc}}
            - run: say $(node --version)
        lack:
          steps: [{uses: actions/setup-node@v4, with: {node-version: 2.x}}]
        """
    ).run(code=3)
    assert (hub.trace, ran.states["lack"]) == ([version], "blocked")


def test_setup_uv_takes_the_installed_uv(hub):
    if shutil.which("uv", path=hub.env["PATH"]) is None:
        pytest.skip("needs uv: pip install uv")
    setup = (
        f"{{uses: astral-sh/setup-uv@v6, with: {{python-version: '{PYTHON}', activate-environment: true}}}}"
    )
    show = "uvx --version; say $UV_PYTHON $(which python | grep -c /work/project/.venv)"
    hub.add(f"a:\n  steps: [{setup}, {{run: '{show}'}}]")
    hub.run(env={"UV_OFFLINE": "1"})
    assert hub.trace == [f"{PYTHON} 1"]


FILTERED = """
changes:
  steps:
    - id: f
      uses: dorny/paths-filter@v3
      with:
        list-files: shell
        filters: |
          shared: &shared ['lib/**']
          code: [*shared, '**/*.(py|pyi)']
          docs: docs/**
          gone: [{deleted: '**'}]
    - run: say '${{ steps.f.outputs.changes }}' ${{ steps.f.outputs.docs }} ${{ steps.f.outputs.code_files }}
"""


def test_paths_filter_reads_the_real_change(hub):
    hub.add(FILTERED).project.commit()
    hub.run()
    assert hub.trace == ['["shared","code","docs","gone"] true']
    hub.project.git("switch", "-qc", "work")
    hub.project.write({"src/$(a) b.py": ""}).git("rm", "-q", "README")
    hub.run()
    assert hub.trace == ['["code","gone"] false src/$(a) b.py']
