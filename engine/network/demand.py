"""Trips between zones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints, offsets_of, pair_numbers, sums_by


@dataclass(frozen=True, eq=False)
class Demand:
    """One entry per pair of zone indices that has trips, sorted by destination, then origin."""

    origin: Ints
    destination: Ints
    trips: Floats

    @classmethod
    def from_rows(cls, origin: Ints, destination: Ints, trips: Floats) -> Self:
        """Add up the rows of each pair, and drop the pairs without trips."""
        used = trips > 0
        keys, pair = np.unique(pair_keys(origin[used], destination[used]), return_inverse=True)
        return cls(keys & 0xFFFFFFFF, keys >> 32, sums_by(pair, trips[used]))

    def __len__(self) -> int:
        return len(self.trips)

    @property
    def total(self) -> float:
        return float(self.trips.sum())

    def select(self, wanted: Bools) -> Self:
        return type(self)(self.origin[wanted], self.destination[wanted], self.trips[wanted])

    def destination_offsets(self) -> Ints:
        """Return where the pairs of each destination start, and last where they all end."""
        return offsets_of(np.unique(self.destination, return_counts=True)[1])


def pair_keys(origin: Ints, destination: Ints) -> Ints:
    """Return one number per pair, which sorts as a `Demand` does."""
    return pair_numbers(destination, origin)
