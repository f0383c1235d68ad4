import textwrap

import lazyci


def load(folder, text, **load_options):
    path = folder / "lazyci.yaml"
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return lazyci.load(path, root=folder, **load_options)


def run(folder, text, goal=None, load_options=None, **choices):
    return lazyci.run(load(folder, text, **(load_options or {})), goal, root=folder, **choices)


def states(ledger):
    return {name: entry.state for name, entry in ledger.jobs.items()}


def log(ledger, name):
    with open(ledger.jobs[name].details["log"], encoding="utf-8", errors="replace") as file:
        return file.read()
