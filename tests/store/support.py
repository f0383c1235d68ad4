"""Shorthands for the tests of stored state."""

import time

from tests.support import REPOSITORY

RAN, REUSED, UNNEEDED = "materialized", "reused", "never-demanded"


def run(project, *words, env=None, code=0):
    ran = project.lazyci("run", *words, "--json", "-", env=env)
    assert ran.returncode == code, ran.output
    assert f"{REPOSITORY}/lazyci" not in ran.stderr, "a traceback"
    return ran


def state(project, *words, env=None):
    """How the job named `job` ends."""
    return run(project, *words, env=env).states["job"]


def note(ran, job="job", kind="miss"):
    return ran.json["jobs"][job]["cache"][kind]


def one_job(project, lines, **files):
    """A pipeline of one job, given as its lines, that reads in.txt."""
    body = "".join(f"    {line}\n" for line in lines.split("\n"))
    inputs = "" if "inputs:" in lines else "    inputs: [in.txt]\n"
    return project.write({"lazyci.yaml": f"jobs:\n  job:\n{inputs}{body}", "in.txt": "1\n", **files})


def stored(project, kind):
    """The cache's files of one kind: ac, cas, tables or last."""
    return sorted(path for path in (project.root / ".lazyci/cache/v1" / kind).rglob("*") if path.is_file())


def all_bytes(folder):
    return b"\0".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
