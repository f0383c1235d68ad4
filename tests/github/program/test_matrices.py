"""Matrices of mappings and of calls, and the cells that this machine cannot run."""

import sys

PYTHON = "{}.{}".format(*sys.version_info)


def test_a_cell_of_mappings_is_named_by_their_shortest_telling_part(hub):
    hub.add("""
        build:
          strategy:
            matrix:
              platform:
                - {name: "Linux (GCC, OpenSSL)", id: gcc, os: a, env: {CC: gcc}}
                - {name: "Linux (Clang, OpenSSL)", id: clang, os: a}
              flags: [{debug: true}]
          steps: [{run: say}]
    """)
    gcc, clang = (f'build[platform.id={name},flags={{"debug":true}}]' for name in ("gcc", "clang"))
    assert hub.demanded("build[platform.os=a]") == {gcc, clang}
    assert hub.demanded("build[platform.name=*Clang*]") == {clang}


def test_a_matrix_of_calls_fails_fast_across_cells_and_not_inside_one(hub):
    hub.add("""
        call:
          strategy: {matrix: {n: [1, 2]}}
          uses: ./.github/workflows/inner.yml
    """)
    hub.add("a:\n  steps: [{run: exit 1}]\nb:\n  steps: [{run: exit 0}]", "inner", on="workflow_call")
    assert hub.run("-j1", "--order", "id", code=1).states == {
        "call[n=1]/a": "failed",
        "call[n=1]/b": "materialized",
        "call[n=2]/a": "cancelled",
        "call[n=2]/b": "cancelled",
    }


def test_a_plan_warns_of_what_is_missing_and_suggests_a_cell_that_can_run(hub, tmp_path):
    hub.add(f"""
        tests:
          runs-on: ${{{{ matrix.os || 'ubuntu-latest' }}}}
          strategy:
            matrix:
              include: [{{python: '3.1'}}, {{python: '3.2', os: windows-latest}}, {{python: '{PYTHON}'}}]
          steps: [{{uses: actions/setup-python@v5, with: {{python-version: "${{{{ matrix.python }}}}"}}}}]
        web:
          steps: [{{uses: actions/setup-node@v4, with: {{node-version: 1}}}}]
        perhaps:
          steps: [{{uses: actions/setup-node@v4, with: {{node-version: 1}}, if: env.OLD}}]
        boxed:
          container: some:1
          steps: [{{run: say}}]
        served:
          services: {{db: {{image: some:1}}}}
          steps: [{{run: say}}]
        unboxed:
          container: {{image: ''}}
          steps: [{{run: say}}]
    """)
    ran = hub.lazyci("plan", "--all", env={"DOCKER_HOST": f"unix://{tmp_path}/absent"})
    lines = (line.removeprefix("warning: ") for line in ran.stderr.splitlines())
    warned = dict(line.split(" cannot run here: ") for line in lines if " cannot run here: " in line)
    old, windows = "tests[python=3.1]", "tests[python=3.2,os=windows-latest]"
    assert (ran.returncode, set(warned)) == (0, {old, windows, "web", "boxed", "served"})
    assert warned[old].startswith("it needs Python 3.1,")
    assert all(warned[cell].endswith(f"--want 'tests[python={PYTHON}]'") for cell in (old, windows))
    assert warned["web"].startswith("it needs Node.js 1,")
    assert warned["served"].startswith("no Docker engine")
