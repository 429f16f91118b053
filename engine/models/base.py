"""What solvers need of a model."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor


@dataclass(frozen=True, eq=False)
class Flows:
    """Vehicles per period on links, and on the paths that add up to them."""

    links: Tensor
    paths: Tensor

    def towards(self, target: "Flows", step: float) -> "Flows":
        """Move part of the way to `target`. A step in [0, 1] keeps every trip assigned."""
        return Flows(self.links.lerp(target.links, step), self.paths.lerp(target.paths, step))


@dataclass(frozen=True, eq=False)
class Loading:
    """The drivers' response to fixed link costs."""

    flows: Flows
    perceived_cost: Tensor  # Σ trips × expected least perceived cost; its gradient is the flows


class Model(Protocol):
    """A route choice model, bound to its network and demand."""

    def load(self, link_cost: Tensor) -> Loading:
        """Spread the demand over routes at these costs, in minutes."""
