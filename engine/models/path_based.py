"""What the models on an explicit path set have in common."""

from abc import ABC, abstractmethod

from torch import Tensor

from ..kernels.backend import Backend
from ..network.paths import PathSet
from .base import Flows, Loading


class ChoiceSets:
    """A path set on the device, shared by all models of a run."""

    def __init__(self, paths: PathSet, backend: Backend) -> None:
        self.paths = paths
        self.backend = backend
        self.trips = backend.tensor(paths.demand.trips)
        self.pairs = backend.segments(paths.pair_offsets)
        self.path_links = backend.incidence(
            paths.path_offsets, paths.links, paths.network.link_count
        )


class PathBasedModel(ABC):
    """Sums link costs along paths, lets the drivers choose, and sums their flows onto links."""

    def __init__(self, sets: ChoiceSets) -> None:
        self.sets = sets

    def load(self, link_cost: Tensor) -> Loading:
        path_flow, perceived_cost = self.choose(self.sets.path_links.gather(link_cost))
        flows = Flows(self.sets.path_links.scatter(path_flow), path_flow)
        return Loading(flows, self.sets.trips @ perceived_cost)

    @abstractmethod
    def choose(self, path_cost: Tensor) -> tuple[Tensor, Tensor]:
        """Return each path's flow, and each pair's expected least perceived cost."""
