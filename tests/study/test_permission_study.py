import pytest

from lazyci.core.policy import Permission
from lazyci.study.separation import permission_study
from lazyci.study.subjects import read_subjects
from tests.study.reading import broken, document, row, rows
from tests.study.test_readers import trace

PIPELINE = """
jobs:
  build: {cost: 10}
  docs: {needs: [build], cost: 30}
  lint: {cost: 5}
  test:
    matrix: {python: [a, b]}
    needs: [build]
    cost: 20
  zip: {needs: [build], cost: 15}
"""


def study(project, *words):
    ran = project.lazyci("study", "permission", *words, "--json", "-")
    assert ran.returncode == 0, ran.output
    return ran.json


def bills(found):
    return found["guard_eager"], found["stop_eager"], found["lazy"]


def test_a_priced_pipeline(project):
    found = study(project.write({"lazyci.yaml": PIPELINE}), "lazyci.yaml")
    assert {each["request"]: bills(each) for each in rows(found, "requests")} == {
        "docs": (100, 40, 40),
        "lint": (100, 45, 5),
        "test": (100, 85, 50),
        "zip": (100, 100, 25),
    }
    assert row(found, "saving")["mean"] == pytest.approx((0 + 40 / 45 + 35 / 85 + 75 / 100) / 4)
    assert row(found, "saving")["record"] == [3, 1, 0]
    capture = row(found, "capture")
    assert (capture["forced_ties"], capture["contingent_ties"]) == (0, 1)
    assert capture["opportunity"] == pytest.approx(280 / 400)
    assert capture["remainder"] == pytest.approx(150 / 280)
    assert [each["scope"] for each in rows(found, "scope")] == ["one product", "half", "all products"]
    assert row(found, "scope", scope="all products")["mean"] == 0
    assert len({each["lazy"] for each in rows(found, "order")}) == 1
    assert len({each["stop_eager"] for each in rows(found, "order")}) > 1
    assert not broken(found)
    assert found == study(project, "lazyci.yaml")
    assert not project.exists(".lazyci")


def test_guards_pools_barriers_and_twins_break_no_control(project):
    jobs = """
    goals: {fix: {any: [patch-a, patch-b]}}
    jobs:
      detect: {cost: 1, outputs: [docs], replay: {outputs: {docs: 'no'}}}
      sphinx: {cost: 9}
      docs: {needs: [sphinx], if: needs.detect.outputs.docs == 'yes', cost: 5}
      patch-a: {cost: 2}
      patch-b: {cost: 3}
      deploy: {needs: [fix], cost: 1, irreversible: true, barrier: {approve: true}}
      twin-a: {run: make, cost: 1}
      twin-b: {run: make, cost: 100}
    """
    found = study(project.write({"p.yaml": jobs}), "p.yaml")
    lazy = {each["request"]: each["lazy"] for each in rows(found, "requests")}
    assert lazy == {"deploy": 3, "docs": 1, "twin-a": 1, "twin-b": 100}
    assert not broken(found)


def test_named_requests(project):
    found = study(project.write({"p.yaml": PIPELINE}), "p.yaml", "--want", "lint,zip", "--want", "build")
    assert [each["lazy"] for each in rows(found, "requests")] == [30, 10]


def test_one_run_prices_a_pipeline(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: python -c 1}, b: {run: python -c 2}}"})
    refused = project.lazyci("study", "permission", "lazyci.yaml")
    assert (refused.returncode, "run it once" in refused.stderr) == (2, True)
    project.lazyci("run", "a")
    assert "leave out 1 of 2 jobs" in " ".join(study(project, "lazyci.yaml")["notes"])
    project.lazyci("run")
    assert 0 < row(study(project, "lazyci.yaml"), "requests", request="b")["saving"] < 1


@pytest.mark.parametrize(
    ("path", "folder", "text"),
    [
        ("part/lazyci.yaml", "part", "jobs: {a: {run: python -c 1}, b: {run: python -c 2}}"),
        (".gitlab-ci.yml", ".", "a: {script: python -c 1}\nb: {script: python -c 2}"),
        (
            ".github/workflows/ci.yml",
            ".",
            """
            on: push
            jobs:
              a: {runs-on: ubuntu-latest, steps: [{run: python -c 1}]}
              b: {runs-on: ubuntu-latest, steps: [{run: python -c 2}]}
            """,
        ),
    ],
    ids=["subfolder", "gitlab", "github"],
)
def test_earlier_runs_price_any_format(project, path, folder, text):
    project.write({path: text}).commit()
    assert project.lazyci("run", cwd=folder).returncode == 0
    assert row(study(project, path.removesuffix("/ci.yml"), "--sweep", "0"), "saving")["record"] == [1, 1, 0]


def test_resources_are_never_added_to_each_other(project):
    project.write({"p.yaml": "jobs: {a: {cost: {cpu: 900, dollars: 1}}, b: {cost: {dollars: 3}}}"})
    found = study(project, "p.yaml")
    assert bills(row(found, "requests", request="b")) == (4, 4, 3)
    assert "p.yaml is billed in dollars." in found["notes"]


def test_traces_are_clustered_and_kept_apart_from_pipelines(project):
    chain = trace([{"id": "a", "children": ["b"]}, {"id": "b"}], {"a": 1, "b": 2})
    project.write({"traces/wide.json": trace(), "traces/chain.json": chain, "p.yaml": PIPELINE})
    found = study(project, "traces", "p.yaml", "traces/wide.json")
    together = row(found, "saving", slice="all traces")
    assert (together["n"], together["mean"]) == (2, pytest.approx((10.5 / 15.5 / 2 + 0) / 2))
    assert row(found, "capture", slice="with one product")["forced_ties"] == 1
    assert row(found, "saving", slice="p.yaml")["n"] == 4


def test_an_engine_that_does_not_refuse_breaks_a_control(project, monkeypatch):
    project.write({"p.yaml": PIPELINE})
    monkeypatch.setattr("lazyci.core.ledger.Ledger.was_demanded", lambda ledger, name: name == "build")
    found = permission_study(read_subjects([project.root / "p.yaml"]), orders=0)
    assert not found.sound
    assert "lazy pays nothing off the path" in broken(document(found))


def test_names_stay_text(project):
    project.write({"t.json": trace([{"id": "a|<b>`c`"}, {"id": "z"}], {"a|<b>`c`": 1, "z": 1})})
    assert (
        r"| a\|\<b\>\`c\` | 2 | 1 | 1 |"
        in project.lazyci("study", "permission", "t.json", "--markdown").stdout
    )
    assert "a|<b>`c`" in project.lazyci("study", "permission", "t.json").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.json"], "no such file"),
        (["p.yaml", "--order", "cheep"], "did you mean 'cheapest'"),
        (["p.yaml", "--want", "dosc"], "did you mean 'docs'"),
        (["p.yaml", "--sweep", "-1"], "whole number"),
        (["p.yaml", "--markdown", "--json", "-"], "standard output"),
    ],
)
def test_bad_usage(project, words, message):
    ran = project.write({"p.yaml": PIPELINE}).lazyci("study", "permission", *words)
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.output


def test_the_independent_figures_of_the_traces(data):
    found = document(permission_study(read_subjects([data / "wfinstances"]), orders=0))
    means = {each["slice"]: (each["n"], round(each["mean"], 3)) for each in rows(found, "saving")}
    assert means == {
        "all traces": (167, 0.262),
        "with several products": (102, 0.429),
        "with one product": (65, 0),
    }
    assert len(rows(found, "requests")) == 4312
    prokka = row(found, "requests", request="NFCORE_BACASS.BACASS.PROKKA_8")
    assert bills(prokka) == pytest.approx((3961.87, 3934, 2150))
    assert not broken(found)


def test_the_independent_figures_of_a_recording(data):
    found = document(permission_study(read_subjects([data / "bazel/skylib"]), orders=2))
    assert round(row(found, "saving", slice="skylib")["mean"], 3) == 0.910
    assert round(row(found, "bills", slice="skylib")[Permission.LAZY], 4) == 0.2143
    # The independent figure is 63.6%, and ours lies on the edge at which that rounds up.
    assert row(found, "capture", slice="skylib")["stop_eager_capture"] == pytest.approx(0.636, abs=0.00051)
    assert not broken(found)
