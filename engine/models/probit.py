"""Probit, by Monte Carlo."""

import math

import numpy as np
import torch
from torch import Tensor

from ..arrays import owners
from ..network.costs import LinkCosts
from .base import Findings, Flows, Loading, Model, Setting, required
from .markov import states_for, trace_of
from .node_rules import NodeRules
from .walk import Walk

_ARCS_AT_ONCE = 300_000
_ARCS_PER_LOADING, _FEWEST_DRAWS, _MOST_DRAWS = 8_000_000, 16, 10_000


class Probit(Model):
    """Each driver perceives every link's cost with an error, and takes the cheapest route.

        perceived c_a = c_a + max(ε_a, −c⁰_a),    ε_a ~ Normal(0, variance · c⁰_a)

    with c⁰ the free-flow cost, so that no cost is negative. Routes that share links share their
    errors. Costs are (links,) in minutes, as is `variance`.
    Every loading averages the same seeded draws, which are independent between destinations.
    Source: Sheffi and Powell's method; Baillon and Cominetti, equation 7.
    """

    def __init__(self, setting: Setting, *, variance: float, draws: int) -> None:
        self.setting, backend = setting, setting.backend
        self._link_count = setting.router.network.link_count
        arcs = (len(setting.demand.destination_offsets()) - 1) * self._link_count
        draws = (
            max(draws, 2)
            if draws
            else min(max(_ARCS_PER_LOADING // arcs, _FEWEST_DRAWS), _MOST_DRAWS)
        )
        # A small network is copied, so that many draws go through the walk at once.
        self._batches = math.ceil(draws / max(_ARCS_AT_ONCE // arcs, 1))
        self._copies = math.ceil(draws / self._batches)
        states = states_for(setting, efficient=False, copies=self._copies)
        rules = NodeRules(states.offsets, np.full(len(states.node), np.inf), backend)
        self._walk, self._trace = Walk(states, rules, backend), trace_of(setting)
        self._link = backend.indices(states.link)
        copy = owners(np.linspace(0, len(states.link), self._copies + 1).round().astype(np.int64))
        columns, rows = states.link + self._link_count * copy, np.arange(len(copy) + 1)
        self._by_draw = backend.incidence(rows, columns, self._link_count * self._copies)
        free_cost = setting.costs.free_flow()[self._link]
        self._deviation, self._least_error = (variance * free_cost).sqrt(), -free_cost

    def load(self, link_cost: Tensor, *, with_parts: bool = False) -> Loading:
        random = torch.Generator(link_cost.device).manual_seed(self.setting.scenario.seed)
        mean_cost, draws = link_cost[self._link], self._batches * self._copies
        total, squares = torch.zeros_like(link_cost), torch.zeros_like(link_cost)
        perceived = link_cost.new_zeros(())
        for _ in range(self._batches):
            noise = torch.empty_like(mean_cost, dtype=torch.float32).normal_(generator=random)
            error = (self._deviation * noise).clamp_(min=self._least_error)
            cost = error.add_(mean_cost).clamp_(min=self._trace)
            flows = self._by_draw.scatter(self._walk.flows(cost)).view(self._copies, -1)
            total += flows.sum(dim=0)
            squares += flows.square().sum(dim=0)
            perceived += self._walk.trips @ self._walk.value
        mean = total / draws
        self._standard_error = ((squares / draws - mean**2).clamp(min=0) / (draws - 1)).sqrt()
        roads = self.setting.road_count
        return Loading(
            Flows(mean), perceived / draws, (roads @ self._standard_error) / (roads @ mean)
        )

    def findings(self, flows: Flows, costs: LinkCosts) -> Findings:
        error = float(required(self.load(costs.cost(flows.links)).sampling_error))
        summary = {"sampling_error": error, "draws": self._batches * self._copies}
        return Findings(summary, link_fields={"std_error": self._standard_error})
