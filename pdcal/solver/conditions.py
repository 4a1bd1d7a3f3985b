"""`Conditions`: the linear conditions that raking and rounding must meet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats


@dataclass(frozen=True)
class Conditions:
    """`matrix @ x == right`, or `<=` in the rows that are inequalities. Rows may repeat what others imply."""

    matrix: sparse.csr_array
    right: Floats
    is_inequality: Bools
    over_time: Bools
    """The rows that keep one series' own total over some time. Where rows conflict, these win."""

    def __len__(self) -> int:
        return len(self.right)

    def take(self, chosen: Bools) -> Conditions:
        rows = chosen.nonzero()[0]
        return Conditions(self.matrix[rows], self.right[rows], self.is_inequality[rows], self.over_time[rows])

    def join(self, other: Conditions) -> Conditions:
        return Conditions.stacked([self, other])

    @staticmethod
    def stacked(parts: list[Conditions]) -> Conditions:
        return Conditions(
            sparse.csr_array(sparse.vstack([part.matrix for part in parts], format="csr")),
            np.concatenate([part.right for part in parts]),
            np.concatenate([part.is_inequality for part in parts]),
            np.concatenate([part.over_time for part in parts]),
        )

    def misses(self, values: Floats) -> Floats:
        """By how much each row's left side is above its right. An inequality that holds misses by 0."""
        excess = self.matrix @ values - self.right
        return np.where(self.is_inequality, np.maximum(excess, 0.0), excess)

    def sizes(self, values: Floats) -> Floats:
        """The size of each row's terms, beside which its miss is judged."""
        return abs(self.matrix) @ np.abs(values) + np.abs(self.right)
