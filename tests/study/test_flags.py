from tests.study.reading import row, rows

ATTEMPTS = "task,candidate,cost,passed\n" + "".join(
    f"t{task},c{turn},{1 + task * turn},{int(turn == task % 3)}\n" for task in range(12) for turn in range(2)
)


def pools(project, *words):
    ran = project.write({"p.csv": ATTEMPTS}).lazyci("study", "pools", "p.csv", *words, "--json", "-")
    assert ran.returncode == 0, ran.output
    return ran.json


def test_width_setup_and_seed_each_change_a_study_of_pools(project):
    usual = rows(pools(project, "--width", "2"), "width")
    assert {each["width"] for each in usual} == {2}
    dearer = rows(pools(project, "--width", "2", "--setup", "50"), "width")
    assert dearer[0]["mean"] < usual[0]["mean"]
    reseeded = rows(pools(project, "--width", "2", "--seed", "1"), "width")
    assert [each["mean"] for each in reseeded] == [each["mean"] for each in usual] and reseeded != usual


def test_the_long_tables_are_printed_on_request(project):
    project.write(dict.fromkeys(["one.yaml", "two.yaml"], "jobs: {a: {cost: 1}, b: {cost: 2}}"))
    for words in ([], ["--details"]):
        ran = project.lazyci("study", "permission", "one.yaml", "two.yaml", *words)
        assert (ran.returncode, "Each request\n" in ran.stdout) == (0, bool(words))


def test_the_order_and_the_seed_reach_a_study_of_permission(project):
    project.write({"p.yaml": "jobs: {a: {cost: 9}, b: {cost: 2}}"})
    for words, bill, seed in (([], 11, 0), (["--order", "cheapest", "--seed", "5"], 2, 5)):
        found = project.lazyci("study", "permission", "p.yaml", *words, "--json", "-").json
        assert row(found, "requests", request="b")["stop_eager"] == bill
        assert f"(seed {seed})" in " ".join(found["notes"])
