"""Many lines as one array of vertices, so that no step loops over features."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects


@dataclass(frozen=True, eq=False)
class Lines:
    """Vertices in drawing order, line after line. A place is a distinct pair of coordinates."""

    coordinates: Floats  # (vertices, 2)
    line: Ints  # (vertices,) never decreasing

    @classmethod
    def without_repeats(cls, coordinates: Floats, line: Ints) -> Self:
        """Drop vertices that repeat the one before, but leave every line two."""
        lines = cls(coordinates, line)
        keep = lines.is_first | (coordinates != np.roll(coordinates, 1, axis=0)).any(axis=1)
        keep |= lines.is_last & (np.bincount(line, keep)[line] == 1)
        return cls(coordinates[keep], line[keep])

    @cached_property
    def is_first(self) -> Bools:
        return np.diff(self.line, prepend=-1) > 0

    @cached_property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    @cached_property
    def segments(self) -> Ints:
        """The vertex at which each straight segment starts."""
        return np.flatnonzero(~self.is_last)

    @cached_property
    def place(self) -> Ints:
        """Each vertex's place, numbered by x, then y, whatever the order of the rows."""
        points = self.coordinates[:, 0] + 1j * self.coordinates[:, 1]
        return np.unique(points, return_inverse=True)[1]

    @cached_property
    def place_coordinates(self) -> Floats:
        coordinates = np.empty((self.place.max() + 1, 2))
        coordinates[self.place] = self.coordinates
        return coordinates

    @cached_property
    def end_places(self) -> Ints:
        return np.unique(self.place[self.is_first | self.is_last])

    @cached_property
    def degree(self) -> Ints:
        """How many other places each place has a segment to."""
        count = len(self.place_coordinates)
        here, there = self.place[self.segments], self.place[self.segments + 1]
        edges = np.unique(np.minimum(here, there) * count + np.maximum(here, there))
        low, high = np.divmod(edges, count)
        return np.bincount(np.concatenate([low[low < high], high[low < high]]), minlength=count)


def straight_lines(starts: Floats, ends: Floats) -> Objects:
    return np.asarray(shapely.linestrings(np.stack([starts, ends], axis=1)))
