"""Whatever is edited and asked for, a run with the cache ends as a run without it does."""

import random
import shutil

import pytest

import lazyci
from tests.support import Project

JOBS = 7


def pipeline(generator):
    """Each job makes a file and a value from its source and its needs. Some fail on some data."""
    lines = ["jobs:"]
    for number in range(JOBS):
        needs = [(need, generator.choice("fv")) for need in range(number) if generator.random() < 0.4]
        reads = [
            f"cat out/{n}" if field == "f" else f"echo ${{{{ needs.j{n}.outputs.v }}}}" for n, field in needs
        ]
        made = f"$({{ {'; '.join([f'cut -c1 src/{number}', *reads])}; }} | cksum | cut -d' ' -f1)"
        lines += [
            f"  j{number}:",
            f"    inputs: [src/{number}]" if generator.random() < 0.8 else "",
            f"    needs: [{', '.join(f'j{need}.{field}' for need, field in needs)}]",
            f"    outputs: {{v: , f: {{path: out/{number}}}}}",
            "    steps:",
            f"      - run: x={made}; test $((x % 19)) != 0; echo v=$((x % 3)) >> $LAZYCI_OUTPUT",
            f"      - run: mkdir -p out; echo {made} > out/{number}",
            "        for: [f]",
        ]
    return "\n".join(lines)


def ending(project, goal, cache):
    ledger = lazyci.run(lazyci.load(project.root / "lazyci.yaml"), goal, root=project.root, cache=cache)
    job, field = goal.split(".")
    made = ledger.satisfied and (
        project.read(f"out/{job[1:]}") if field == "f" else ledger.jobs[job].values["v"]
    )
    return made, sum(entry.state is lazyci.State.REUSED for entry in ledger.jobs.values())


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_and_requests(tmp_path, seed):
    generator = random.Random(seed)
    files = {"lazyci.yaml": pipeline(generator), **{f"src/{number}": "a" for number in range(JOBS)}}
    cached, plain = (Project(tmp_path / name).write(files) for name in ("cached", "plain"))
    hits = 0
    for _ in range(20):
        edit = {f"src/{generator.randrange(JOBS)}": generator.choice(["a", "a2", "b"])}
        cached.write(edit)
        plain.write(edit)
        if generator.random() < 0.2:
            shutil.rmtree(cached.root / "out", ignore_errors=True)
        if generator.random() < 0.3:
            cached.write({f"out/{generator.randrange(JOBS)}": "tampered"})
        goal = f"j{generator.randrange(JOBS - 3, JOBS)}.{generator.choice('fv')}"
        made, reused = ending(cached, goal, cache=True)
        assert made == ending(plain, goal, cache=False)[0]
        hits += reused
    assert hits
