"""The fixed point x = load(cost(x)), and a point on the way to it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from ..catalogue import Trait
from ..models.base import Flows, Loading, Model, required
from ..network.costs import Costs


@dataclass(frozen=True, eq=False)
class Point:
    """Flows, their costs, and the drivers' response to those costs."""

    flows: Flows
    cost: Tensor  # (links,)
    response: Flows
    residual: Tensor  # (links,) response − flows
    measures: dict[str, Tensor]


@dataclass(frozen=True, eq=False)
class Iterate:
    """What a solver yields in each iteration. `measures` has the gap, and more for the history."""

    flows: Flows
    step: float
    measures: dict[str, float]
    response: Flows | None = None
    true_gap: Callable[[], float] | None = None  # given if the gap is only an estimate


@dataclass(frozen=True)
class Problem:
    """Equilibrium: no driver can lower their perceived cost by changing route.

        gap(x)    = ‖load(cost(x)) − x‖₁ / ‖x‖₁
        objective = Σ_a ∫₀^x_a cost_a + penalty
        dual(x)   = Σ_pairs q S(cost) − Σ_a (x_a cost_a − ∫₀^x_a cost_a)

    with S a pair's expected least perceived cost. Both are vehicle-minutes; they meet at
    equilibrium, and the residual always raises the dual. Where the loading jumps, as in user
    equilibrium, the residual never vanishes, so the gap is (objective − dual) / Σ x cost instead.
    Source: Du, Tan and Chen, equations 48 to 50; Oyama, Hara and Akamatsu, 32 and 37.
    """

    model: Model
    costs: Costs
    traits: Trait
    with_parts: bool = False

    def load(self, cost: Tensor) -> Loading:
        loading = self.model.load(cost, with_parts=self.with_parts)
        if Trait.KINKED not in self.traits:
            return loading
        penalty = required(loading.perceived_cost) - cost @ loading.flows.links
        return replace(loading, flows=replace(loading.flows, penalty=penalty))

    def evaluate(self, flows: Flows) -> Point:
        """Do one loading."""
        volume = flows.links
        cost = self.costs.cost(volume)
        loading = self.load(cost)
        residual = loading.flows.links - volume
        spent, integral = volume @ cost, self.costs.integral(volume).sum()
        roads = self.model.setting.road_count
        measures = {"gap": (roads @ residual.abs()) / (roads @ volume)}
        if loading.perceived_cost is not None:
            measures["dual"] = loading.perceived_cost - (spent - integral)
            measures["size"] = spent + loading.perceived_cost.abs()  # of what cancels in the dual
        if loading.sampling_error is not None:
            measures["sampling_error"] = loading.sampling_error
        if flows.penalty is not None:
            excess = flows.penalty - required(loading.flows.penalty) - cost @ residual
            measures["gap"] = excess.abs() / spent.clamp(min=1e-300)
            measures["objective"] = integral + flows.penalty
        elif flows.parts is not None and Trait.PRIMAL in self.traits:
            measures["objective"] = integral + self.model.penalty(flows.parts)
            measures |= self.model.measures(flows.parts, cost)
        return Point(flows, cost, loading.flows, residual, measures)


def read(point: Point, step: float, **more: Tensor) -> Iterate:
    """Bring the point's measures, and any others, from the device in one transfer."""
    return Iterate(point.flows, step, to_floats(point.measures | more), point.response)


def to_floats(scalars: dict[str, Tensor]) -> dict[str, float]:
    return dict(zip(scalars, torch.stack(list(scalars.values())).tolist(), strict=True))


Solver = Callable[[Problem, Flows], Iterator[Iterate]]
