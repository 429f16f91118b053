"""Measures how much of a Markov model's flow goes round in circles."""

import numpy as np

from ..arrays import owners
from ..kernels.backend import to_numpy
from ..network.states import States
from .walk import Walk

_WALKERS = 20_000
_MOST_MARKS = 50_000_000
_MOST_STEPS = 5_000


def circling_share(states: States, walk: Walk, seed: int) -> float:
    """Return the share of link flow that arrives at a node which its driver has visited before.

    The exact figure needs the diagonal of (I − P)⁻¹, so this follows a seeded sample of drivers.
    """
    random, width = np.random.default_rng(seed), int(np.diff(states.blocks).max())
    count, absorbed = min(_WALKERS, _MOST_MARKS // width), len(states.node)
    state = random.choice(absorbed, count, p=states.trips / states.trips.sum())
    first = states.blocks[owners(states.blocks)[state]]
    driver, visited = np.arange(count), np.zeros((count, width), bool)
    # Each state's probabilities add up to 1, so those of state s fill the interval from s to s + 1.
    thresholds = np.cumsum(to_numpy(walk.probability))
    steps = returns = 0
    for _ in range(_MOST_STEPS):
        if not len(driver):
            break
        returns += int(visited[driver, state - first].sum())
        steps += len(driver)
        visited[driver, state - first] = True
        arc = np.searchsorted(thresholds, state + random.random(len(driver)))
        state = states.head[arc.clip(states.offsets[state], states.offsets[state + 1] - 1)]
        under_way = state != absorbed
        driver, state, first = driver[under_way], state[under_way], first[under_way]
    return returns / steps
