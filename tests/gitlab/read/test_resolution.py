"""Includes, inputs, `extends`, `!reference` and `default`."""

import copy
import json
import random

import pytest

from lazyci.core.errors import LazyCIError


def test_the_order_is_includes_extends_references_rules_needs(pipeline):
    jobs = pipeline(
        """
        include:
          - {local: /ci/job.yml, inputs: {name: one}}
          - {local: /ci/job.yml, inputs: {name: two, flag: "no"}}
        .first: {variables: {A: first, B: first}, script: [first]}
        .second: {variables: {B: second}, stage: build}
        .setup: {script: [a, b], rules: [{if: $FLAG == "yes"}]}
        .nested: {extends: .setup, script: [!reference [.setup, script], c]}
        last:
          script: x
          needs: [one, {job: two, optional: true}]
        """,
        **{
            "ci/job.yml": """
            spec:
              inputs:
                name:
                flag: {default: "yes"}
            ---
            "$[[ inputs.name ]]":
              extends: [.first, .second]
              variables: {FLAG: "$[[ inputs.flag ]]"}
              script: [!reference [.nested, script], "echo $[[ inputs.name ]]"]
              rules: [!reference [.nested, rules]]
            """
        },
    ).jobs()
    assert list(jobs) == ["one", "last"]
    assert jobs["one"].script_config.script == ("a", "b", "c", "echo one")
    assert {name: v.value for name, v in jobs["one"].variables.items()} == {
        "A": "first",
        "B": "second",
        "FLAG": "yes",
    }
    assert pipeline.demanded("last") == {"one", "last"}


def test_the_including_file_wins_and_mappings_merge(pipeline):
    job = pipeline(
        "include: [a.yml, b.yml]\njob: {variables: {C: main}}",
        **{
            "a.yml": "job: {script: a, variables: {A: a, B: a, C: a}}",
            "b.yml": "job: {script: b, variables: {B: b}}",
        },
    ).jobs()["job"]
    assert job.script_config.script == ("b",)
    assert [variable.value for variable in job.variables.values()] == ["a", "b", "main"]


@pytest.mark.parametrize(
    ("pattern", "expected"), [("ci/*.yml", ["a"]), ("ci/**.yml", ["a", "b"]), ("ci/**/*.yml", ["b"])]
)
def test_wildcards(pipeline, pattern, expected):
    files = {"ci/a.yml": "a: {script: x}", "ci/sub/b.yml": "b: {script: x}"}
    assert list(pipeline(f"include: {pattern}", **files).jobs()) == expected


def test_include_rules(pipeline):
    pipeline(
        """
        include:
          - {local: a.yml, rules: [{if: $WITH_A}]}
          - {local: b.yml, rules: [{exists: [b.yml]}]}
          - {local: absent.yml, rules: [{exists: [absent.yml]}]}
        """,
        **{"a.yml": "a: {script: x}", "b.yml": "b: {script: x}"},
    )
    assert list(pipeline.jobs()) == ["b"]
    assert list(pipeline.jobs(variables={"WITH_A": "1"})) == ["a", "b"]


def test_inputs_keep_their_types_and_take_functions(pipeline):
    pipeline(
        """
        spec:
          inputs:
            count: {type: number, default: 2}
            lax: {type: boolean, default: false}
            steps: {type: array, default: [a, b]}
            word: {default: "$CI_COMMIT_REF_NAME x"}
            size:
              rules:
                - {if: "$[[ inputs.lax ]] == true", default: small}
                - {default: large}
        ---
        job:
          parallel: $[[ inputs.count ]]
          allow_failure: $[[ inputs.lax ]]
          script:
            - $[[ inputs.steps ]]
            - $[[ inputs.steps[1] ]] $[[ inputs.word | expand_vars | truncate(1, 2) ]] $[[ inputs.size ]]
        """
    )
    assert pipeline.jobs()["job 2/2"].script_config.script == ("a", "b", "b ai large")
    job = pipeline.jobs(inputs={"count": "1", "lax": "true", "steps": '["x", "y"]'})["job 1/1"]
    assert (job.may_fail, job.script_config.script) == (True, ("x", "y", "y ai small"))


def test_defaults_and_inheritance(pipeline):
    jobs = pipeline(
        """
        variables: {A: a, B: b}
        after_script: [old]
        default: {image: base, before_script: [before], retry: 1}
        .template: &template {script: [run], image: other}
        plain: {script: [run]}
        emptied: {<<: *template, before_script: []}
        nulled: {extends: .template, image: null}
        choosy: {script: [run], inherit: {default: [retry], variables: [B]}}
        """
    ).jobs()
    plain, emptied, nulled, choosy = (job.script_config for job in jobs.values())
    assert (plain.script, plain.after_script, plain.image.name) == (("before", "run"), ("old",), "base")
    assert (emptied.script, emptied.image.name, nulled.image.name) == (("run",), "other", "base")
    assert (choosy.image, choosy.retry.times, list(jobs["choosy"].inherited)) == (None, 1, ["B"])


def test_what_gitlab_accepts_but_reads_surprisingly_is_a_warning(pipeline):
    loaded = pipeline("include: none/*.yml\nj:\n  script: a\n  script: b\n  variables: {V: 3.10}").load()
    assert [warning.message for warning in loaded.warnings] == [
        "duplicate key 'script': it is already on line 3",
        "no file matches the include 'none/*.yml'",
        "GitLab reads 3.10 as 3.1",
    ]


SPEC = """
    spec: {inputs: {size: {options: [s, m]}, n: {type: number, default: 1}, v: {default: v1, regex: ^v}}}
    ---
    j: {script: x}
"""
REFERENCE_BOMB = ".a0: [x]\n" + "".join(f".a{n + 1}: [{f'!reference [.a{n}], ' * 30}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no job"),
        ("- a", "must be a mapping"),
        ("include: absent.yml", r":1:10: cannot include local 'absent.yml': there is no file"),
        ("include: ../outside.yml", "outside the project"),
        ("include: .gitlab-ci.yml", "include one another"),
        ("include: {template: Absent.yml}", "cannot include template"),
        ("include: {project: a/b, file: c.yml}", "cannot include project"),
        ("include: spec.yml", "needs the input 'size'"),
        ("include: {local: spec.yml, inputs: {size: xl}}", "one of s, m"),
        ("include: {local: spec.yml, inputs: {size: s, n: x}}", "of type number"),
        ("include: {local: spec.yml, inputs: {size: s, v: x}}", r"must match \^v"),
        ("include: {local: spec.yml, inputs: {size: s, sise: s}}", "did you mean 'size'"),
        ("spec: {inputs: {}}\n---\nj: {script: '$[[ inputs.x ]]'}", "names nothing"),
        ("j: {extends: .bsae}\n.base: {script: x}", "did you mean '.base'"),
        ("a: {extends: b}\nb: {extends: a}", "cycle: a -> b -> a"),
        ("a: {script: !reference [a, script]}", "cycle"),
        ("a: {script: !reference [.x, script]}", "there is no '.x'"),
        pytest.param(REFERENCE_BOMB, "past the limit", id="reference bomb"),
        ("stage: [a]\nj: {script: x}", "did you mean 'stages'"),
        ("j: {scirpt: x}", "did you mean 'script'"),
        ("j: {script: x, stage: tset}", "did you mean 'test'"),
        ("j:\n  script:\n    - echo a: b", ":3:7: .* must be text"),
        ("j: {script: x, rules: [{when: always}, {if: $A == b}]}", "invalid condition"),
        ("j: {script: x, rules: [], only: [main]}", "together with `rules`"),
        ("j: {script: x, timeout: soon}", "a duration"),
        ("j: {script: x, parallel: 201}", "from 1 to 200"),
        ("j: {script: x, parallel: {matrix: [{A: []}]}}", "matrix is empty"),
        ("build: {script: x}\nj: {script: x, needs: [biuld]}", "did you mean 'build'"),
        ("a: {script: x, stage: deploy}\nj: {script: x, needs: [a]}", "later stage"),
        ("a: {script: x, needs: [b]}\nb: {script: x, needs: [a]}", "dependency cycle"),
        ("a: {script: x, only: [tags]}\nj: {script: x, needs: [a]}", "(?s)only: .tags.*optional: true"),
        ("j: {trigger: {include: .gitlab-ci.yml}}", "nested deeper"),
    ],
)
def test_faults(pipeline, text, message):
    with pytest.raises(LazyCIError, match=message):
        pipeline(text, **{"spec.yml": SPEC}).load()


RICH = {
    "include": [{"local": "in.yml", "inputs": {"a": "x"}, "rules": [{"if": "$CI"}]}],
    "stages": ["build", "test"],
    "variables": {"A": {"value": "a", "expand": False}, "B": "$A"},
    "workflow": {"rules": [{"if": "$A", "variables": {"C": 1}}]},
    "default": {
        "image": {"name": "i", "entrypoint": [""]},
        "cache": [{"key": {"files": ["a"]}, "paths": ["b"]}],
    },
    ".t": {
        "stage": "build",
        "retry": {"max": 1, "when": ["always"]},
        "services": [{"name": "s", "alias": "a"}],
    },
    "a": {
        "extends": [".t"],
        "script": ["x"],
        "parallel": {"matrix": [{"M": [1, 2]}]},
        "artifacts": {"paths": ["p"], "reports": {"dotenv": "e", "coverage_report": {"path": "c"}}},
        "rules": [{"changes": {"paths": ["*"]}, "exists": ["*"], "allow_failure": True, "needs": []}],
    },
    "b": {
        "script": "x",
        "needs": [{"job": "a", "parallel": {"matrix": [{"M": 1}]}}],
        "dependencies": ["a"],
        "only": {"refs": ["/a/"], "variables": ["$A"], "changes": ["a"]},
        "environment": {"name": "e", "url": "$B"},
        "inherit": {"default": False, "variables": ["A"]},
        "allow_failure": {"exit_codes": [1]},
        "timeout": "1h",
    },
    "c": {"trigger": {"include": [{"local": "in.yml"}], "forward": {"yaml_variables": True}}},
}


def test_any_damaged_pipeline_plans_or_is_refused(pipeline, monkeypatch):
    monkeypatch.setenv("GITLAB_CI", "true")  # as inside a job, where git need not be asked
    monkeypatch.setenv("CI_PIPELINE_SOURCE", "web")
    monkeypatch.setenv("CI_COMMIT_REF_NAME", "main")
    included = "spec: {inputs: {a: {default: b}}}\n---\nin: {script: '$[[ inputs.a ]]'}"
    assert "c/in" in pipeline(json.dumps(RICH), **{"in.yml": included}).demanded()
    chance = random.Random(1)
    junk = [
        None,
        True,
        -1,
        2.5,
        "",
        "a",
        "$[[ x ]]",
        "/(/",
        [],
        [None],
        [[]],
        [{}],
        {},
        {"a": None},
        {"a": {}},
    ]
    refused = 0
    for _ in range(300):
        config = holder = copy.deepcopy(RICH)
        while True:
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (isinstance(holder[key], dict | list) and holder[key]) or chance.random() < 0.25:
                break
            holder = holder[key]
        holder[key] = chance.choice(junk)
        try:
            pipeline(json.dumps(config)).plan()
        except LazyCIError:
            refused += 1
    assert 50 < refused < 280


def test_the_odd_shapes_of_real_pipelines(pipeline):
    pipeline(
        """
        ---
        include:
        .stages: &stages [build, test]
        stages: [.pre, *stages, test, deploy]
        .versions: ["3.9", 10]
        .vars: {variables: {SHARED: 1, NOTHING: }}
        .on-branch: &on-branch {if: '$CI_PROJECT_PATH =~ /^local\\/(fork\\/)?project$/ && $CI_COMMIT_BRANCH '}
        variables:
          CHOICE: {value: a, description: Pick one, options: [a, b]}
          COPIED: !reference [.vars, variables, SHARED]
        workflow: {name: $CHOICE, auto_cancel: {on_new_commit: interruptible}}
        cache: {}
        2024: {stage: build, script: [true, "echo $[[ kept ]]"], allow_failure: yes, cache: [], needs: }
        "Source Package, x|y": {stage: .pre, script: x, artifacts: {expire_in: 1 week}, only: [pushes]}
        test:linux:
          image: {name: $image, pull_policy: always, docker: {platform: arm64}}
          services: [postgres:16, {name: redis, alias: "a,b"}]
          variables: !reference [.vars, variables]
          needs: {job: "Source Package, x|y"}
          parallel: {matrix: [{image: ubuntu:20.04, V: !reference [.versions]}]}
          rules: [{<<: *on-branch, changes: {paths: ["{,ee/}app/**/*"]}, interruptible: true}]
          script: >
            a
            b
        pages: {stage: deploy, script: x, pages: true, when: delayed, start_in: 1 day, needs: [2024]}
        stop: {stage: deploy, script: x, when: manual, environment: {name: review/$CI_JOB_NAME, action: stop}}
        """
    )
    cells = {"test:linux: [ubuntu:20.04, 3.9]", "test:linux: [ubuntu:20.04, 10]"}
    assert pipeline.demanded() == {"2024", "Source Package, x|y", "pages", *cells}
    assert pipeline.demanded("test:linux") == {"Source Package, x|y", *cells}
