"""The fixed point x = load(cost(x)), and a point on the way to it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from ..models.base import Flows, Model
from ..network.delay import LinkCosts


@dataclass(frozen=True, eq=False)
class Point:
    """Flows, their costs, and the drivers' response to those costs."""

    flows: Flows
    cost: Tensor  # (links,)
    response: Flows
    residual: Tensor  # (links,) response − flows
    measures: Tensor  # gap, objective, and the size of the terms that cancel in the objective


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a solver yields after every loading."""

    flows: Flows
    gap: float
    objective: float
    step: float


@dataclass(frozen=True)
class Problem:
    """Stochastic user equilibrium: no driver can lower their perceived cost by changing route.

        gap(x)       = ‖load(cost(x)) − x‖₁ / ‖x‖₁
        objective(x) = Σ_a (x_a cost_a − ∫₀^x_a cost_a) − Σ_pairs q S(cost)

    with S a pair's expected least perceived cost. The objective, in vehicle-minutes, is least at
    equilibrium, and the residual always points downhill.
    Source: Sheffi and Powell's programme, as in Du, Tan and Chen, equations 48 to 50.
    """

    model: Model
    costs: LinkCosts

    def evaluate(self, flows: Flows) -> Point:
        """Do one loading. Nothing is read back from the device."""
        volume = flows.links
        cost = self.costs.cost(volume)
        loading = self.model.load(cost)
        residual = loading.flows.links - volume
        spent = volume @ cost
        objective = spent - self.costs.integral(volume).sum() - loading.perceived_cost
        gap = residual.abs().sum() / volume.sum()
        measures = torch.stack([gap, objective, spent + loading.perceived_cost.abs()])
        return Point(flows, cost, loading.flows, residual, measures)


Solver = Callable[[Problem, Flows], Iterator[Iterate]]
