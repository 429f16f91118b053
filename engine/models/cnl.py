"""Cross-nested logit."""

from functools import cached_property

import torch
from torch import Tensor

from .nested import NestedModel, Nests
from .path_based import ChoiceSets

# The factorised form keeps y above exp(−600), so that no T underflows. That misplaces a share of
# about exp(−600 μ) of the trips: nothing down to this μ, but too much for a far smaller one.
_LARGEST_EXPONENT = 600.0
_LEAST_FACTORISED_MU = 0.1


class CrossNestedLogit(NestedModel):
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
        super().__init__(sets, theta)
        self.mu = max(mu, 1e-300)  # 1 / μ must be finite
        self.part_count = len(sets.stretches.paths)
        self._log_nest_length = sets.backend.tensor(sets.stretches.length).log()
        self._log_path_length = sets.path_length.log()

    def choose(self, path_cost: Tensor) -> tuple[Tensor, Tensor]:
        if self.mu < _LEAST_FACTORISED_MU:
            return super().choose(path_cost)
        pairs, nest_paths = self.sets.pairs, self.sets.stretch_paths
        excess, least = pairs.excess(path_cost)
        disutility, shift = pairs.excess(excess.mul_(self.theta).add_(self._log_path_length))
        y = disutility.div_(-self.mu).clamp_(min=-_LARGEST_EXPONENT).exp_()
        # L T^(μ − 1), in place and through logarithms: both are faster than pow on the CPU.
        nest_weight = (
            nest_paths.gather(y).log_().mul_(self.mu - 1).add_(self._log_nest_length).exp_()
        )
        flow, total = pairs.share_out(self.sets.trips, nest_paths.scatter(nest_weight).mul_(y))
        return flow, least + (shift - total.log()) / self.theta

    @cached_property
    def nests(self) -> Nests:
        backend, stretches = self.sets.backend, self.sets.stretches
        members, path = backend.segments(stretches.offsets), backend.indices(stretches.paths)
        log_alpha = members.spread(self._log_nest_length) - self._log_path_length[path]
        return Nests(members, path, log_alpha, torch.full_like(self._log_nest_length, self.mu))
