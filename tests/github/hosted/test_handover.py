"""Results on their way between runners, past the runner's mask and within its limits."""

import json
import random
from base64 import b64encode

import pytest

from lazyci.hosted.handover import pack, unpack
from tests.github.hosted.runner import Run, masks

EXPORTED = ".github/workflows/lazyci.yml"
GATED = ".github/workflows/ci.yml"
KEY = '{\n  "client": "made-up-client",\n  "scopes": [\n    "read"\n  ],\n  "id": 5\n}'
SHORT = {"ONE": "1", "YES": "true", "NAME": "cloud", "LETTER": "e", "STATE": "materialized"}


def export(project, files):
    ran = project.write(files).lazyci("export", "github", "--actions", "o/lazyci/actions@v1")
    assert ran.returncode == 0, ran.output
    return project.commit()


def chain(value):
    return f"""
        jobs:
          cloud:
            env: {{KEY: "${{{{ secrets.KEY }}}}"}}
            outputs: [found]
            run: |
              printf 'found<<END\\n%s\\nEND\\n' {value} >> "$LAZYCI_OUTPUT"
          use: {{run: 'printf %s "${{{{ needs.cloud.outputs.found }}}}" > seen'}}
    """


def test_any_text_comes_back_and_no_cut_goes_unnoticed():
    rng = random.Random(1)
    for _ in range(200):
        texts = ("".join(rng.choices('a{}[],"\n \ue000\ue100\u2801é', k=rng.randrange(8))) for _ in range(2))
        values = dict(zip("ab", texts, strict=True))
        packed = pack({"job": "ü"}, values, hide="{]")
        assert unpack(packed) == {"job": "ü", "values": values}
        assert not {"{", "]"} & set(packed)
        assert unpack(packed[: rng.randrange(len(packed))]) is None


@pytest.mark.parametrize("secrets", [{"KEY": KEY}, {"KEY": KEY, **SHORT}], ids=["key", "short ones too"])
def test_a_json_key_stops_neither_the_plan_nor_a_record_nor_a_value_with_brackets(project, secrets):
    export(project, {"lazyci.yaml": chain("""'{"a": [2, 3], "b": {}}'""")})
    run = Run(project, EXPORTED, secrets=secrets)
    assert [run.job(job).code for job in ("lazyci-plan", "cloud", "use", "lazyci-gate")] == [0] * 4
    assert project.read("seen") == '{"a": [2, 3], "b": {}}'


@pytest.mark.parametrize(
    ("value", "others"),
    [
        ('"$KEY"', {}),
        ('"$(sed -n 2p <<< "$KEY")"', {}),
        (b64encode(KEY.encode()).decode(), {}),
        ("masked-by-the-setup", {"UNNAMED": "masked-by-the-setup"}),
    ],
    ids=["whole", "one line", "encoded", "unknown to lazyci"],
)
def test_no_secret_gets_past_the_mask(project, value, others):
    export(project, {"lazyci.yaml": chain(value)})
    run = Run(project, EXPORTED, secrets={"KEY": KEY, **others})
    for job in ("lazyci-plan", "cloud", "use"):
        run.job(job)
    handed = json.dumps([unpack(text) for text in run.needs["cloud"]["outputs"].values()])
    assert not any(mask in handed for mask in (*masks("made-up-client"), "masked-by", value))
    assert run.job("lazyci-gate").code == 1 and not project.exists("seen")


MATRIX = {
    "os": [f"a-rather-long-runner-label-{n}" for n in range(4)],
    "db": list(range(8)),
    "part": list(range(8)),
}


def test_a_workflow_with_many_full_matrices_and_large_outputs_is_gated(project):
    job = {"runs-on": "x", "strategy": {"matrix": MATRIX}, "steps": [{"run": "x"}]}
    jobs = {f"job{number}": job for number in range(8)}
    jobs["list"] = {"runs-on": "x", "outputs": {"files": "x", "go": "x"}, "steps": [{"run": "x"}]}
    jobs["late"] = {
        "runs-on": "x",
        "needs": "list",
        "if": "needs.list.outputs.go == 'yes'",
        "steps": job["steps"],
    }
    text = "".join(f"  {name}: {json.dumps(body)}\n" for name, body in jobs.items())
    export(project, {GATED: f"on: pull_request\njobs:\n{text}"})
    run = Run(project, GATED, secrets={"KEY": KEY})
    assert run.job("lazyci-plan").code == 0 and run.demanded == set(jobs)
    for name in jobs:
        run.ended(name, "skipped" if name == "late" else "success")
    for go, code in (("no", 0), ("yes", 1)):
        run.ended("list", "success", files="x" * 400_000, go=go)
        assert run.job("lazyci-gate").code == code


def test_a_pipeline_with_many_full_matrices_is_planned_and_judged(project):
    job = {"matrix": MATRIX, "inputs": ["src/**"], "run": "true"}
    jobs = {f"job{number}": job for number in range(8)}
    jobs["long"] = {"matrix": {"n": [f"{number}{'x' * 100}" for number in range(256)]}, "run": "true"}
    goals = {"default": ["job*[db=0]", *(f"job*[part={part}]" for part in range(6)), "long"]}
    export(project, {"lazyci.yaml": json.dumps({"goals": goals, "jobs": jobs}), "src/a": ""})
    run = Run(project, EXPORTED)
    assert run.job("lazyci-plan").code == 0 and run.demanded == set(jobs)
    lists = [text for name, text in run.needs["lazyci-plan"]["outputs"].items() if name.startswith("cells-")]
    assert 0 < len(lists) < 8 and {len(json.loads(text)) for text in lists} == {200}
    assert len(run.jobs["long"]["strategy"]["matrix"]["cell"]) == 256
    for result, code in (("success", 0), ("failure", 1)):
        for name in jobs:
            run.ended(name, result if name == "long" else "success")
        assert run.job("lazyci-gate").code == code


def test_only_the_variables_that_are_read_travel_and_a_new_one_needs_a_new_export(project):
    pipeline = "jobs: {a: {if: vars.ON == 'yes' && !vars.UNSET, run: touch ran}}"
    export(project, {"lazyci.yaml": pipeline})
    run = Run(project, EXPORTED, variables={"ON": "yes", **dict.fromkeys("ABCD", "x" * 48_000)})
    assert [run.job(job).code for job in ("lazyci-plan", "a", "lazyci-gate")] == [0] * 3
    assert project.exists("ran")
    project.write({"lazyci.yaml": pipeline.replace("UNSET", "A")})
    assert "has changed since the workflow was exported" in run.job("lazyci-plan").log
