"""The exact line search of a convex objective."""

from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq
from torch import Tensor


def exact_step(slope: Callable[[float], Tensor], longest: float = 1.0) -> float:
    """Return where in [0, longest] the slope, which rises with the step, is nearest to zero."""
    known = cache(lambda step: float(slope(step)))
    if known(longest) <= 0:
        return longest
    if known(0.0) >= 0:
        return 0.0
    return float(brentq(known, 0.0, longest, xtol=1e-15, rtol=1e-8, maxiter=200, disp=False))
