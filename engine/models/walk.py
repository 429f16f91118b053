"""The one loading routine of shortest path, logit, NGEV and mixed node rules."""

import torch
from torch import Tensor

from ..kernels.backend import Backend
from ..kernels.chain import Trapped
from ..network.states import States
from .node_rules import NodeRules

_MOST_ROUNDS = 200
_SETTLED = 1e-13
_EXACT, _NEWTON = 1e-14, 1e-6


class Walk:
    """Drivers choose link after link, by its cost plus the expected cost from its end.

        τ_i = φ_i(c_a + τ_head(a))        Bellman's equation, with the node's rule φ_i
        z = q + Pᵀ z,   x_a = z_i p_a     visits to states, and flows on arcs

    τ (states,) and c (arcs,) are minutes; trips q, visits z and flows x vehicles per period.
    Source: Oyama, Hara and Akamatsu, equations 16 and 20; Baillon and Cominetti, 10 and 12.

    Their power series converges slowly, so τ is found by Newton's method, which here is policy
    iteration: cost the current choices exactly, then choose again. It starts from the last choices.
    """

    def __init__(self, states: States, rules: NodeRules, backend: Backend) -> None:
        self.rules = rules
        self.chain = backend.chain(states.blocks, states.offsets, states.head)
        self.head = backend.indices(states.head)
        self.trips = backend.tensor(states.trips)
        self.probability = backend.tensor(states.shortest.astype(float))
        self.value = torch.zeros_like(self.trips)
        self.visits = torch.zeros_like(self.trips)
        self._dispersion_gain = torch.zeros_like(self.trips)  # φ less the mean cost of the choices
        self._typical_cost = float(states.distance.mean())

    def ahead(self, value: Tensor) -> Tensor:
        """Return the value at each arc's head, 0 at the destination."""
        return torch.cat([value, value.new_zeros(1)]).index_select(0, self.head)

    def mean(self, by_arc: Tensor) -> Tensor:
        """Average over each state's choices."""
        return self.rules.states.sum(self.probability * by_arc)

    def flows(self, arc_cost: Tensor) -> Tensor:
        """Return the flow on each arc. Raises Trapped if the expected costs diverge."""
        self._solve(arc_cost)
        self.visits = self.spread(self.trips)
        return self.rules.states.share_out(self.visits, self.probability)[0]

    def spread(self, source: Tensor) -> Tensor:
        return self.chain.spread(self.probability, source, _EXACT)

    def collect(self, reward: Tensor) -> Tensor:
        return self.chain.collect(self.probability, reward, _EXACT)

    def _solve(self, arc_cost: Tensor) -> None:
        rules = self.rules
        if rules.certain:  # here the series ends, within as many terms as a route has links
            self.value = self.chain.cheapest(arc_cost)
            self.probability = rules.choose(self.ahead(self.value).add_(arc_cost))[0]
            return
        if rules.smooth:
            best = self.mean(arc_cost + self.ahead(self.value)) + self._dispersion_gain
        for _ in range(_MOST_ROUNDS):
            if rules.smooth:
                self.value += self.chain.collect(self.probability, best - self.value, _NEWTON)
            else:  # afresh and exactly: an error could make a deterministic choice loop
                self.value = self.collect(self.mean(arc_cost) + self._dispersion_gain)
            onward = self.ahead(self.value).add_(arc_cost)
            self.probability, best = rules.choose(onward)
            size = best.abs() + rules.variance_scale + self._typical_cost
            settled = bool(((best - self.value).abs() <= _SETTLED * size).all())
            if settled or not rules.smooth:
                self._dispersion_gain = best - self.mean(onward)
            if settled:
                return
        raise Trapped
