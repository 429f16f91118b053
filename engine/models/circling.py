"""Measures how much of a Markov model's flow goes round in circles."""

import numpy as np

from ..arrays import Ints
from ..kernels.backend import to_numpy
from ..network.graph import Network
from ..network.states import States
from .walk import Walk

_WALKERS = 20_000
_MOST_MARKS = 50_000_000
_MOST_STEPS = 5_000


def circling_share(network: Network, states: States, walk: Walk, seed: int) -> float:
    """Return the share of link flow that arrives at a node which its driver has visited before.

    The exact figure needs the diagonal of (I − P)⁻¹, so this follows a seeded sample of drivers.
    """
    draws, width = np.random.default_rng(seed), int(network.junction.max()) + 1
    count, absorbed = min(_WALKERS, _MOST_MARKS // width), len(states.node)
    state: Ints = draws.choice(absorbed, count, p=states.trips / states.trips.sum())
    driver, visited = np.arange(count), np.zeros((count, width), bool)
    # Each state's probabilities add up to 1, so those of state s fill the interval from s to s + 1.
    thresholds = np.cumsum(to_numpy(walk.probability))
    steps = returns = 0
    for _ in range(_MOST_STEPS):
        if not len(driver):
            break
        arc = np.searchsorted(thresholds, state + draws.random(len(driver)))
        arc = arc.clip(states.offsets[state], states.offsets[state + 1] - 1)
        on_road = network.road_count[states.link[arc]] > 0
        visit = driver[on_road], network.junction[states.node[state[on_road]]]
        returns, steps = returns + int(visited[visit].sum()), steps + int(on_road.sum())
        visited[visit] = True
        state = states.head[arc]
        under_way = state != absorbed
        driver, state = driver[under_way], state[under_way]
    return returns / steps
