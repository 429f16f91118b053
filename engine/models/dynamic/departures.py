"""The choice of a departure interval, around a path-based model's choice of route."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from ...catalogue import Trait
from ...kernels.backend import to_numpy
from ...network.costs import Costs, LinkCosts
from ..base import Findings, Flows, Loading, Model, required
from ..path_based import PathBasedModel
from .queues import Clock, PointQueues

_WISHED_ARRIVAL = 0.75  # of the period
_NOTABLE_SHARE = 1e-4
_BYTES_PER_NUMBER = 150  # for each path and interval, and for each link and step


class Departures(Model):
    """Travellers choose an interval u by its expected cost, then a route k by the model's own rule.

        f_k(u) = q P(u) P_k(u),    P(u) ∝ exp(−θ_t c̄(u))
        c_k(u) = travel time + fixed cost + early · (t* − arrival)⁺ + late · (arrival − t*)⁺

    Times are those that the interval's first and last vehicle experience, averaged. The "links" of
    this model are the links in each time step, and their costs the waits of `PointQueues`.
    Source: Du, Tan and Chen, equations 52 to 55.
    """

    def __init__(self, routes: PathBasedModel) -> None:
        self.routes, self.setting = routes, (setting := routes.setting)
        scenario, network, sets = setting.scenario, setting.router.network, routes.sets
        longest = float(sets.path_links.gather(setting.backend.tensor(network.free_time)).max())
        self.clock = clock = Clock.of(scenario.period, scenario.intervals or 1, longest)
        numbers = len(sets.paths) * clock.intervals + network.link_count * clock.steps
        setting.require_memory(_BYTES_PER_NUMBER * numbers, "This run", "Use fewer intervals")
        self.queues = PointQueues(setting, clock)
        edges = clock.interval * np.arange(clock.intervals + 1.0)
        self._leaving = setting.backend.tensor((edges[1:] + edges[:-1]) / 2)
        in_steps = network.free_time / clock.step, edges / clock.step
        self._paths = setting.backend.timed_paths(
            sets.paths.path_offsets, sets.paths.links, *in_steps
        )
        free_cost = setting.costs.free_flow()
        self.link_extra = free_cost - setting.costs.time(torch.zeros_like(free_cost))
        self._extra = sets.path_links.gather(self.link_extra)[:, None]
        wished = scenario.arrival_time
        self._wished = _WISHED_ARRIVAL * scenario.period if wished is None else wished

    @cached_property
    def gap_weights(self) -> Tensor:
        return self.setting.road_count.repeat_interleave(self.clock.steps)

    def load(
        self, link_cost: Tensor, trips: Tensor | None = None, *, with_parts: bool = False
    ) -> Loading:
        path_flow = self._choose(link_cost)[0]
        arriving = self._paths.follow(self._in_steps(link_cost), path_flow)[1]
        return Loading(Flows(arriving.view(-1), path_flow.view(-1)))

    def expected_costs(self, link_cost: Tensor) -> Tensor:
        return self._choose(link_cost)[1]

    def path_costs(self, link_cost: Tensor) -> Tensor:
        """Return (paths, intervals)."""
        scenario, times = self.setting.scenario, self._paths.follow(self._in_steps(link_cost))[0]
        arrival = self.clock.step * (times[:, 1:] + times[:, :-1]) / 2
        late = arrival - self._wished
        schedule = torch.maximum(scenario.late_weight * late, -scenario.early_weight * late)
        return arrival - self._leaving + self._extra + schedule

    def narrow(self, traits: Trait) -> Trait:
        return Trait.SMOOTH | Trait.PATHS

    def decision_costs(self, costs: LinkCosts) -> Costs:
        return self.queues

    def findings(self, flows: Flows, link_cost: Tensor) -> Findings:
        clock, scenario = self.clock, self.setting.scenario
        leaving = to_numpy(required(flows.shown).view(-1, clock.intervals).sum(dim=0))
        overdue, warnings = flows.links.view(-1, clock.steps)[:, -1].max(), []
        if overdue + self.queues.queue(flows.links)[:, -1].max() > _NOTABLE_SHARE * leaving.sum():
            warnings.append(
                f"queues have not cleared {clock.steps * clock.step:,.0f} minutes after the start, "
                "where their waits are cut short. Check that trips and capacities refer to the "
                "same period."
            )
        if scenario.departure_theta > scenario.parameters.get("theta", np.inf):
            warnings.append("the departure dispersion is above θ, which random utility rules out.")
        return Findings({"departures": leaving.tolist()}, warnings)

    def _choose(self, link_cost: Tensor) -> tuple[Tensor, Tensor]:
        """Return the flows, (paths, intervals), and each pair's expected cost."""
        theta = self.setting.scenario.departure_theta
        chosen = map(self.routes.choose, self.path_costs(link_cost).T.contiguous())
        flow, expected = (torch.stack(each, dim=1) for each in zip(*chosen, strict=True))
        share = self.routes.sets.pairs.spread((-theta * expected).softmax(dim=1))
        return flow * share, -(-theta * expected).logsumexp(dim=1) / theta

    def _in_steps(self, link_cost: Tensor) -> Tensor:
        return link_cost.view(-1, self.clock.steps) / self.clock.step
