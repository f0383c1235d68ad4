"""Properties of parallel runs in which growth, pools, status functions, variants and tolerance meet."""

import pytest

from lazyci import AnyAcceptable, Edge, EdgeKind, Growth, Node, Program, State
from lazyci.core.engine import Engine
from lazyci.core.policy import Options, Policy
from lazyci.runners.replay import Recorded
from tests.core.programs import ALWAYS, ON_FAILURE, Emitting, mixed_program, random_goal
from tests.core.reference import counted_needs
from tests.core.shuffled import ShuffledRunner, parallel_options

SEEDS = range(400)
POLICIES = [Policy(order="auto"), Policy.named("lazy", "id", "static"), Policy.named("stop_eager")]


def gives(task, edge):
    """Whether the task made what the edge reads."""
    reads = task.node.outputs if edge.whole else [edge.field] if edge.field else []
    least = edge.fidelity or (0.9 if edge.whole or edge.field else 0)
    return set(reads) <= set(task.fields) and (not task.variant or task.variant.fidelity >= least)


class Witness(ShuffledRunner):
    """Notes what really ran, and checks that a job has its needs from its start to its end."""

    def __init__(self, seed):
        super().__init__(seed)
        self.seed, self.ended = seed, {}

    def start(self, task):
        assert len(self.started) < 500, self.seed
        self._check_needs(task)
        super().start(task)

    def wait(self):
        running = dict(self.running)
        [(name, outcome)] = super().wait()
        self._check_needs(task := running[name])
        if name in self.stopped:
            self.stopped.remove(name)
        else:
            self.ended.setdefault(name, []).append(task)
        return [(name, outcome)]

    def outcome(self, task):
        growth = task.work.growth if isinstance(task.work, Emitting) else None
        return super().outcome(task)._replace(growth=growth)

    def _check_needs(self, task):
        for edge in task.upstream.needs:
            result = task.upstream.results.get(edge.producer)
            assert result, self.seed
            assert not result.root_cause or task.node.guard in (ALWAYS, ON_FAILURE), self.seed
            assert result.root_cause or not result.task or gives(result.task, edge), self.seed


class Audit:
    """Judges a goal from the program as written and what the witness saw. It shares no engine code."""

    def __init__(self, program, witness, ledger):
        self.ended, self.ledger, self.nodes = witness.ended, ledger, {}
        todo = list(program.jobs)
        for node in todo:
            self.nodes[node.id] = node._replace(
                needs=(*node.needs, *(node.guard.reads if node.guard else ()))
            )
            todo += node.work.growth.nodes if node.grows else ()

    def standing(self, goal, in_pool=False):
        """met, void (skipped), tolerated or lost."""
        if isinstance(goal, Edge):
            return self._of_edge(goal, in_pool)
        parts = {self.standing(part, isinstance(goal, AnyAcceptable)) for part in goal.parts}
        if isinstance(goal, AnyAcceptable):
            return "met" if "met" in parts else "void" if parts == {"void"} else "lost"
        return next(word for word in ("lost", "tolerated", "met", "void") if word in parts)

    def _of_edge(self, edge, in_pool=False):
        node = self.nodes[edge.producer]
        if self._is_skipped(node.id):
            return "void" if self._has_cause_to_skip(node) else "lost"
        replaced = in_pool and node.grows and edge.whole  # the pool reads what it emits, not its outputs
        tasks = [task for task in self.ended.get(node.id, ()) if replaced or gives(task, edge)]
        if not any(self._are_sound(counted_needs(node, task.fields)) for task in tasks):
            return "lost"
        if not getattr(node.work, "recorded", node.work).passed:
            return "tolerated" if node.may_fail else "lost"
        if node.grows and edge.whole:
            goal = node.work.growth.goal
            grown = self.standing(goal) if goal else None
            everything = [Edge(each.id) for each in node.work.growth.nodes]
            return "lost" if grown == "lost" or not (goal or self._are_sound(everything)) else "met"
        return "met"

    def _are_sound(self, edges):
        return all(self._of_edge(edge) != "lost" for edge in edges)

    def _is_skipped(self, name):
        return name in self.ledger.results and self.ledger.results[name].state is State.SKIPPED

    def _has_cause_to_skip(self, node):
        plain = [edge for edge in node.needs if not edge.serves]
        if node.guard in (ALWAYS, ON_FAILURE):
            return node.guard is ON_FAILURE and self._are_sound(plain)
        for edge in (edge for edge in node.needs if edge.kind is EdgeKind.GUARD):
            work = self.nodes[edge.producer].work
            if not getattr(work, "recorded", work).values[edge.field] or self._is_skipped(edge.producer):
                return True
        skipped_need = any(self._is_skipped(edge.producer) for edge in node.needs)
        return skipped_need and (not node.gathers or self._are_sound(plain))


def runs(policy, **kind):
    for seed in SEEDS:
        program, witness = mixed_program(seed, **kind), Witness(seed)
        goal, options = random_goal(seed, program), parallel_options(seed, speculate=seed % 3 * 40)
        yield seed, program, goal, witness, Engine(program, goal, witness, policy, options).run()


@pytest.mark.parametrize("policy", POLICIES)
def test_a_green_run_is_borne_out_by_what_ran_and_a_red_one_names_a_failure(policy):
    greens = 0
    for seed, program, goal, witness, ledger in runs(policy):
        greens += ledger.satisfied
        if ledger.satisfied:
            assert Audit(program, witness, ledger).standing(goal) != "lost", seed
        else:
            assert ledger.exit_code == 1, seed
        assert ledger.bill.cpu == sum(task.price.cpu for task in witness.started), seed
        assert all(entry.reason for entry in ledger.jobs.values()), seed
    assert len(SEEDS) / 4 < greens < len(SEEDS)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_goal_is_met_if_no_job_fails(policy):
    for seed, program, goal, witness, ledger in runs(policy, failures=False):
        assert ledger.satisfied, seed
        assert Audit(program, witness, ledger).standing(goal) != "lost", seed


def test_an_emitter_that_runs_after_a_failure_does_not_win_a_pool():
    emits = Emitting(Recorded(), Growth([Node("emitted", Recorded())]))
    program = Program([Node("broken", Recorded(False)), Node("maker", emits, ["broken"], guard=ALWAYS)])
    assert Engine(program, AnyAcceptable("maker"), Witness(0)).run().exit_code == 1


def test_an_emitted_pool_waits_for_a_candidate_that_must_run_again():
    emits = Emitting(Recorded(), Growth([], AnyAcceptable("early.x", "broken")))
    nodes = [Node("early", Recorded(), outputs=["x"]), Node("broken", Recorded(False))]
    program = Program([*nodes, Node("maker", emits, [Edge("early", kind=EdgeKind.ORDER)])])
    ledger = Engine(program, "maker", Witness(0), options=Options(race=False)).run()
    assert ledger.satisfied and ledger.jobs["early"].fields == ("x",)


def test_a_candidate_that_is_skipped_after_a_failure_does_not_void_its_pool():
    on_success = ON_FAILURE._replace(test=lambda up: not up.failed if up.complete else None)
    program = Program([Node("broken", Recorded(False)), Node("next", None, ["broken"], guard=on_success)])
    assert Engine(program, AnyAcceptable("next"), ShuffledRunner(0)).run().exit_code == 1
