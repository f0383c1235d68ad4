import random
from math import inf

import pytest

import lazyci
from lazyci import AnyAcceptable, Cost, Edge, Node, Program, Started
from lazyci.core.engine import Engine
from lazyci.core.policy import Options, Policy
from lazyci.runners.replay import Recorded, ReplayRunner
from tests.core import reference
from tests.core.programs import random_goal, random_program
from tests.core.shuffled import ShuffledRunner, parallel_options

SEEDS = range(200)
POLICIES = ("eager", "guard_eager", "stop_eager", "lazy")
ORDERS = ("id", "cheapest", "cheapest-branch", "auto", "random:1", "random:2")


def cases(pools=True, **kind):
    for seed in SEEDS:
        program = random_program(seed, **kind)
        yield seed, program, random_goal(seed, program, pools=pools)


def steps(program, goal, policy):
    """At each start: the task, what has ended, and the engine's demanded set. The last step has no task."""
    seen = []

    def snapshot(task):
        state = engine.state
        ended = {name: result.state for name, result in state.results.items() if name in program.nodes}
        open_nodes = (node for node in program.jobs if node.id in state.demand and node.id not in ended)
        seen.append((task, ended, {node.id: set(state.demand.projected(node)[0]) for node in open_nodes}))

    def observe(event):
        if isinstance(event, Started):
            snapshot(event.task)

    engine = Engine(program, goal, ReplayRunner(), policy, observer=observe)
    ledger = engine.run()
    snapshot(None)
    return seen, ledger


def test_the_incremental_set_equals_the_recomputed_closure_at_every_step():
    for seed, program, goal in cases():
        for _, ended, demanded in steps(program, goal, Policy())[0]:
            assert demanded == reference.closure(program, goal, ended), seed


@pytest.mark.parametrize("permission", ["guard_eager", "stop_eager", "lazy"])
def test_each_offer_is_the_one_that_the_papers_loop_makes(permission):
    for seed, program, goal in cases():
        for task, ended, _ in steps(program, goal, Policy.named(permission))[0]:
            assert (task and task.node.id) == reference.next_offer(program, goal, ended, permission), seed


def test_demand_only_shrinks():
    for seed, program, goal in cases():
        sets = [demanded for _, _, demanded in steps(program, goal, Policy())[0]]
        for before, after in zip(sets, sets[1:], strict=False):
            assert all(name in before and fields <= before[name] for name, fields in after.items()), seed


def test_lazy_and_stop_eager_are_equivalent_on_flat_pools():
    for seed in SEEDS:
        chance, nodes, ends = random.Random(seed), [], []
        for chain in range(chance.randint(1, 6)):
            for link in range(length := chance.randint(1, 3)):
                needs = (Edge(nodes[-1].id),) if link else ()
                work = Recorded(chance.random() < 0.7)
                nodes.append(
                    Node(f"{chance.random():.3f}-{chain}-{link}", work, needs, cost=Cost(length + link))
                )
            ends.append(nodes[-1].id)
        order = chance.choice(ORDERS)
        lazy, stopping = (
            lazyci.replay(Program(nodes), AnyAcceptable(ends), policy=policy, order=order)
            for policy in ("lazy", "stop_eager")
        )
        assert list(lazy.payments.items()) == list(stopping.payments.items()), seed


def test_lazy_pays_only_inside_the_closure_and_never_more_than_stop_eager():
    separated = 0
    for seed, program, goal in cases():
        lazy, stopping = (
            lazyci.replay(program, goal, policy=p, project="none") for p in ("lazy", "stop_eager")
        )
        assert set(lazy.payments) <= set(stopping.payments), seed
        assert lazy.wasted_mr == 0
        assert set(lazyci.replay(program, goal).payments) <= set(reference.closure(program, goal, {})), seed
        separated += stopping.wasted_mr > 0
    assert separated > len(SEEDS) / 4


def test_a_conjunctive_goal_costs_lazy_the_same_in_every_order():
    for seed, program, goal in cases(pools=False, failures=False):
        # A guard that fails late has let part of its cone run, so the paper's claim needs guards that hold.
        holding = Program(
            n._replace(work=Recorded(True, dict.fromkeys(n.outputs, True))) for n in program.jobs
        )
        paid = {frozenset(lazyci.replay(holding, goal, order=order).payments.items()) for order in ORDERS}
        assert len(paid) == 1, seed


@pytest.mark.parametrize("policy", POLICIES)
def test_permission_is_blind_to_cost(policy):
    for seed, program, goal in cases():
        costs = [node.cost for node in program.jobs]
        random.Random(seed).shuffle(costs)
        permuted = Program(node._replace(cost=cost) for node, cost in zip(program.jobs, costs, strict=True))
        first, second = (
            list(lazyci.replay(each, goal, policy=policy).payments) for each in (program, permuted)
        )
        assert first == second, seed


@pytest.mark.parametrize("policy", POLICIES)
def test_the_ledger_adds_up(policy):
    for seed, program, goal in cases(irreversible=True):
        runner, pruned = ShuffledRunner(seed), [program.jobs[0].id] * (seed % 5 == 0)
        options = parallel_options(seed, prune=pruned, speculate=seed % 3 * 40)
        ledger = Engine(program, goal, runner, Policy.named(policy), options).run()
        assert set(ledger.jobs) == set(program.nodes), seed
        assert all(entry.reason for entry in ledger.jobs.values()), seed
        assert sum(part.cpu for part in ledger.parts.values()) == sum(node.cost.cpu for node in program.jobs)
        assert ledger.bill.cpu == sum(task.price.cpu for task in runner.started), seed
        assert ledger.mr == ledger.bill.cpu / ledger.planned.cpu
        paid = {
            name
            for name, entry in ledger.jobs.items()
            if entry.state in ("materialized", "failed", "stopped")
        }
        assert paid == {task.node.id for task in runner.started}, seed
        assert runner.most <= options.slots


@pytest.mark.parametrize("policy", POLICIES)
def test_no_irreversible_node_runs_without_a_released_barrier(policy):
    acts = 0
    for seed, program, goal in cases(irreversible=True):
        approved = set(random.Random(seed).sample(sorted(program.nodes), len(program.nodes) // 2))
        runner = ShuffledRunner(seed)
        options = parallel_options(seed, approve=lambda node, names=approved: node.id in names, speculate=inf)
        Engine(program, goal, runner, Policy.named(policy), options).run()
        for task in (task for task in runner.started if task.node.irreversible):
            barrier = task.node.barrier
            assert barrier and (barrier.approve or barrier.evidence), seed
            assert task.node.id in approved or not barrier.approve, seed
            for edge in barrier.evidence.reads if barrier.evidence else ():
                assert program.nodes[edge.producer].work.values[edge.field], seed
            assert not task.speculative and task.node.id not in runner.stopped, seed
            acts += 1
    assert acts > 10


@pytest.mark.parametrize("policy", POLICIES[1:])
def test_a_green_run_has_met_its_goal_and_every_job_had_what_it_reads(policy):
    greens = 0
    for seed, program, goal in cases(irreversible=True):
        runner = ShuffledRunner(seed)
        ledger = Engine(program, goal, runner, Policy.named(policy), parallel_options(seed)).run()
        states = {name: entry.state for name, entry in ledger.jobs.items() if entry.state != "never-demanded"}
        if ledger.satisfied:
            greens += 1
            assert reference.standing(goal, states) in ("met", "void"), seed
        for task in runner.started:
            for edge in reference.counted_needs(task.node, task.fields):
                made = ledger.jobs[edge.producer]
                assert made.state == "materialized" or (edge.serves and made.state == "skipped"), seed
                assert edge.field in (None, *made.fields) or made.state == "skipped", seed
    assert greens > len(SEEDS) / 4


def test_waiting_never_loses_a_goal_that_racing_meets():
    for seed, program, goal in cases(failures=False):
        for race in (False, True):
            options = Options(slots=3, keep_going=False, race=race)
            assert (
                Engine(program, goal, ShuffledRunner(seed), Policy(order="auto"), options).run().satisfied
            ), seed


def test_a_plan_names_every_job_that_a_run_goes_on_to_start(tmp_path):
    for seed, program, goal in cases():
        planned = lazyci.plan(program, goal, root=tmp_path, cache=False).jobs
        for name, entry in lazyci.replay(program, goal).jobs.items():
            if entry.state in ("materialized", "failed"):
                assert planned[name].state == "demanded", seed
                assert set(entry.fields) <= set(planned[name].fields), seed


def test_a_speculation_budget_of_zero_is_lazy():
    for seed, program, goal in cases():
        betting = lazyci.replay(program, goal, speculate=0, prior_floor=0)
        assert betting.payments == lazyci.replay(program, goal).payments, seed
