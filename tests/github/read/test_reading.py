import random

import pytest

from lazyci import session
from lazyci.core.errors import LazyCIError
from lazyci.github.program.loading import load_workflows
from lazyci.github.run.work import origin
from lazyci.readers.pipeline import LoadOptions
from tests.github.run.behaviours import BEHAVIOURS, CALLED
from tests.github.support import workflow

STEP = "  steps: [{run: 'true'}]\n"


def loaded(hub):
    return load_workflows([hub.project.root / ".github/workflows"], LoadOptions(hub.project.root))


def plan(path, root):
    return session.plan(session.Request(load_workflows([path], LoadOptions(root)).program, None, root))


def test_every_starter_workflow_plans(data, project):
    files = sorted((data / "github/workflows").iterdir())
    assert len(files) > 80
    for file in files:
        assert plan(file, project.root).jobs, file.name
    listed = project.lazyci("list", "-f", files[0].parent, "--json", "-")
    assert len(listed.json["jobs"]) > len(files)


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        (f"a:\n  needs: bulid\n{STEP}build:\n{STEP}", "ci.yml:5:12: 'a' needs 'bulid'"),
        (f"a:\n  needs: b\n{STEP}b:\n  needs: A\n{STEP}", "cycle: a -> b -> a"),
        (f"a:\n  if: github.ref = 'x'\n{STEP}", "ci.yml:5:9: unexpected '='"),
        (f"a:\n  if: matrix.os == 'x'\n{STEP}", "no context 'matrix' here"),
        ("a:\n  steps: [{run: '${{ stesp.a }}'}]", "did you mean 'steps'"),
        ("a:\n  steps: [{name: nothing}]", "either 'run' or 'uses'"),
        ("a:\n  steps: [{uses: actions/checkout}]", "owner/repository@ref"),
        ("a:\n  steps: [{uses: 'a/b@--upload-pack=x'}]", "'uses' cannot be"),
        ("a:\n  steps: [{uses: a/b/../../c@v1}]", "'uses' cannot be"),
        ("a:\n  steps: [{id: x, run: a}, {id: X, run: b}]", "two steps have the id"),
        (f"a:\n  strategy: {{matrix: {{n: []}}}}\n{STEP}", "axis 'n' is empty"),
        (f"a:\n  strategy: {{matrix: {{n: {list(range(257))}}}}}\n{STEP}", "limit of 256"),
        (f"'a b':\n{STEP}", "cannot be the id of a job"),
        ("a:\n  uses: ./.github/workflows/caled.yml", "did you mean './.github/workflows/called.yml'"),
        ("a:\n  uses: ./.github/workflows/called.yml", "requires the input 'word'"),
        ("a:\n  uses: ./.github/workflows/called.yml\n  with: {word: a, lod: true}", "did you mean 'loud'"),
        ("a:\n  uses: ./.github/workflows/ci.yml", "cannot be called"),
    ],
)
def test_a_fault_has_a_place_and_a_cause(hub, jobs, words):
    hub.add(jobs).project.write({".github/workflows/called.yml": CALLED})
    with pytest.raises(LazyCIError) as caught:
        loaded(hub)
    assert words in str(caught.value)
    assert all(problem.location.line for problem in caught.value.problems)


def test_the_faults_of_all_files_come_at_once_and_nothing_runs(hub):
    hub.add("a:\n  needs: x\n  steps: [{run: say a}]").add("b:\n  steps: 3", "two").add(f"c:\n{STEP}", "good")
    ran = hub.lazyci("run")
    assert (ran.returncode, hub.trace) == (2, [])
    assert "ci.yml:5" in ran.stderr
    assert "two.yml:" in ran.stderr


def test_slips_only_warn(hub):
    hub.add(
        """
        a:
          if: ${{ false }} && false
          timeout-minute: 1
          strategy: {matrix: {python: [3.10]}}
          steps: [{run: 'true'}]
        """
    ).project.write({".github/workflows/off.yml": "# all commented out\n"})
    warnings = "\n".join(map(str, loaded(hub).warnings))
    for words in ("always true", "did you mean 'timeout-minutes'", "3.10 as the number 3.1", "is empty"):
        assert words in warnings


def test_calls_have_limits(hub):
    call = "a:\n{1}  uses: ./.github/workflows/w{0}.yml"
    hub.add(call.format(0, ""))
    for level in range(12):
        hub.add(call.format(level + 1, ""), f"w{level}", on="workflow_call")
    with pytest.raises(LazyCIError, match="limit of 10 deep"):
        loaded(hub)
    hub.add(call.format(0, ""), "w2", on="workflow_call")
    with pytest.raises(LazyCIError, match="w0.yml -> .*w1.yml -> .*w2.yml -> .*w0.yml"):
        loaded(hub)
    wide = f"  strategy: {{matrix: {{n: {list(range(200))}}}}}\n"
    hub.add(call.format(0, wide)).add(f"a:\n{wide}{STEP}", "w0", on="workflow_call")
    with pytest.raises(LazyCIError, match="limit of 20,000 jobs"):
        loaded(hub)


def test_a_long_chain_needs_no_recursion(hub):
    chain = "".join(f"j{n}:\n  needs: j{n - 1}\n{STEP}" for n in range(1, 1500))
    hub.add(f"j0:\n{STEP}{chain}last:\n  needs: j1499\n  if: failure()\n{STEP}")
    assert len(plan(hub.project.root / ".github/workflows", hub.project.root).payments) == 1501


def test_the_jobs_that_an_export_adds_are_dropped(hub):
    gated = f"a:\n  needs: lazyci-plan\n  if: needs.lazyci-plan.outputs.run-a != 'false'\n{STEP}"
    hub.add(f"lazyci-plan:\n{STEP}{gated}lazyci-gate:\n  needs: a\n{STEP}")
    assert hub.run().states == {"a": "materialized"}


def test_a_called_job_knows_where_it_comes_from(hub):
    hub.add("call:\n  uses: ./.github/workflows/called.yml\n  with: {word: a}")
    hub.project.write({".github/workflows/called.yml": CALLED})
    source, job = origin(loaded(hub).program.nodes["call/first"])
    assert (source.file, job.id) == (".github/workflows/ci.yml", "call")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(hub, encoding):
    text = workflow("a:\n  steps:\n    - run: |\n        say é\n        say two")
    (folder := hub.project.root / ".github/workflows").mkdir(parents=True)
    (folder / "mein ablauf.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    hub.run()
    assert hub.trace == ["é", "two"]


def test_any_workflow_gives_a_plan_or_a_lazyci_error(hub):
    import yaml

    odd = [None, True, 0, -1, 1e400, "", "x", "[", "\0", "./", "a/b@c", [], [[]], [None], {}, {"a": None}]
    odd += ["${{ 1 }}", "${{ fromJSON('[1]') }}", "${{ fromJSON('{}') }}", "${{ github }}", "${{ needs }}"]
    keys = ["if", "needs", "strategy", "matrix", "with", "env", "uses", "environment", "runs-on", "outputs"]
    rng, root = random.Random(3), hub.project.root
    hub.add("").project.write({".github/workflows/called.yml": CALLED})
    trigger = "{push: {branches: [main]}, workflow_dispatch: {inputs: {a: {type: number}}}}"
    texts = [
        workflow(known.jobs, trigger, known.top).replace("on:", "'on':", 1) for known in BEHAVIOURS.values()
    ]
    planned = 0
    for _ in range(400):
        document = yaml.load(rng.choice(texts), yaml.CSafeLoader)
        containers = [document]
        for container in containers:
            parts = container.values() if isinstance(container, dict) else container
            containers += (part for part in parts if isinstance(part, dict | list) and part)
        target = rng.choice(containers)
        slots = [*target, rng.choice(keys)] if isinstance(target, dict) else range(len(target))
        target[rng.choice(slots)] = rng.choice(odd)
        (path := root / ".github/workflows/ci.yml").write_text(yaml.dump(document, Dumper=yaml.CSafeDumper))
        try:
            for job in plan(path, root).jobs.values():
                getattr(job.node.work, "obstacle", str)()
            planned += 1
        except LazyCIError:
            pass
    assert planned > 50
