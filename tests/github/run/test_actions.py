import shutil

import pytest

needs_node = pytest.mark.skipif(shutil.which("node") is None, reason="needs Node.js")

SCRIPT = """
const fs = require('fs'), env = process.env, stage = require('path').basename(__filename, '.js');
fs.appendFileSync(env.TRACE, `${stage} ${env['INPUT_WHO-AM-I']} ${env.STATE_last || '-'}\\n`);
fs.appendFileSync(env.GITHUB_STATE, `last=${stage}\\n`);
fs.appendFileSync(env.GITHUB_OUTPUT, `ref=${env.GITHUB_ACTION_REF}\\n`);
"""


def javascript(folder="", extra=""):
    runs = f"runs: {{using: node20, pre: pre.js, main: main.js, post: post.js{extra}}}"
    files = {f"{folder}{stage}.js": SCRIPT for stage in ("pre", "main", "post")}
    return {
        **files,
        f"{folder}action.yml": f"inputs: {{who-am-i: {{default: '${{{{ github.job }}}}'}}}}\n{runs}",
    }


def composite(*steps):
    return {"action.yml": f"runs: {{using: composite, steps: [{', '.join(steps)}]}}"}


@needs_node
def test_pre_comes_first_and_post_last_in_reverse(hub):
    hub.publish("team/tools", javascript("js/"))
    hub.publish("team/outer", composite("{uses: team/tools/js@v1, with: {Who-Am-I: inner}}"))
    hub.add(
        """
        job:
          steps:
            - run: say first
            - {id: s, uses: team/tools/js@v1}
            - uses: team/outer@v1
            - run: say ${{ steps.s.outputs.ref }}; exit 1
        """
    ).run(code=1)
    before = ["pre job -", "pre inner -", "first"]
    assert hub.trace == [*before, "main job pre", "main inner pre", "v1", "post inner main", "post job main"]


@needs_node
def test_a_post_obeys_its_condition_and_can_fail_the_job(hub):
    hub.project.write(javascript("js/", ", post-if: success(), pre-if: 'false'"))
    hub.add("job:\n  steps: [{uses: actions/checkout@v4}, {uses: ./js}, {run: exit $CODE}]")
    hub.run(code=1, env={"CODE": "1"})
    assert hub.trace == ["main job -"]
    hub.project.write({"js/post.js": "process.exit(4)"})
    assert "post ./js" in hub.run(code=1, env={"CODE": "0"}).json["jobs"]["job"]["reason"]


def test_a_fetched_action_follows_its_tag_and_works_offline_afterwards(hub):
    old = hub.publish("team/act", composite("{shell: sh, run: say old}"))
    hub.add(f"job:\n  steps: [{{uses: team/act@v1}}, {{uses: team/act@{old}}}]").run()
    assert hub.trace == ["old", "old"]
    hub.publish("team/act", composite("{shell: sh, run: say new}"))
    hub.run()
    assert hub.trace == ["new", "old"]
    shutil.rmtree(hub.folder / "server")
    hub.run()
    assert hub.trace == ["new", "old"]


def test_an_action_that_cannot_be_fetched_blocks_only_if_its_step_runs(hub):
    hub.add("job:\n  steps: [{uses: team/none@v1, if: vars.GO, continue-on-error: true}]").run()
    reason = hub.run("--var", "GO=1", code=3).json["jobs"]["job"]["reason"]
    assert "cannot fetch team/none@v1" in reason
    assert "LAZYCI_ACTIONS_URL" in reason


def test_an_action_that_uses_itself_meets_a_limit(hub):
    hub.publish("team/loop", composite(*["{uses: team/loop@v1}"] * 8))
    ran = hub.add("job:\n  steps: [{uses: team/loop@v1}]").run(code=1)
    assert "limit of 10 deep" in ran.json["jobs"]["job"]["reason"]


def test_another_repository_is_checked_out_from_the_server(hub):
    hub.publish("team/data", {"file": "far"})
    step = "{uses: actions/checkout@v4, with: {repository: team/data, path: data}}"
    hub.add(f"job:\n  steps: [{step}, {{run: say $(cat data/file)}}]").run()
    assert hub.trace == ["far"]


def test_a_dollar_path_lies_in_the_repository_of_the_file_that_names_it(hub):
    def saying(words):
        return f"runs: {{using: composite, steps: [{{shell: sh, run: say {words}}}]}}"

    called = "on: workflow_call\njobs: {job: {runs-on: linux, steps: [{uses: $/inner}]}}"
    outer = "runs: {using: composite, steps: [{uses: $/inner}]}"
    theirs = {
        "inner/action.yml": saying("theirs"),
        "outer/action.yml": outer,
        ".github/workflows/w.yml": called,
    }
    hub.publish("team/tools", theirs)
    hub.project.write({"inner/action.yml": saying("ours"), ".github/workflows/w.yml": called})
    hub.add("""
        steps-of:
          steps: [{uses: team/tools/outer@v1}, {uses: $/inner}]
        near: {needs: steps-of, uses: $/.github/workflows/w.yml}
        far: {needs: near, uses: team/tools/.github/workflows/w.yml@v1}
    """).run()
    assert hub.trace == ["theirs", "ours", "ours", "theirs"]
