"""Making reports, and reading what they hold."""

import json
import re

PIPELINE = r"""
    goals:
      merge: [lint, test.verdict, smoke, docs]
    jobs:
      detect: {run: 'echo docs=false >> "$LAZYCI_OUTPUT"', outputs: [docs], cost: 1}
      lint: {run: 'printf "\033[31mred\033[0m plain \377\n10%%\r100%%\n"', cost: 2}
      symbols: {run: "true", cost: 5}
      test:
        after: [lint]
        outputs: {verdict: null, coverage: {needs: [symbols]}}
        run: sleep 0.2; echo "wanted $LAZYCI_WANT"
        cost: 10
      smoke: {matrix: {os: [linux, mac]}, run: "true", cost: 1}
      docs: {if: needs.detect.outputs.docs == 'true', run: "true", cost: 4}
      dashboard: {needs: [test.coverage], run: "true", cost: 6}
      broken: {run: echo the cause; exit 7, cost: 10}
      publish: {needs: [test.verdict], irreversible: true, barrier: {approve: true}, run: "true", cost: 10}
"""


def report(project, *words, name="page.html", **options):
    ran = project.lazyci("report", *words, "-o", project.root / name, **options)
    assert ran.returncode == 0, ran.output
    return project.root / name


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def jobs_of(data, label):
    """The entry of each job in the view that the goal switch calls `label`."""
    view = next(view for view in data["views"] if view["label"] == label)
    names = data["graphs"][view["graph"]]["names"]
    return {name: data["entries"][entry] for name, entry in zip(names, view["entries"], strict=False)}


def ledger(jobs, **more):
    return {"schema": 1, "satisfied": True, "jobs": jobs, **more}


def study(text="plain"):
    def chart(kind, xs):
        points = [{"x": x, "y": y, "label": text} for x, y in zip(xs, (0.5, -0.25, None), strict=True)]
        axes = {"x": {"label": text, "format": "number"}, "y": {"label": text, "format": "percent"}}
        return {"title": text, "kind": kind, **axes, "series": [{"name": text, "points": points}] * 2}

    table = {"title": text, "notes": [text], "columns": [{"label": text, "format": "text"}], "text": [[text]]}
    return {
        "schema": 1,
        "kind": "study",
        "title": text,
        "notes": [text],
        "controls": [{"name": text, "held": False, "checked": 9, "broken": 2}],
        "tables": [table],
        "charts": [chart("bar", [text, "b", "c"]), chart("line", [3, 4, 5]), chart("scatter", [0.1, 0.7, 1])],
    }
