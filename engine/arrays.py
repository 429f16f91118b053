"""Names for NumPy array types, and helpers for ragged arrays stored as offsets and values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Objects = NDArray[Any]


def offsets_of(sizes: Ints) -> Ints:
    """Return where each of some consecutive groups starts, and last where they all end."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def sums_by(group: Ints, values: Floats, count: int = 0) -> Floats:
    """Add up the values of each of at least `count` groups."""
    return np.bincount(group, values, count).astype(np.float64, copy=False)


def owners(offsets: Ints) -> Ints:
    """Return the group of every element."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """Concatenate `range(start, start + size)` over all starts and sizes."""
    offsets = offsets_of(sizes)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)
