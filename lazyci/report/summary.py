"""The closing account of a run, a plan or a replay: what ran, what did not and why, and what that saved."""

from __future__ import annotations

from lazyci.core.approval import FOLLOWS
from lazyci.core.cost import Cost, total
from lazyci.core.ledger import Entry, Ledger
from lazyci.core.names import listing
from lazyci.core.task import State
from lazyci.report.console import Console
from lazyci.report.document import goal_text, omitted, shown_cost
from lazyci.report.failure import print_failure
from lazyci.report.folding import fold, folded_names
from lazyci.report.partial import not_run, passed_in_part, remarks_on
from lazyci.report.wording import STATE_STYLES, cost_text, counted

MOST_ROWS = 40  # a longer table is folded; failures never are
# How many rows a folded table gives to the jobs of one state.
ROOM = {State.DEMANDED: 16, State.MATERIALIZED: 16, State.BLOCKED: 8, State.NEVER_DEMANDED: 1}
USUAL_ROOM = 4
REMARKS = {"skipped_steps": "Skipped on request", "replaced_actions": "Replaced", "caveats": "Note"}
SAVING_STATES = (State.NEVER_DEMANDED, State.SKIPPED, State.REUSED)


def print_run(
    console: Console,
    ledger: Ledger,
    unfolded: bool = False,
    partial: bool | None = None,
    just_shown: str | None = None,
) -> None:
    """`partial` says whether --partial was given; it is None for a command that has no such option.

    `just_shown` is the job whose log stands right above, and need not be repeated.
    """
    console.line()
    _print_jobs(console, ledger, unfolded, offers_all=partial is not None)
    for entry in ledger.jobs.values():
        if entry.state is State.FAILED and "log" in entry.details:
            console.line()
            print_failure(console, entry, unfolded, just_shown=entry.node.id == just_shown)
    console.line()
    ran = counted(len(ledger.payments), "job")
    console.line(f"Ran {ran} of {len(ledger.jobs):,} for {cost_text(ledger.bill)}.{saving(ledger, 'Saved')}")
    _print_untested(console, ledger)
    if partial is not None and passed_in_part(ledger):
        missing = [job.node for job in not_run(ledger)]
        if partial:
            text = f"all that ran passed, but {counted(len(missing), 'job')} could not run here"
            console.line(f"PARTIAL result: {text}: {folded_names(missing)}", "yellow")
            return
        console.line("All that could run here passed. --partial accepts that, and lists the rest.")
    _print_verdict(console, ledger)


def print_plan(console: Console, ledger: Ledger, unfolded: bool = False) -> None:
    _print_jobs(console, ledger, unfolded, offers_all=True)
    console.line()
    price = f", for about {cost_text(ledger.bill)}" if ledger.bill.known and ledger.payments else ""
    ran = counted(len(ledger.payments), "job")
    console.line(f"Would run {ran} of {len(ledger.jobs):,}{price}.{saving(ledger, 'Would save')}")
    _print_untested(console, ledger)
    if not ledger.satisfied:
        console.line(f"The goal would not be met: {_root_cause(ledger)}", "yellow")


def print_replay(console: Console, ledger: Ledger, waves: bool) -> None:
    _print_jobs(console, ledger)
    console.line()
    bill, planned = cost_text(ledger.bill) or "unknown", cost_text(ledger.planned) or "an unknown cost"
    ratios = (("MR", ledger.mr), ("wasted MR", ledger.wasted_mr))
    figures = [f"{name} {ratio:.1%}" for name, ratio in ratios if ratio is not None]
    figures += [counted(ledger.rounds, "round")] if waves else []
    console.line(
        f"Bill under {ledger.policy.permission}: {bill} of {planned} planned ({', '.join(figures)})."
    )
    if not ledger.planned.known:
        unpriced = [name for name, entry in ledger.jobs.items() if not entry.planned.known]
        console.line(f"These jobs declare no cost: {listing(unpriced)}.")
    _print_verdict(console, ledger)


def _print_jobs(console: Console, ledger: Ledger, unfolded: bool = False, offers_all: bool = False) -> None:
    by_state: dict[State, list[Entry]] = {state: [] for state in STATE_STYLES}
    for entry in ledger.jobs.values():
        by_state[entry.state].append(entry)
    folds = not unfolded and len(ledger.jobs) > MOST_ROWS
    rows, styles = [], []
    for state, entries in by_state.items():
        room = ROOM.get(state, USUAL_ROOM) if folds and state is not State.FAILED else len(entries)
        for group in fold(entries, room):
            rows.append((state.value, *(_shared_row(group) if group[1:] else _row(group[0]))))
            styles.append(STATE_STYLES[state])
    console.table(rows, styles)
    if len(rows) < len(ledger.jobs):
        console.line(f"  {'--all' if offers_all else '--json'} lists each job, with its reason.", "dim")


def _shared_row(group: list[Entry]) -> tuple[str, str, str]:
    names, cost = folded_names(entry.node for entry in group), cost_text(total(map(shown_cost, group)))
    others = len({entry.reason for entry in group}) - 1
    reason = group[0].reason + (f" (and {counted(others, 'other reason')})" if others else "")
    if len({entry.node.job for entry in group}) == 1:
        return names, cost, reason
    return counted(len(group), "job"), cost, f"{reason}: {names}"


def _print_untested(console: Console, ledger: Ledger) -> None:
    for key, verb in REMARKS.items():
        for name, jobs in remarks_on(ledger, key).items():
            console.line(f"{verb}: {name}, in {folded_names(job.node for job in jobs)}", "yellow")
    if held := [job.node for job in ledger.jobs.values() if job.reason.startswith(FOLLOWS)]:
        console.line(f"Left out, since a job above needs approval: {folded_names(held)}", "yellow")


def _row(entry: Entry) -> tuple[str, str, str]:
    remarks = [entry.reason]
    if left_out := omitted(entry):
        remarks.append(f"without {listing(left_out)}")
    if entry.variant:
        remarks.append(f"as the variant {entry.variant}")
    if entry.tolerated:
        remarks.append("it is allowed to fail")
    return (
        entry.node.id,
        "" if entry.state is State.REUSED else cost_text(shown_cost(entry)),
        "; ".join(remarks),
    )


def saving(ledger: Ledger, verb: str) -> str:
    """Only jobs that the goal did without count, and only where their cost is known."""
    spared = [entry.planned for entry in ledger.jobs.values() if entry.state in SAVING_STATES]
    known = [cost for cost in spared if cost.known]
    projected = [
        _left_out(entry)
        for entry in ledger.jobs.values()
        if entry.fields != entry.node.outputs or entry.variant
    ]
    saved = total([*known, *filter(None, projected)])
    if not any(saved):
        return ""
    unknown = f", and {counted(len(spared) - len(known), 'job')} of unknown cost" if known != spared else ""
    return f" {verb} about {cost_text(saved)}{unknown}."


def _left_out(entry: Entry) -> Cost | None:
    """What a job saved by running only in part. A declared cost is compared only with a declared one."""
    if entry.state not in (State.MATERIALIZED, State.DEMANDED):
        return None
    node = entry.node
    variant = next((variant for variant in node.variants if variant.name == entry.variant), None)
    part = node.price(entry.fields, variant) if node.whole_cost.known else entry.paid
    rest = (
        None if a is None or b is None else max(a - b, 0) for a, b in zip(entry.planned, part, strict=True)
    )
    return saved if (saved := Cost(*rest)).known else None


def _print_verdict(console: Console, ledger: Ledger) -> None:
    goal = goal_text(ledger, 60)
    if ledger.interrupted:
        console.line(f"Interrupted. Goal: {goal}", "yellow")
    elif not ledger.satisfied:
        console.line(f"Goal not met: {_root_cause(ledger)}", "red")
    elif skipped := [name for name, e in ledger.jobs.items() if e.demanded and e.state is State.SKIPPED]:
        console.line(f"Goal met: {goal}. Skipped by a condition: {listing(skipped)}.", "green")
    else:
        console.line(f"Goal met: {goal}", "green")


def _root_cause(ledger: Ledger) -> str:
    root_cause = ledger.root_cause
    if root_cause is None:
        return "the run ended first"
    if entry := ledger.jobs.get(root_cause.node):
        if entry.state is root_cause.state:
            return f"{root_cause}: {entry.reason}"
        return f"no candidate was accepted ({root_cause.node}: {entry.reason})"
    return ledger.fault.problems[0].message if ledger.fault else ledger.reasons.of_virtual(root_cause.node)
