import textwrap

import lazyci


def load(folder, text, **setting):
    path = folder / "lazyci.yaml"
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return lazyci.load(path, root=folder, **setting)


def run(folder, text, goal=None, setting=None, **choices):
    return lazyci.run(load(folder, text, **(setting or {})), goal, root=folder, **choices)


def states(ledger):
    return {name: entry.state for name, entry in ledger.jobs.items()}


def log(ledger, name):
    with open(ledger.jobs[name].details["log"], encoding="utf-8", errors="replace") as file:
        return file.read()
