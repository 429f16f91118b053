"""A bush-based method, for deterministic equilibria to high precision."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ..kernels.backend import to_numpy
from ..kernels.bush import Bushes, improve
from ..models.base import Flows, required
from ..models.markov import MarkovModel
from .frank_wolfe import slope_towards
from .line_search import exact_step
from .problem import Iterate, Problem, read

_PASSES = 16
_ROUNDING = 1e-13


def algorithm_b(problem: Problem, start: Flows) -> Iterator[Iterate]:
    """Level the costs within each destination's acyclic subnetwork. Source: Dial's Algorithm B.

    The kernel sees each cost as its tangent, so that it serves any delay function. That makes an
    iteration one Newton step, which is shortened if it would raise the objective.
    """
    model = cast(MarkovModel, problem.model)
    states, backend = model.states, model.setting.backend
    # A loading makes the first bushes; the flows to start from need not lie within any.
    first = problem.load(problem.costs.cost(start.links)).flows
    member = to_numpy(model.walk.probability) > 0
    point = problem.evaluate(first)
    graph = (states.blocks, states.offsets, states.head, states.link, states.trips)
    bushes, step = Bushes(*graph, member, np.empty(len(states.node), np.int64)), 0.0
    while True:
        yield read(point, step)
        flows, slope = point.flows, problem.costs.derivative(point.flows.links)
        arc_flow = to_numpy(required(flows.parts)).copy()
        improve(bushes, arc_flow, to_numpy(point.cost).copy(), to_numpy(slope), _PASSES)
        parts = backend.tensor(arc_flow)
        target = replace(flows, links=model.arc_links.scatter(parts), parts=parts)
        before, after = (problem.costs.integral(each.links).sum() for each in (flows, target))
        step = 1.0
        if after > before * (1 + _ROUNDING):
            step = exact_step(partial(slope_towards, problem, flows, target))
        point = problem.evaluate(flows.towards(target, step))
