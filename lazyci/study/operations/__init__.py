"""`lazyci study operations`: the paper's authored programs, each beside its matched eager control."""

from __future__ import annotations

from collections.abc import Sequence

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.study.operations import sequences, single
from lazyci.study.result import Study

OPERATIONS = {
    "screening": single.screening,
    "projection": single.projection,
    "fidelity": single.fidelity,
    "prune": single.prune,
    "deadline": single.deadline,
    "fusion": single.fusion,
    "contingent": single.contingent,
    "reuse": sequences.reuse,
    "speculation": sequences.speculation,
}
NOTES = (
    "Every price here is authored, not measured: only the signs and the zeros carry over to real pipelines.",
    "The programs are the files of pipelines/paper.",
    "A remainder is an operation's worth to lazy less its worth to stop_eager.",
)


def operations_study(names: Sequence[str] = ()) -> Study:
    """Of the named operations, or of all."""
    for name in names:
        if name not in OPERATIONS:
            hint = did_you_mean(name, OPERATIONS) or f"choose from {', '.join(OPERATIONS)}"
            raise LazyCIError(f"'{name}' is not an operation", hint=hint)
    findings = [measure() for name, measure in OPERATIONS.items() if name in names or not names]
    return Study(
        "operations",
        "Physical operations, at authored prices",
        NOTES,
        [finding.table for finding in findings],
        [chart for finding in findings for chart in finding.charts],
        [control for finding in findings for control in finding.controls],
    )
