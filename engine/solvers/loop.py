"""The one loop that owns stopping, progress, cancelling and the history."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from ..errors import InputError
from ..models.base import Flows
from ..progress import Progress, Report, silent
from .problem import Problem, Solver


class Record(NamedTuple):
    """One row of the convergence history."""

    iteration: int
    gap: float
    objective: float
    step: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The flows with the smallest gap that the solver reached."""

    flows: Flows
    gap: float
    converged: bool
    history: list[Record]


def solve(
    problem: Problem,
    solver: Solver,
    start_cost: Tensor,
    *,
    gap: float,
    max_iterations: int,
    report: Report = silent,
) -> Solution:
    """Iterate from a loading at `start_cost`. `report` may raise to cancel."""
    started = time.perf_counter()
    history: list[Record] = []
    start = problem.model.load(start_cost).flows
    best_flows, best_gap = start, math.inf
    for number, iterate in enumerate(solver(problem, start), start=1):
        if not math.isfinite(iterate.gap):
            raise InputError(
                "The flows overflowed the range of floating-point numbers. Check the units of "
                "the trips and the demand scale."
            )
        seconds = time.perf_counter() - started
        history.append(Record(number, iterate.gap, iterate.objective, iterate.step, seconds))
        if iterate.gap < best_gap:
            best_flows, best_gap = iterate.flows, iterate.gap
        done = max(_way_down(history[0].gap, best_gap, gap), number / max_iterations)
        report(Progress(done, f"iteration {number}, gap {iterate.gap:.1e}"))
        if best_gap <= gap or number >= max_iterations:
            break
    return Solution(best_flows, best_gap, best_gap <= gap, history)


def _way_down(first: float, reached: float, target: float) -> float:
    """Return the share of the way from the first gap to the target, on a logarithmic scale."""
    return 1.0 if reached <= target else math.log(first / reached) / math.log(first / target)
