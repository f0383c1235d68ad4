import sys

import pytest

import lazyci
from lazyci import (
    AllOutputs,
    AnyAcceptable,
    Barrier,
    Cost,
    EachOf,
    Edge,
    EdgeKind,
    Guard,
    Node,
    Program,
    Variant,
)
from lazyci.core.engine import Engine
from lazyci.core.node import Group
from lazyci.core.policy import Options, Policy
from lazyci.core.task import Growth, Outcome, State
from lazyci.runners.replay import Recorded, ReplayRunner

FAILS = Recorded(False)
ALWAYS = Guard("always()", lambda _: True, handles_failure=True)
LIVE = Options(slots=4, keep_going=False, race=False)


class Scripted(ReplayRunner):
    """Ends tasks in the order in which they started, but for `slow` ones. Work can be an Outcome."""

    def __init__(self, slow=()):
        super().__init__()
        self.slow, self.running, self.log = slow, [], []

    def start(self, task):
        self.running.append(task)
        self.log.append(f"start {task.node.id}")

    def stop(self, node_id):
        self.log.append(f"stop {node_id}")

    def wait(self):
        task = min(self.running, key=lambda task: task.node.id in self.slow)
        self.running.remove(task)
        outcome = (
            task.work._replace(cost=task.price) if isinstance(task.work, Outcome) else self.outcome(task)
        )
        if f"stop {task.node.id}" in self.log:
            outcome = outcome._replace(state=State.STOPPED)
        self.log.append(f"end {task.node.id}")
        return [(task.node.id, outcome)]


def run(nodes, goal, slow=(), policy="lazy", reuse=None, **options):
    runner = Scripted(slow)
    ledger = Engine(
        Program(nodes), goal, runner, Policy.named(policy, "auto"), LIVE._replace(**options), reuse
    ).run()
    return ledger, runner.log


def states(ledger):
    return {name: entry.state for name, entry in ledger.jobs.items()}


def detector(value):
    return Node("detect", Recorded(values={"go": value}), outputs=["go"])


def emits(*nodes, **growth):
    return Outcome(growth=Growth(nodes, **growth))


def test_stop_eagers_bill_depends_on_names_and_lazys_does_not():
    for extra, stopping in (("a-extra", 415), ("z-extra", 15)):
        program = Program(
            [Node("base", cost=5), Node("goal", needs=["base"], cost=10), Node(extra, cost=400)]
        )
        assert lazyci.replay(program, "goal", policy="stop_eager").bill.cpu == stopping
        assert lazyci.replay(program, "goal").bill.cpu == 15


def test_only_eager_ignores_guards():
    program = Program([detector(False), Node("docs", guard=lazyci.when("detect", "go"))])
    assert states(lazyci.replay(program, policy="eager"))["docs"] == "materialized"
    assert states(lazyci.replay(program, policy="guard_eager"))["docs"] == "skipped"


@pytest.mark.parametrize(
    ("projection", "fields"), [("none", ("a", "b", "c")), ("static", ("a", "b")), ("goal", ("a",))]
)
def test_projections(projection, fields):
    nodes = [Node("make", outputs="abc"), Node("gate", needs=["make.a"]), Node("other", needs=["make.b"])]
    assert lazyci.replay(Program(nodes), "gate", project=projection).jobs["make"].fields == fields


def test_a_projected_node_counts_whole_in_the_planned_cost():
    node = Node("test", outputs=["verdict", "trace"], cost=100, output_costs={"trace": Cost(90)})
    ledger = lazyci.replay(Program([node]), "verdict")
    assert (ledger.bill.cpu, ledger.planned.cpu, ledger.mr) == (10, 100, 0.1)


def test_unknown_costs_stay_unknown():
    ledger = lazyci.replay(Program([Node("priced", cost=3), Node("unpriced")]), "priced")
    assert (ledger.bill.cpu, ledger.planned.cpu, ledger.mr) == (3, None, None)


def test_a_chain_far_deeper_than_the_recursion_limit():
    length = sys.getrecursionlimit() * 5
    program = Program(Node(f"n{i}", needs=[f"n{i - 1}"] if i else [], cost=1) for i in range(length))
    for order in ("id", "auto", "cheapest-branch"):
        assert lazyci.replay(program, f"n{length - 1}", order=order).bill.cpu == length


def test_a_job_starts_when_its_own_needs_end():
    _, log = run([Node("slow"), Node("quick"), Node("next", needs=["quick"])], "slow,next", slow=["slow"])
    assert log.index("start next") < log.index("end slow")


def test_waves_count_rounds():
    program = Program([Node("a"), Node("b"), Node("c", needs=["a", "b"])])
    assert lazyci.replay(program, "c", waves=True).rounds == 2


def test_auto_order_takes_guard_deciders_first_and_then_the_critical_path():
    nodes = [
        Node("short", cost=5),
        Node("head", cost=1),
        Node("tail", needs=["head"], cost=50),
        detector(True),
        Node("docs", guard=lazyci.when("detect", "go"), cost=0),
    ]
    assert list(lazyci.replay(Program(nodes), order="auto").payments) == [
        "detect",
        "head",
        "tail",
        "short",
        "docs",
    ]


@pytest.mark.parametrize(("race", "state"), [(False, "never-demanded"), (True, "stopped")])
def test_work_behind_an_open_guard_waits_unless_it_races(race, state):
    nodes = [
        detector(False),
        Node("build", cost=7),
        Node("docs", needs=["build"], guard=lazyci.when("detect", "go")),
    ]
    ledger, _ = run(nodes, "docs", slow=["build"], race=race)
    assert states(ledger) == {"detect": "materialized", "build": state, "docs": "skipped"}
    assert ledger.satisfied
    assert "docs was skipped" in ledger.jobs["build"].reason
    assert ledger.jobs["build"].paid.cpu == (7 if race else 0)


def test_a_pool_tries_its_candidates_in_the_order_written():
    ledger, log = run([Node("c", FAILS), Node("b"), Node("a")], "c|b|a")
    assert log == ["start c", "end c", "start b", "end b"]
    assert (ledger.exit_code, ledger.jobs["a"].reason) == (0, "no longer needed: b met the goal")


def test_a_met_pool_releases_its_own_candidates_only():
    ledger, _ = run([Node("a"), Node("b"), Node("c", FAILS), Node("d")], EachOf("a|b", "c|d"))
    assert list(ledger.payments) == ["a", "c", "d"]


@pytest.mark.parametrize(
    "first",
    [Node("a", guard=Guard("false", lambda _: False)), Node("a", FAILS, may_fail=True)],
    ids=["skipped", "allowed to fail"],
)
def test_only_a_success_meets_a_pool(first):
    assert run([first, Node("b")], "a|b")[0].jobs["b"].state == "materialized"
    assert run([first, Node("b", FAILS)], "a|b")[0].exit_code == 1


def test_a_pool_applies_its_acceptance_test():
    nodes = [Node(name, Recorded(values={"score": score})) for name, score in (("a", 1), ("b", 9), ("c", 9))]
    assert list(run(nodes, AnyAcceptable("a", "b", "c", accept=lambda v: v["score"] > 5))[0].payments) == [
        "a",
        "b",
    ]
    assert run(nodes, AnyAcceptable("a", "b", accept=lambda v: v["score"] > 10))[0].exit_code == 1


def test_a_failure_stops_the_rest_unless_the_run_keeps_going():
    nodes = [
        Node("bad", FAILS),
        Node("slow"),
        Node("later", needs=["slow"]),
        Node("all", needs=["bad", "later"]),
    ]
    stopped, kept = (run(nodes, "all", slow=["slow"], keep_going=keep)[0] for keep in (False, True))
    assert states(stopped) == {"bad": "failed", "slow": "stopped", "later": "cancelled", "all": "cancelled"}
    assert states(kept) == {
        "bad": "failed",
        "slow": "materialized",
        "later": "materialized",
        "all": "cancelled",
    }
    assert stopped.exit_code == kept.exit_code == 1


def test_a_job_that_runs_after_a_failure_does_not_turn_the_run_green():
    nodes = [
        Node("test", FAILS),
        Node("report", needs=["test"], guard=ALWAYS),
        Node("next", needs=["report"]),
    ]
    ledger, _ = run(nodes, "next")
    assert states(ledger) == {"test": "failed", "report": "materialized", "next": "cancelled"}
    assert ledger.exit_code == 1


def test_a_failed_guard_producer_is_no_skip():
    nodes = [
        Node("detect", Recorded(False, {}), outputs=["go"]),
        Node("docs", guard=lazyci.when("detect", "go")),
    ]
    ledger, _ = run(nodes, "docs")
    assert (ledger.jobs["docs"].state, ledger.exit_code) == ("cancelled", 1)


def test_a_demanded_failure_counts_even_if_a_guard_later_skips_what_needed_it():
    nodes = [
        detector(False),
        Node("bad", FAILS),
        Node("slow"),
        Node("middle", needs=["bad", "slow"]),
        Node("docs", needs=["middle"], guard=lazyci.when("detect", "go")),
    ]
    assert run(nodes, "docs", slow=["detect", "slow"], race=True, keep_going=True)[0].exit_code == 1


def test_an_undemanded_failure_does_not_fail_an_eager_run():
    assert (
        run([Node("bad", FAILS), Node("good")], "good", slow=["good"], policy="guard_eager")[0].exit_code == 0
    )


def test_nothing_answers_for_a_blocked_need():
    nodes = [
        Node("ship", irreversible=True, barrier=Barrier()),
        Node("tell", needs=["ship"], guard=ALWAYS),
        Node("x"),
    ]
    ledger, _ = run(nodes, "tell,x", slow=["x"])
    assert states(ledger) == {"ship": "blocked", "tell": "cancelled", "x": "materialized"}
    assert ledger.exit_code == 3


def test_an_irreversible_job_is_neither_raced_nor_stopped():
    ship = Node("ship", irreversible=True, barrier=Barrier())
    assert "start ship" not in run([Node("a"), ship], "a|ship", race=True, approve=lambda _: True)[1]
    ledger, _ = run([Node("bad", FAILS), ship], "bad,ship", slow=["ship"], approve=lambda _: True)
    assert ledger.jobs["ship"].state == "materialized"


def test_a_guard_on_a_field_that_was_not_made_stays_open():
    nodes = [
        Node("test", Recorded(values={}), outputs=["verdict", "coverage"]),
        Node("dashboard", guard=lazyci.when("test", "coverage")),
    ]
    assert run(nodes, "verdict")[0].jobs["dashboard"].state == "never-demanded"


def test_a_matrix_limits_its_cells_and_fails_fast():
    cells = [Node(name, FAILS if name == "a" else None, group=Group("m", 2, True)) for name in "abc"]
    ledger, _ = run([*cells, Node("other")], None, slow=["b"], keep_going=True)
    assert states(ledger) == {"a": "failed", "b": "stopped", "c": "cancelled", "other": "materialized"}


class TestFidelity:
    NODES = (
        Node("checkout", cost=1),
        Node(
            "estimate",
            needs=["checkout"],
            outputs=["score"],
            variants=tuple(
                Variant(name, fidelity, Cost(cost))
                for name, fidelity, cost in (("cached", 0.25, 2), ("sampled", 0.8, 30), ("full", 0.98, 200))
            ),
        ),
        Node("gate", needs=[Edge("estimate", "score", fidelity=0.2)], cost=5),
        Node("middling", needs=[Edge("estimate", "score", fidelity=0.5)], cost=5),
        Node("report", needs=["estimate.score"], cost=5),
    )

    @pytest.mark.parametrize(
        ("goal", "variant"),
        [("gate", "cached"), ("gate,middling", "sampled"), ("report", "full"), ("score", "full")],
    )
    def test_the_cheapest_variant_that_serves_every_demanded_consumer_runs(self, goal, variant):
        assert lazyci.replay(Program(self.NODES), goal).jobs["estimate"].variant == variant

    def test_a_static_reading_pays_for_the_consumer_outside_the_goal(self):
        bills = [lazyci.replay(Program(self.NODES), "gate", project=p).bill.cpu for p in ("static", "goal")]
        assert bills == [206, 8]


class TestFusion:
    TWINS = tuple(Node(name, cost=8, fusion_key="same") for name in "ab")

    def test_twins_run_once_and_both_stay_planned(self):
        ledger, log = run(self.TWINS, "a,b")
        assert log == ["start a", "end a"]
        assert (ledger.jobs["b"].state, ledger.bill.cpu, ledger.planned.cpu) == ("reused", 8, 16)

    def test_a_twin_shares_a_failure(self):
        ledger, _ = run([node._replace(work=FAILS) for node in self.TWINS], "a|b")
        assert (states(ledger), ledger.bill.cpu) == ({"a": "failed", "b": "failed"}, 8)

    def test_a_twin_runs_itself_if_the_first_is_stopped(self):
        ledger, _ = run([*self.TWINS, Node("quick")], EachOf("a|quick", "b"), slow=["a"], race=True)
        assert states(ledger) == {"a": "stopped", "b": "materialized", "quick": "materialized"}

    def test_a_cache_hit_does_not_serve_a_twin(self):
        twins = [self.TWINS[0]._replace(work=Outcome(State.REUSED)), self.TWINS[1]]
        assert run(twins, "a,b")[0].jobs["b"].state == "materialized"

    def test_irreversible_twins_are_not_fused(self):
        twins = [node._replace(irreversible=True, barrier=Barrier()) for node in self.TWINS]
        assert run(twins, "a,b", approve=lambda _: True)[0].bill.cpu == 16


class TestPrune:
    METHODS = (
        Node("a-static", FAILS, cost=Cost(2, 0)),
        Node("b-review", cost=Cost(25, 21)),
        Node("c-suite", cost=Cost(200, 2)),
    )
    GOAL = "a-static|b-review|c-suite"

    @pytest.mark.parametrize(
        ("choice", "bill"),
        [({}, 27), ({"prune": ["b-review"]}, 202), ({"deadline": 5}, 202), ({"deadline": 30}, 27)],
    )
    def test_the_next_candidate_is_paid_instead(self, choice, bill):
        assert lazyci.replay(Program(self.METHODS), self.GOAL, **choice).bill.cpu == bill

    def test_a_goal_lost_to_the_budget_is_not_met(self):
        ledger = lazyci.replay(Program(self.METHODS), "b-review,c-suite", budget=100)
        assert (ledger.jobs["c-suite"].state, ledger.satisfied, ledger.exit_code) == ("pruned", False, 3)

    def test_a_pruned_job_releases_its_cone_and_spares_the_rest(self):
        ledger, _ = run([Node("base"), Node("a", needs=["base"]), Node("b")], "a,b", prune=["a"])
        assert states(ledger) == {"base": "never-demanded", "a": "pruned", "b": "materialized"}

    def test_a_prune_condition_can_watch_a_failure(self):
        rule = Guard(
            "static failed",
            lambda up: up.results["a-static"].word == "failure",
            (Edge("a-static", kind=EdgeKind.WATCH),),
        )
        nodes = [self.METHODS[0], self.METHODS[1]._replace(prune_if=rule), self.METHODS[2]]
        assert lazyci.replay(Program(nodes), self.GOAL).jobs["b-review"].state == "pruned"


class TestSpeculation:
    NODES = (
        Node("goal", cost=1),
        Node("likely", cost=5, prior=0.9),
        Node("unlikely", cost=1, prior=0.1),
        Node("no-prior", cost=1),
        Node("ship", cost=1, prior=1, irreversible=True, barrier=Barrier()),
    )

    @pytest.mark.parametrize(
        ("budget", "floor", "bets"), [(4, 0.5, set()), (5, 0.5, {"likely"}), (1e9, 0, {"likely", "unlikely"})]
    )
    def test_bets_keep_to_the_budget_and_the_floor(self, budget, floor, bets):
        ledger, _ = run(self.NODES, "goal", speculate=budget, prior_floor=floor, approve=lambda _: True)
        assert set(ledger.payments) == {"goal", *bets}

    def test_a_bet_gives_its_slot_to_a_demanded_job(self):
        nodes = [Node("a"), Node("b", needs=["a"]), Node("c", needs=["a"]), Node("bet", cost=1, prior=1)]
        ledger, _ = run(nodes, "b,c", slow=["bet"], slots=2, speculate=9)
        assert (ledger.jobs["bet"].state, ledger.exit_code) == ("stopped", 0)

    def test_a_lost_bet_does_not_fail_the_run(self):
        assert run([Node("goal"), Node("bet", FAILS, cost=1, prior=1)], "goal", slow=["goal"], speculate=9)[
            0
        ].satisfied


class TestGrowth:
    def test_wanting_the_maker_wants_what_it_makes_and_dependants_wait_for_that(self):
        nodes = [Node("plan", emits(Node("shard", FAILS, needs=["plan"]))), Node("gate", needs=["plan"])]
        ledger, _ = run(nodes, "gate")
        assert states(ledger) == {"plan": "materialized", "gate": "cancelled", "shard": "failed"}

    def test_a_goal_can_name_a_job_that_does_not_exist_yet(self):
        nodes = [Node("plan", emits(Node("one"), Node("two")), grows=True)]
        assert states(run(nodes, "two")[0]) == {
            "plan": "materialized",
            "one": "never-demanded",
            "two": "materialized",
        }
        assert run(nodes, "three")[0].exit_code == 2

    def test_a_skipped_maker_does_not_hide_a_misspelt_goal(self):
        assert (
            run([Node("plan", grows=True, guard=Guard("false", lambda _: False))], "typo")[0].exit_code == 2
        )

    def test_cells_take_the_place_of_their_stand_in(self):
        cells = [Node(f"test[n={n}]", aliases=("test",), cell={"n": n}) for n in "12"]
        nodes = [
            Node("test", emits(*cells, stands_in=True), grows=True),
            Node("end", needs=[Edge("test", kind=EdgeKind.ORDER)]),
        ]
        assert run(nodes, "end")[1][-1] == "end end"
        assert len(run(nodes, "end")[0].payments) == 4
        assert list(run(nodes, "test[n=2]")[0].payments) == ["test", "test[n=2]"]

    def test_a_job_runs_again_if_growth_wants_more_of_it(self):
        dashboard = Node("dashboard", guard=lazyci.when("test", "coverage"))
        test = Node("test", Recorded(values={"coverage": True}), outputs=["verdict", "coverage"], cost=3)
        ledger, log = run([test, Node("plan", emits(dashboard), needs=["test.verdict"])], "plan")
        assert log.count("start test") == 2
        assert (ledger.jobs["test"].paid.cpu, ledger.jobs["dashboard"].state) == (6, "materialized")

    def test_faulty_growth_fails_its_maker(self):
        ledger, _ = run([Node("plan", emits(Node("new", needs=["missing"])))], "plan")
        assert (ledger.jobs["plan"].state, ledger.exit_code) == ("failed", 2)


def test_a_cache_hit_releases_its_cone():
    class Cache:
        def recall(self, task, preview):
            return Outcome(State.REUSED) if task.node.id == "test" else None

    nodes = [Node("build", inputs=()), Node("test", needs=["build"], inputs=()), Node("gate", needs=["test"])]
    ledger, _ = run(nodes, AllOutputs("gate"), reuse=Cache())
    assert states(ledger) == {"build": "never-demanded", "test": "reused", "gate": "materialized"}


def test_an_unaffected_job_is_skipped_unless_a_demanded_one_needs_it():
    nodes = [Node("lint"), Node("build"), Node("test", needs=["build"])]
    ledger, _ = run(nodes, None, unaffected={"lint": "unchanged", "build": "unchanged"})
    assert states(ledger) == {"lint": "skipped", "build": "materialized", "test": "materialized"}
