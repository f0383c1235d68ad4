"""A run on a laptop leaves the laptop alone, and gives a result although some part cannot run there."""

import sys

from tests.support import Project

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def test_a_job_has_a_home_of_its_own(hub):
    files = {".gitconfig": "[user]\nname = Own\n", ".npmrc": "own\n", ".bashrc": "own\n", "notes/a": "own\n"}
    home = Project(hub.folder / "home").write({**files, ".pypirc": "own\n"})
    hub.add(
        """
        a:
          steps:
            - run: |
                say $(git config --global user.name) $(cat ~/.npmrc) $(ls -A ~ | grep -E 'pypirc|notes')
                git config --global user.name Bot; mkdir -p ~/notes
                for file in .npmrc .bashrc notes/a new; do echo job > ~/$file; done
            - run: say $(git config user.name)
        """
    )
    env = {"HOME": str(home.root), "GIT_CONFIG_GLOBAL": str(home.root / ".gitconfig")}
    hub.run(env=env)
    assert hub.trace == ["Own own", "Bot"]
    assert ({name: home.read(name) for name in files}, home.exists("new")) == (files, False)
    hub.run("--share-home", "notes", env=env)
    assert (home.read("notes/a"), home.read(".bashrc")) == ("job\n", "own\n")


def test_a_cache_in_the_home_holds_just_what_was_saved(hub):
    home = Project(hub.folder / "home").write({".cache/pip/own": ""})
    hub.add(
        """
        a:
          steps:
            - {id: c, uses: actions/cache@v4, with: {path: ~/.cache/pip, key: k}}
            - run: |
                say [${{ steps.c.outputs.cache-hit }}] $(cd ~/.cache/pip && find . -mindepth 1 | sort)
                mkdir -p ~/.cache/pip/.git/empty
        """
    )
    env = {"HOME": str(home.root), "XDG_CACHE_HOME": str(home.root / ".cache")}
    assert [hub.run(env=env) and hub.trace for _ in range(2)] == [["[]"], ["[true] ./.git ./.git/empty"]]
    assert [path.name for path in (home.root / ".cache/pip").iterdir()] == ["own"]


def test_packages_go_to_a_python_of_the_jobs_own(hub):
    where = "say $(python -c 'import sys; print(sys.prefix == sys.base_prefix, \"/tools/\" in sys.prefix)')"
    hub.add(
        f"""
        with:
          steps:
            - {{uses: actions/setup-python@v5, with: {{python-version: '{PYTHON}'}}}}
            - run: |
                {where}; test "$PIPX_DEFAULT_PYTHON" = "$(command -v python)"
        without:
          steps:
            - run: |
                pip install --help >/dev/null; {where}
        """
    ).run()
    assert hub.trace == ["True True"] * 2


def test_a_plan_warns_of_lasting_changes_and_of_ignored_inputs(hub):
    steps = "[{run: sudo make install}, {uses: actions/checkout@v4, with: {fetch_depth: 0, token: x}}]"
    assert hub.add(f"a:\n  steps: {steps}").lazyci("plan").stderr.splitlines() == [
        "warning: a: it would change this machine for good: sudo make install; --skip-step leaves a step out",
        "warning: a: the built-in actions/checkout ignores its input 'fetch_depth'",
    ]


def test_the_default_goal_leaves_out_only_what_waits_for_an_approval(hub):
    hub.add(
        """
        deploy:
          environment: production
          steps: [{run: say deploy}]
        announce:
          needs: deploy
          steps: [{run: say announce}]
        release:
          if: github.ref_type == 'tag'
          steps: [{run: npm publish}]
        gate:
          needs: release
          if: always()
          steps: [{run: say gate}]
        smoke:
          environment: {name: staging, deployment: false}
          steps: [{run: say smoke}]
        """
    )
    assert "Left out, since a job above needs approval: announce" in hub.run().stderr
    assert sorted(hub.trace) == ["gate", "smoke"]
    assert {"deploy", "announce"} <= hub.demanded("--approve", "deploy")


UPLOADING = """
test:
  steps:
    - run: say tested
    - {name: Upload, uses: service/upload@v5, with: {flag: unit}}
"""


def test_an_action_can_be_skipped_or_replaced(hub):
    assert "--skip-action service/upload " in hub.add(UPLOADING).run(code=3).json["jobs"]["test"]["reason"]
    assert "Skipped on request: service/upload, in test" in hub.run("--skip-action", "Service/*").stderr
    assert "answers to 'Uplaod'" in hub.run("--skip-step", "Uplaod", code=3).stderr
    action = "runs: {using: composite, steps: [{run: 'say ${{ inputs.flag }}', shell: sh}]}"
    overlay = "import: .github/workflows\nreplace-actions: {service/upload: local}"
    hub.project.write({"local/action.yml": action, "lazyci.yaml": overlay})
    assert "Replaced: service/upload@v5 by " in hub.run().stderr
    assert hub.trace == ["tested", "unit"]


def test_a_partial_result_needs_a_pass_and_no_failure(hub):
    hub.add(
        """
        test:
          runs-on: ${{ matrix.os }}
          strategy: {matrix: {os: [ubuntu-latest, windows-latest, ubuntu-24.04-ppc64le]}}
          steps: [{run: exit $CODE}]
        after:
          needs: test
          steps: [{run: say after}]
        """
    )
    ran = hub.run("--partial", env={"CODE": "0"})
    assert "PARTIAL result: all that ran passed, but 3 jobs could not run here" in ran.stderr
    assert (ran.json["partial"], ran.json["satisfied"]) == (True, False)
    assert "--partial" not in hub.run("--partial", env={"CODE": "1"}, code=1).stderr
    assert "--partial" not in hub.run("test[os=windows-latest]", "--partial", code=3).stderr


def test_a_named_job_runs_for_the_event_that_starts_it(hub):
    hub.add(
        """
        review:
          if: github.event_name == 'pull_request'
          steps: [{run: say $GITHUB_EVENT_NAME}]
        after:
          needs: review
          steps: [{run: say after}]
        """,
        on="[push, pull_request]",
    ).add("tidy:\n  steps: [{run: say tidy}]", name="closed", on="{pull_request: {types: [closed]}}")
    assert hub.demanded("after") == hub.demanded("--event", "pull_request") == {"review", "after"}
    assert hub.demanded("review", "--event", "push") == set()
    assert "push skips after, review; --event pull_request does not" in hub.plan().stderr


def test_a_failure_shows_its_command_and_the_end_of_its_own_output(hub):
    ran = hub.add(
        """
        a:
          strategy: {matrix: {n: [500]}}
          steps:
            - {name: Count, run: 'seq -f line%g ${{ matrix.n }}; false'}
            - {if: always(), run: seq -f later%g 300}
        """
    ).lazyci("run", "--quiet")
    lines = ran.stdout.splitlines()
    assert "a[n=500] failed: step 'Count': exit code 1" in lines
    assert {"line500", "  seq -f line%g 500; false"} <= {*lines} and {"line1", "later300"}.isdisjoint(lines)


def test_a_large_plan_fits_a_screen(hub):
    cells = f"  strategy: {{matrix: {{n: {list(range(50))}}}}}\n  steps: [{{run: x}}]\n"
    hub.add("".join(f"job{n}:\n{cells}" for n in range(6)))
    folded = hub.lazyci("plan", "job1,job2").stdout
    assert len(folded.splitlines()) < 10 and "job1 (50 cells)" in folded
    assert len(hub.lazyci("plan", "job1,job2", "--all").stdout.splitlines()) > 300


def test_what_github_refuses_gets_a_warning(hub):
    ran = hub.add(
        """
        a:
          permissions: {content: read}
          env: {A: '${{ env.B }}', B: '${{ secrets.B }}'}
          steps:
            - {if: "secrets.B && hashFiles('x')", run: 'echo ${{ success() }} ${{ secrets.B }}'}
            - {uses: actions/checkout@v4, working-directory: x}
        """,
        on="[push, pull-request]",
    ).lazyci("list")
    assert [
        line.partition("GitHub refuses ")[2] for line in ran.stderr.splitlines() if "warning" in line
    ] == [
        "the context 'env' in 'env.A'",
        "the context 'secrets' in 'if'",
        "success() in 'run'",
        "the event 'pull-request'",
        "the permission 'content'",
        "'working-directory' in a step that has 'uses'",
    ]
