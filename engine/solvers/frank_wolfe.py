"""Frank-Wolfe, and its conjugate and bi-conjugate forms."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from ..models.base import Flows, required
from .line_search import exact_step
from .problem import Iterate, Point, Problem, read

_LEAST_NEW_SHARE = 1e-4


def frank_wolfe(problem: Problem, start: Flows, *, conjugate_to: int) -> Iterator[Iterate]:
    """Search towards a mix of the loading and earlier targets that undoes no earlier step.

    The direction is conjugate, under the costs' slopes, to the last `conjugate_to` directions.
    Source: Mitradjieva and Lindberg's CFW and BFW.
    """
    point, step = problem.evaluate(start), 0.0
    targets: list[Flows] = []
    while True:
        yield read(point, step)
        target = _conjugate_target(problem, point, targets) if targets else point.response
        step = exact_step(partial(slope_towards, problem, point.flows, target))
        # After no step or a whole one, the last direction says nothing about the next.
        targets = [target, *targets][:conjugate_to] if 0 < step < 1 else []
        point = problem.evaluate(point.flows.towards(target, step))


def slope_towards(problem: Problem, flows: Flows, target: Flows, step: float) -> Tensor:
    """Return the objective's slope part of the way to `target`; the penalty counts as linear."""
    cost = problem.costs.cost(flows.links.lerp(target.links, step))
    return cost @ (target.links - flows.links) + required(target.penalty) - required(flows.penalty)


def _conjugate_target(problem: Problem, point: Point, earlier: list[Flows]) -> Flows:
    """Mix in the earlier targets: the ways to them span the earlier directions."""
    ways = torch.stack([target.links - point.flows.links for target in earlier])
    weighted = ways * problem.costs.derivative(point.flows.links)
    products = torch.cat([weighted @ ways.T, (weighted @ point.residual)[:, None]], dim=1)
    system = np.array(products.tolist())
    for count in range(len(earlier), 0, -1):
        weights = np.linalg.lstsq(system[:count, :count], -system[:count, -1])[0]
        if (weights >= 0).all() and weights.sum() < 1 / _LEAST_NEW_SHARE:
            target, total = point.response, 1.0
            for other, weight in zip(earlier, weights.tolist(), strict=False):
                total += weight
                target = target.towards(other, weight / total)
            return target
    return point.response
