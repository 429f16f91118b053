"""`Walk`s of logit nodes on the CPU, in kernels that leave the interpreter free for others."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from ..arrays import sums_by
from ..kernels import acyclic_logit, cyclic_logit
from ..kernels.backend import Backend
from ..kernels.chain import Trapped
from ..network.states import States
from .walk import Habits, Walk


class AcyclicLogitWalk(Walk):
    """On efficient routes, where one pass is exact."""

    def __init__(self, states: States, habits: Habits, backend: Backend, precision: float) -> None:
        super().__init__(states, habits, backend, precision)
        self._graph, self.at_once = (states.offsets, states.link, states.head), backend.threads
        self._probability, self._value = np.empty(len(states.link)), np.zeros(len(states.node) + 1)
        self.probability = torch.from_numpy(self._probability)
        self.value = torch.from_numpy(self._value[:-1])

    def choose(self, link_cost: Tensor) -> None:
        given = self.habits.theta, self.habits.log_allocation.numpy(), link_cost.numpy()
        acyclic_logit.choose(*self._graph, *given, self._probability, self._value)

    def flows(self, trips: Tensor) -> tuple[Tensor, Tensor]:
        visits = sums_by(self.states.start, trips.numpy(), len(self._value))
        flow = np.zeros(self.link_count)
        acyclic_logit.send(*self._graph, self._probability, visits, flow)
        return torch.from_numpy(flow), (trips * self.expected_costs()).sum()


class CyclicLogitWalk(Walk):
    """On all routes. It keeps the arcs in an order of its own, and the last visits as a start."""

    def __init__(self, states: States, habits: Habits, backend: Backend, precision: float) -> None:
        super().__init__(states, habits, backend, precision)
        graph = states.blocks, states.offsets, states.link, states.head
        self._blocks, self.at_once = cyclic_logit.arrange(*graph, habits.theta), backend.threads
        self._start = states.start + np.searchsorted(states.blocks, states.start, "right") - 1
        self._cost = np.zeros(self.link_count)

    @cached_property
    def probability(self) -> Tensor:
        in_order = np.empty(len(self.link))
        in_order[self._blocks.order] = self._blocks.probability
        return torch.from_numpy(in_order)

    def choose(self, link_cost: Tensor) -> None:
        cost, log_allocation = link_cost.numpy(), self.habits.log_allocation.numpy()
        rise, self._cost = cost - self._cost, cost
        vars(self).pop("probability", None)
        if not cyclic_logit.choose(self._blocks, cost, rise, log_allocation, self.precision):
            raise Trapped

    def flows(self, trips: Tensor) -> tuple[Tensor, Tensor]:
        flow = np.zeros(self.link_count)
        spent = cyclic_logit.send(self._blocks, self._start, trips.numpy(), self.precision, flow)
        if np.isnan(spent):
            raise Trapped
        return torch.from_numpy(flow.clip(0)), trips.new_tensor(spent)

    def expected_costs(self) -> Tensor:
        return torch.from_numpy(self._blocks.value[self._start])
