"""Seeded rounds that hold the cache against --no-cache.

A round makes a pipeline of real shell jobs in two checkouts that share a cache, and then edits, cleans
and requests at random. Each request also runs without the cache on a copy of the tree as it is then.

    python -m tests.store.seeded --rounds 2000
"""

import argparse
import contextlib
import io
import json
import os
import random
import shutil
import tempfile
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import lazyci

REQUESTS = 7
CONTENTS = ["a", "a", "b", "a # note", "b # note"]
# The jobs use little but builtins, which keeps a round cheap. `take` adds each file's first word to $all.
PRELUDE = (
    'take() { for f; do if [ -f "$f" ]; then read -r w _ < "$f"; all="$all$w"; fi; done; };'
    ' need() { [ -d "$1" ] || mkdir -p "$1"; }; all=\n'
)
COPY = 'need {out}; for f in {src}/*; do all=; take $f; echo "$all$made" > {out}/{tag}-${{f##*/}}; done'
STYLES = {
    "copies": COPY,
    "clears its folder": "rm -rf {out}; " + COPY,
    "clears its own files": 'rm -f {out}/{tag}-*; need {out}; echo "$made" > {out}/{tag}-${{#made}}$w',
    "edits all that it finds": COPY + '; for f in {out}/{tag}-*; do read -r w < $f; echo "$w" > $f; done',
    "lists what it finds": COPY + "; echo {out}/{tag}-* > {out}/list-{tag}",
    "skips what is there": (
        'need {out}; w=; [ ! -f {out}/{tag}-x ] || read -r w < {out}/{tag}-x; [ "$w" = "x$made" ]'
        ' || echo "x$made" > {out}/{tag}-x'
    ),
    "always makes the same": "need {out}; echo same > {out}/{tag}-x",
    "names its checkout": 'need {out}; echo "$PWD/{src}" > {out}/{tag}.pth',
    "links to its source": "need {out}; ln -sfn ../{src}/one {out}/{tag}-link",
    "declares no files": COPY,
}


class Job(NamedTuple):
    name: str
    out: str
    tags: list[str]  # its files begin with one of these
    style: str
    above: set[str]
    definition: dict


def make_jobs(chance):
    jobs = {}
    for number in range(chance.randint(3, 5)):
        name, style = f"j{number}", chance.choice(list(STYLES))
        needs = [job for job in jobs.values() if job.name == f"j{number - 1}" or chance.random() < 0.15]
        needs = needs if chance.random() < 0.9 else []
        above = {each for job in needs for each in (job.name, *job.above)}
        is_shared = style not in ("clears its folder", "declares no files") and chance.random() < 0.35
        out = "dist" if is_shared else f"out{number}"
        cells = ["p", "q"] if is_shared and chance.random() < 0.4 else []
        job = Job(name, out, [name + cell for cell in cells] or [name], style, above, {})
        used = [jobs[each] for each in sorted(above) if chance.random() < 0.6]
        jobs[name] = job._replace(definition=define(chance, job, cells, needs, used))
    return jobs


def define(chance, job, cells, needs, used):
    source = f"src/{job.name}"
    src, inputs = chance.choice(
        [
            (source, [source]),
            (source, [f"{source}/*"]),
            (f"via/{job.name}", [f"via/{job.name}/*"]),  # a link in the fixed part
            (f"pkg/{job.name}/link", [f"pkg/{job.name}/**/{{one,two,three}}"]),  # behind a wildcard
        ]
    )
    definition = {"shell": "sh", "needs": [], "after": []}
    lines = []
    for need in needs:
        ways = ["needs", "after"] + (
            ["value"] if len(need.tags) == 1 and "outputs" in need.definition else []
        )
        if (way := chance.choice(ways)) == "value":
            lines.append(f'all="$all${{{{ needs.{need.name}.outputs.v }}}}"')
        else:
            definition[way].append(need.name)
    for other in used:
        for tag in other.tags:
            lines.append(f"take {other.out}/{tag}-*")
            if other.style == "names its checkout":
                lines.append(f'read -r there < {other.out}/{tag}.pth; take "$there"/one')
        if other.style == "names its checkout":  # what it reads through the path is its own input
            inputs = [*inputs, "src"]
        elif chance.random() < 0.3 and other.style != "declares no files":
            inputs = [*inputs, f"{other.out}/{other.name}*"]
    lines += [f"take {src}/*", 'case "$all" in *bad*) exit 1;; esac']
    lines.append(chance.choice(["made=$all", "made=$all", "made=", "made=${#all}"]))
    tag = job.name + ("${{ matrix.cell }}" if cells else "")
    steps = [{"run": PRELUDE + "\n".join([*lines, STYLES[job.style].format(out=job.out, src=src, tag=tag)])}]
    if job.style != "declares no files":
        steps[0]["run"] += '\necho "v=${#made}" >> "$LAZYCI_OUTPUT"'
        definition["outputs"] = {"v": None, "files": {"path": job.out}}
        if not cells and chance.random() < 0.2:
            definition["outputs"]["report"] = {"path": f"report-{job.name}"}
            steps.append({"run": f"echo {src}/* > report-{job.name}", "for": ["report"]})
    if cells:
        definition["matrix"] = {"cell": cells}
    # Through a link, a job hands on files that only its inputs account for.
    if job.style == "links to its source" or chance.random() < 0.9:
        definition["inputs"] = inputs
    return {**definition, "steps": steps}


def lay_out(root, jobs):
    for name in jobs:
        for folder in (f"src/{name}", f"pkg/{name}"):
            (root / folder).mkdir(parents=True)
        (root / f"src/{name}/one").write_text("a\n")
        (root / f"src/{name}/two").write_text("b\n")
        (root / f"pkg/{name}/link").symlink_to(f"../../src/{name}")
    (root / "via").symlink_to("src")
    (root / "lazyci.yaml").write_text(json.dumps({"jobs": {n: job.definition for n, job in jobs.items()}}))


def change(chance, root, jobs):
    """One edit or cleaning, and words for it."""
    job = chance.choice(list(jobs.values()))
    source, out, kind = root / "src" / job.name, root / job.out, chance.random()
    if kind < 0.4:
        path, text = source / chance.choice(["one", "one", "two", "three"]), chance.choice([*CONTENTS, "bad"])
        path.write_text(text + "\n")
        return f"write {text!r} to {path}"
    if kind < 0.55:
        (path := source / chance.choice(["two", "three"])).unlink(missing_ok=True)
        return f"remove {path}"
    if kind < 0.85:
        cleaned = [out] if chance.random() < 0.5 else [root / each.out for each in jobs.values()]
        for folder in cleaned:
            shutil.rmtree(folder, ignore_errors=True)
        return f"clean {cleaned}"
    if job.style == "declares no files" or not out.is_dir():
        return "nothing"
    path = out / f"{chance.choice(job.tags)}-{chance.choice(['one', 'x', 'stray'])}"
    path.write_text("tampered\n")
    return f"tamper with {path}"


@lru_cache(maxsize=3)
def program_in(root):
    return lazyci.load(root / "lazyci.yaml", root)


def ending(root, jobs, goal, cache, slots=1):
    """The verdict and the demanded files and values; and the jobs' states."""
    ledger = lazyci.run(program_in(root), ",".join(goal), cache=cache, jobs=slots)
    demanded = {}
    for name, _, field in (part.partition(".") for part in goal) if ledger.satisfied else ():
        job, paths = jobs[name], []
        if job.style != "declares no files" and field in ("", "files"):
            paths += [path for path in (root / job.out).iterdir() if name in path.name]
        if field in ("", "report") and "report" in job.definition.get("outputs", ()):
            paths.append(root / f"report-{name}")
        for path in paths:
            content = os.readlink(path) if path.is_symlink() else path.read_text()
            demanded[str(path.relative_to(root))] = content.replace(f"{root}/", "ROOT/")
        if field in ("", "v"):
            demanded |= {
                n: entry.values.get("v") for n, entry in ledger.jobs.items() if entry.node.job == name
            }
    return (ledger.exit_code, demanded), {
        name: (e.state, e.details.get("cache")) for name, e in ledger.jobs.items()
    }


def play_round(seed, folder):
    """Raises AssertionError, with the round's story, at the first difference. Returns a count of states."""
    chance, story, states = random.Random(seed), [], Counter()
    jobs, checkouts = make_jobs(chance), [folder / "first", folder / "second"]
    for root in checkouts:
        lay_out(root, jobs)
    with (
        mock.patch.dict(os.environ, LAZYCI_DIR=str(folder / "state")),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        for number in range(REQUESTS):
            root = checkouts[chance.random() < 0.3]
            story += [change(chance, root, jobs) for _ in range(chance.choice([0, 1, 1, 2]) if number else 0)]
            goal = choose_goal(chance, jobs)
            copy = Path(shutil.copytree(root, folder / "copy", symlinks=True))
            expected, _ = ending(copy, jobs, goal, cache=False)
            shutil.rmtree(copy)
            found, ends = ending(root, jobs, goal, cache=True, slots=chance.choice([1, 1, 3]))
            story.append(f"run {goal} in {root.name}: {ends}")
            pipeline = [f"{job.name} {job.style}: {job.definition}" for job in jobs.values()]
            assert found == expected, "\n".join([f"seed {seed}", *pipeline, *story, f"{found} != {expected}"])
            states.update(str(state) for state, _ in ends.values())
    return states


def choose_goal(chance, jobs):
    last = list(jobs)[-1]
    names = chance.choice([[last], [last], [last], list(jobs), chance.sample(list(jobs), 2)])
    outputs = {name: ["", *(f".{o}" for o in jobs[name].definition.get("outputs", ()))] for name in names}
    return [name + chance.choice(outputs[name]) for name in names]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first round's seed")
    args = parser.parse_args()
    states, failed = Counter(), []
    for seed in range(args.first, args.first + args.rounds):
        with tempfile.TemporaryDirectory() as folder:
            try:
                states += play_round(seed, Path(folder).resolve())
            except AssertionError as error:
                failed.append(seed)
                print(error, end="\n\n", flush=True)
    print(
        f"{args.rounds} rounds of {REQUESTS} requests; jobs ended as {dict(states)}; failed seeds: {failed}"
    )
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
