"""Dial's Algorithm B on the bushes of all destinations, with each link's cost taken as linear."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .jit import kernel

_NEGLIGIBLE = 1e-14


class Bushes(NamedTuple):
    """For each block of `States`, an acyclic set of arcs that carries all its flow."""

    blocks: Ints
    offsets: Ints
    head: Ints
    link: Ints
    trips: Floats
    member: Bools  # (arcs,)
    order: Ints  # (states,) within each block, every state after those that it leads to


class _Labels(NamedTuple):
    """The cheapest and the dearest way to the destination from each state."""

    least: Floats
    most: Floats
    cheapest: Ints  # an arc
    dearest: Ints
    position: Ints


@kernel
def improve(bushes: Bushes, flow: Floats, cost: Floats, slope: Floats, passes: int) -> None:
    """Update every bush at these costs, then shift flow within them. Changes `flow` and `cost`."""
    states = len(bushes.trips)
    labels = _Labels(
        np.zeros(states + 1),
        np.zeros(states + 1),
        np.empty(states, np.int64),
        np.empty(states, np.int64),
        np.full(states + 1, -1),
    )
    count = len(bushes.blocks) - 1
    for block in range(count):
        _reshape(bushes, block, flow, cost, labels)
    spread = np.full(count, np.inf)
    for number in range(passes):
        # Bushes far nearer balance than the worst can wait, except in every fourth pass.
        notable = 0.03 * spread.max() if number % 4 else 0.0
        for block in range(count):
            if spread[block] >= notable:
                _label(bushes, block, flow, cost, labels, True)
                spread[block] = _shift(bushes, block, flow, cost, slope, labels)


@kernel
def _reshape(bushes: Bushes, block: int, flow: Floats, cost: Floats, labels: _Labels) -> None:
    """Drop the unused arcs, then add every short cut that cannot close a loop."""
    offsets, head, member = bushes.offsets, bushes.head, bushes.member
    first, last = bushes.blocks[block], bushes.blocks[block + 1]
    _sort(bushes, block, labels.position)
    _label(bushes, block, flow, cost, labels, True)
    # Passing the trips down again clears the crumbs that rounding leaves, which would block a bush.
    arriving = bushes.trips[first:last].copy()
    for state in bushes.order[first:last][::-1]:
        total = flow[offsets[state] : offsets[state + 1]].sum()
        for arc in range(offsets[state], offsets[state + 1]):
            share = flow[arc] / total if total > 0 else 1.0 * (arc == labels.cheapest[state])
            flow[arc] = arriving[state - first] * share if share > _NEGLIGIBLE else 0.0
            member[arc] = flow[arc] > 0 or arc == labels.cheapest[state]
            if head[arc] < last:
                arriving[head[arc] - first] += flow[arc]
    _label(bushes, block, flow, cost, labels, False)
    for state in range(first, last):
        for arc in range(offsets[state], offsets[state + 1]):
            member[arc] |= cost[bushes.link[arc]] + labels.most[head[arc]] < labels.most[state]
    _sort(bushes, block, labels.position)


@kernel
def _sort(bushes: Bushes, block: int, position: Ints) -> None:
    """Order the block's states by a depth-first search, each after all that it leads to."""
    first, last = bushes.blocks[block], bushes.blocks[block + 1]
    cursor, stack = bushes.offsets[first:last].copy(), np.empty(last - first, np.int64)
    seen, placed = np.zeros(last - first, np.bool_), first
    for root in range(first, last):
        stack[0], depth, seen[root - first] = root, int(not seen[root - first]), True
        while depth:
            state = stack[depth - 1]
            arc = cursor[state - first]
            if arc == bushes.offsets[state + 1]:
                bushes.order[placed], position[state] = state, placed
                placed, depth = placed + 1, depth - 1
                continue
            cursor[state - first] += 1
            onward = bushes.head[arc]
            if bushes.member[arc] and onward < last and not seen[onward - first]:
                stack[depth], depth, seen[onward - first] = onward, depth + 1, True


@kernel
def _label(
    bushes: Bushes, block: int, flow: Floats, cost: Floats, labels: _Labels, only_used: bool
) -> None:
    offsets, head, link, member = bushes.offsets, bushes.head, bushes.link, bushes.member
    for state in bushes.order[bushes.blocks[block] : bushes.blocks[block + 1]]:
        least, most, cheapest, dearest = np.inf, -np.inf, -1, -1
        for arc in range(offsets[state], offsets[state + 1]):
            if member[arc]:
                low = cost[link[arc]] + labels.least[head[arc]]
                high = cost[link[arc]] + labels.most[head[arc]]
                if low < least:
                    least, cheapest = low, arc
                if high > most and (flow[arc] > 0 or not only_used):
                    most, dearest = high, arc
        labels.least[state], labels.cheapest[state] = least, cheapest
        labels.most[state] = most if dearest >= 0 else least
        labels.dearest[state] = dearest if dearest >= 0 else cheapest


@kernel
def _shift(
    bushes: Bushes, block: int, flow: Floats, cost: Floats, slope: Floats, labels: _Labels
) -> float:
    """Where the dearest and cheapest ways part, level their costs; return the largest gain."""
    head, link, position, largest = bushes.head, bushes.link, labels.position, 0.0
    arcs = np.empty(2 * (bushes.blocks[block + 1] - bushes.blocks[block]), np.int64)
    signs = np.empty(len(arcs))
    for state in bushes.order[bushes.blocks[block] : bushes.blocks[block + 1]][::-1]:
        if labels.cheapest[state] == labels.dearest[state]:
            continue
        cheap, dear, count = state, state, 0
        saving, steepness, movable = 0.0, 0.0, np.inf
        while count < 2 or cheap != dear:
            if position[dear] >= position[cheap]:
                arc, sign = labels.dearest[dear], -1.0
                dear, movable = head[arc], min(movable, flow[arc])
            else:
                arc, sign = labels.cheapest[cheap], 1.0
                cheap = head[arc]
            arcs[count], signs[count], count = arc, sign, count + 1
            saving, steepness = saving - sign * cost[link[arc]], steepness + slope[link[arc]]
        if saving > 0 and movable > 0:
            amount = min(saving / steepness, movable)
            largest = max(largest, saving * amount)
            for turn in range(count):
                flow[arcs[turn]] += signs[turn] * amount
                cost[link[arcs[turn]]] += signs[turn] * amount * slope[link[arcs[turn]]]
    return largest
