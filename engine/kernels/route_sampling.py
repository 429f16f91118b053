"""Finds routes to one destination in shortest-path trees of randomly perturbed costs.

One tree offers a route to every origin at once, and a route in a tree cannot loop.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Objects
from .dijkstra import Star, Tree, new_tree, search
from .jit import inline_kernel, kernel

# Trees stop when they have settled this many nodes: a fixed allowance, which searches small
# networks exhaustively, plus a few whole networks for each route wanted.
_LEAST_EFFORT = 10_000
_TREES_PER_ROUTE = 3


class Rules(NamedTuple):
    """What a round of sampling shares among destinations. Link arrays are in the star's order."""

    cost: Floats  # (links,) the current costs
    free_cost: Floats
    place: Ints  # (links,) where the star has each of the network's links
    key: Objects  # (links,) random 64-bit words; their sum identifies a route
    noise: Floats  # (spreads, more than links) cost factors, by rising spread
    quota: int  # routes wanted per pair
    max_detour: float
    slack: float  # a cost so small that a route is no detour for it


class Routes(NamedTuple):
    """Ragged routes, laid out as in a `PathSet`."""

    pair_offsets: Ints
    path_offsets: Ints
    links: Ints


class _Slots(NamedTuple):
    """Room for `quota` routes per pair. Their links lie in a shared pool."""

    used: Ints  # (pairs,)
    key: Objects  # (pairs, quota)
    start: Ints
    size: Ints


class _Offers(NamedTuple):
    """The route that a tree offers each node."""

    key: Objects  # (nodes,)
    cost: Floats
    size: Ints


@kernel
def extend_routes(
    star: Star, rules: Rules, destination: int, origins: Ints, known: Routes, windows: Ints
) -> tuple[Ints, Ints, Ints]:
    """Fill each pair's quota; return routes per pair, links per route, and the links.

    The first tree is unperturbed, so the cheapest route gets in. `windows` says where in the
    noise each later tree starts to read.
    """
    pairs, nodes, quota = len(origins), len(star.through), rules.quota
    tree = new_tree(star)
    offers = _Offers(np.zeros(nodes, np.uint64), np.zeros(nodes), np.zeros(nodes, np.int64))
    shape = (pairs, quota)
    slots = _Slots(
        np.zeros(pairs, np.int64),
        np.empty(shape, np.uint64),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
    )
    wanted = np.zeros(nodes, np.bool_)
    for origin in origins:
        wanted[origin] = True
    settled = search(star, rules.cost, np.ones(len(rules.cost)), destination, wanted, pairs, tree)
    _price(star, rules, tree, settled, offers)
    cheapest = offers.cost.copy()
    pool = _keep_known(rules, origins, known, offers, slots)
    end = known.path_offsets[known.pair_offsets[-1]] - known.path_offsets[known.pair_offsets[0]]

    shortfall = 0
    for used in slots.used:
        shortfall = max(shortfall, quota - used)
    effort = _LEAST_EFFORT + _TREES_PER_ROUTE * shortfall * nodes
    for draw in range(len(windows) + 1):
        pool = _with_room(pool, end, origins, offers)
        unfilled = 0
        for pair, origin in enumerate(origins):
            if (
                slots.used[pair] < quota
                and offers.cost[origin] <= _limit(rules, cheapest[origin])
                and not _holds(slots, pair, offers.key[origin])
            ):
                _fill(slots, pair, offers.key[origin], end, offers.size[origin])
                node = origin
                while node != destination:
                    link = tree.next_link[node]
                    pool[end], node, end = star.link[link], star.head[link], end + 1
            wanted[origin] = slots.used[pair] < quota
            unfilled += wanted[origin]
        if not unfilled or effort < 0 or draw == len(windows):
            break
        spread = min(draw // max(shortfall, 2), len(rules.noise) - 1)
        factor = rules.noise[spread][windows[draw] :]
        settled = search(star, rules.cost, factor, destination, wanted, unfilled, tree)
        _price(star, rules, tree, settled, offers)
        effort -= settled
    return _pack(slots, pool, end)


@kernel
def _price(star: Star, rules: Rules, tree: Tree, settled: int, offers: _Offers) -> None:
    """Describe the tree's route from each settled node, at the unperturbed costs."""
    for node in tree.settled[1:settled]:
        link = tree.next_link[node]
        onward = star.head[link]
        offers.key[node] = offers.key[onward] + rules.key[link]
        offers.cost[node] = offers.cost[onward] + rules.cost[link]
        offers.size[node] = offers.size[onward] + 1


@kernel
def _keep_known(rules: Rules, origins: Ints, known: Routes, best: _Offers, slots: _Slots) -> Ints:
    """Put the known routes in the slots, less those that are detours now and at free flow.

    A pair's first route, the cheapest at free flow, always stays. A full pair gives up its
    dearest other route if it lacks the best one. Returns the pool that the slots point into.
    """
    base = known.path_offsets[known.pair_offsets[0]]
    pool = known.links[base : known.path_offsets[known.pair_offsets[-1]]].copy()
    for pair, origin in enumerate(origins):
        free_limit, dearest, dearest_cost = np.inf, 0, -1.0
        for route in range(known.pair_offsets[pair], known.pair_offsets[pair + 1]):
            start, stop = known.path_offsets[route] - base, known.path_offsets[route + 1] - base
            key, cost, free_cost = np.uint64(0), 0.0, 0.0
            for entry in range(np.uint64(start), np.uint64(stop)):
                link = rules.place[np.uint32(pool[entry])]
                key += rules.key[link]
                cost += rules.cost[link]
                free_cost += rules.free_cost[link]
            if slots.used[pair] == 0:
                free_limit = _limit(rules, free_cost)
            elif free_cost > free_limit and cost > _limit(rules, best.cost[origin]):
                continue
            elif cost > dearest_cost:
                dearest, dearest_cost = slots.used[pair], cost
            _fill(slots, pair, key, start, stop - start)
        if (
            dearest
            and slots.used[pair] == rules.quota
            and not _holds(slots, pair, best.key[origin])
        ):
            last = slots.used[pair] = rules.quota - 1
            slots.key[pair, dearest] = slots.key[pair, last]
            slots.start[pair, dearest] = slots.start[pair, last]
            slots.size[pair, dearest] = slots.size[pair, last]
    return pool


@inline_kernel
def _limit(rules: Rules, cheapest: float) -> float:
    return cheapest * rules.max_detour + rules.slack


@inline_kernel
def _holds(slots: _Slots, pair: int, key: np.uint64) -> bool:
    found = False
    for slot in range(slots.used[pair]):
        found |= slots.key[pair, slot] == key
    return found


@inline_kernel
def _fill(slots: _Slots, pair: int, key: np.uint64, start: int, size: int) -> None:
    slot = slots.used[pair]
    slots.key[pair, slot], slots.start[pair, slot], slots.size[pair, slot] = key, start, size
    slots.used[pair] += 1


@kernel
def _with_room(pool: Ints, end: int, origins: Ints, offers: _Offers) -> Ints:
    """Return the pool, enlarged if it could not take every offer."""
    needed = end
    for origin in origins:
        needed += offers.size[origin]
    if needed <= len(pool):
        return pool
    larger = np.empty(2 * needed, np.int32)
    for entry in range(end):
        larger[entry] = pool[entry]
    return larger


@kernel
def _pack(slots: _Slots, pool: Ints, end: int) -> tuple[Ints, Ints, Ints]:
    sizes, links = np.empty(slots.size.size, np.int64), np.empty(end, np.int32)
    routes, filled = 0, 0
    for pair, used in enumerate(slots.used):
        for slot in range(used):
            size = sizes[routes] = slots.size[pair, slot]
            source, target = pool[slots.start[pair, slot] :], links[filled:]
            for step in range(size):
                target[step] = source[step]
            routes, filled = routes + 1, filled + size
    return slots.used, sizes[:routes], links[:filled]
