import random

import pytest
from markdown_it import MarkdownIt

from lazyci.core.errors import LazyCIError
from lazyci.execution.outputfile import read_values
from lazyci.github.hosted.commands import add_summary, annotate, say, set_outputs
from lazyci.hosted.goals import choose_goal
from lazyci.project.event import RunnerEvent
from lazyci.report import markdown
from tests.github.hosted.step import environment

AWKWARD = [
    "<img src=x>",
    "a|b",
    "`c`",
    "[l](http://x)",
    "**b**",
    "# h",
    "- i",
    "1. n",
    "&amp;",
    "\\",
    "~~s~~",
    "\n",
]


def test_an_annotation_is_one_line_with_its_properties_escaped(capsys):
    annotate("error", "50%\r\n::warning::x", file="a,b:c.py", line=3, title="t::u", col=None)
    expected = "::error file=a%2Cb%3Ac.py,line=3,title=t%3A%3Au::50%25%0D%0A::warning::x\n"
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize(
    "text", ["::error::x", "  ::error::x", "a\n::error::x", "a ##[error]x", ":::a", "\udc80"]
)
def test_a_log_line_is_never_a_command(capsys, text):
    say(text)
    [line] = capsys.readouterr().out.splitlines()
    assert not line.lstrip().startswith("::") and "##[" not in line


def test_a_value_cannot_set_another_output(tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_OUTPUT", str(tmp_path / "output"))
    set_outputs({"a": "x\nEOF\nverdict=pass", "b": False, "c": None, "d": {"k": ["\n"]}})
    expected = {"a": "x\nEOF\nverdict=pass", "b": "false", "c": "", "d": '{"k":["\\n"]}'}
    assert read_values(tmp_path / "output", "GITHUB_OUTPUT") == expected


def test_a_summary_stays_within_one_mebibyte(tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(tmp_path / "summary"))
    for text in ("### head\n", "| \u00fc |\n" * 300_000, "more\n" * 100):
        add_summary(text)
    written = (tmp_path / "summary").read_bytes()
    assert 1_000_000 < len(written) <= 1 << 20
    assert written.decode().startswith("### head") and b"did not fit" in written


def test_any_text_stays_text_in_a_table_and_in_a_list():
    rng, parser = random.Random(1), MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for _ in range(500):
        text = "".join(rng.choices([*AWKWARD, " ", "x", "_", "---"], k=rng.randint(1, 5))).strip() or "x"
        for page in (markdown.table(["h"], [[text]]), markdown.bullets([text])):
            parts = [token for token in parser.parse(page) if token.type == "inline"][-1].children
            assert {part.type for part in parts} == {"text"}, text
            assert "".join(part.content for part in parts).replace("\u2060", "") == " ".join(text.split())


def test_a_name_mentions_nobody():
    assert "@octocat" not in markdown.text("test[@octocat]")


GOALS = ["default", "pull_request", "tag", "full"]


@pytest.mark.parametrize(
    ("given", "event", "ref", "labels", "expected"),
    [
        ("", "push", "refs/heads/main", [], ["default"]),
        ("", "push", "refs/tags/v1", [], ["tag"]),
        ("", "pull_request", "", ["bug"], ["pull_request"]),
        ("", "merge_group", "", [], ["pull_request"]),
        ("", "pull_request", "", ["lazyci: full"], ["pull_request", "full"]),
        ("lint\n test \n", "pull_request", "", ["lazyci:full"], ["lint", "test", "full"]),
    ],
)
def test_the_goal_follows_the_input_then_the_event_and_labels_only_add(
    tmp_path, given, event, ref, labels, expected
):
    payload = {"pull_request": {"labels": [{"name": name} for name in labels]}}
    assert (
        choose_goal(given, RunnerEvent.current(environment(tmp_path, event, payload, ref=ref)), GOALS).want
        == expected
    )


def test_a_label_that_names_no_goal_is_an_error(tmp_path):
    payload = {"pull_request": {"labels": [{"name": "lazyci:ful"}]}}
    with pytest.raises(LazyCIError, match="did you mean 'full'"):
        choose_goal("", RunnerEvent.current(environment(tmp_path, "pull_request", payload)), GOALS)


@pytest.mark.parametrize(
    "payload", ["", "[]", '{"pull_request": null}', '{"pull_request": {"labels": [1, {}]}}']
)
def test_absent_event_data_is_no_crash(tmp_path, payload):
    (tmp_path / "event").write_text(payload)
    event = RunnerEvent.current({"GITHUB_EVENT_PATH": str(tmp_path / "event")})
    assert (event.labels, event.pull_request, event.from_fork, event.workflow_file) == ([], None, False, None)
