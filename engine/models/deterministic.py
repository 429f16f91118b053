"""Models whose drivers take only the cheapest routes."""

import numpy as np

from ..network.costs import Costs, FixedCosts, LinkCosts, MarginalCosts
from .base import Findings, Flows, Setting
from .markov import MarkovModel, states_for


class UserEquilibrium(MarkovModel):
    """No driver can save by changing route: min Σ_a ∫₀^x_a cost_a, in vehicle-minutes.

    Its loading is the `Walk` with the deterministic rule at every node.
    Source: Baillon and Cominetti, section 2 (Beckmann's programme).
    """

    def __init__(self, setting: Setting) -> None:
        states = states_for(setting, efficient=False)
        super().__init__(setting, states, np.full(len(states.node), np.inf))

    def findings(self, flows: Flows, costs: LinkCosts) -> Findings:
        return Findings()


class SystemOptimum(UserEquilibrium):
    """The least total cost, min Σ_a x_a cost_a: the user equilibrium of the marginal costs.

    The field `mc_toll` is the toll x cost′(x), in minutes, under which drivers would choose it.
    """

    def decision_costs(self, costs: LinkCosts) -> Costs:
        return MarginalCosts(costs)

    def findings(self, flows: Flows, costs: LinkCosts) -> Findings:
        return Findings(link_delays={"mc_toll": flows.links * costs.derivative(flows.links)})


class AllOrNothing(UserEquilibrium):
    """Every trip takes the route that is cheapest at free flow; exact ties share it."""

    def decision_costs(self, costs: LinkCosts) -> Costs:
        return FixedCosts(costs.free_flow())
