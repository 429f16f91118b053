"""Path sets: the routes among which each pair's drivers choose."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Ints, offsets_of, owners, ranges
from .demand import Demand
from .graph import Network

PATH_ARRAYS = ("pair_offsets", "path_offsets", "links")  # what is stored of a `PathSet`


@dataclass(frozen=True, eq=False)
class PathSet:
    """Loop-free paths, grouped by the pairs of `demand`. Every pair has at least one."""

    network: Network
    demand: Demand
    pair_offsets: Ints  # (pairs + 1,) into the paths
    path_offsets: Ints  # (paths + 1,) into `links`
    links: Ints  # link indices in the order of travel, 32-bit

    def __len__(self) -> int:
        return len(self.path_offsets) - 1

    def link_path_incidence(self) -> "sparse.csc_array[np.float64]":
        """Return the links × paths matrix with 1 where a path uses a link."""
        parts = (np.ones(len(self.links)), self.links, self.path_offsets)
        # Copied, because SciPy sorts indices in place and ours are in the order of travel.
        return sparse.csc_array(parts, shape=(self.network.link_count, len(self)), copy=True)

    def pair_path_incidence(self) -> "sparse.csr_array[np.float64]":
        """Return the pairs × paths matrix with 1 where a path serves a pair."""
        places = (owners(self.pair_offsets), np.arange(len(self)))
        return sparse.csr_array((np.ones(len(self)), places), shape=(len(self.demand), len(self)))

    def of_pairs(self, pairs: Ints, demand: Demand) -> Self:
        """Return the paths of some pairs, in rising order, whose trips are `demand`."""
        counts = np.diff(self.pair_offsets)[pairs]
        kept = ranges(self.pair_offsets[pairs], counts)
        sizes = np.diff(self.path_offsets)[kept]
        links = self.links[ranges(self.path_offsets[kept], sizes)]
        return type(self)(self.network, demand, offsets_of(counts), offsets_of(sizes), links)
