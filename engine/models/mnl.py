"""Multinomial logit."""

from torch import Tensor

from .path_based import ChoiceSets, PathBasedModel


class MultinomialLogit(PathBasedModel):
    """Every path is an independent choice.

        f_k = q exp(−θ c_k) / Σ_l exp(−θ c_l)

    over the paths l of k's pair. Costs c (paths,) are minutes and θ is per minute; trips q
    (pairs,) and flows f (paths,) are vehicles per period.
    Source: Du, Tan and Chen, equation 34.
    """

    def __init__(self, sets: ChoiceSets, *, theta: float) -> None:
        super().__init__(sets)
        self.theta = theta

    def choose(self, path_cost: Tensor) -> tuple[Tensor, Tensor]:
        excess, least = self.sets.pairs.excess(path_cost)
        flow, total = self.sets.pairs.share_out(self.sets.trips, excess.mul_(-self.theta).exp_())
        return flow, least - total.log() / self.theta
