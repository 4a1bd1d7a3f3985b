"""Which of a chunk's spans rest on rows that are estimates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import mask_of
from pdcal.core.totals import Role, Totals
from pdcal.resolve.block import ResolvedBlock
from pdcal.solver.determined import determined


def actuals(resolved: ResolvedBlock, added: Totals | None = None) -> Totals:
    """In cells. Only their days are of use. In a ledger they are among `added`, by default the resolved spans."""
    block, spans = resolved.block, resolved.spans if added is None else added
    assert block.estimated is not None
    rows = block.kind.cells(block.spans, block.grid).sorted()
    is_estimate = block.estimated[rows.row]
    if not block.is_added:
        return rows.take(~is_estimate)
    _, span, _ = rows.take(is_estimate).intersect(spans)  # an amount with an estimate added to it is no actual
    return spans.take(~mask_of(span, len(spans)))


def with_estimates_marked(resolved: ResolvedBlock) -> Totals:
    """The spans for the method. Those that do not follow from actuals have the role of an estimate."""
    spans = resolved.for_method.spans
    if resolved.block.estimated is None:
        return spans
    known, role = actuals(resolved, spans), np.full(len(spans), Role.ESTIMATE, dtype=np.int64)
    if len(known):
        role[determined(replace(known, variance=None), spans)[0]] = Role.REPORTED
    return replace(spans, role=role)
