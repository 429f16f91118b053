"""Sixteen trees of perturbed costs at once, one in each lane of the processor's vector unit.

They are grown by three sweeps in the order of the unperturbed tree: towards the destination, away
from it, and towards it again. That finds the cheapest route that leads away at most once, about
fifty times faster than Dijkstra's search finds the cheapest of all. No route can loop.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from ..arrays import Ints, Objects
from .dijkstra import Star, Tree
from .jit import kernel, vector_code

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
            row = key[link[arc]] * odd >> shift
            _relax(distance, next_arc, noise, tail[arc], head[arc], row, cost[arc], np.uint32(arc))


@vector_code
def _relax(
    _: Any,
    distance: Any,
    next_arc: Any,
    noise: Any,
    tail: Any,
    head: Any,
    row: Any,
    cost: Any,
    arc: Any,
) -> Any:
    """In every lane: if the arc's cost × noise[row] + distance[head] beats distance[tail], take it.

    Written as vector instructions, because numba cannot tell that the rows do not overlap.
    """

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        def lanes_of(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, given[array]).data
            rows = ir.VectorType(context.get_data_type(signature.args[array].dtype), LANES)
            place = context.cast(builder, given[index], signature.args[index], types.intp)
            return builder.gep(builder.bitcast(data, rows.as_pointer()), [place])

        def everywhere(value: Any) -> Any:
            first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, zero)
            return builder.shuffle_vector(first, first, ir.VectorType(zero.type, LANES)(None))

        zero, places = ir.IntType(32)(0), [lanes_of(0, 3), lanes_of(1, 3)]
        own, via, ahead, factor = (
            builder.load(place, align=4) for place in (*places, lanes_of(0, 4), lanes_of(2, 5))
        )
        offer = builder.fadd(builder.fmul(everywhere(given[6]), factor), ahead)
        better = builder.fcmp_ordered("<", offer, own)
        for place, new, old in zip(places, (offer, everywhere(given[7])), (own, via), strict=True):
            builder.store(builder.select(better, new, old), place, align=4)
        return context.get_dummy_value()

    return types.void(distance, next_arc, noise, tail, head, row, cost, arc), emit
