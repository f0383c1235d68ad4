"""What permission alone is worth: each request under guard_eager, stop_eager and lazy, on the one engine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from math import fsum
from statistics import fmean
from typing import NamedTuple

from lazyci.core.cost import Cost
from lazyci.core.goal import GoalLike
from lazyci.core.ledger import Ledger
from lazyci.core.node import Node
from lazyci.core.policy import Options, Permission, Policy, Projection
from lazyci.core.program import Program
from lazyci.runners.replay import replay
from lazyci.study.statistics import SavingSummary, saving, summarize

GUARD_EAGER, STOP_EAGER, LAZY = ARMS = (Permission.GUARD_EAGER, Permission.STOP_EAGER, Permission.LAZY)
APPROVING = Options(approve=lambda _: True)  # nothing is executed, and every arm gets the same answer


class StudyRequest(NamedTuple):
    """A goal that a study asks for, with the name and the kind under which it is reported."""

    name: str
    goal: GoalLike
    kind: str = ""
    cluster: str = ""  # the requests of one cluster are averaged before resampling; '' stands alone


class Bill(NamedTuple):
    """What one request cost under one policy."""

    total: float
    off_path: float  # the part that was paid outside the goal's closure


class Pairing(NamedTuple):
    """The bills of one request under each of the policies that are compared."""

    request: StudyRequest
    bills: Mapping[Permission, Bill]
    satisfied: bool
    matched: bool = True  # every arm met the goal, or none did

    @property
    def saving(self) -> float:
        return saving(self.bills[STOP_EAGER].total, self.bills[LAZY].total)

    @property
    def totals(self) -> dict[str, float]:
        return {arm.value: self.bills[arm].total for arm in ARMS}

    @property
    def opportunity(self) -> float:
        return self.bills[GUARD_EAGER].off_path

    @property
    def off_path_share(self) -> float:
        return self.opportunity / self.bills[GUARD_EAGER].total if self.opportunity else 0.0


class PolicyComparison(NamedTuple):
    """How the policies compare over many requests: savings, ties and captures."""

    requests: int
    saving: SavingSummary  # of lazy against stop_eager, over clusters
    forced_ties: int  # requests whose closure left nothing to refuse
    contingent_ties: int  # requests for which stop_eager happened not to be offered the rest
    mean_bills: Mapping[Permission, float]
    opportunity: float | None  # pooled: guard_eager's off-path cost, as a share of its bill
    capture: Mapping[Permission, float | None]  # pooled: the share of the opportunity that an arm avoids

    @property
    def remainder(self) -> float | None:
        """What lazy captures beyond stopping at the goal."""
        lazy, stopping = self.capture[LAZY], self.capture[STOP_EAGER]
        return None if lazy is None or stopping is None else lazy - stopping


def scalar_price(cost: Cost) -> float:
    return cost.scalar or 0.0


def pair(
    program: Program,
    requests: Sequence[StudyRequest],
    order: str = "id",
    price: Callable[[Cost], float] = scalar_price,
) -> Iterator[Pairing]:
    """Replay each request under each arm. No arm projects, so permission is all that differs."""

    def run(arm: Permission, goal: GoalLike) -> tuple[Ledger, dict[str, float]]:
        ledger = replay(program, goal, Policy(arm, order, Projection.NONE), APPROVING)
        return ledger, {name: price(cost) for name, cost in ledger.payments.items()}

    fixed_visits = order not in ("auto", "cheapest-branch") and all(map(_is_plain, program.nodes.values()))
    visits: dict[str, float] | None = None
    for request in requests:
        lazy, paid = run(LAZY, request.goal)
        if fixed_visits and len(requests) > 1 and not any(node.pool for node in lazy.nodes.values()):
            # The eager arms then visit the same nodes in the same order whatever the goal, and stop_eager
            # ends with the last one that lazy paid for. So one eager run serves every request.
            visits = visits or run(GUARD_EAGER, request.goal)[1]
            until = max((place for place, name in enumerate(visits, 1) if name in paid), default=0)
            bills = {
                GUARD_EAGER: bill_of(visits, lazy),
                STOP_EAGER: bill_of(dict(islice(visits.items(), until)), lazy),
            }
            matched = lazy.satisfied
        else:
            runs = {arm: run(arm, request.goal) for arm in (GUARD_EAGER, STOP_EAGER)}
            bills = {arm: bill_of(payments, ledger) for arm, (ledger, payments) in runs.items()}
            matched = all(ledger.satisfied == lazy.satisfied for ledger, _ in runs.values())
        yield Pairing(request, {**bills, LAZY: bill_of(paid, lazy)}, lazy.satisfied, matched)


def _is_plain(node: Node) -> bool:
    """It runs when its needs have, and succeeds."""
    special = node.guard or node.prune_if or node.pool or node.variants or node.grows or node.irreversible
    return not (special or node.awaits) and node.work is None and node.fusion_key is None


def bill_of(payments: Mapping[str, float], ledger: Ledger) -> Bill:
    on_path = ledger.was_demanded
    return Bill(fsum(payments.values()), fsum([paid for name, paid in payments.items() if not on_path(name)]))


def cluster_means(pairings: Iterable[Pairing], measure: Callable[[Pairing], float]) -> dict[str, float]:
    """One mean for each cluster, which is the unit that is resampled and ranked."""
    clusters: dict[str, list[float]] = {}
    for index, pairing in enumerate(pairings):
        name = pairing.request.cluster or f"{pairing.request.name} ({index + 1})"
        clusters.setdefault(name, []).append(measure(pairing))
    return {name: fmean(values) for name, values in clusters.items()}


def cluster_savings(pairings: Iterable[Pairing]) -> list[float]:
    return list(cluster_means(pairings, lambda pairing: pairing.saving).values())


def compare(pairings: Sequence[Pairing], seed: int = 0) -> PolicyComparison:
    """The summary of one or more pairings."""
    ties = [pairing for pairing in pairings if pairing.saving == 0]
    forced = sum(pairing.opportunity == 0 for pairing in ties)
    means = {arm: fmean(pairing.bills[arm].total for pairing in pairings) for arm in ARMS}
    off_path = {arm: fmean(pairing.bills[arm].off_path for pairing in pairings) for arm in ARMS}
    opportunity = off_path[GUARD_EAGER]
    return PolicyComparison(
        requests=len(pairings),
        saving=summarize(cluster_savings(pairings), seed),
        forced_ties=forced,
        contingent_ties=len(ties) - forced,
        mean_bills=means,
        opportunity=opportunity / means[GUARD_EAGER] if means[GUARD_EAGER] else None,
        capture={arm: 1 - off_path[arm] / opportunity if opportunity else None for arm in ARMS},
    )
