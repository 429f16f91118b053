"""Shortest routes and route sampling on a network, one destination per thread at a time."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, offsets_of
from ..kernels.dijkstra import Star, cheapest_costs, new_tree, search
from ..kernels.jit import in_threads
from ..kernels.route_sampling import Routes, Rules, extend_routes
from .demand import Demand
from .graph import Network
from .paths import PathSet

# Standard deviations of the logarithm of the cost factors. Gentle noise finds the near-best
# routes first; stronger noise follows for the pairs that still lack routes.
_SPREADS = np.array([0.35, 0.6, 0.9])
_NOISE_WINDOWS = 2**15
_LEAST_TREES = 200
_TREES_PER_ROUTE = 20


class Router:
    """Searches one network. Its answers depend on neither the order of links nor the threads."""

    def __init__(self, network: Network, threads: int) -> None:
        self.network = network
        self.threads = threads
        traits = (network.toll, network.beta, network.alpha, network.capacity, network.length)
        order = np.lexsort((*traits, network.free_time, network.tail, network.head))
        self.link_order = order  # one that does not depend on that of the input's rows
        entering = offsets_of(np.bincount(network.head, minlength=network.node_count))
        indices = (entering, order, network.tail[order], network.head[order])
        offsets, link, tail, head = (part.astype(np.uint32) for part in indices)
        self.star = Star(offsets, link, tail, head, network.through)

    @cached_property
    def beyond_exits(self) -> Ints:
        """Each node itself or, for a junction's exit, the end of the road that leaves from it.

        A turn commits a driver to that road, so it is there that the turn must be judged.
        """
        network = self.network
        is_exit = np.zeros(network.node_count, bool)
        is_exit[network.head[network.road_count == 0]] = True
        leaving = is_exit[network.tail] & (network.road_count > 0)
        beyond = np.arange(network.node_count)
        beyond[network.tail[leaving]] = network.head[leaving]
        return beyond

    def cheapest_costs(self, demand: Demand, cost: Floats) -> Floats:
        """Return each pair's least cost; infinite where there is no route."""
        ordered, bounds = cost[self.star.link], demand.destination_offsets()

        def solve(job: int) -> Floats:
            first, last = bounds[job : job + 2]
            destination = demand.destination[first]
            return cheapest_costs(self.star, ordered, destination, demand.origin[first:last])

        return np.concatenate([[], *in_threads(solve, range(len(bounds) - 1), self.threads)])

    def tree(self, destination: int, cost: Floats) -> tuple[Floats, Ints, Ints]:
        """Return each node's least cost, the nodes reached, nearest first, and next links."""
        tree, nodes = new_tree(self.star), self.network.node_count
        unperturbed, everywhere = np.ones(len(cost)), np.ones(nodes, bool)
        ordered = cost[self.link_order]
        count = search(self.star, ordered, unperturbed, destination, everywhere, nodes, tree)
        # Nodes that were not reached have no next link, but an arbitrary number.
        return (
            tree.distance,
            tree.settled[:count],
            self.link_order.take(tree.next_link, mode="clip"),
        )

    def extend(
        self,
        paths: PathSet,
        cost: Floats,
        free_cost: Floats,
        *,
        quota: int,
        max_detour: float,
        random: np.random.Generator,
        explore: bool = True,
        on_done: Callable[[float], None] = lambda fraction: None,
    ) -> PathSet:
        """Add the cheapest routes at `cost` and, if `explore`, others up to `quota` a pair."""
        demand, order = paths.demand, self.star.link
        slack = 1e-4 * free_cost.min(where=free_cost > 0, initial=1.0)
        trace = 1e-5 * slack  # on links that cost nothing, so that noise can choose among them too
        rules = Rules(
            np.maximum(cost[order], trace),
            np.maximum(free_cost[order], trace),
            np.argsort(order).astype(np.uint32),
            random.integers(2**64, size=len(order), dtype=np.uint64),
            np.exp(np.outer(_SPREADS, random.standard_normal(len(order) + _NOISE_WINDOWS))),
            quota,
            max_detour,
            slack,
        )
        bounds = demand.destination_offsets()
        trees = _LEAST_TREES + _TREES_PER_ROUTE * quota if explore else 0
        windows = random.integers(_NOISE_WINDOWS, size=(len(bounds) - 1, trees), dtype=np.int32)

        def sample(job: int) -> tuple[Ints, Ints, Ints]:
            first, last = bounds[job : job + 2]
            known = Routes(paths.pair_offsets[first : last + 1], paths.path_offsets, paths.links)
            destination, origins = demand.destination[first], demand.origin[first:last]
            return extend_routes(self.star, rules, destination, origins, known, windows[job])

        parts = in_threads(sample, range(len(windows)), self.threads, on_done)
        counts, sizes, links = (np.concatenate(part) for part in zip(*parts, strict=True))
        return PathSet(self.network, demand, offsets_of(counts), offsets_of(sizes), links)

    def no_paths(self, demand: Demand) -> PathSet:
        """Return the empty set from which `extend` starts."""
        offsets = np.zeros(len(demand) + 1, np.int64)
        return PathSet(self.network, demand, offsets, offsets[:1], np.zeros(0, np.int32))
