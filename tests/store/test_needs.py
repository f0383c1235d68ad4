"""Reuse across a graph: early hits, early cut-off, projections, variants, growth."""

import shutil

import pytest

from tests.store.support import RAN, REUSED, UNNEEDED, note, run

CHAIN = """
    jobs:
      compile:
        inputs: [src]
        outputs: {object: {path: a.o}}
        run: grep -v '^#' src > a.o
      link:
        inputs: []
        needs: [compile]
        outputs: {app: {path: app}}
        run: cp a.o app
      job:
        inputs: [expected]
        needs: [link]
        run: cmp app expected
"""


@pytest.fixture
def chain(project):
    run(project.write({"lazyci.yaml": CHAIN, "src": "one\n", "expected": "one\n"}), "job")
    return project


def states(project, *words, **options):
    return list(run(project, *words, **options).states.values())


def test_a_hit_releases_its_whole_cone(chain):
    for name in ("a.o", "app"):
        (chain.root / name).unlink()
    assert list(chain.lazyci("plan", "job", "--json", "-").states.values()) == [UNNEEDED, UNNEEDED, REUSED]
    assert states(chain, "job") == [UNNEEDED, UNNEEDED, REUSED]
    assert not chain.exists("app")
    chain.write({"expected": "two\n"})
    assert states(chain, "job", code=1) == [REUSED, REUSED, "failed"]  # a job that runs may use a.o
    assert states(chain, "job", code=1) == [UNNEEDED, REUSED, "failed"]  # which is now in place


def test_a_dependant_is_not_rerun_when_upstream_outputs_come_out_the_same(chain):
    chain.write({"src": "# a comment\none\n"})
    assert "it needs link, which must run first" in chain.lazyci("why", "job").stdout
    assert states(chain, "job") == [RAN, REUSED, REUSED]
    assert states(chain, "job") == [UNNEEDED, UNNEEDED, REUSED]


def test_a_change_far_upstream_reaches_the_goal(chain):
    ran = run(chain.write({"src": "two\n"}), "job", code=1)
    assert list(ran.states.values()) == [RAN, RAN, "failed"]
    assert note(ran) == "the output link.app changed"


@pytest.mark.parametrize("policy", ["eager", "guard_eager", "stop_eager"])
def test_reuse_works_under_every_policy(chain, policy):
    ran = run(chain, "job", "--policy", policy)
    assert ran.states["job"] == REUSED and RAN not in ran.states.values()


@pytest.mark.parametrize(
    "link",
    ["needs: [setup]", "after: [setup]", "needs: [setup.verdict]", "needs: [gather]", "needs: [named]"],
)
@pytest.mark.parametrize("inputs", ["", "inputs: [src], "])
def test_a_need_that_hands_on_nothing_never_makes_a_stale_hit(project, link, inputs):
    pipeline = f"""
        goals: {{named: [setup]}}
        jobs:
          setup: {{{inputs}outputs: [verdict], run: cp src ../side-effect}}
          gather: {{needs: [setup]}}
          job: {{inputs: [lazyci.yaml], {link}, run: grep good ../side-effect}}
    """
    run(project.write({"lazyci.yaml": pipeline, "src": "good"}), "job")
    again = run(project, "job")
    if inputs:
        assert (again.states["setup"], again.states["job"]) == (UNNEEDED, REUSED)
    else:
        assert "setup has no inputs and hands it no output" in note(again)
    run(project.write({"src": "bad"}), "job", code=1)


def test_a_need_without_inputs_counts_by_what_it_hands_on(project):
    pipeline = """
        jobs:
          probe:
            outputs: {tool: , file: {path: made}}
            run: echo tool=$(cat tool) >> $LAZYCI_OUTPUT; cp data made
          job: {inputs: [], needs: [probe], run: cat made}
    """
    run(project.write({"lazyci.yaml": pipeline, "tool": "1", "data": "1"}))
    assert states(project) == [RAN, REUSED]
    assert note(run(project.write({"tool": "2"}))) == "the output probe.tool changed"
    assert note(run(project.write({"data": "2"}))) == "the output probe.file changed"


def test_inputs_that_a_released_job_would_rewrite_are_not_taken_from_disk(project):
    pipeline = """
        jobs:
          generate: {inputs: [schema], outputs: {code: {path: code}}, run: cp schema code}
          middle: {inputs: [], needs: [generate], outputs: [v], run: echo v=same >> $LAZYCI_OUTPUT}
          job: {inputs: [code], needs: [middle], run: grep good code}
    """
    run(project.write({"lazyci.yaml": pipeline, "schema": "bad"}), "middle")
    run(project.write({"schema": "good"}))
    run(project.write({"schema": "bad"}), code=1)


def test_an_early_hit_is_not_undone_by_restoring_its_need(project):
    pipeline = """
        jobs:
          build: {inputs: [src], outputs: {all: {path: dist}}, run: mkdir -p dist; cp src dist/app}
          job:
            inputs: []
            needs: [build]
            outputs: {zip: {path: dist/app.gz}}
            run: gzip -nkf dist/app
    """
    run(project.write({"lazyci.yaml": pipeline, "src": "1"}))
    shutil.rmtree(project.root / "dist")
    assert states(project) == [REUSED, REUSED]
    assert sorted(path.name for path in (project.root / "dist").iterdir()) == ["app", "app.gz"]


def test_a_hit_does_not_pass_over_a_guard_or_a_failing_need(project):
    pipeline = """
        jobs:
          detect:
            inputs: [flag]
            outputs: [go]
            run: grep -v fail flag; echo go=$(cat flag) >> $LAZYCI_OUTPUT
          middle: {inputs: [], if: "needs.detect.outputs.go == 'yes'", run: 'true'}
          job: {inputs: [], needs: [middle], run: 'true'}
    """
    run(project.write({"lazyci.yaml": pipeline, "flag": "yes"}), "job")
    assert states(project, "job") == [UNNEEDED, UNNEEDED, REUSED]
    for _ in range(2):
        assert states(project.write({"flag": "no"}), "job")[1:] == ["skipped", "skipped"]
    run(project.write({"flag": "fail"}), "job", code=1)
    run(project.write({"flag": "yes"}), "job", "--prune", "middle", code=3)


PROJECTED = """
    jobs:
      symbols: {inputs: [map], run: 'true'}
      job:
        inputs: []
        outputs: {verdict: , coverage: {path: cov, needs: [symbols]}}
        steps:
          - run: echo verdict=pass >> $LAZYCI_OUTPUT
          - {run: cp map cov, for: [coverage]}
"""


def test_a_wider_projection_serves_a_narrower_request_and_never_the_reverse(project):
    run(project.write({"lazyci.yaml": PROJECTED, "map": "1"}), "verdict")
    assert note(run(project, "job")) == "its stored result lacks coverage"
    (project.root / "cov").unlink()
    narrow = run(project.write({"map": "2"}), "verdict").json["jobs"]["job"]
    assert (narrow["state"], narrow["outputs"]) == (REUSED, {"verdict": "pass"})
    assert "from a run that made verdict, coverage" in narrow["reason"] and not project.exists("cov")
    assert states(project, "coverage") == [RAN, RAN]
    assert project.read("cov") == "2"


VARIANTS = """
    jobs:
      job:
        inputs: []
        outputs: [score]
        variants:
          - {name: sampled, fidelity: 0.8, cost: 1, run: echo score=rough >> $LAZYCI_OUTPUT}
          - {name: full, fidelity: 1, cost: 9, run: echo score=exact >> $LAZYCI_OUTPUT}
      glance: {needs: [{job: job, output: score, fidelity: 0.5}], run: echo glance}
      publish: {needs: [job], run: echo publish}
"""


@pytest.mark.parametrize(
    ("first", "second", "state"), [("publish", "glance", REUSED), ("glance", "publish", RAN)]
)
def test_a_higher_fidelity_serves_a_lower_one_and_never_the_reverse(project, first, second, state):
    run(project.write({"lazyci.yaml": VARIANTS}), first)
    job = run(project, second).json["jobs"]["job"]
    assert (job["state"], job["outputs"]) == (state, {"score": "exact"})


def test_emitted_jobs_are_never_lost_and_are_cached_themselves(project):
    pipeline = """
        jobs:
          emit: {inputs: [template], emits: more.yaml, run: cp template more.yaml}
          job: {inputs: [], needs: [emit], run: 'true'}
    """
    emitted = "jobs: {check: {inputs: [data], run: grep good data}}"
    run(project.write({"lazyci.yaml": pipeline, "template": emitted, "data": "good"}), "job")
    assert run(project, "job").states == {"emit": RAN, "check": UNNEEDED, "job": REUSED}
    run(project.write({"data": "bad"}), "job", code=1)


def test_a_bet_feeds_the_cache(project):
    pipeline = """
        jobs:
          now: {run: 'until [ -d .lazyci/cache/v1/last ]; do sleep 0.05; done', timeout: 100}
          job: {inputs: [], prior: 0.9, cost: 1, run: 'true'}
    """
    run(project.write({"lazyci.yaml": pipeline}), "now", "--speculate", "5", "-j", "2")
    assert run(project, "job").states["job"] == REUSED


def test_a_stored_candidate_meets_a_pool_and_counts_in_its_dependants_key(project):
    pipeline = """
        goals: {fix: {any: [a, b]}}
        jobs:
          a: {inputs: [a], run: grep good a}
          b: {inputs: [b], run: grep good b}
          job: {inputs: [], needs: [fix], run: 'true'}
    """
    run(project.write({"lazyci.yaml": pipeline, "a": "bad", "b": "good"}), "job")
    assert states(project, "job") == [UNNEEDED, REUSED, REUSED]
    assert states(project.write({"b": "good too"}), "job") == ["failed", RAN, RAN]


def test_a_hit_does_not_stand_in_for_a_twin_with_other_inputs(project):
    pipeline = """
        jobs:
          probe: {outputs: [v], run: echo v=1 >> $LAZYCI_OUTPUT}
          a: {inputs: [], needs: [probe], run: grep good data}
          b: {inputs: [data], needs: [probe], run: grep good data}
    """
    run(project.write({"lazyci.yaml": pipeline, "data": "good"}), "a")
    run(project.write({"data": "bad"}), "-j", "1", "--order", "id", code=1)


def test_a_job_that_only_names_inputs_hands_them_on(project):
    pipeline = """
        jobs:
          tool: {inputs: [], run: echo}
          sources: {inputs: [data], needs: [tool]}
          job: {inputs: [], needs: [sources], run: grep good data}
    """
    run(project.write({"lazyci.yaml": pipeline, "data": "good"}), "job")
    assert states(project, "job") == [UNNEEDED, UNNEEDED, REUSED]
    run(project.write({"data": "bad"}), "job", code=1)
