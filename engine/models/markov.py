"""Markov models: no path set, but a choice at every node."""

from collections.abc import Callable

import numpy as np
from torch import Tensor

from ..arrays import Bools, Floats, Ints
from ..catalogue import Trait
from ..errors import InputError
from ..kernels.backend import to_numpy
from ..kernels.chain import Trapped
from ..network.costs import LinkCosts
from ..network.states import States, build_states
from .base import Findings, Flows, Loading, Model, Setting, safe_log
from .circling import circling_share
from .node_rules import NodeRules
from .walk import Walk

_BYTES_PER_ARC = 100
_NOTABLE_CIRCLING = 0.05
ALTERNATIVES = "use --routes efficient, or choose ngev or a path-based model"


def states_for(
    setting: Setting, *, efficient: bool, groups: Ints | None = None, copies: int = 1
) -> States:
    """Build the states at free-flow costs, by default with one block per destination."""
    groups = setting.demand.destination_offsets() if groups is None else groups
    arcs = (len(groups) - 1) * copies * setting.router.network.link_count
    setting.require_memory(_BYTES_PER_ARC * arcs // (2 if efficient else 1), "This model")
    cost = to_numpy(setting.costs.free_flow())
    return build_states(
        setting.router, setting.demand, cost, efficient=efficient, groups=groups, copies=copies
    )


def trace_of(setting: Setting) -> float:
    """Return a cost too small to matter, for free links: certain drivers could circle on them."""
    cost = to_numpy(setting.costs.free_flow())
    return 1e-9 * float(np.median(cost[cost > 0])) if cost.any() else 1e-9


class MarkovModel(Model):
    """A `Walk` on the network's links, which gives the general Markovian traffic equilibrium.

        p_a ∝ α_a exp(−θ_i (c_a + τ_head(a)))          at logit nodes i
        penalty = Σ_a x_a ln(x_a / (α_a z_i)) / θ_i

    The parts are the flows x (arcs,); θ is (states,), per minute; the allocations α are (links,).
    Source: Oyama, Hara and Akamatsu, equations 6 and 25; Baillon and Cominetti, Theorem 3.
    """

    def __init__(
        self,
        setting: Setting,
        states: States,
        theta: Floats,
        *,
        allocation: Floats | None = None,
        probit: Bools | None = None,
    ) -> None:
        self.setting, self.states, backend = setting, states, setting.backend
        self.rules = NodeRules(states.offsets, theta, backend, probit)
        self.walk = Walk(states, self.rules, backend)
        self.part_count = len(states.link)
        link_count = setting.router.network.link_count
        self.arc_links = backend.incidence(np.arange(self.part_count + 1), states.link, link_count)
        self._trace = 0.0 if self.rules.smooth else trace_of(setting)
        self._surcharge: Tensor | float = 0.0
        if allocation is not None:
            log_allocation = self.arc_links.gather(backend.tensor(np.log(allocation)))
            self._surcharge = -log_allocation / self.rules.arc_theta

    def load(self, link_cost: Tensor, *, with_parts: bool = False) -> Loading:
        arc_cost = self.arc_links.gather(link_cost.clamp(min=self._trace)).add_(self._surcharge)
        try:
            arc_flow = self.walk.flows(arc_cost)
        except Trapped:
            raise InputError(
                "Drivers would circle without end: at these dispersions, the many routes with "
                f"loops outweigh the direct ones. Raise θ, {ALTERNATIVES}."
            ) from None
        flow = self.arc_links.scatter(arc_flow)
        perceived = flow @ link_cost if self.rules.certain else self.walk.trips @ self.walk.value
        return Loading(Flows(flow, parts=arc_flow if with_parts else None), perceived)

    def narrow(self, traits: Trait) -> Trait:
        if self.rules.smooth:
            return traits & ~Trait.KINKED & ~(Trait.PRIMAL if self.rules.probit else Trait(0))
        return traits & ~Trait.SMOOTH & ~Trait.PRIMAL

    def least_cost(self, link_cost: Tensor) -> float:
        certain = MarkovModel(self.setting, self.states, np.full(len(self.states.node), np.inf))
        return float(certain.load(link_cost).flows.links @ link_cost)

    def penalty(self, parts: Tensor) -> Tensor:
        return parts @ self.penalty_gradient(parts)

    def penalty_gradient(self, parts: Tensor) -> Tensor:
        states = self.rules.states
        log_share = safe_log(parts) - states.spread(safe_log(states.sum(parts)))
        return log_share / self.rules.arc_theta + self._surcharge

    def sensitivity(self, link_cost: Tensor) -> Callable[[Tensor], Tensor]:
        """Differentiate both linear systems. Source: Baillon and Cominetti, Appendix B."""
        if self.rules.probit:
            return super().sensitivity(link_cost)
        self.load(link_cost)
        walk, states = self.walk, self.rules.states
        arc_flow = walk.probability * states.spread(walk.visits)

        def exactly(direction: Tensor) -> Tensor:
            dearer = self.arc_links.gather(direction)
            value = walk.collect(walk.mean(dearer))
            lost = (
                self.rules.arc_theta
                * arc_flow
                * (dearer + walk.ahead(value) - states.spread(value))
            )
            missing = value.new_zeros(len(value) + 1).index_add_(0, walk.head, lost)[:-1]
            downstream = walk.probability * states.spread(walk.spread(missing))
            return self.arc_links.scatter(lost + downstream)

        return exactly

    def circling(self, link_cost: Tensor) -> float:
        self.load(link_cost)
        network, seed = self.setting.router.network, self.setting.scenario.seed
        return circling_share(network, self.states, self.walk, seed)

    def findings(self, flows: Flows, costs: LinkCosts) -> Findings:
        share = 0.0 if self.states.efficient else self.circling(costs.cost(flows.links))
        warning = (
            f"{share:.0%} of the flow is circling: it arrives at a node where it has been before. "
            "--routes efficient rules that out."
        )
        routes = "efficient" if self.states.efficient else "all"
        summary = {"routes": routes, "circling_pct": 100 * share}
        return Findings(summary, [warning] if share > _NOTABLE_CIRCLING else [])


class MixedRules(MarkovModel):
    """Each node has a rule and a dispersion of its own; see `NodeRules`.

    Source: Baillon and Cominetti, sections 3 and 4.2.
    """

    def __init__(self, setting: Setting, *, theta: float, node_rule: str, routes: str) -> None:
        network, states = setting.router.network, states_for(setting, efficient=routes != "all")
        rule = np.where(network.node_rule == "", node_rule, network.node_rule)[states.node]
        dispersion = np.nan_to_num(network.node_theta, nan=theta)[states.node]
        dispersion[rule == "deterministic"] = np.inf
        super().__init__(setting, states, dispersion, probit=rule == "probit")
