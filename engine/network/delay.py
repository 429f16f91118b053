"""The cost of a link as a function of its flow."""

import torch
from torch import Tensor

from ..kernels.backend import Backend
from .graph import Network

# Far above any real cost, and low enough that sums and squares of costs stay finite.
CEILING = 1e100


class LinkCosts:
    """BPR travel time plus weighted distance and toll.

        time(x) = t₀ (1 + α (x / capacity)^β)
        cost(x) = time(x) + distance_weight · length + toll_weight · toll

    Flows x are vehicles per period, times and costs minutes; every tensor is (links,).
    Source: Bekhor and Toledo, equation 19.
    """

    def __init__(
        self, network: Network, backend: Backend, distance_weight: float = 0, toll_weight: float = 0
    ) -> None:
        self._free_time = backend.tensor(network.free_time).clamp(max=CEILING)
        self._capacity = backend.tensor(network.capacity)
        self._beta = backend.tensor(network.beta)
        delay = self._free_time * backend.tensor(network.alpha)
        self._delay_at_capacity = (delay * self._capacity.isfinite()).clamp(max=CEILING)
        length, toll = backend.tensor(network.length), backend.tensor(network.toll)
        self._fixed = (distance_weight * length + toll_weight * toll).clamp(max=CEILING)

    def free_flow(self) -> Tensor:
        return self.cost(torch.zeros_like(self._free_time))

    def time(self, flow: Tensor) -> Tensor:
        return self._free_time + self._delay(flow)

    def cost(self, flow: Tensor) -> Tensor:
        return self.time(flow) + self._fixed

    def integral(self, flow: Tensor) -> Tensor:
        """Return ∫₀ˣ cost(w) dw, in vehicle-minutes."""
        return flow * (self._free_time + self._fixed + self._delay(flow) / (self._beta + 1))

    def _delay(self, flow: Tensor) -> Tensor:
        saturation = (flow / self._capacity).pow(self._beta).clamp(max=CEILING)
        return (self._delay_at_capacity * saturation).clamp(max=CEILING)
