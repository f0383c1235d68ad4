import pytest

import lazyci
from lazyci import AnyAcceptable, LazyCIError, Node, Program


def cell(system, python):
    return Node(
        f"test[os={system},python={python}]",
        outputs=["log"],
        aliases=("test",),
        cell={"os": system, "python": python},
    )


PROGRAM = Program(
    [
        *(cell(system, python) for system in ("linux", "mac") for python in ("3.10", "3.12")),
        Node("lint", outputs=["report"]),
        Node("docs.build", outputs=["report", "site.zip"]),
    ],
    goals={"quick": "lint,test[os=mac,python=3.10]", "either": AnyAcceptable("quick", "docs.build")},
)


@pytest.mark.parametrize(
    ("goal", "count"),
    [
        ("test", 4),
        ("test[python=3.10]", 2),
        ("test[python=3.12, os=mac]", 1),
        ("test[python=3.*].log,lint", 5),
        ("log", 4),
        ("site.zip", 1),
        ("docs.build.site.zip", 1),
        ("*.report", 2),
        ("t*", 4),
        ("quick", 2),
    ],
)
def test_what_a_name_selects(goal, count):
    assert len(lazyci.replay(PROGRAM, goal).payments) == count


def test_a_candidate_of_several_jobs_needs_all_of_them():
    assert len(lazyci.replay(PROGRAM, "test[os=mac]|test[os=linux]").payments) == 2
    assert len(lazyci.replay(PROGRAM, "either", race=False, order="auto").payments) == 2


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("lnt", "did you mean 'lint'"),
        ("test[python=3.1]", "no cell of 'test' matches"),
        ("lint[a=b]", "it has no matrix"),
        ("lint.reprt", "did you mean 'report'"),
        ("report", "name one of lint.report, docs.build.report"),
        ("lint,", "empty name"),
        ("", "empty name"),
        ("z*", "no job, output or goal"),
    ],
)
def test_a_name_that_selects_nothing_is_an_error(goal, message):
    with pytest.raises(LazyCIError, match=message):
        lazyci.replay(PROGRAM, goal)


def test_a_program_reports_all_its_faults_and_the_whole_cycle():
    nodes = [
        Node("a", needs=["c"]),
        Node("b", needs=["a"]),
        Node("c", needs=["b", "d.x"]),
        Node("d"),
        Node("d"),
    ]
    with pytest.raises(LazyCIError) as caught:
        Program(nodes)
    assert len(caught.value.problems) == 3
    assert "a -> c -> b -> a" in str(caught.value)
