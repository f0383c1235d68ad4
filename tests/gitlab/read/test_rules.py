import pytest

EVENTS = """
    plain: {script: x}
    branch: {script: x, rules: [{if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH}]}
    request: {script: x, rules: [{if: $CI_PIPELINE_SOURCE == "merge_request_event"}]}
    tag: {script: x, rules: [{if: $CI_COMMIT_TAG =~ /^v/}]}
    only-main: {script: x, only: [main]}
    only-tags: {script: x, only: [/^v\\d/]}
    only-requests: {script: x, only: [merge_requests]}
    only-both: {script: x, only: {refs: [branches], variables: [$UNSET, $CI_PIPELINE_SOURCE == "schedule"]}}
    except-either: {script: x, except: {refs: [schedules], variables: [$CI_COMMIT_TAG]}}
    elsewhere: {script: x, only: [main@other/project]}
"""
CHANGES = """
    variables: {FOLDER: $NAME, NAME: docs}
    docs: {script: x, rules: [{changes: ["$FOLDER/**/*"]}]}
    code: {script: x, only: {changes: ["*.{py,c}"]}}
    unless-docs: {script: x, rules: [{changes: [docs/*], when: never}, {when: always}]}
    except-docs: {script: x, except: {changes: [docs/*]}}
"""


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (None, {"plain", "branch", "only-main", "except-either"}),
        ("schedule", {"plain", "branch", "only-main", "only-both"}),
        ("merge_request_event", {"request", "only-requests"}),
        ("tag", {"plain", "tag", "only-tags"}),
    ],
)
def test_each_event_has_its_jobs(pipeline, event, expected):
    pipeline(EVENTS).project.commit()
    pipeline.project.git("tag", "v1")
    assert set(pipeline.jobs(event=event)) == expected


def test_predefined_variables_can_be_set(pipeline, monkeypatch):
    assert set(pipeline(EVENTS).jobs(variables={"CI_COMMIT_TAG": "v2"})) == {"plain", "tag", "only-tags"}
    monkeypatch.setenv("CI_COMMIT_BRANCH", "topic")
    assert set(pipeline.jobs()) == {"plain", "except-either"}


def test_asking_for_an_excluded_job_shows_the_rule(pipeline):
    pipeline(
        """
        build: {stage: build, script: x}
        release:
          script: x
          rules:
            - if: $CI_COMMIT_TAG
        """
    )
    ran = pipeline.run("release")
    assert (ran.returncode, ran.states) == (0, {"build": "never-demanded", "release": "skipped"})
    assert (
        "[{if: $CI_COMMIT_TAG}], of which none matches (.gitlab-ci.yml:5)"
        in ran.json["jobs"]["release"]["reason"]
    )
    assert "$CI_COMMIT_TAG" in pipeline.project.lazyci("plan", "release").output


def test_the_first_matching_rule_sets_when_variables_and_needs(pipeline):
    job = pipeline(
        """
        a: {script: x}
        b: {script: x}
        job:
          script: x
          needs: [a]
          variables: {V: job, NESTED: $V}
          rules:
            - {if: $NESTED == "job", when: never}
            - {if: $V == "job", when: always, allow_failure: true, variables: {V: rule}, needs: [b]}
            - when: manual
        """
    ).jobs()["job"]
    assert (job.when, job.may_fail, job.variables["V"].value) == ("always", True, "rule")
    assert pipeline.demanded("job") == {"b", "job"}


def test_workflow_rules_decide_for_all_and_set_variables(pipeline):
    pipeline(
        """
        variables: {KIND: none}
        workflow:
          rules:
            - {if: $CI_MERGE_REQUEST_IID, variables: {KIND: request}}
        plain: {script: x}
        by-kind: {script: x, rules: [{if: $KIND == "request"}]}
        """
    )
    assert pipeline.demanded(event="merge_request_event") == {"plain", "by-kind"}
    assert "workflow:rules: [{if: $CI_MERGE_REQUEST_IID}]" in pipeline.plan(event="push").jobs["plain"].reason
    assert pipeline.demanded() == {"plain", "by-kind"}  # `push` was only a guess
    assert "--event" in pipeline.load(event="push").warnings[0].hint


def test_changes_follow_the_base(pipeline):
    pipeline(CHANGES).project.commit()
    pipeline.project.write({"docs/a.md": ""})
    assert set(pipeline.jobs(base="HEAD")) == {"docs"}
    pipeline.project.commit()
    pipeline.project.write({"a.py": ""})
    assert set(pipeline.jobs(base="HEAD")) == {"code", "unless-docs", "except-docs"}
    assert set(pipeline.jobs(event="schedule")) == {"docs", "code"}


@pytest.mark.parametrize("base", [None, "0" * 40])
def test_an_unknown_change_leaves_no_job_out(pipeline, base):
    pipeline(CHANGES).project.commit()
    assert len(pipeline.jobs(base=base)) == 4
    assert any("first push" in warning.message for warning in pipeline.load(base=base).warnings) == bool(base)


def test_compare_to_and_exists(pipeline):
    pipeline(
        """
        compared: {script: x, rules: [{changes: {paths: [a], compare_to: refs/heads/main}}]}
        untouched: {script: x, rules: [{changes: {paths: [b], compare_to: main}}]}
        unfetched: {script: x, rules: [{changes: {paths: [b], compare_to: absent}}]}
        found: {script: x, rules: [{exists: ["**/*.c"]}]}
        folder: {script: x, rules: [{exists: {paths: [src/]}}]}
        ignored: {script: x, rules: [{exists: ["*.log"]}]}
        """,
        **{"b": "", "src/deep/m.c": "", ".gitignore": "*.log", "x.log": ""},
    ).project.commit()
    pipeline.project.git("switch", "-qc", "topic")
    pipeline.project.write({"a": ""}).commit()
    assert set(pipeline.jobs()) == {"compared", "unfetched", "found", "folder"}


def test_each_cell_is_judged_by_its_own_variables(pipeline):
    pipeline(
        """
        job:
          script: x
          parallel: {matrix: [{OS: [linux, mac], V: [1, 2]}, {OS: bsd}]}
          rules: [{if: $OS != "mac"}]
        """
    )
    assert list(pipeline.jobs()) == ["job: [linux, 1]", "job: [linux, 2]", "job: [bsd]"]


def test_an_unknown_change_does_not_excuse_a_failure(pipeline):
    pipeline("""
        .docs: &docs {changes: [docs/*], allow_failure: true}
        strict: {script: x, rules: [*docs, {when: on_success}]}
        lenient: {script: x, rules: [*docs, {when: never}, {when: on_success}]}
    """).project.commit()
    assert {name: job.may_fail for name, job in pipeline.jobs().items()} == {"strict": False, "lenient": True}
    pipeline.project.write({"docs/a.md": ""})
    assert pipeline.jobs(base="HEAD")["strict"].may_fail


def test_changes_and_exists_take_a_regexp(pipeline):
    pipeline(r"""
        default: {identity: google_cloud}
        code: {script: x, rules: [{changes: {regexp: '\A(?!docs/).*'}}]}
        docs: {script: x, rules: [{changes: {regexp: '^docs/.*\.md$'}}]}
        has-docs: {script: x, rules: [{exists: {regexp: '\.md\z'}}]}
        has-code: {script: x, rules: [{exists: {regexp: '\.py$'}}]}
    """).project.commit()
    pipeline.project.write({"docs/a.md": ""})
    assert set(pipeline.jobs(base="HEAD")) == {"docs", "has-docs"}
