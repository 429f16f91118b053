"""Exact line searches of a convex objective, by its slope, which rises with the step."""

from collections.abc import Callable
from functools import cache

import torch
from scipy.optimize import brentq
from torch import Tensor

from ..kernels.primitives import inner_value
from ..network.costs import Costs

_POINTS, _REFINEMENTS = 9, 7


def exact_step(slope: Callable[[float], Tensor], longest: float = 1.0) -> float:
    """Return where in [0, longest] the slope is nearest to zero, from as few slopes as can be."""
    known = cache(lambda step: inner_value(slope(step)))
    if known(longest) <= 0:
        return longest
    if known(0.0) >= 0:
        return 0.0
    return float(brentq(known, 0.0, longest, xtol=1e-15, rtol=1e-8, maxiter=200, disp=False))


def exact_link_step(costs: Costs, flow: Tensor, move: Tensor, other_slope: Tensor) -> Tensor:
    """Return the step in [0, 1] that minimises Σ ∫cost + step × `other_slope`.

    Slopes on links alone are cheap, so it takes several at once and never leaves the device.
    """
    grid = torch.linspace(0, 1, _POINTS, dtype=flow.dtype, device=flow.device)
    ends, both = grid[:: _POINTS - 1], torch.arange(2, device=flow.device)
    for _ in range(_REFINEMENTS):
        steps = torch.lerp(ends[0], ends[1], grid)
        slopes = costs.cost(flow + steps[:, None] * move) @ move + other_slope
        bracket = (slopes[1:-1] < 0).sum() + both
        ends, at_ends = steps[bracket], slopes[bracket]
    share = (at_ends[0] / (at_ends[0] - at_ends[1])).clamp(0, 1)
    share = torch.where(at_ends[1] <= 0, 1.0, torch.where(at_ends[0] >= 0, 0.0, share))
    return torch.lerp(ends[0], ends[1], share)
