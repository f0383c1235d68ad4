import signal
import time


def test_the_workspace_holds_uncommitted_work_and_the_tree_is_untouched(hub):
    hub.add(
        """
        a:
          steps:
            - uses: actions/checkout@v4
            - run: say $(cat README new) $(ls) $(git log --oneline | wc -l); rm README; git clean -fdx
            - {uses: actions/checkout@v4, with: {ref: old, path: then}}
            - run: say $(cat then/README) $(ls then)
        """
    ).project.git("tag", "old")
    hub.project.write({".gitignore": "ignored\n"}).commit()
    hub.project.write({"README": "edited\n", "new": "new\n", "ignored": ""})
    before = hub.project.git("status", "--porcelain")
    hub.run()
    assert hub.trace == ["edited new README new 1", "first README"]
    assert (hub.project.git("status", "--porcelain"), hub.project.exists("ignored")) == (before, True)


def test_all_jobs_check_out_the_same_files_and_git_finds_them_clean(hub):
    hub.add(
        f"""
        a:
          steps: [{{uses: actions/checkout@v4}}, {{run: 'echo later > {hub.project.root}/README'}}]
        b:
          needs: a
          steps: [{{uses: actions/checkout@v4}}, {{run: git diff-index --quiet HEAD; say $(cat README)}}]
        """
    ).project.commit()
    hub.run()
    assert hub.trace == ["first"]


def test_secrets_are_masked_in_logs_summaries_and_json(hub):
    ran = hub.add(
        """
        a:
          steps:
            - run: echo "::add-mask::made-up-word"
            - name: show ${{ secrets.KEY }}
              run: |
                echo "${{ secrets.KEY }} and made-up-word" | tee -a $GITHUB_STEP_SUMMARY
                echo "::error::${{ secrets.KEY }}"; exit 1
        """
    ).run("--secret", "KEY", env={"KEY": "hunter2"}, code=1)
    stored = "".join(path.read_text() for path in hub.project.root.glob(".lazyci/runs/*/*"))
    assert stored.count("*** and ***") == 3  # the log, the summary and the failed command
    for secret in ("hunter2", "made-up-word"):
        assert secret not in stored + ran.output


def test_workflow_commands(hub):
    ran = hub.add(
        """
        a:
          steps:
            - id: s
              run: |
                echo "::set-output name=old::a%0Ab%2525"
                echo "::warning file=a.py,line=3,title=T%2C::careful"
                echo "::debug::unseen"
                echo "::stop-commands::pause"; echo "::set-output name=old::no"; echo "::pause::"
                echo "::unknown::stays"
            - {run: say $OLD, env: {OLD: '${{ steps.s.outputs.old }}'}}
            - {id: t, run: 'echo "::set-env name=A::b"', continue-on-error: true}
            - run: say ${{ steps.t.outcome }} [$A]
        """
    ).run()
    assert hub.trace == ["a b%25", "failure []"]
    expected = {"level": "warning", "message": "careful", "file": "a.py", "line": "3", "title": "T,"}
    assert ran.json["jobs"]["a"]["annotations"] == [expected]
    assert "::unknown::stays" in hub.log(ran, "a")
    assert "unseen" not in hub.log(ran, "a")


def test_a_command_is_obeyed_amid_much_output_that_is_not_text(hub):
    script = "yes | head -c 20000000; printf '\\377\\n::set-output name=n::7\\n'"
    hub.add(
        f"a:\n  steps:\n    - id: s\n      run: {script}\n    - run: say ${{{{ steps.s.outputs.n }}}}"
    ).run()
    assert hub.trace == ["7"]


def test_a_summary_over_a_mebibyte_is_thrown_away(hub):
    ran = hub.add(
        """
        a:
          steps:
            - run: head -c 1048577 /dev/zero >> $GITHUB_STEP_SUMMARY
            - run: echo '# kept' >> $GITHUB_STEP_SUMMARY
        """
    ).run()
    assert hub.project.read(ran.json["jobs"]["a"]["summary"]) == "# kept\n"
    assert "thrown away" in hub.log(ran, "a")


def test_what_a_step_gets_wrong_fails_that_step_with_its_cause(hub):
    steps = {
        "output": ("{run: echo 'a<<END' >> $GITHUB_OUTPUT}", "no line 'END' closes it"),
        "folder": ("{run: 'true', working-directory: none}", "does not exist"),
        "shell": ("{run: 'true', shell: zsh}", "is not a shell"),
        "expression": ("{run: \"${{ fromJSON('{') }}\"}", "not JSON"),
        "action": ("{uses: ./none}", "needs actions/checkout"),
        "timeout": ("{run: 'true', timeout-minutes: soon}", "positive number"),
        "path": ("{uses: actions/checkout@v4, with: {path: ../out}}", "not under the workspace"),
    }
    ran = hub.add("".join(f"{name}:\n  steps: [{step}]\n" for name, (step, _) in steps.items())).run(code=1)
    for name, (_, cause) in steps.items():
        assert (ran.states[name], cause in ran.json["jobs"][name]["reason"]) == ("failed", True), name


def test_a_missing_shell_is_never_a_pass(hub):
    hub.add(
        "a:\n  continue-on-error: true\n  steps: [{run: x, shell: 'no-such {0}', continue-on-error: true}]"
    )
    assert "no-such is not installed" in hub.run(code=3).json["jobs"]["a"]["reason"]


def test_the_surrounding_job_does_not_leak_in(hub):
    outer = hub.folder / "outer"
    hub.add("a:\n  steps: [{run: 'echo a=b >> $GITHUB_OUTPUT; say [$INPUT_X$GITHUB_ACTION_PATH] $KEPT'}]")
    hub.run(env={"GITHUB_OUTPUT": str(outer), "INPUT_X": "x", "GITHUB_ACTION_PATH": "p", "KEPT": "kept"})
    assert (hub.trace, outer.exists()) == (["[] kept"], False)


CLEANING_UP = """
a:
  timeout-minutes: {minutes}
  steps:
    - run: say started; exec sleep 60
      continue-on-error: true
    - run: say plain
    - {{if: failure(), run: say failure}}
    - {{if: cancelled(), run: 'say ${{{{ job.status }}}}'}}
"""


def test_a_job_that_times_out_fails_after_cleaning_up(hub):
    ran = hub.add(CLEANING_UP.format(minutes=0.03)).run(code=1)
    assert hub.trace[-1:] == ["cancelled"]
    assert not {"plain", "failure"} & {*hub.trace}
    assert "timed out" in ran.json["jobs"]["a"]["reason"]


def test_an_interrupt_is_no_skip_and_runs_the_steps_that_clean_up(hub):
    hub.add(CLEANING_UP.format(minutes=2)).trace_file.touch()
    with hub.project.start("run", env=hub.env) as process:
        while not hub.trace and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    assert (process.returncode, hub.trace) == (130, ["started", "cancelled"])


def test_parallel_and_awaited_steps_run_in_turn_and_one_left_running_is_blocked(hub):
    hub.add("""
        awaited:
          steps:
            - parallel: [{run: say a}, {run: say b}]
            - {id: c, run: say c, background: true}
            - wait: c
            - {run: exit 1, background: true}
            - wait-all:
        server:
          steps: [{id: s, run: say server, background: true}, {cancel: s}, {wait-all: true}]
    """)
    assert hub.run(code=1).states == {"awaited": "failed", "server": "blocked"}
    assert hub.trace == ["a", "b", "c"]
