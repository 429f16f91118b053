"""Steps towards the drivers' response, by a search along the primal objective."""

from collections.abc import Iterator

from torch import Tensor

from ..kernels.primitives import inner_value
from ..models.base import Flows, required
from .line_search import exact_step
from .problem import Iterate, Point, Problem, read

_SHRINK, _SUFFICIENT = 0.6, 0.5
_LEAST_STEP = 1e-12
_RESOLVABLE = 1e-10


def partial_linearisation(problem: Problem, start: Flows, *, armijo: bool) -> Iterator[Iterate]:
    """Search on the way to the loading, which solves the subproblem of fixed costs.

    With an exact search, this is DSD on paths and PL on Markov models.
    Source: Bekhor and Toledo, equations 8 to 11; Oyama, Hara and Akamatsu, section 6.1. For
    Armijo's rule, Du, Tan and Chen, equations 32 and 33, with their β = 0.6 and σ = 0.5.
    """
    point, step = problem.evaluate(start), 0.0
    while True:
        yield read(point, step)
        line = _Line(problem, point)
        step = line.armijo_step() if armijo else exact_step(line.slope)
        point = problem.evaluate(point.flows.towards(point.response, step))


class _Line:
    """The objective between a point and its response."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self._problem, self._point = problem, point
        self._parts, target = required(point.flows.parts), required(point.response.parts)
        self._move = target - self._parts
        self._gradient_at_target = problem.model.penalty_gradient(target)

    def slope(self, step: float) -> Tensor:
        """Subtract the subproblem's slope at its optimum, which is 0, so that little cancels."""
        point, problem = self._point, self._problem
        dearer = problem.costs.cost(point.flows.links + step * point.residual) - point.cost
        gradient = problem.model.penalty_gradient(self._parts + step * self._move)
        return dearer @ point.residual + (gradient - self._gradient_at_target) @ self._move

    def armijo_step(self) -> float:
        start, slope, step = self._value(0.0), inner_value(self.slope(0.0)), 1.0
        while step > _LEAST_STEP:
            if -slope * step > _RESOLVABLE * abs(start):
                change = self._value(step) - start
            else:  # rounding would swamp the difference: integrate the slope instead
                change = step * inner_value(self.slope(step / 2))
            if change <= _SUFFICIENT * step * slope:
                break
            step *= _SHRINK
        return step

    def _value(self, step: float) -> float:
        point, problem = self._point, self._problem
        congestion = problem.costs.integral(point.flows.links + step * point.residual).sum()
        return inner_value(congestion + problem.model.penalty(self._parts + step * self._move))
