"""Sixteen trees of perturbed costs at once, one in each lane of the processor's vector unit.

They are grown by three sweeps in the order of the unperturbed tree: towards the destination, away
from it, and towards it again. That finds the cheapest route that leads away at most once, about
fifty times faster than Dijkstra's search finds the cheapest of all. No route can loop.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Objects
from .dijkstra import Star, Tree
from .jit import kernel
from .vectors import put, row, where

LANES = 16
NOISE_BITS = 10  # a table of noise has this power of two rows
_UNREACHED = np.uint32(2**32 - 1)
_LEAST, _MOST = 1e-5, 1e30  # of the longest trip's cost: what 32 bits can still add up


class Forest(NamedTuple):
    """A tree's nodes by rank, and the links among them as arcs: first those that lead nearer."""

    rank: Ints  # (nodes,)
    nearer: int  # how many arcs
    tail: Ints  # (arcs,) a rank
    head: Ints
    link: Ints
    cost: Objects  # (arcs,) 32-bit
    distance: Objects  # (ranks, lanes) 32-bit
    next_arc: Ints  # (ranks, lanes)


@kernel
def plant(star: Star, cost: Objects, tree: Tree, count: int, longest: float) -> Forest:
    rank = np.full(len(star.through), _UNREACHED)
    for place in range(count):
        rank[tree.settled[place]] = place
    links = len(cost)
    tail, head, link = np.empty((3, links), np.uint32)
    scaled, front, back = np.empty(links, np.float32), 0, links
    for place in range(1, count):
        node = tree.settled[place]
        for entry in range(star.leaving_offsets[node], star.leaving_offsets[node + 1]):
            each = star.leaving[entry]
            onward = rank[star.head[each]]
            if onward == 0 or (onward != _UNREACHED and star.through[star.head[each]]):
                arc = front if onward < place else back - 1  # the others end up farthest first
                front, back = front + (onward < place), back - (onward >= place)
                tail[arc], head[arc], link[arc] = place, onward, each
                scaled[arc] = min(max(cost[each] / longest, _LEAST), _MOST)
    for gap in range(links - back):
        arc, source = front + gap, back + gap
        tail[arc], head[arc], link[arc] = tail[source], head[source], link[source]
        scaled[arc] = scaled[source]
    end, shape = front + links - back, (count, LANES)
    labels = np.empty(shape, np.float32), np.empty(shape, np.uint32)
    return Forest(rank, front, tail[:end], head[:end], link[:end], scaled[:end], *labels)


@kernel
def grow(forest: Forest, key: Objects, salt: np.uint64, noise: Objects) -> None:
    """Grow the trees. A link's cost factors are the row of `noise` that its salted key draws."""
    _, nearer, tail, head, link, cost, distance, next_arc = forest
    distance.fill(np.inf)
    distance[0] = 0
    odd, shift = salt | np.uint64(1), np.uint64(64 - NOISE_BITS)
    for first, last in ((0, nearer), (nearer, len(link)), (0, nearer)):
        for arc in range(np.uint32(first), np.uint32(last)):
            factor = row(noise, key[link[arc]] * odd >> shift)
            offer, own = cost[arc] * factor + row(distance, head[arc]), row(distance, tail[arc])
            better = offer < own
            put(distance, tail[arc], where(better, offer, own))
            put(next_arc, tail[arc], where(better, arc, row(next_arc, tail[arc])))
