"""The runner of a plan that knows the project's stored state."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lazyci.core.cost import Cost
from lazyci.core.policy import Options
from lazyci.core.task import Outcome, Task
from lazyci.runners.replay import PlanRunner
from lazyci.store.history import History

if TYPE_CHECKING:
    from lazyci.store.cache import Cache
    from lazyci.store.journal import Journal


class InformedPlanRunner(PlanRunner):
    """A PlanRunner that also asks the cache and the journal."""

    def __init__(self, options: Options, cache: Cache | None, journal: Journal | None) -> None:
        super().__init__(options.estimates)
        self._cache, self._journal = cache, journal

    def outcome(self, task: Task) -> Outcome:
        if task.node.irreversible and self._journal and (refusal := self._journal.refusal(task.node)):
            return refusal
        if task.node.inputs is None or self._cache is None:
            return super().outcome(task)
        found = self._cache.predict(task)
        if isinstance(found, Outcome):
            return found
        return super().outcome(task)._replace(details={"cache": {"miss": found}})

    def _price(self, task: Task) -> Cost:
        if task.price.known or not isinstance(self._estimates, History):
            return super()._price(task)
        return self._estimates.price(task)
