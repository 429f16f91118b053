"""Path-size weibit."""

from torch import Tensor

from .base import safe_log
from .path_based import ChoiceSets, PathBasedModel


class PathSizeWeibit(PathBasedModel):
    """Drivers judge costs by their ratios, so that five minutes matter less on a long trip.

        f_k ∝ S_k^β c_k^(−shape)

    with the path size S of `PathSizeLogit`, β the `overlap_weight`, and c (paths,) the sum of the
    links' costs in minutes. A pair's expected cost is the scale of its least perceived cost,
    (Σ_k S_k^β c_k^(−shape))^(−1/shape). No objective has this equilibrium for its minimum.
    Source: Kitthamkesorn and Chen's model, named in Du, Tan and Chen, section 3.1.
    """

    has_dual = False

    def __init__(self, sets: ChoiceSets, *, shape: float, overlap_weight: float) -> None:
        super().__init__(sets)
        self._shape = shape
        self._correction = overlap_weight * sets.path_size().log()

    def choose(self, path_cost: Tensor) -> tuple[Tensor, Tensor]:
        pairs = self.sets.pairs
        log_ratio, log_least = pairs.excess(safe_log(path_cost))
        disutility, shift = pairs.excess(self._shape * log_ratio - self._correction)
        flow, total = pairs.share_out(self.sets.trips, disutility.neg_().exp_())
        return flow, (log_least + (shift - total.log()) / self._shape).exp()
