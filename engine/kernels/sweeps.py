"""Solves with I − P for one block of states, by sweeps with its incomplete LU factors.

With F the arcs to earlier states and B those to later ones, I − P ≈ (D − B) D⁻¹ (D − F), where D
accounts for the drivers who turn away and come straight back. That converges whenever the chain
does, in a third of the sweeps of Gauss-Seidel. By Eisenstat's trick a sweep reads each arc once.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, summing_kernel

_MOST_SWEEPS = 10_000
_HUGE = 1e200


class Block(NamedTuple):
    """A block's arcs as one list, which leaves the processor no inner loop to mispredict.

    F comes first, by rising tails; then B, by falling tails. The last state absorbs.
    """

    forward: int  # how many arcs F has
    tail: Ints
    head: Ints
    link: Ints
    twin: Ints  # for an arc of B, one of F that leads straight back; else the arc itself
    probability: Floats


class Norm(NamedTuple):
    """Measures a vector as Σ weight |value|, or as huge if any value is beyond its limit."""

    weight: Floats
    limit: Floats


@kernel
def collect(block: Block, reward: Floats, norm: Norm, enough: float, total: Floats) -> bool:
    """Add (I − P)⁻¹ reward to `total`, until its change is `enough`; tell if it ever was."""
    forward, tail, head = np.uint32(block.forward), block.tail, block.head
    inverse, scaled = _factorise(block, len(total))
    own, change = reward * inverse, reward * inverse
    for _ in range(_MOST_SWEEPS):
        for arc in range(forward, np.uint32(len(tail))):
            passed = scaled[arc] * change[head[arc]]
            own[tail[arc]] += passed
            change[tail[arc]] += passed
        for state in range(len(total)):
            change[state] = own[state]
        for arc in range(forward):
            change[tail[arc]] += scaled[arc] * change[head[arc]]
        size = size_of(change, norm)
        for state in range(len(total)):
            step = change[state]
            total[state] += step
            left = (1 - inverse[state]) * step
            change[state], own[state] = step - own[state] + left, left
        if not size > enough:
            return bool(size <= enough)
    return False


@kernel
def spread(block: Block, source: Floats, enough: float, total: Floats) -> bool:
    """Add (I − Pᵀ)⁻¹ source to `total`, until its change sums to `enough`; tell if it did."""
    forward, tail, head = np.uint32(block.forward), block.tail, block.head
    inverse, scaled = _factorise(block, len(total))
    inverse[-1], last = 0.0, np.uint32(len(tail) - 1)
    moving, returning, steps = source.copy(), np.zeros_like(source), np.empty_like(source)
    plain = Norm(np.ones(len(total)), np.full(len(total), np.inf))
    for _ in range(_MOST_SWEEPS):
        for back in range(np.uint32(len(tail) - forward), np.uint32(len(tail))):
            moving[head[last - back]] += scaled[last - back] * moving[tail[last - back]]
        for state in range(len(total)):
            steps[state] = moving[state] = moving[state] - returning[state]
        for back in range(np.uint32(len(tail) - forward)):
            steps[head[last - back]] += scaled[last - back] * steps[tail[last - back]]
        for state in range(len(total)):
            returning[state], step = steps[state] - moving[state], steps[state] * inverse[state]
            moving[state] = steps[state] - step + returning[state]
            total[state], steps[state] = total[state] + step, step
        size = size_of(steps, plain)
        if not size > enough:
            return bool(size <= enough)
    return False


@summing_kernel
def size_of(values: Floats, norm: Norm) -> float:
    total = 0.0
    for place in range(len(values)):
        size = abs(values[place])
        total += norm.weight[place] * size + (_HUGE if size > norm.limit[place] else 0.0)
    return total


@kernel
def _factorise(block: Block, states: int) -> tuple[Floats, Floats]:
    """Return D⁻¹, and D⁻¹ P by arc."""
    _, tail, head, _, twin, probability = block
    pivot, scaled = np.ones(states), np.empty_like(probability)
    for arc in range(np.uint32(block.forward), np.uint32(len(tail))):
        round_trip = probability[arc] * probability[twin[arc]] * (twin[arc] != arc)
        pivot[tail[arc]] -= round_trip / pivot[head[arc]]
    inverse = 1 / pivot
    for arc in range(len(tail)):
        scaled[arc] = probability[arc] * inverse[tail[arc]]
    return inverse, scaled
