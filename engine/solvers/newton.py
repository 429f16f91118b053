"""Successive averages, then Newton's method with conjugate gradients."""

import math
from collections.abc import Callable, Iterator

import torch
from torch import Tensor

from ..models.base import Flows
from .averaging import successive_averages
from .problem import Iterate, Point, Problem, read, to_floats

_NEAR_ENOUGH, _MOST_AVERAGES = 0.1, 30
_MOST_PRODUCTS = 300
_LEAST_STEP, _ROUNDING = 1e-9, 1e-13


def newton(problem: Problem, start: Flows) -> Iterator[Iterate]:
    """Solve (I + H D) δ = load(cost(x)) − x, with H = −∂load/∂cost and D = cost′(x).

    H enters only through products. Newton's own x may leave trips unassigned on the way, so the
    flows that are yielded are the loading at its costs.
    Source: Baillon and Cominetti, section 5 and Appendix B.
    """
    for number, iterate in enumerate(successive_averages(problem, start, sequence="harmonic")):
        yield iterate
        if iterate.measures["gap"] <= _NEAR_ENOUGH or number >= _MOST_AVERAGES:
            break

    point = problem.evaluate(Flows(iterate.flows.links))
    while True:
        here = to_floats(point.measures)
        direction, step = _direction(problem, point, min(0.1, math.sqrt(here["gap"]))), 1.0
        while True:
            trial = problem.evaluate(Flows((point.flows.links + step * direction).clamp(min=0)))
            rise = float(trial.measures["dual"]) - here["dual"]
            if rise >= -_ROUNDING * here["size"] or step < _LEAST_STEP:
                break
            step /= 2
        point = trial
        yield read(problem.evaluate(point.response), step)


def _direction(problem: Problem, point: Point, tolerance: float) -> Tensor:
    """In u = √D δ the system is symmetric: (I + √D H √D) u = √D r, and then δ = r − H √D u."""
    hessian = problem.model.sensitivity(point.cost)
    root = problem.costs.derivative(point.flows.links).sqrt()
    scaled = _conjugate_gradients(
        lambda u: u + root * hessian(root * u), root * point.residual, tolerance
    )
    # Dividing is the more accurate where costs matter at all: r − H √D u magnifies the error in u.
    steep = root > 1e-3 * root.max()
    return torch.where(steep, scaled / root, point.residual - hessian(root * scaled))


def _conjugate_gradients(
    matrix: Callable[[Tensor], Tensor], target: Tensor, tolerance: float
) -> Tensor:
    solution, residual, direction = torch.zeros_like(target), target, target
    size = residual @ residual
    enough = tolerance**2 * size
    for _ in range(_MOST_PRODUCTS):
        if size <= enough:
            break
        product = matrix(direction)
        length = size / (direction @ product)
        solution, residual = solution + length * direction, residual - length * product
        before, size = size, residual @ residual
        direction = residual + size / before * direction
    return solution
