"""A path set as trees of choices, in which a pair's paths are one until they part."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, offsets_of, owners, pair_numbers
from .demand import Demand
from .paths import PathSet
from .routing import Router
from .states import States


@dataclass(frozen=True, eq=False)
class Prefixes:
    """`States` with a block for each pair, in which each arc counts as a link of its own."""

    states: States
    road: Ints  # (arcs,) the network's link
    last_arc: Ints  # (paths,)


def find_prefixes(paths: PathSet, router: Router, cost: Floats) -> Prefixes:
    """Make a state of each beginning of a path. Their distances are by `cost`."""
    network, demand, pair = paths.network, paths.demand, owners(paths.pair_offsets)
    sizes, at = np.diff(paths.path_offsets), pair.copy()
    # Until they are sorted, the origins are the first states, and then come the arcs' heads.
    count, levels = len(demand), []
    for depth in range(sizes.max()):
        going = np.flatnonzero(sizes > depth)
        link, ends = paths.links[paths.path_offsets[going] + depth], sizes[going] == depth + 1
        choice = pair_numbers(at[going], np.where(ends, network.link_count + going, link))
        _, first, arc = np.unique(choice, return_index=True, return_inverse=True)
        levels.append((at[going[first]], link[first], pair[going[first]], ends[first]))
        at[going], count = count + arc, count + len(first)
    tail, road, arc_pair, is_last = map(np.concatenate, zip(*levels, strict=True))
    state_pair = np.append(np.arange(len(demand)), arc_pair)
    kept = np.flatnonzero(np.append(np.ones(len(demand), bool), ~is_last))[::-1]
    kept = kept[np.argsort(state_pair[kept], kind="stable")]
    state = np.full(count, len(kept))
    state[kept] = np.arange(len(kept))
    arcs, node = (
        np.argsort(state[tail], kind="stable"),
        np.append(demand.origin, network.head[road]),
    )
    onward = Demand(node[kept], demand.destination[state_pair[kept]], np.ones(len(kept)))
    states = States(
        efficient=True,
        blocks=offsets_of(np.bincount(state_pair[kept])).astype(np.uint32),
        node=node[kept].astype(np.uint32),
        distance=router.cheapest_costs(onward, cost),
        offsets=offsets_of(np.bincount(state[tail])).astype(np.uint32),
        link=np.arange(len(arcs), dtype=np.uint32),
        head=state[len(demand) + arcs].astype(np.uint32),
        start=state[: len(demand)].astype(np.uint32),
    )
    return Prefixes(states, road[arcs], np.argsort(arcs)[at - len(demand)])
