"""Which rows of a ledger reverse each other. A row is judged whole, by all its flows together."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, changes, group_sums


class Entries:
    """A ledger's sorted rows. Those for the same days of one series are one `bill`. A blank flow counts as 0."""

    def __init__(self, bill: Ints, flows: Floats) -> None:
        self.bill, self.flows = bill, np.nan_to_num(flows)
        self._sign = np.zeros(len(bill))  # of each row's first flow that is not 0
        for flow in self.flows.T[::-1]:
            self._sign = np.where(flow != 0, np.sign(flow), self._sign)
        self._alike = _numbered(bill, *(self.flows * self._sign[:, np.newaxis]).T)  # the same but for the sign
        self.is_reversed = _paired(self._alike, self._sign)
        """The rows that have a mirror image, and those images."""

    def repeats(self, figures: Floats) -> Bools:
        """The rows that stand, and have the same figures as an earlier one that stands."""
        standing = (~self.is_reversed & (self._sign != 0)).nonzero()[0]
        same = _numbered(self.bill[standing], *np.nan_to_num(figures[standing]).T)
        repeats = np.zeros(len(self.bill), dtype=bool)
        repeats[standing] = _rank_within(same) > 0
        return repeats

    def reversed_peaks(self, peak: Floats) -> Bools:
        """A reversal may carry its bill's peak with either sign, or none."""
        size = np.abs(np.nan_to_num(peak))
        gone = _paired(_numbered(self._alike, size), self._sign)
        left = self._sign * ~gone
        # Of the rows with the same flows, those with the sign of their sum stand.
        gone |= (left != 0) & (left != np.sign(np.bincount(self._alike, left))[self._alike])
        return gone | _paired(_numbered(self.bill, size), np.sign(np.nan_to_num(peak)) * ~gone)

    def truly_zero(self, figures: Floats) -> Bools:
        """The rows of bills for which a total of 0 in this column is a figure, and no sign of a cancelled bill.

        Either a 0 stands after the reversals, or the amount was refunded while another flow was left as it was.
        """
        count, stands = int(self.bill[-1]) + 1, ~self.is_reversed & ~np.isnan(figures)
        has_figure = np.bincount(self.bill, stands) > 0
        has_amount = np.bincount(self.bill, stands & (figures != 0)) > 0
        flows = self.flows * ~self.is_reversed[:, np.newaxis]
        net, gross = group_sums(flows, self.bill, count), group_sums(np.abs(flows), self.bill, count)
        has_untouched_flow = (np.abs(net) > (1 - ROUNDING_ERROR) * gross).any(axis=1)
        truly_zero: Bools = has_figure & (~has_amount | has_untouched_flow)
        return truly_zero[self.bill]


def _numbered(*keys: Ints | Floats) -> Ints:
    """One number for the rows that agree in every key."""
    order = np.lexsort(keys)
    number = np.empty(len(order), dtype=np.int64)
    number[order] = np.logical_or.reduce([changes(key[order]) for key in keys]).cumsum() - 1
    return number


def _rank_within(group: Ints) -> Ints:
    order = group.argsort(kind="stable")
    rank = np.empty(len(group), dtype=np.int64)
    rank[order] = np.arange(len(group)) - group[order].searchsorted(group[order])
    return rank


def _paired(group: Ints, sign: Floats) -> Bools:
    """In each group, as many positive rows as negative ones, the first of each."""
    pairs = np.minimum(np.bincount(group, sign > 0), np.bincount(group, sign < 0))
    paired: Bools = (sign != 0) & (_rank_within(_numbered(group, sign)) < pairs[group])
    return paired
