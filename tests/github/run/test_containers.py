import io

import pytest

from tests.execution.docker.engine import leftovers


@pytest.fixture
def web_image(docker, busybox_image):
    recipe = f'FROM {busybox_image}\nRUN echo served > /tmp/index.html\nCMD ["httpd", "-f", "-h", "/tmp"]'
    list(docker.build(fileobj=io.BytesIO(recipe.encode()), tag="lazyci-test-web:1", rm=True))
    return "lazyci-test-web:1"


def test_a_job_in_a_container_talks_to_its_service(hub, docker, busybox_image, web_image):
    hub.add(
        """
        job:
          container: {image: '${{ vars.JOB }}', env: {OWN: own}}
          services:
            web:
              image: ${{ vars.WEB }}
              ports: [80]
              options: --health-cmd "wget -qO- localhost" --health-interval 200ms --health-retries 200
            off: {image: ''}
          outputs: {seen: '${{ steps.s.outputs.seen }}'}
          steps:
            - uses: actions/checkout@v4
            - id: s
              run: echo "seen=$OWN $(cat README) $(wget -qO- web) [$TRACE]" >> $GITHUB_OUTPUT
            - run: test ${{ job.services.web.ports[80] }} -gt 0; mkdir out; echo made > out/file
            - {uses: actions/upload-artifact@v4, with: {path: out}}
        after:
          needs: job
          steps:
            - uses: actions/download-artifact@v4
            - run: say "${{ needs.job.outputs.seen }}" $(cat artifact/file)
        """
    ).run("--var", f"JOB={busybox_image}", "--var", f"WEB={web_image}")
    assert hub.trace == ["own first served [] made"]
    assert not leftovers(docker, hub.project.root)


def test_an_image_for_a_label_and_a_tool_that_it_lacks(hub, bash_image):
    ran = hub.add(
        """
        bash:
          steps: [{uses: actions/checkout@v4}, {run: 'test -n "$BASH" -a -z "$TRACE"; git log -1'}]
        python:
          steps: [{uses: actions/setup-python@v5}]
        """
    ).run("--image", f"ubuntu-latest={bash_image}", code=3)
    assert ran.states == {"bash": "materialized", "python": "blocked"}
    assert "the job's image has none" in ran.json["jobs"]["python"]["reason"]


def test_docker_actions(hub, busybox_image):
    hub.project.write(
        {
            "act/Dockerfile": f'FROM {busybox_image}\nCOPY main post /\nENTRYPOINT ["sh", "/main"]',
            "act/main": 'echo "said=$1 $INPUT_WHO $OWN $PWD" >> $GITHUB_OUTPUT; echo a=kept >> $GITHUB_STATE',
            "act/post": '#!/bin/sh\necho "post has $STATE_a"',
            "act/action.yml": """
            inputs: {who: {default: nobody}}
            runs: {using: docker, image: Dockerfile, args: ['to ${{ inputs.who }}'], env: {OWN: own},
                   post-entrypoint: /post}
            """,
        }
    )
    (hub.project.root / "act/post").chmod(0o755)
    ran = hub.add(
        """
        job:
          steps:
            - uses: actions/checkout@v4
            - {id: s, uses: ./act, with: {who: you}}
            - {uses: 'docker://IMAGE', with: {entrypoint: sh, args: -c "cp README copy"}}
            - run: say ${{ steps.s.outputs.said }} $(cat copy)
        """.replace("IMAGE", busybox_image)
    ).run()
    assert hub.trace == ["to you you own /github/workspace first"]
    assert "post has kept" in hub.log(ran, "job")


def test_without_an_engine_a_container_job_is_blocked_unless_told_to_use_the_host(hub):
    hub.add("job:\n  container: any:1\n  steps: [{run: say here}]")
    nowhere = {"DOCKER_HOST": f"unix://{hub.folder}/none.sock"}
    assert hub.run(code=3, env=nowhere).states == {"job": "blocked"}
    hub.run("--host", env=nowhere)
    assert hub.trace == ["here"]


def test_a_service_takes_an_entrypoint_and_a_command(hub, busybox_image):
    hub.add("""
        job:
          services:
            web:
              image: ${{ vars.IMAGE }}
              entrypoint: sh
              command: -c 'touch /ready; exec sleep 60'
              options: --health-cmd "test -e /ready" --health-interval 200ms --health-retries 100
          steps: [{run: say healthy}]
    """).run("--var", f"IMAGE={busybox_image}")
    assert hub.trace == ["healthy"]


def test_a_container_has_the_history_and_an_origin_to_fetch_from(hub, docker, bash_image):
    hub.add(
        f"""
        job:
          container: {{image: '{bash_image}', options: --user 4321}}
          steps:
            - uses: actions/checkout@v4
            - run: git fetch -q --unshallow origin && test "$(git diff --name-only HEAD^1 HEAD)" = new
        """,
        on="pull_request",
    ).project.commit()
    hub.project.write({"new": ""})
    hub.run()
