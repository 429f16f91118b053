"""Shortest-path trees towards a destination."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .jit import kernel


class Star(NamedTuple):
    """The links that enter each node. Searches number links by their place in here."""

    offsets: Ints  # (nodes + 1,)
    link: Ints  # (links,) the network's index of each
    tail: Ints
    head: Ints
    through: Bools  # (nodes,)


class Tree(NamedTuple):
    """The result of a search, and its working memory, reused from one search to the next."""

    distance: Floats  # (nodes,) to the destination
    next_link: Ints  # (nodes,) the first link of the way there
    settled: Ints  # nodes, nearest first
    heap_keys: Floats
    heap_nodes: Ints


@kernel
def new_tree(star: Star) -> Tree:
    nodes, links = len(star.through), len(star.tail)
    return Tree(
        np.empty(nodes),
        np.empty(nodes, np.uint32),
        np.empty(nodes, np.uint32),
        np.empty(links + 2),
        np.empty(links + 2, np.uint32),
    )


@kernel
def search(
    star: Star,
    cost: Floats,
    factor: Floats,
    destination: int,
    wanted: Bools,
    wanted_count: int,
    tree: Tree,
) -> int:
    """Grow the tree at `cost × factor` until it holds the wanted nodes; return its node count."""
    distance, next_link, settled, keys, nodes = tree
    offsets, tail, through = star.offsets, star.tail, star.through
    distance[:] = np.inf
    distance[destination] = 0.0
    keys[0], nodes[0] = 0.0, destination
    size, count = 1, 0
    while size and wanted_count:
        reached, node = keys[0], nodes[0]
        size -= 1
        sift_down(keys, nodes, size)
        if reached > distance[node]:
            continue
        settled[count] = node
        count += 1
        wanted_count -= wanted[node]
        if not through[node] and node != destination:
            continue
        for link in range(offsets[node], offsets[node + 1]):
            neighbour, offer = tail[link], reached + cost[link] * factor[link]
            if offer < distance[neighbour]:
                distance[neighbour], next_link[neighbour] = offer, link
                sift_up(keys, nodes, size, offer, neighbour)
                size += 1
    return count


@kernel
def sift_up(keys: Floats, nodes: Ints, start: int, key: float, node: int) -> None:
    one = np.uint64(1)
    place = np.uint64(start)
    while place and keys[(place - one) >> one] > key:
        parent = (place - one) >> one
        keys[place], nodes[place] = keys[parent], nodes[parent]
        place = parent
    keys[place], nodes[place] = key, node


@kernel
def sift_down(keys: Floats, nodes: Ints, size: int) -> None:
    """Fill the vacant root with the entry just past the heap's end."""
    one, end = np.uint64(1), np.uint64(size)
    key, node = keys[end], nodes[end]
    place, child = np.uint64(0), one
    while child < end:
        # Choosing the child by arithmetic avoids a branch that no processor can predict.
        child += np.uint64(keys[child + one] < keys[child])
        if keys[child] >= key:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, child + child + one
    keys[place], nodes[place] = key, node


@kernel
def cheapest_costs(star: Star, cost: Floats, destination: int, origins: Ints) -> Floats:
    """Return each origin's least cost to the destination; infinite where there is no way."""
    tree = new_tree(star)
    wanted = np.zeros(len(star.through), np.bool_)
    for origin in origins:
        wanted[origin] = True
    search(star, cost, np.ones(len(cost)), destination, wanted, len(origins), tree)
    least = np.empty(len(origins))
    for pair, origin in enumerate(origins):
        least[pair] = tree.distance[origin]
    return least
