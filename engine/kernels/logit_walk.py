"""The logit loading of a `Walk`, block by block, each while it is in the processor's cache."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel

_MOST_ROUNDS, _MOST_SWEEPS = 200, 10_000
_ROUNDING = 1e-13
_ONE = np.uint32(1)


class Arcs(NamedTuple):
    """The arrays of `States`, with each state's θ and the logarithm of each link's allocation."""

    acyclic: bool
    blocks: Ints
    offsets: Ints
    link: Ints
    head: Ints
    theta: Floats
    log_allocation: Floats


class Memory(NamedTuple):
    """What a loading leaves to the next. Arrays by state end with the absorbing one."""

    probability: Floats
    value: Floats
    residual: Floats  # of Bellman's equation: φ less the value
    visits: Floats


@kernel
def choose(arcs: Arcs, cost: Floats, rise: Floats, precision: float, memory: Memory) -> bool:
    """Solve Bellman's equation at link costs that `rise` above the last; tell if it settled."""
    probability, value, residual, _ = memory
    for block in range(len(arcs.blocks) - 1):
        first, last = arcs.blocks[block], arcs.blocks[block + 1]
        if arcs.acyclic:
            _respond(arcs, first, last, cost, memory, value)
            continue
        for state in range(first, last):
            for arc in range(arcs.offsets[state], arcs.offsets[state + _ONE]):
                residual[state] += probability[arc] * rise[arcs.link[arc]]
        rounds, error = 0, _error(arcs, first, last, memory)
        while error > precision or not rounds:
            # Newton's step leaves about the square of the error: solving further would be wasted.
            enough = max(0.01 * min(error, 1.0) ** 2, 0.1 * precision)
            if rounds == _MOST_ROUNDS or not _cost_choices(arcs, first, last, enough, memory):
                return False
            _respond(arcs, first, last, cost, memory, residual)
            for state in range(first, last):
                residual[state] -= value[state]
            rounds, error = rounds + 1, _error(arcs, first, last, memory)
    return True


@kernel
def spread(
    arcs: Arcs, start: Ints, trips: Floats, precision: float, memory: Memory, flow: Floats
) -> float:
    """Add the trips to the links' `flow`. Return their perceived cost; NaN if they never arrive."""
    offsets, head, probability, visits = arcs.offsets, arcs.head, memory.probability, memory.visits
    waiting, perceived = np.zeros(len(visits)), 0.0
    for pair, state in enumerate(start):
        waiting[state] += trips[pair]
        perceived += trips[pair] * memory.value[state]
    for block in range(len(arcs.blocks) - 1):
        first, last = arcs.blocks[block], arcs.blocks[block + 1]
        if not arcs.acyclic and not _circulate(arcs, first, last, precision, memory, waiting):
            return np.nan
        for back in range(last - first):
            state = np.uint32(last - back - 1)
            if arcs.acyclic:
                visits[state] = waiting[state]
            else:  # the last traces take the shortest route, so that flow is conserved exactly
                perceived += visits[state] * memory.residual[state]  # what the values still lack
                flow[arcs.link[offsets[state]]] += waiting[state]
                waiting[head[offsets[state]]] += waiting[state]
            for arc in range(offsets[state], offsets[state + _ONE]):
                amount = probability[arc] * visits[state]
                flow[arcs.link[arc]] += amount
                if arcs.acyclic:
                    waiting[head[arc]] += amount
    return perceived


@kernel
def _respond(
    arcs: Arcs, first: int, last: int, cost: Floats, memory: Memory, expected: Floats
) -> None:
    """Set the probabilities, and each state's `expected` least cost, from the values ahead."""
    probability, value = memory.probability, memory.value
    for state in range(first, last):
        start, stop, scale = arcs.offsets[state], arcs.offsets[state + _ONE], 1 / arcs.theta[state]
        least = np.inf
        for arc in range(start, stop):
            link = arcs.link[arc]
            onward = cost[link] + value[arcs.head[arc]] - arcs.log_allocation[link] * scale
            probability[arc], least = onward, min(least, onward)
        if stop - start == 1:
            probability[start], expected[state] = 1.0, least
            continue
        total = 0.0
        for arc in range(start, stop):
            probability[arc] = np.exp((least - probability[arc]) * arcs.theta[state])
            total += probability[arc]
        share = 1 / total
        for arc in range(start, stop):
            probability[arc] *= share
        expected[state] = least - np.log(total) * scale


@kernel
def _error(arcs: Arcs, first: int, last: int, memory: Memory) -> float:
    """Return the largest residual beyond rounding, as the relative change of a probability."""
    largest = 0.0
    for state in range(first, last):
        beyond = abs(memory.residual[state]) - _ROUNDING * abs(memory.value[state])
        largest = max(largest, beyond * arcs.theta[state])
    return largest


@kernel
def _cost_choices(arcs: Arcs, first: int, last: int, enough: float, memory: Memory) -> bool:
    """Add (I − P)⁻¹ residual to the values, by Gauss-Seidel sweeps."""
    probability, value, residual, _ = memory
    offsets, head = arcs.offsets, arcs.head
    for state in range(first, last):  # the residual becomes what a step costs by itself
        residual[state] += value[state]
        for arc in range(offsets[state], offsets[state + _ONE]):
            residual[state] -= probability[arc] * value[head[arc]]
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for state in range(first, last):
            new = residual[state]
            for arc in range(offsets[state], offsets[state + _ONE]):
                new += probability[arc] * value[head[arc]]
            beyond = abs(new - value[state]) - 0.01 * _ROUNDING * abs(new)
            change, value[state] = max(change, beyond * arcs.theta[state]), new
        if change <= enough:
            return True
    return False


@kernel
def _circulate(
    arcs: Arcs, first: int, last: int, precision: float, memory: Memory, waiting: Floats
) -> bool:
    """Correct the last loading's visits, until next to no trips are `waiting` to be passed on."""
    offsets, head, probability, visits = arcs.offsets, arcs.head, memory.probability, memory.visits
    enough = precision * waiting[first:last].max()
    for state in range(first, last):
        waiting[state] -= visits[state]
        for arc in range(offsets[state], offsets[state + _ONE]):
            waiting[head[arc]] += probability[arc] * visits[state]
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for back in range(last - first):
            state = np.uint32(last - back - 1)
            amount, waiting[state] = waiting[state], 0.0
            moved, visits[state] = max(moved, abs(amount)), visits[state] + amount
            for arc in range(offsets[state], offsets[state + _ONE]):
                waiting[head[arc]] += probability[arc] * amount
        if moved <= enough:
            return True
    return False


@kernel
def count_returns(
    offsets: Ints,
    head: Ints,
    probability: Floats,
    place: Ints,
    starts: Ints,
    most_steps: int,
    random: np.random.Generator,
) -> tuple[int, int]:
    """Follow a driver from each start; count the steps that leave a `place` again, and all steps.

    `place` is (arcs,), and negative where the step does not count.
    """
    last_driver, returns, steps = np.full(place.max() + 1, -1), 0, 0
    for driver, start in enumerate(starts):
        state = np.int64(start)
        for _ in range(most_steps):
            arc, draw = np.int64(offsets[state]), random.random()
            while draw >= probability[arc] and arc + 1 < offsets[state + 1]:
                arc, draw = arc + 1, draw - probability[arc]
            if place[arc] >= 0:
                returns, steps = returns + (last_driver[place[arc]] == driver), steps + 1
                last_driver[place[arc]] = driver
            state = np.int64(head[arc])
            if state == len(offsets) - 1:
                break
    return returns, steps
