"""Names, demand and projection."""

import pytest

from tests.github.run.behaviours import CALLED

PACKAGE = """
build:
  outputs:
    version: ${{ steps.s.outputs.version }}
    digest: ${{ steps.s.outputs.digest }}
  steps:
    - id: s
      run: |
        say build; mkdir -p dist/sub site; echo wheel > dist/sub/a.whl; echo page > site/index.html
        printf 'version=1.2\\ndigest=abc\\n' >> $GITHUB_OUTPUT
    - {uses: actions/upload-artifact@v4, with: {name: dist, path: dist}}
    - {uses: actions/upload-artifact@v4, with: {name: site, path: site}}
middle:
  needs: build
  steps: [{run: say middle}]
install:
  needs: middle
  steps:
    - {uses: actions/download-artifact@v4, with: {name: dist}}
    - run: say $(cat sub/a.whl)
announce:
  needs: build
  steps: [{run: 'say ${{ needs.build.outputs.version }}'}]
"""
TESTS = """
tests:
  runs-on: ${{ matrix.os || 'ubuntu-latest' }}
  strategy:
    fail-fast: false
    matrix:
      include:
        - {python: '3.11', tier: fast}
        - {python: '3.12', tier: fast}
        - {python: '3.12', os: windows-latest}
  steps: [{run: 'say ${{ matrix.python }}'}]
typing:
  steps: [{run: say typing}]
"""
DYNAMIC = """
plan:
  outputs: {cells: '["a", "b"]', unread: x}
  steps: [{run: say plan}]
work:
  needs: plan
  strategy: {matrix: {part: '${{ fromJSON(needs.plan.outputs.cells) }}'}}
  steps:
    - run: say ${{ matrix.part }}; echo ${{ matrix.part }} > ${{ matrix.part }}.txt
    - {uses: actions/upload-artifact@v4, with: {name: 'out-${{ matrix.part }}', path: '*.txt'}}
join:
  needs: work
  steps:
    - {uses: actions/download-artifact@v4, with: {pattern: out-*, merge-multiple: true}}
    - run: say $(cat *.txt)
"""


def test_one_job_runs_alone(hub):
    ran = hub.add(TESTS).run("--want", "typing")
    assert hub.trace == ["typing"]
    assert list(ran.states.values()).count("never-demanded") == 3


def test_a_cell_is_selected_by_any_of_its_values(hub):
    hub.add(TESTS).run("--want", "tests[python=3.11]")
    assert hub.trace == ["3.11"]
    assert len(hub.demanded("ci:tests[tier=fast]")) == 2
    assert "no cell" in hub.lazyci("plan", "tests[python=2.7]").stderr


def test_a_cell_for_another_system_is_named_and_exits_3(hub):
    ran = hub.add(TESTS).run("tests", code=3)
    blocked = ran.json["jobs"]["tests[python=3.12,os=windows-latest]"]
    assert blocked["state"] == "blocked"
    assert "needs Windows" in blocked["reason"]
    assert "--want 'tests[tier=fast]'" in blocked["reason"]
    assert "needs Windows" in hub.plan("tests").stderr


def test_an_id_is_qualified_only_where_it_is_not_unique(hub):
    job = "{0}:\n  steps: [{{run: say {0}}}]\n"
    hub.add(job.format("build") + job.format("lint"), "ci").add(job.format("build"), "docs")
    assert hub.demanded() == {"ci:build", "lint", "docs:build"} == hub.demanded("build,ci:lint")
    assert hub.demanded("docs:build") == {"docs:build"} == hub.demanded("docs")
    assert hub.demanded("ci:*") == {"ci:build", "lint"}


@pytest.mark.parametrize(
    ("goal", "fields"),
    [
        ("middle", []),
        ("announce", ["version"]),
        ("install", ["dist"]),
        ("site", ["site"]),
        ("build.digest", ["digest"]),
        ("build", ["version", "digest", "dist", "site"]),
    ],
)
def test_a_job_makes_only_what_is_read(hub, goal, fields):
    ran = hub.add(PACKAGE).run(goal)
    assert ran.json["jobs"]["build"]["fields"] == fields
    uploaded = {path.name for path in hub.project.root.glob(".lazyci/runs/*/artifacts/ci/*")}
    assert uploaded == {"dist", "site"} & {*fields}
    assert ("wheel" in hub.trace, "1.2" in hub.trace) == (goal == "install", goal == "announce")


@pytest.mark.parametrize(
    "reader",
    [
        "{uses: actions/download-artifact@v4}",
        "{uses: actions/download-artifact@v4, with: {name: '${{ env.NAME }}'}}",
        "{uses: someone/unknown@v1}",
    ],
)
def test_a_download_that_cannot_be_foreseen_demands_every_artifact(hub, reader):
    hub.add(PACKAGE + f"reader:\n  needs: middle\n  steps: [{reader}]")
    assert hub.plan("reader").json["jobs"]["build"]["fields"] == ["dist", "site"]


def test_an_upload_is_never_dropped_on_a_guess(hub):
    hub.add(
        """
        make:
          env: {NAME: declared}
          steps:
            - run: touch f; echo NAME=changed >> $GITHUB_ENV
            - {uses: actions/upload-artifact@v4, with: {name: '${{ env.NAME }}', path: f}}
            - {id: up, uses: actions/upload-artifact@v4, with: {name: watched, path: f}}
            - {uses: actions/upload-artifact@v4, with: {name: own, path: f}}
            - {uses: actions/download-artifact@v4, with: {name: own, path: back}}
            - run: test -n "${{ steps.up.outputs.artifact-id }}"
        take:
          needs: make
          steps: [{uses: actions/download-artifact@v4, with: {name: changed}}, {run: say $(ls)}]
        """
    ).run("take")
    assert hub.trace == ["f"]


def test_an_artifact_is_an_edge_even_without_needs(hub):
    hub.add(PACKAGE + "late:\n  steps: [{uses: actions/download-artifact@v4, with: {name: site}}]")
    assert hub.run("late").json["jobs"]["build"]["fields"] == ["site"]


def test_a_false_guard_releases_the_needs_behind_it(hub):
    ran = hub.add(
        """
        detect:
          outputs: {docs: 'false'}
          steps: [{run: say detect}]
        slow:
          steps: [{run: say slow}]
        docs:
          needs: [detect, slow]
          if: needs.detect.outputs.docs == 'true'
          steps: [{run: say docs}]
        """
    ).run("docs")
    assert ran.states == {"detect": "materialized", "slow": "never-demanded", "docs": "skipped"}
    assert hub.demanded("docs") == {"detect", "slow", "docs"}


def test_there_are_no_stage_barriers(hub):
    hub.add(
        """
        slow:
          timeout-minutes: 1
          steps: [{run: 'until grep -q second $TRACE; do sleep 0.05; done'}]
        first:
          steps: [{run: say first}]
        second:
          needs: first
          steps: [{run: say second}]
        """
    ).run("-j", "2")
    assert hub.trace == ["first", "second"]


def test_one_cell_of_a_matrix_that_is_known_only_later(hub):
    ran = hub.add(DYNAMIC).run("work[part=b]")
    assert hub.trace == ["plan", "b"]
    assert ran.states["work[part=a]"] == "never-demanded"
    assert ran.json["jobs"]["plan"]["fields"] == ["cells"]
    assert hub.demanded("join") == {"plan", "work", "join"}
    hub.run("work[part=c]", code=2)


def test_artifacts_of_such_cells_reach_their_reader(hub):
    hub.add(DYNAMIC).run("join")
    assert hub.trace[-1] == "a b"


def test_a_gate_under_always_sees_every_result_and_cannot_hide_a_failure(hub):
    hub.add(
        """
        good:
          outputs: {x: y}
          steps: [{run: 'true'}]
        bad:
          steps: [{run: 'false'}]
        off:
          if: false
          steps: [{run: 'true'}]
        gate:
          needs: [good, bad, off]
          if: always()
          steps:
            - run: say ${{ join(needs.*.result) }} ${{ fromJSON(toJSON(needs)).good.outputs.x }}
        """
    ).run("gate", code=1)
    assert hub.trace == ["success,failure,skipped y"]


def test_an_output_that_looks_secret_is_dropped_so_only_an_explicit_false_skips(hub):
    hub.add(
        """
        plan:
          outputs: {run: 'x-${{ secrets.WORD }}'}
          steps: [{run: 'true'}]
        gated:
          needs: plan
          if: needs.plan.outputs.run != 'false'
          steps: [{run: 'say [${{ needs.plan.outputs.run }}]'}]
        """
    ).run("--secret", "WORD=hunter2")
    assert hub.trace == ["[]"]


def test_a_called_workflow_is_projected_too(hub):
    hub.project.write({".github/workflows/called.yml": CALLED})
    hub.add("call:\n  uses: ./.github/workflows/called.yml\n  with: {word: a, loud: true}")
    assert hub.demanded() == {"call/first", "call/loud"} == hub.demanded("call")
    assert hub.demanded("call.twice") == {"call/first"} == hub.demanded("first")


def test_a_call_under_a_late_matrix_gives_outputs_to_a_guard(hub):
    hub.project.write({".github/workflows/called.yml": CALLED})
    hub.add(
        """
        plan:
          outputs: {words: '["z"]'}
          steps: [{run: 'true'}]
        call:
          needs: plan
          strategy: {matrix: {word: '${{ fromJSON(needs.plan.outputs.words) }}'}}
          uses: ./.github/workflows/called.yml
          with: {word: '${{ matrix.word }}'}
        last:
          needs: call
          if: needs.call.outputs.twice == 'zz'
          steps: [{run: 'say ${{ needs.call.result }}'}]
        """
    ).run("last")
    assert hub.trace == ["success"]


def test_a_workflow_of_another_repository_is_fetched_only_when_demanded(hub):
    hub.add(
        """
        call:
          uses: team/shared/.github/workflows/called.yml@v1
          with: {word: far, loud: true}
        last:
          needs: call
          steps: [{run: 'say ${{ needs.call.outputs.twice }}'}]
        """
    )
    assert hub.demanded("last") == {"call", "last"}
    assert "cannot fetch team/shared@v1" in hub.run("last", code=3).json["jobs"]["call"]["reason"]
    hub.publish("team/shared", {".github/workflows/called.yml": CALLED})
    hub.run("last")
    assert hub.trace == ["loud far true", "farfar"]


def test_a_called_workflow_gets_only_the_secrets_that_are_passed(hub):
    hub.add("show:\n  steps: [{run: 'say ${{ secrets.A }}-${{ secrets.B }}'}]", "called", on="workflow_call")
    call = "  uses: ./.github/workflows/called.yml\n"
    hub.add(
        f"none:\n{call}some:\n{call}  secrets: {{B: '${{{{ secrets.A }}}}'}}\nall:\n{call}  secrets: inherit"
    )
    hub.run("--secret", "A=aaa", "--secret", "B=bbb")
    assert sorted(hub.trace) == ["-", "-aaa", "aaa-bbb"]
