"""The logit loading on all routes, block by block, each while it is in the processor's cache."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel
from .sweeps import Block, Norm, collect, size_of, spread

_MOST_ROUNDS = 200
_ROUNDING = 1e-14
_LARGEST_ERROR = 0.1  # of θ τ in any state: more could make a loop look better than it is
_LEAST_EXPONENT = -300.0  # numbers near underflow are slow to work with
_QUIET = 1e-2  # the weight of states that nobody visits yet, all together, against a trip's states


class Blocks(NamedTuple):
    """All blocks' `Block`s, one after another, and what a loading leaves to the next.

    Each block has an absorbing state of its own, so block b's start at states[b] + b.
    """

    states: Ints  # (blocks + 1,)
    arcs: Ints  # (blocks + 1,)
    forward: Ints  # (blocks,)
    order: Ints  # (arcs,) where `States` has each
    tail: Ints
    head: Ints
    link: Ints
    twin: Ints
    probability: Floats
    theta: Floats
    value: Floats
    residual: Floats  # of Bellman's equation: φ less the value
    visits: Floats


@kernel
def arrange(states: Ints, offsets: Ints, link: Ints, head: Ints, theta: Floats) -> Blocks:
    """Rearrange the arrays of `States`, with everyone on the shortest routes."""
    count = len(states) - 1
    order, tails, heads, twin = np.empty((4, len(link)), np.uint32)
    place, probability = np.empty(len(link), np.uint32), np.zeros(len(link))
    forward, own_theta = np.empty(count, np.int64), np.ones(len(theta) + count)
    for block in range(count):
        first, last = np.int64(states[block]), np.int64(states[block + 1])
        base, front, back = np.int64(offsets[first]), np.int64(offsets[first]), offsets[last] - 1
        own_theta[first + block : last + block] = theta[first:last]
        for state in range(first, last):
            probability[front] = 1.0
            for arc in range(offsets[state], offsets[state + 1]):
                away = state < head[arc] < last
                at = place[arc] = back if away else front
                front, back = front + (not away), back - away
                order[at], twin[at] = arc, at - base
                tails[at], heads[at] = state - first, min(head[arc], last) - first
                if head[arc] < state:
                    for other in range(offsets[head[arc]], offsets[head[arc] + 1]):
                        if head[other] == state:
                            twin[place[other]] = at - base
        forward[block] = front - base
    value, residual, visits = np.zeros((3, len(own_theta)))
    arcs = order, tails, heads, link[order], twin, probability
    return Blocks(states, offsets[states], forward, *arcs, own_theta, value, residual, visits)


@kernel
def choose(
    blocks: Blocks, cost: Floats, rise: Floats, log_allocation: Floats, precision: float
) -> bool:
    """Solve Bellman's equation at link costs that `rise` above the last; tell if it settled.

    Errors count as the share of a trip that they would send another way.
    """
    for number in range(len(blocks.forward)):
        block, own = _block(blocks, number)
        theta, value, residual = blocks.theta[own], blocks.value[own], blocks.residual[own]
        visits = np.abs(blocks.visits[own]) + 1e-300
        weight = theta * (visits / visits.sum() + _QUIET / len(theta))
        norm = Norm(weight, _LARGEST_ERROR / theta)
        for arc in range(len(block.tail)):
            residual[block.tail[arc]] += block.probability[arc] * rise[block.link[arc]]
        error = 10 * size_of(residual, norm)  # each link's rise adds to those beyond
        for _ in range(_MOST_ROUNDS):
            # Newton's step leaves about the square of the error: solving further would be wasted.
            enough = max(0.1 * min(error, 0.3) ** 2, precision)
            if not collect(block, residual, norm, enough, value):
                return False
            _respond(block, cost, log_allocation, theta, value, residual)
            rounding = _ROUNDING * np.abs(value)
            error = size_of(np.maximum(np.abs(residual) - rounding, 0.0), norm)
            if error <= precision:
                break
        else:
            return False
    return True


@kernel
def send(blocks: Blocks, start: Ints, trips: Floats, precision: float, flow: Floats) -> float:
    """Add the trips to the links' `flow`. Return their perceived cost; NaN if they never arrive.

    `start` counts the absorbing states.
    """
    source, perceived = np.zeros_like(blocks.value), 0.0
    for pair, state in enumerate(start):
        source[state] += trips[pair]
        perceived += trips[pair] * blocks.value[state]
    for number in range(len(blocks.forward)):
        block, own = _block(blocks, number)
        visits, (forward, tail, head, link, _, probability) = blocks.visits[own], block
        enough = precision * max(source[own].sum(), visits.sum())
        if not spread(block, _waiting(block, source[own], visits), enough, visits):
            return np.nan
        for arc in range(len(tail)):
            flow[link[arc]] += probability[arc] * visits[tail[arc]]
        # The last traces take the first arcs, so that flow is conserved exactly.
        waiting = _waiting(block, source[own], visits)
        for arc in range(forward - 1, -1, -1):
            traces = waiting[tail[arc]] * (arc == 0 or tail[arc - 1] != tail[arc])
            flow[link[arc]] += traces
            waiting[head[arc]] += traces
        perceived += (visits * blocks.residual[own]).sum()  # what the values still lack
    return perceived


@kernel
def _block(blocks: Blocks, number: int) -> tuple[Block, slice]:
    """Return a block's arcs, and where its states are."""
    own = slice(blocks.arcs[number], blocks.arcs[number + 1])
    arcs = blocks.tail[own], blocks.head[own], blocks.link[own], blocks.twin[own]
    states = slice(blocks.states[number] + number, blocks.states[number + 1] + number + 1)
    return Block(blocks.forward[number], *arcs, blocks.probability[own]), states


@kernel
def _waiting(block: Block, source: Floats, visits: Floats) -> Floats:
    waiting = source - visits
    for arc in range(len(block.tail)):
        waiting[block.head[arc]] += block.probability[arc] * visits[block.tail[arc]]
    return waiting


@kernel
def _respond(
    block: Block,
    cost: Floats,
    log_allocation: Floats,
    theta: Floats,
    value: Floats,
    residual: Floats,
) -> None:
    """Set the probabilities and the residual from the values."""
    _, tail, head, link, _, weight = block
    best, total = np.full(len(value), -np.inf), np.zeros(len(value))
    best[-1], total[-1] = 0.0, 1.0
    for arc in range(len(tail)):
        detour = cost[link[arc]] + value[head[arc]] - value[tail[arc]]
        weight[arc] = log_allocation[link[arc]] - theta[tail[arc]] * detour
        best[tail[arc]] = max(best[tail[arc]], weight[arc])
    for arc in range(len(tail)):
        weight[arc] = np.exp(max(weight[arc] - best[tail[arc]], _LEAST_EXPONENT))
        total[tail[arc]] += weight[arc]
    for state in range(len(value)):
        residual[state] = -(best[state] + np.log(total[state])) / theta[state]
    share = 1 / total
    for arc in range(len(tail)):
        weight[arc] *= share[tail[arc]]
