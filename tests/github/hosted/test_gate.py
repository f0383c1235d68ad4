"""The gate of an existing or hand-written workflow: every way in which a demanded job can fail to succeed."""

import json

import pytest

from lazyci.github.hosted.gate import judge
from lazyci.github.hosted.needs import NeedResult
from lazyci.hosted.plan import Plan, PlannedJob
from lazyci.project.event import RunnerEvent
from tests.github.hosted.step import take_step

YES, NO = PlannedJob(True), PlannedJob(False)
EVENT = RunnerEvent({"GITHUB_REF": "refs/heads/main", "GITHUB_EVENT_NAME": "push"}, {"forced": False})


def passes(jobs, **results):
    needs = {job: NeedResult(result, {"go": "yes"}) for job, result in results.items()}
    return judge(Plan(["default"], jobs), needs, EVENT).passed


@pytest.mark.parametrize(
    ("result", "demanded", "undemanded"),
    [
        ("success", True, True),
        ("skipped", False, True),
        ("failure", False, False),
        ("cancelled", False, False),
    ],
)
def test_one_job(result, demanded, undemanded):
    assert passes({"a": YES}, a=result) is demanded
    assert passes({}, a=result) is demanded  # a job that the plan does not know
    assert passes({"a": NO}, a=result) is undemanded


def test_a_demanded_job_must_be_among_the_needs():
    assert not passes({"a": YES})
    assert passes({"a": NO})


@pytest.mark.parametrize(
    ("condition", "excused"),
    [
        ("github.ref == 'refs/heads/release'", True),
        ("github.ref == 'refs/heads/main'", False),
        ("github.event.forced", True),
        ("!github.event.forced", False),
        ("needs.a.outputs.go == 'no'", True),
        ("needs.a.outputs.go == 'yes'", False),
        ("failure()", True),
        ("always()", False),
        ("!cancelled()", False),
        ("vars.ON != 'no'", True),
        ("github.actor != 'bot'", True),
        ("vars.ON == 'yes' || github.event_name == 'push'", False),
    ],
)
def test_only_a_condition_that_may_be_false_excuses_a_skip(condition, excused):
    assert passes({"a": YES, "b": PlannedJob(True, ["a"], condition)}, a="success", b="skipped") is excused


def test_a_skip_spreads_to_indirect_dependants_and_is_judged_where_it_began():
    def jobs(first):
        return {"a": first, "b": PlannedJob(True, ["a"], "always()"), "c": PlannedJob(True, ["b"])}

    results = {"a": "skipped", "b": "success", "c": "skipped"}
    assert passes(jobs(PlannedJob(True, [], "false")), **results)
    assert not passes(jobs(YES), **results)
    assert not passes(jobs(NO), **results)
    assert not passes(jobs(PlannedJob(True, [], "false")), **{**results, "b": "skipped"})


def plan_need(result="success", **changed):
    return {
        "result": result,
        "outputs": {"plan": json.dumps({**Plan(["a"], {"a": YES}).document(), **changed})},
    }


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (plan_need(), None),
        (plan_need("failure"), "the plan job failed"),
        (plan_need("cancelled"), "the plan job was cancelled"),
        (plan_need("skipped"), "the plan job was skipped"),
        (plan_need(schema=2), "another format"),
        (plan_need(jobs=[1]), "another format"),
        ({"result": "success", "outputs": None}, "handed on no plan"),
        (None, "not among this job's needs"),
    ],
)
def test_the_step_is_red_without_a_sound_plan(project, plan, message):
    needs = {"a": {"result": "success"}, **({"lazyci-plan": plan} if plan else {})}
    step = take_step(project, "gate", {"needs": json.dumps(needs)})
    assert step.code == bool(message)
    assert f"lazyci gate: {'failed' if message else 'passed'}" in step.summary
    assert (message or "it succeeded") in step.log


@pytest.mark.parametrize("needs", ["", "Object", "[]"])
def test_the_step_is_red_without_needs(project, needs):
    step = take_step(project, "gate", {"needs": needs})
    assert step.code == 2 and "toJSON(needs)" in step.log


def test_a_failed_comment_does_not_fail_the_verdict(project, github):
    needs = json.dumps({"a": {"result": "success"}, "first": plan_need()})
    inputs = {"needs": needs, "plan-job": "first", "comment": "true", "token": "t"}
    for github.read_only in (True, False):
        step = take_step(project, "gate", inputs, payload={"pull_request": {"number": 7}}, api_url=github.url)
        assert (step.code, len(github.comments)) == (0, not github.read_only)
