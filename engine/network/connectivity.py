"""Which parts of a network can be reached from its main part, and left for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Bools, Ints, components
from .graph import Network


@dataclass(frozen=True, eq=False)
class Connectivity:
    """For each node. The main part is the largest set of nodes that can all reach each other."""

    entered: Bools  # there is a route to it from the main part
    left: Bools  # there is a route from it to the main part
    attached: Bools  # some road joins it to the main part, whichever way that runs

    @classmethod
    def of(cls, network: Network) -> Self:
        tail, head, count = network.tail, network.head, network.node_count
        onward, inward = network.through[tail], network.through[head]
        inner = tail[onward & inward], head[onward & inward]
        part = components(*inner, count, strong=True)
        hub = int((np.bincount(part)[part] * network.through).argmax())
        loose = components(*inner, count)
        return cls(
            _reached(hub, tail[onward], head[onward], count),
            _reached(hub, head[inward], tail[inward], count),
            loose == loose[hub],
        )


def _reached(start: int, tail: Ints, head: Ints, count: int) -> Bools:
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    return np.isin(np.arange(count), breadth_first_order(graph, start, return_predecessors=False))
