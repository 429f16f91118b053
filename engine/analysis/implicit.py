"""How an equilibrium x = load(cost(x)) moves when something else does: by implicit differentiation.

With H = −∂load/∂cost and D = cost′(x), a push p on the loading moves x by (I + H D)⁻¹ p.
"""

from dataclasses import dataclass

from torch import Tensor

from ..errors import InputError
from ..models.base import Product
from ..solvers.conjugate_gradients import conjugate_gradients

_MOST_PRODUCTS = 5000


@dataclass(frozen=True, eq=False)
class Linearised:
    """Both systems are solved in √D's symmetric form, by conjugate gradients."""

    hessian: Product
    slope: Tensor  # D, (links,)
    tolerance: float

    def movement(self, push: Tensor) -> Tensor:
        """Return (I + H D)⁻¹ push."""
        root = self.slope.sqrt()
        return push - self.hessian(root * self._solve(root * push))

    def adjoint(self, gradient: Tensor) -> Tensor:
        """Return (I + D H)⁻¹ gradient: what a push on each link is worth to a function of x."""
        root = self.slope.sqrt()
        return gradient - root * self._solve(root * self.hessian(gradient))

    def _solve(self, target: Tensor) -> Tensor:
        root = self.slope.sqrt()
        solution, solved = conjugate_gradients(
            lambda u: u + root * self.hessian(root * u), target, self.tolerance, _MOST_PRODUCTS
        )
        if not solved:
            raise InputError(
                "The equilibrium is too stiff to differentiate. Lower θ, or check that trips and "
                "capacities refer to the same period."
            )
        return solution
