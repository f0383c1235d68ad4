import json

import pytest

SAY = "{0}:\n  steps: [{{run: 'say {0} ${{{{ github.event_name }}}} ${{{{ github.ref }}}}'}}]"


def on_a_branch(hub, changed):
    hub.project.commit()
    hub.project.git("switch", "-qc", "feature/x")
    hub.project.write(dict.fromkeys(changed, "new"))


@pytest.mark.parametrize(
    ("trigger", "changed", "runs"),
    [
        ("{push: {paths: ['docs/**']}}", ["docs/a/b.md"], True),
        ("{push: {paths: ['docs/**']}}", ["src/a.py"], False),
        ("{push: {paths: ['**.py', '!src/gen/**']}}", ["src/gen/a.py"], False),
        ("{push: {paths-ignore: ['*.md']}}", ["a.md"], False),
        ("{push: {paths-ignore: ['*.md']}}", ["a.md", "docs/a.md"], True),
        ("{push: {branches: ['feature/*']}}", [], True),
        ("{push: {branches: ['**', '!feature/**']}}", [], False),
        ("{push: {branches-ignore: [main]}}", [], True),
        ("{push: {tags: ['v*']}}", [], False),
        ("{push: {branches: [main]}, pull_request: {branches: [main]}}", [], True),
        ("{pull_request: {branches: [stable]}}", [], False),
        ("{pull_request: {types: [closed]}}", [], False),
        ("[workflow_dispatch, release]", [], False),
    ],
)
def test_filters_decide_what_runs_by_default(hub, trigger, changed, runs):
    hub.add(SAY.format("filtered"), on=trigger).add(SAY.format("other"), "other")
    on_a_branch(hub, changed)
    job = hub.plan().json["jobs"]["filtered"]
    assert job["state"] == ("demanded" if runs else "skipped")
    assert runs or "ci.yml" in job["reason"]


def test_a_named_job_runs_unless_the_user_stated_what_rules_it_out(hub):
    hub.add(SAY.format("docs"), on="{push: {paths: ['docs/**']}}")
    on_a_branch(hub, ["src/a.py"])
    assert hub.demanded("docs") == {"docs"}
    for stated in (["--base", "main"], ["--event", "push"]):
        job = hub.run("docs", *stated).json["jobs"]["docs"]
        assert job["state"] == "skipped"
        assert "no changed file matches paths: docs/**" in job["reason"]
    assert "not on pull_request" in hub.plan("docs", "--event", "pull_request").json["jobs"]["docs"]["reason"]


def test_path_filters_rule_nothing_out_when_the_change_is_unknown(hub):
    hub.add(SAY.format("docs"), on="{push: {paths: ['docs/**']}}").project.commit()
    assert hub.demanded() == {"docs"} == hub.demanded("--event", "push")
    assert "path filters rule nothing out" in hub.plan("--base", "0" * 40).stderr


def test_a_tagged_commit_is_pushed_as_its_tag_and_as_its_branch(hub):
    hub.add(SAY.format("release"), "release", on="{push: {tags: ['v[0-9]+.*'], paths: [none]}}")
    hub.add(SAY.format("test"), on="{push: {branches: [main]}}").project.commit()
    hub.project.git("tag", "v10.2")
    hub.run()
    assert sorted(hub.trace) == ["release push refs/tags/v10.2", "test push refs/heads/main"]


def test_an_event_file_gives_the_event_and_its_data(hub):
    step = "say ${{ github.ref }} ${{ github.base_ref }} $(grep -c Title $GITHUB_EVENT_PATH)"
    hub.add(f"job:\n  steps: [{{run: '{step}'}}]", on="{pull_request: {branches: [stable]}}")
    event = {"action": "opened", "pull_request": {"number": 7, "title": "Title", "base": {"ref": "stable"}}}
    file = hub.folder / "event.json"
    file.write_text(json.dumps(event), encoding="utf-16")
    hub.run("--event-file", file)
    assert hub.trace == ["refs/pull/7/merge stable 1"]
    file.write_text(json.dumps({**event, "action": "labeled"}))
    assert hub.run("--event-file", file).states == {"job": "skipped"}
    file.write_text("{\n  oops")
    assert "event.json:2:3" in hub.lazyci("plan", "--event-file", file).stderr


def test_the_inputs_of_a_dispatch_keep_their_types(hub):
    inputs = "{dry: {type: boolean, default: true}, n: {type: number, required: true}, "
    inputs += "where: {type: choice, options: [here, there], default: here}}"
    shown = "${{ inputs.n > 9 }} ${{ inputs.where }} ${{ vars.V }} ${{ toJSON(github.event.inputs.dry) }}"
    job = f"job:\n  if: ${{{{ !inputs.dry }}}}\n  steps: [{{run: \"say '{shown}'\"}}]"
    hub.add(job, on=f"{{workflow_dispatch: {{inputs: {inputs}}}}}")
    hub.run("--input", "dry=false", "--input", "n=10", "--var", "V=v")
    assert hub.trace == ['true here v "false"']
    for words, fault in (
        (["--event", "workflow_dispatch"], "'n' is required"),
        (["--input", "n=ten"], "must be a number"),
        (["--input", "where=ther"], "did you mean 'there'"),
        (["--input", "dyr=1"], "did you mean 'dry'"),
        (["--event", "pushh"], "did you mean 'push'"),
    ):
        ran = hub.lazyci("run", *words)
        assert (ran.returncode, fault in ran.stderr) == (2, True), ran.stderr


def test_a_job_condition_sees_the_inputs_of_the_event_as_text(hub):
    job = "job:\n  if: github.event.inputs.dry == 'true'\n  steps: [{run: 'true'}]"
    hub.add(job, on="{workflow_dispatch: {inputs: {dry: {type: boolean, default: true}}}}")
    assert hub.demanded() == {"job"}
    assert hub.demanded("--input", "dry=false") == set()


def test_scripts_get_the_merge_base_and_never_an_empty_range_for_an_unknown_change(hub):
    hub.add(
        """
        job:
          steps:
            - uses: actions/checkout@v4
              with: {fetch-depth: 0}
            - run: say $(git diff --name-only $BASE)
              env: {BASE: '${{ github.event.before || github.event.pull_request.base.sha }}'}
        """,
        on="[push, pull_request]",
    )
    base = hub.project.commit()
    hub.project.write({"new": ""}).commit()
    hub.run("--base", base)
    assert hub.trace == ["new"]
    hub.run("--event", "pull_request", "--base", "0" * 40)
    assert hub.trace == [".github/workflows/ci.yml README new"]
