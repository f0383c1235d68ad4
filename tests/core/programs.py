"""Seeded random programs with guards, fields, failures, barriers and nested goals."""

import random
from itertools import count
from typing import NamedTuple

from lazyci import (
    AllOutputs,
    AnyAcceptable,
    Barrier,
    Cost,
    EachOf,
    Edge,
    EdgeKind,
    Growth,
    Guard,
    Node,
    Program,
    Variant,
    when,
)
from lazyci.runners.replay import Recorded

FIELDS = ("x", "y", "z")
VARIANTS = (Variant("coarse", 0.5, Cost(1)), Variant("fine", 0.9, Cost(9)))
ALWAYS = Guard("always()", lambda _: True, handles_failure=True)
ON_FAILURE = Guard(
    "failure()", lambda up: up.failed or (False if up.complete else None), handles_failure=True
)


def random_program(seed, *, size=14, failures=True, irreversible=False):
    chance = random.Random(seed)
    names = [f"n{number:02}" for number in range(chance.randint(2, size))]
    chance.shuffle(names)  # so that the alphabet is no topological order
    nodes = []
    for name in names:
        outputs = tuple(chance.sample(FIELDS, chance.randint(0, 3)))
        earlier = chance.sample(nodes, min(len(nodes), chance.randint(0, 3)))
        readable = [node for node in nodes if node.outputs]
        guard = None
        if readable and chance.random() < 0.3:
            source = chance.choice(readable)
            guard = when(source.id, chance.choice(source.outputs))
        commits = irreversible and chance.random() < 0.3
        nodes.append(
            Node(
                name,
                Recorded(
                    not (failures and chance.random() < 0.15), {o: chance.random() < 0.6 for o in outputs}
                ),
                tuple(_random_edge(chance, producer, outputs) for producer in earlier),
                outputs,
                Cost(chance.randint(1, 50)),
                guard,
                irreversible=commits,
                barrier=_random_barrier(chance, readable) if commits else None,
                prior=chance.choice([None, 0.3, 0.9]),
            )
        )
    return Program(nodes)


class Emitting(NamedTuple):
    recorded: Recorded
    growth: Growth


def mixed_program(seed, *, failures=True):
    """Where the features meet: growth, status functions, variants, tolerated failures and gathering jobs."""
    chance, numbers = random.Random(f"mixed {seed}"), count()

    def some_nodes(visible, most, depth):
        made = []
        for _ in range(chance.randint(1, most)):
            made.append(node([*visible, *made], depth))
        return made

    def node(visible, depth):
        name = f"{chance.choice('abcdef')}{next(numbers)}"
        outputs = tuple(chance.sample(FIELDS, chance.randint(0, 3)))
        work = Recorded(
            not (failures and chance.random() < 0.15), {o: chance.random() < 0.7 for o in outputs}
        )
        if grows := depth < 2 and chance.random() < 0.25:
            emitted = some_nodes(visible, 3, depth + 1)
            named = [Edge(each.id) for each in chance.sample([*emitted, *visible[-2:]], len(emitted))]
            work = Emitting(work, Growth(emitted, chance.choice([None, AnyAcceptable(named), EachOf(named)])))
        earlier = chance.sample(visible, min(len(visible), chance.randint(0, 3)))
        needs = [_random_edge(chance, producer, outputs) for producer in earlier]
        return Node(
            name,
            work,
            tuple(edge._replace(fidelity=chance.choice([None, 0.5])) for edge in needs),
            outputs,
            Cost(chance.randint(1, 50)),
            _mixed_guard(chance, visible),
            variants=VARIANTS if chance.random() < 0.2 else (),
            may_fail=chance.random() < 0.25,
            prior=chance.choice([None, 0.9]),
            grows=grows,
            gathers=chance.random() < 0.2,
        )

    return Program(some_nodes([], 10, 0))


def _mixed_guard(chance, visible):
    if chance.random() < 0.2:
        return chance.choice([ALWAYS, ON_FAILURE])
    if (readable := [node for node in visible if node.outputs]) and chance.random() < 0.25:
        source = chance.choice(readable)
        return when(source.id, chance.choice(source.outputs))
    return None


def random_goal(seed, program, *, pools=True):
    chance = random.Random(f"goal {seed}")

    def leaf():
        node = chance.choice(program.jobs)
        return Edge(node.id, chance.choice([None, *node.outputs]))

    def goal(depth):
        parts = [
            goal(depth + 1) if depth < 2 and chance.random() < 0.4 else leaf()
            for _ in range(chance.randint(1, 3))
        ]
        return chance.choice([AllOutputs, EachOf, *[AnyAcceptable] * 2 * pools])(parts)

    return goal(0)


def _random_edge(chance, producer, outputs):
    serves = (chance.choice(outputs),) if outputs and chance.random() < 0.3 else ()
    if chance.random() < 0.2:
        return Edge(producer.id, kind=EdgeKind.ORDER, serves=serves)
    return Edge(producer.id, chance.choice([None, *producer.outputs]), serves=serves)


def _random_barrier(chance, readable):
    source = chance.choice(readable) if readable and chance.random() < 0.6 else None
    evidence = source and when(source.id, chance.choice(source.outputs))
    return chance.choice([None, Barrier(True, evidence), Barrier(False, evidence)])
