"""Network GEV."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats, owners
from ..network.costs import LinkCosts
from ..network.states import States
from .base import Findings, Flows, Setting
from .markov import MarkovModel, states_for

_MOST_CIRCLING = 0.15
_LEAST_DISTANCE = 1e-6  # minutes: keeps θ finite beside the destination


class NetworkGev(MarkovModel):
    """`MarkovModel` with a θ that rises towards the destination, which accounts for overlap.

        Model 2  θ_i = D(origin) / D(i)
        Model 3  θ_i = π / √(3 D(i))
        Model 4  θ_i = π / √(6 D(i))

    D is the free-flow cost to the destination in minutes, and α_a = 1 / (links into a's head).
    The nodes table and the allocation field override θ and α where they give them.
    Source: Oyama, Hara and Akamatsu, equations 6 and 7, and section 4.3.
    """

    def __init__(self, setting: Setting, *, theta: float, ngev_model: str, routes: str) -> None:
        self._build(setting, theta, ngev_model, efficient=routes == "efficient")
        self._circling_avoided = 0.0
        # Where links are short beside trips, a wrong turn costs so little that drivers wander.
        if (
            routes == "auto"
            and (share := self.circling(setting.costs.free_flow())) > _MOST_CIRCLING
        ):
            self._circling_avoided = share
            self._build(setting, theta, ngev_model, efficient=True)

    def findings(self, flows: Flows, costs: LinkCosts) -> Findings:
        found = super().findings(flows, costs)
        notice = (
            f"only efficient routes were used, because on all routes {self._circling_avoided:.0%} "
            "of the flow would be circling. --routes all overrides that."
        )
        return replace(found, warnings=[notice]) if self._circling_avoided else found

    def _build(self, setting: Setting, theta: float, variant: str, *, efficient: bool) -> None:
        network = setting.router.network
        each_pair = np.arange(len(setting.demand) + 1) if variant == "2" else None
        states = states_for(setting, efficient=efficient, groups=each_pair)
        given = network.node_theta[states.node]
        dispersion = np.where(np.isnan(given), _dispersion(states, variant, theta), given)
        super().__init__(setting, states, dispersion, allocation=network.entering_share())


def _dispersion(states: States, variant: str, theta: float) -> Floats:
    distance = np.maximum(states.distance, _LEAST_DISTANCE)
    if variant == "2":
        return distance[states.trips > 0][owners(states.blocks)] / distance
    if variant == "fields":
        return np.full(len(distance), theta)
    return np.asarray(math.pi / np.sqrt({"3": 3, "4": 6}[variant] * distance))
