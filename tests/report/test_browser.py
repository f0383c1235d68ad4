import json
import random
from itertools import combinations

import pytest

from lazyci.core.task import State
from tests.report.pages import PIPELINE, data_of, ledger, report, study
from tests.support import REPOSITORY, Project

MARKUP = "</script><!--<b id=made>bold</b> &amp; \"'`${x} {style}\u2028"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("page") / "project").write({"lazyci.yaml": PIPELINE})
    ran = project.lazyci("run", "merge")
    assert ran.returncode == 0, ran.output
    return report(project)


@pytest.fixture
def show_json(project, show):
    def opened(document, fragment=""):
        return show(report(project.write({"in.json": json.dumps(document)}), "in.json"), fragment)

    return opened


def drawn(page):
    """The look and the place on screen of each job in the graph."""
    pairs = page.locator(".canvas .job").evaluate_all(
        """jobs => jobs.map(job => [
             job.querySelector("title").textContent.split("\\n")[0],
             {look: job.dataset.look, ...job.querySelector(".face").getBoundingClientRect().toJSON()}])"""
    )
    return dict(pairs)


def looks(page):
    return {name: job["look"] for name, job in drawn(page).items()}


def click_job(page, name, clicks=1):
    box = drawn(page)[name]
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, click_count=clicks)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_run_at_a_glance(show, run):
    page = show(run)
    assert page.inner_text("h1") == "Goal met"
    assert "5 of 10" in page.inner_text(".statistics")
    assert looks(page) == {
        **dict.fromkeys(("detect", "lint", "smoke[os=linux]", "smoke[os=mac]"), "materialized"),
        **dict.fromkeys(("symbols", "dashboard", "broken", "publish"), "never-demanded"),
        "test": "projected",
        "docs": "skipped",
    }
    boxes = drawn(page)
    for need, job in (("lint", "test"), ("symbols", "test"), ("test", "dashboard"), ("detect", "docs")):
        assert boxes[need]["right"] < boxes[job]["left"]
    for a, b in combinations(boxes.values(), 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert across < 1 or min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) < 1
    assert (page.locator(".link").count(), page.locator(".link.live").count()) == (5, 1)


def test_a_click_gives_the_reason_and_the_log(show, run):
    page = show(run)
    click_job(page, "test")
    assert "the goal 'merge' wants its verdict" in page.inner_text(".reason")
    assert page.text_content(".log") == "wanted verdict\n"
    assert page.inner_text("aside s") == "coverage"
    page.locator("aside").get_by_role("button", name="lint").click()
    assert page.text_content(".log") == "red plain \ufffd\n100%\n"
    assert page.inner_text(".log .ansi-1") == "red"
    click_job(page, "docs")
    assert "its condition is false" in page.inner_text(".reason")
    assert page.locator(".log").count() == 0


def test_switching_the_goal_shows_its_plan_in_the_same_places(show, run):
    page = show(run)
    places = {name: (job["x"], job["y"]) for name, job in drawn(page).items()}
    page.select_option("#goal", label="dashboard")
    assert {name: look for name, look in looks(page).items() if look != "never-demanded"} == {
        **dict.fromkeys(("lint", "symbols", "dashboard"), "demanded"),
        "test": "projected",
    }
    assert "23 s CPU" in page.inner_text(".statistics")
    assert {name: (job["x"], job["y"]) for name, job in drawn(page).items()} == places
    press(page, "Demanded")
    assert set(drawn(page)) == {"lint", "symbols", "test", "dashboard"}
    page.select_option("#goal", label="publish")
    click_job(page, "publish")
    page.reload()
    assert (page.inner_text("aside h2"), page.inner_text(".state")) == ("publish", "blocked")


def test_the_timeline_has_a_job_after_its_need(show, run):
    page = show(run)
    press(page, "Timeline")
    assert page.locator(".bar").count() == 5
    lint, test = (
        page.locator("tr", has_text=name).locator(".bar").bounding_box() for name in ("lint", "test")
    )
    assert test["x"] >= lint["x"] + lint["width"] - 2
    page.locator("tr", has_text="test").click()
    assert page.inner_text("aside h2") == "test"


def test_search_filter_and_keyboard(show, run):
    page = show(run)
    page.keyboard.type("/SMOKE")
    assert page.locator(".job:not(.faded)").count() == 2
    for _ in range(2):
        page.keyboard.press("Enter")
    assert page.inner_text("aside h2") == "smoke[os=mac]"
    page.get_by_role("searchbox").fill("")
    click_job(page, "detect")
    page.keyboard.press("ArrowRight")
    assert page.inner_text("aside h2") == "docs"
    page.keyboard.press("Escape")
    assert page.locator(".selected").count() == 0
    press(page, "Jobs")
    page.click(".chips [data-look=never-demanded]")
    press(page, "job")
    assert page.locator("tbody .job-name").all_inner_texts() == ["broken", "dashboard", "publish", "symbols"]
    page.keyboard.press("k")
    assert page.inner_text("aside h2") == "symbols"


def test_pan_and_zoom(show, run):
    page = show(run)
    start = drawn(page)["lint"]
    page.mouse.move(start["x"] + 9, start["y"] + 9)
    page.mouse.down()
    page.mouse.move(start["x"] + 69, start["y"] + 9)
    page.mouse.up()
    assert drawn(page)["lint"]["x"] == pytest.approx(start["x"] + 60, abs=1)
    assert page.locator(".selected").count() == 0
    page.keyboard.press("+")
    assert drawn(page)["lint"]["width"] == pytest.approx(start["width"] * 1.3, abs=1)
    press(page, "Fit to the window")
    assert drawn(page)["lint"] == start


def test_light_and_dark(show, run):
    page = show(run)

    def is_dark():
        return page.evaluate("+getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] < 128")

    assert not is_dark()
    page.emulate_media(color_scheme="dark")
    assert is_dark()
    press(page, "Light or dark")
    assert not is_dark()


def test_every_state_has_its_own_mark_and_a_failure_opens_first(show_json):
    jobs = {f"job-{state}": {"state": state} for state in State}
    page = show_json(ledger(jobs, satisfied=False, kind="run"))
    marks = page.locator(".canvas .icon").evaluate_all("icons => icons.map(icon => icon.innerHTML)")
    assert len(set(marks)) == len(State)
    assert (page.inner_text("h1"), page.inner_text("aside h2")) == ("Goal not met", "job-failed")


def test_names_and_logs_stay_text(project, show_json):
    escapes = "\x1b]8;;file:///x\x07link\x1b]8;;\x07 \x1b[38;5;31mplain\x1b[2K\x1b[0m\0\r\n"
    (project.root / "a.log").write_bytes((MARKUP + escapes).encode())
    job = {"state": "failed", "reason": MARKUP, "log": "a.log", "outputs": {MARKUP: MARKUP}, MARKUP: MARKUP}
    others = {name: {"state": "reused", "needs": [MARKUP]} for name in ("__proto__", "constructor", "0")}
    page = show_json(
        ledger({MARKUP: job | {"started": 0, "ended": 1}, **others}, goal=MARKUP, notes=[MARKUP])
    )
    assert set(drawn(page)) == {MARKUP, *others}
    assert page.text_content("aside h2") == page.text_content(".reason") == MARKUP
    assert page.text_content(".log") == f"{MARKUP}link plain\n"
    assert page.locator(".log *").count() == 0
    for tab in ("Timeline", "Jobs"):
        press(page, tab)
        assert page.text_content("tbody .job-name") == MARKUP
        assert page.locator("#made").count() == 0


def test_the_policy_lets_no_other_script_run(browser, run, tmp_path):
    altered = tmp_path / "altered.html"
    altered.write_text(run.read_text().replace("</body>", "<script>document.title = 'ran'</script></body>"))
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(altered.as_uri())
        assert page.inner_text("h1") == "Goal met"
        assert page.title() != "ran"


def test_two_thousand_jobs(project, show):
    draw = random.Random(0)
    needs = [
        draw.sample(range(n // 200 * 200 - 200, n // 200 * 200), 2) if n >= 200 else [] for n in range(2000)
    ]
    lines = [f"  j{n}: {{run: x, needs: {[f'j{need}' for need in needs[n]]}}}" for n in range(2000)]
    path = report(project.write({"lazyci.yaml": "\n".join(["goals: {few: [j200]}", "jobs:", *lines])}))
    assert path.stat().st_size < 1_000_000
    data = data_of(path)
    assert len(data["views"]) + data["unplanned"] == 2002

    page = show(path)
    assert len(drawn(page)) == 2000
    page.select_option("#goal", label="few")
    wanted = {"j200", *(f"j{need}" for need in needs[200])}
    assert {name for name, look in looks(page).items() if look == "demanded"} == wanted
    page.get_by_role("searchbox").fill("j1999")
    page.keyboard.press("Enter")
    assert page.locator(".threads path").count() == 2
    click_job(page, "j1999", clicks=2)
    around = drawn(page)
    assert len(around) == page.locator(".card").count() < 100
    assert all(around[f"j{need}"]["right"] < around["j1999"]["left"] for need in needs[1999])


@pytest.mark.parametrize(
    ("size", "needs"),
    [
        (0, None),
        (3, lambda n: [(n + 1) % 3]),
        (2000, lambda n: [n - 1]),
        (2000, lambda n: range(1999) if n == 1999 else []),
        (140, range),
    ],
    ids=["empty", "cycle", "chain", "fan", "dense"],
)
def test_graphs_of_odd_shapes(show_json, size, needs):
    jobs = {f"j{n}": {"state": "materialized", "needs": [f"j{m}" for m in needs(n)]} for n in range(size)}
    page = show_json(ledger(jobs))
    assert len({(job["x"], job["y"]) for job in drawn(page).values()}) == size
    press(page, "Jobs")
    page.keyboard.press("k")
    assert page.locator("tbody tr").count() == size


def test_a_few_dozen_independent_jobs_keep_their_names(show_json):
    page = show_json(ledger({f"check-{n}": {"state": "materialized"} for n in range(40)}))
    assert page.locator(".job text:not(.caption)").all_text_contents() == [f"check-{n}" for n in range(40)]


def test_the_cells_of_a_matrix_share_a_box(show_json):
    names = ("a[os=x]", "a[os=y]", "b: [x, 1]", "b: [y, 1]", "c 1/2", "c 2/2")
    page = show_json(ledger({name: {"state": "materialized"} for name in names}))
    assert page.locator(".group .name").all_text_contents() == ["a", "b", "c"]
    labels = page.locator(".row text:not(.caption)").all_text_contents()
    assert labels == ["os=x", "os=y", "x, 1", "y, 1", "1/2", "2/2"]


def test_a_join_is_seen_through(show_json):
    jobs = {name: {"state": "materialized", "needs": ["stage"] if name in "cd" else []} for name in "abcd"}
    page = show_json(ledger(jobs, joins={"stage": {"needs": ["a", "b"]}, "goal": {"needs": ["c"]}}), "#job=c")
    assert (page.locator(".join").count(), page.locator(".link.live").count()) == (1, 4)
    assert page.locator("aside .job-name").all_inner_texts() == ["a", "b"]


def test_a_study_has_its_charts_controls_and_tables(show_json):
    page = show_json(study(MARKUP))
    assert page.text_content("h1") == page.text_content("td") == MARKUP
    assert page.locator("#made").count() == 0
    assert "broken in 2 of 9 cases" in page.inner_text(".key")
    gain, loss = (bar.bounding_box() for bar in page.locator(".series-0 rect").all())
    assert gain["width"] == pytest.approx(2 * loss["width"], abs=1)
    assert gain["x"] == pytest.approx(loss["x"] + loss["width"], abs=1)
    for kind in ("line", "scatter"):
        high, low = (point.bounding_box() for point in page.locator(f".{kind} .series-0 .point").all())
        assert high["x"] < low["x"] and high["y"] < low["y"]


def test_a_real_study_and_a_bazel_replay(project, show_json):
    studied = project.lazyci("study", "operations", "--json", "-").json
    page = show_json(studied)
    assert page.locator(".chart > svg").count() == len(studied["charts"]) > 0
    assert page.locator("tbody tr").count() == sum(len(table["rows"]) for table in studied["tables"])

    replay = project.lazyci("bazel", "replay", REPOSITORY / "bazel/recording", "--json", "-").json
    page = show_json(replay)
    assert f"{replay['overall']['mean']:.1%}" in page.locator("tr", has_text="all requests").inner_text()
    assert page.locator(".scatter .point").count() == replay["overall"]["n"]
    assert page.locator("details tbody tr:visible").count() == 0
    page.click("summary")
    assert page.locator("details tbody tr:visible").count() == replay["overall"]["n"]


def test_a_verify_run_lists_its_failures(project, show, show_json):
    project.write({"test_a.py": "def test_good(): pass\ndef test_bad(): assert '<b>' == 'x'\n"}).commit()
    document = project.lazyci("verify", "--keep-going", "--json", "-").json
    for page in (show(report(project, name="last.html")), show_json(document)):
        assert page.inner_text("h1") == "Goal not met"
        press(page, "Tests")
        failure = page.locator("section", has_text="Failures").locator("td").all_inner_texts()
        assert failure[:2] == ["test_a.py::test_bad", "test_a.py:2"]
        assert "'<b>'" in failure[2]
