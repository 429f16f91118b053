"""The graph that Markov models walk: a copy of the network for each group of travellers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, offsets_of, sums_by
from ..kernels.jit import in_threads
from .demand import Demand
from .routing import Router

_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class States:
    """A state is a node on the way to a destination, and an arc a link taken from a state.

    A block holds the states of one group of travellers, nearest to their destination first. The
    destination has no state: arcs into it have the number of states for their head.
    """

    efficient: bool  # whether only links that lead nearer to the destination are arcs
    blocks: Ints  # (blocks + 1,) into the states
    node: Ints  # (states,)
    distance: Floats  # (states,) least reference cost to the destination
    trips: Floats  # (states,) that start here
    offsets: Ints  # (states + 1,) into the arcs
    link: Ints  # (arcs,)
    head: Ints  # (arcs,) a state
    shortest: Bools  # (arcs,) one per state, on a tree of shortest routes


class _Block(NamedTuple):
    node: Ints
    distance: Floats
    arc_count: Ints
    link: Ints
    head: Ints  # −1 for the destination
    shortest: Bools


def build_states(
    router: Router, demand: Demand, cost: Floats, *, efficient: bool, groups: Ints, copies: int = 1
) -> States:
    """Give a block to each group: consecutive pairs, bounded by `groups`, with one destination."""

    def build(group: int) -> tuple[_Block, Floats]:
        pairs = slice(*groups[group : group + 2])
        origins = demand.origin[pairs]
        block = _block(router, cost, int(demand.destination[pairs][0]), origins, efficient)
        return block, sums_by(origins, demand.trips[pairs], router.network.node_count)[block.node]

    parts, trips = zip(
        *in_threads(build, range(len(groups) - 1), router.threads) * copies, strict=True
    )
    blocks = offsets_of(np.array([len(part.node) for part in parts]))
    heads = [
        np.where(part.head < 0, blocks[-1], part.head + first).astype(np.int32)
        for part, first in zip(parts, blocks, strict=False)
    ]
    node, distance, arc_count, link, _, shortest = map(np.concatenate, zip(*parts, strict=True))
    offsets, head = offsets_of(arc_count), np.concatenate(heads)
    return States(
        efficient, blocks, node, distance, np.concatenate(trips), offsets, link, head, shortest
    )


def _block(
    router: Router, cost: Floats, destination: int, origins: Ints, efficient: bool
) -> _Block:
    network, link = router.network, router.link_order
    distance, settled, next_link = router.tree(destination, cost)
    beyond = router.beyond_exits
    # An exit comes straight after the end of its road, and so before every turn into it.
    rank = np.zeros(network.node_count, np.int64)
    rank[settled] = 2 * np.arange(len(settled))
    settled = settled[np.argsort(rank[beyond[settled]] + (beyond[settled] != settled))]
    node = settled[1:][network.through[settled[1:]] | np.isin(settled[1:], origins)]
    state = np.full(network.node_count, -1, np.int32)
    state[node] = np.arange(len(node))

    tail, head = network.tail[link], network.head[link]
    onward = (head == destination) | ((state[head] >= 0) & network.through[head])
    usable = (state[tail] >= 0) & onward & (tail != head)
    arrived = network.junction[tail] == network.junction[destination]
    usable &= ~(arrived & (network.road_count[link] == 0) & (head != destination))
    link, tail, head = link[usable], tail[usable], head[usable]
    if efficient:
        # Strictly nearer; or, over a link that costs nothing, settled earlier.
        tie = _TIE * distance[tail]
        free = (cost[link] + distance[head] - distance[beyond[head]] <= 2 * tie) & (
            state[head] < state[tail]
        )
        keep = free | (distance[beyond[head]] < distance[tail] - tie)
        link, tail, head = link[keep], tail[keep], head[keep]
    order = np.argsort(state[tail], kind="stable")
    link, tail, head = link[order], tail[order], head[order]
    counts = np.bincount(state[tail], minlength=len(node))
    return _Block(
        node, distance[node], counts, link.astype(np.int32), state[head], next_link[tail] == link
    )
