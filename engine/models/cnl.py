"""Cross-nested logit."""

from functools import cached_property

import torch
from torch import Tensor

from ..kernels.primitives import Segments
from ..network.overlap import find_stretches
from .path_based import ChoiceSets, PathBasedModel

# The factorised form keeps y above exp(−600), so that no T underflows. That misplaces a share of
# about exp(−600 μ) of the trips: nothing down to this μ, but too much for a far smaller one.
_LARGEST_EXPONENT = 600.0
_LEAST_FACTORISED_MU = 0.1


class CrossNestedLogit(PathBasedModel):
    """Every link is a nest, to which a path belongs by the share of its length on that link.

    With α_mk = L_m / L_k, the two-level formula factorises into two sparse products:

        y_k = (exp(−θ c_k) / L_k)^(1/μ)
        T_m = Σ_{k ∋ m} y_k
        f_k ∝ y_k Σ_{m ∈ k} L_m T_m^(μ − 1)

    within each pair. Links that the same paths use have the same T, so they form one nest.
    Costs c (paths,) are minutes and θ is per minute; lengths L have any unit; 0 < μ ≤ 1.
    Source: Du, Tan and Chen, equations 17 to 20 and 35, with γ = 1.
    """

    def __init__(self, sets: ChoiceSets, *, theta: float, mu: float) -> None:
        super().__init__(sets)
        self.theta = theta
        self.mu = max(mu, 1e-300)  # 1 / μ must be finite
        backend = sets.backend
        self._nests = nests = find_stretches(sets.paths, backend.threads)
        self._nest_paths = backend.incidence(nests.offsets, nests.paths, len(sets.paths))
        length = backend.tensor(nests.length)
        self._log_nest_length = length.log()
        self._log_path_length = self._nest_paths.scatter(length).log()

    def choose(self, path_cost: Tensor) -> tuple[Tensor, Tensor]:
        pairs = self.sets.pairs
        excess, least = pairs.excess(path_cost)
        disutility, shift = pairs.excess(self._log_path_length.add(excess, alpha=self.theta))
        weigh = self._factorised if self.mu >= _LEAST_FACTORISED_MU else self._nest_by_nest
        flow, total = pairs.share_out(self.sets.trips, weigh(disutility))
        return flow, least + (shift - total.log()) / self.theta

    def _factorised(self, disutility: Tensor) -> Tensor:
        y = (disutility / -self.mu).clamp_(min=-_LARGEST_EXPONENT).exp_()
        # L T^(μ − 1), in place and through logarithms: both are faster than pow on the CPU.
        log_total = self._nest_paths.gather(y).log_()
        nest_weight = log_total.mul_(self.mu - 1).add_(self._log_nest_length).exp_()
        return self._nest_paths.scatter(nest_weight).mul_(y)

    def _nest_by_nest(self, disutility: Tensor) -> Tensor:
        """Compute the same weights with each nest scaled by its own best path."""
        nests, member = self._membership
        excess, best = nests.excess(disutility.clamp(max=1e300)[member])
        within = (excess / -self.mu).exp()
        nest_weight = (self._log_nest_length + self.mu * nests.sum(within).log() - best).exp()
        weight, _ = nests.share_out(nest_weight, within)
        return torch.zeros_like(disutility).index_add_(0, member, weight)

    @cached_property
    def _membership(self) -> tuple[Segments, Tensor]:
        backend = self.sets.backend
        member = torch.as_tensor(self._nests.paths, device=backend.device)
        return backend.segments(self._nests.offsets), member
