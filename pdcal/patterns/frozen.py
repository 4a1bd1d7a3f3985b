"""What a frozen dataclass needs in order to hold arrays and caches, and still be a value."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class FrozenArray:
    """A copy of an array that compares and hashes by content. It is kept as bytes, which pickle leaves read-only."""

    data: bytes = field(repr=False)
    dtype: str
    shape: tuple[int, ...]

    @classmethod
    def of(cls, array: NDArray[Any]) -> Self:
        return cls(array.tobytes(), array.dtype.str, array.shape)

    @property
    def array(self) -> NDArray[Any]:
        """A read-only view."""
        return np.frombuffer(self.data, self.dtype).reshape(self.shape)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrozenArray):
            return NotImplemented
        return self.dtype == other.dtype and np.array_equal(self.array, other.array, equal_nan=True)

    def __hash__(self) -> int:
        # Equal floats can differ in their bytes: NaN has many forms, and adding 0 turns -0.0 into 0.0.
        return hash((np.nan_to_num(self.array) + 0).tobytes())


def without_caches(instance: object) -> dict[str, Any]:
    """An object's attributes, less those that a `cached_property` has stored."""
    attributes = vars(instance).copy()  # another thread may be storing one
    kind = type(instance)
    return {
        name: value for name, value in attributes.items() if not isinstance(getattr(kind, name, None), cached_property)
    }
