"""Barzilai-Borwein steps on the link flows."""

import math
from collections import deque
from collections.abc import Iterator

import torch

from ..models.base import Flows
from .problem import Iterate, Problem

_FIRST_STEP = 0.5
_LEAST_STEP = 1e-15
_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
_ROUNDING = 1e-14


def barzilai_borwein(problem: Problem, start: Flows, *, long_step: bool) -> Iterator[Iterate]:
    """Step towards the drivers' response by a secant estimate of the best length.

        x ← x + α r,    r = load(cost(x)) − x
        α = s·y / y·y  (BB1, short)    or    s·s / s·y  (BB2, long)

    with s the last change of x and y the last fall of r.
    Source: Du, Tan and Chen, equations 37 to 39 in the link form of their section 6.1.

    Unguarded, the method cycles for ever when θ is large. So α stays in (0, 1], and a step is
    tried again shorter unless it brings the objective below the worst of the last ten; each
    failure forgets the oldest of those, which tightens the test where it is needed.
    """
    point = problem.evaluate(start)
    gap, objective, _ = point.measures.tolist()
    yield Iterate(point.flows, gap, objective, 0.0)

    recent = deque([objective], maxlen=_MEMORY)
    step = _FIRST_STEP
    while True:
        trial = problem.evaluate(point.flows.towards(point.response, step))
        s, y = trial.flows.links - point.flows.links, point.residual - trial.residual
        products = torch.stack([s @ s, s @ y, y @ y, (trial.cost - point.cost) @ point.residual])
        gap, objective, size, ss, sy, yy, descent = torch.cat([trial.measures, products]).tolist()
        yield Iterate(trial.flows, gap, objective, step)

        if objective > max(recent) - _SUFFICIENT_DECREASE * descent + _ROUNDING * size:
            step = min(max(_secant_step(ss, sy, yy, long_step=False), 0.1 * step), 0.5 * step)
            if len(recent) > 1:
                recent.popleft()
        else:
            point, step = trial, min(max(_secant_step(ss, sy, yy, long_step), _LEAST_STEP), 1.0)
            recent.append(objective)


def _secant_step(ss: float, sy: float, yy: float, long_step: bool) -> float:
    if yy == 0:
        return 1.0
    if sy <= 0:
        return math.sqrt(ss / yy)  # the geometric mean of the two steps, which is always positive
    return ss / sy if long_step else sy / yy
