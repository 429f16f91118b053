"""Minimises a smooth function of many bounded numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats


def descend(
    value_and_slope: Callable[[Floats], tuple[float, Floats]], reach: Floats, **limits: Any
) -> tuple[Floats, int]:
    """Go from 0, at most `reach` either way, by L-BFGS-B; return where to, and the steps taken."""
    search: Any = minimize
    start, bounds = np.zeros(len(reach)), np.outer(reach, [-1, 1])
    found = search(
        value_and_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits
    )
    return found.x, found.nit
