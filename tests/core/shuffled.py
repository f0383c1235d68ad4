"""Parallel runs without processes."""

import random

from lazyci import State
from lazyci.core.policy import Options
from lazyci.runners.replay import ReplayRunner


class ShuffledRunner(ReplayRunner):
    """Ends running tasks in a random order, and honours stops, as parallel jobs would."""

    def __init__(self, seed):
        super().__init__()
        self.chance, self.running, self.stopped, self.started, self.most = random.Random(seed), {}, [], [], 0

    def start(self, task):
        self.running[task.node.id] = task
        self.started.append(task)
        self.most = max(self.most, len(self.running))

    def stop(self, node_id):
        self.stopped.append(node_id)

    def wait(self):
        name = self.chance.choice(sorted(self.running))
        outcome = self.outcome(self.running.pop(name))
        return [(name, outcome._replace(state=State.STOPPED) if name in self.stopped else outcome)]


def parallel_options(seed, **more):
    chance = random.Random(seed)
    return Options(
        slots=chance.randint(1, 4), keep_going=chance.random() < 0.5, race=chance.random() < 0.5, **more
    )
