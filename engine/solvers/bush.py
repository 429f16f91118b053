"""A bush-based method, for deterministic equilibria to high precision."""

from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from ..arrays import Floats, offsets_of, sums_by
from ..kernels.bush import Alternatives, Bushes, shift, survey
from ..kernels.jit import in_threads
from ..models.base import Flows, required
from ..models.deterministic import UserEquilibrium
from .line_search import exact_link_step
from .problem import Iterate, Problem, to_floats

_MOST_PASSES, _PASSES_PER_REVIEW = 60, 5
_NEGLIGIBLE_SAVING = 1e-3  # of the first pass's
_ROUNDING = 1e-13


def paired_segments(problem: Problem, start: Flows) -> Iterator[Iterate]:
    """Keep each destination's flows apart, and shift them between pairs of alternative segments.

    An iteration searches all destinations side by side, at fixed costs. It then levels the pairs
    one after another, many times over, with each cost taken as its tangent, so that any delay
    function serves. The whole shift is shortened if it would raise the objective.
    Source: Bar-Gera's TAPAS, in Xie and Xie's form without proportionality.
    """
    costs, forest = problem.costs, _Forest(problem)
    if not problem.resumed:
        forest.survey(required(problem.start_cost))
    step = None if problem.resumed else 0.0  # a bookmark's own iterate has been seen
    while True:
        volume = forest.volume()
        cost, integral = costs.cost(volume), costs.integral(volume).sum()
        spent, least = volume @ cost.clamp(min=forest.trace), forest.survey(cost)
        gap = (spent - least).abs() / (volume @ cost).clamp(min=1e-6 * float(spent))
        measures = {"gap": gap, "objective": integral, "dual": integral - spent + least}
        flows = Flows(volume, penalty=torch.zeros_like(gap))
        if step is not None:
            yield Iterate(
                flows, step, to_floats(measures), bookmark=partial(forest.bookmark, flows)
            )

        before = forest.bushes.flow.copy()
        target, step = forest.level(volume), 1.0
        if costs.integral(target).sum() > integral * (1 + _ROUNDING):
            step = float(exact_link_step(costs, volume, target - volume, torch.zeros_like(gap)))
            forest.bushes.flow[:] = before + step * (forest.bushes.flow - before)


class _Forest:
    """The bushes of all destinations."""

    def __init__(self, problem: Problem) -> None:
        model = cast(UserEquilibrium, problem.model)
        self._costs, self._router, self.trace = problem.costs, model.setting.router, model.trace
        self._chunks = self._router.chunks(model.setting.demand)
        self._firsts = offsets_of(np.array([len(chunk.groups) - 1 for chunk in self._chunks]))
        empty = np.zeros(self._firsts[-1] + 1, np.int64), np.zeros(0, np.uint32), np.zeros(0)
        self.bushes = Bushes(*([each.numpy() for each in problem.resumed.values()] or empty))

    def bookmark(self, flows: Flows) -> tuple[Flows, dict[str, Any]]:
        return flows, {name: torch.tensor(each) for name, each in self.bushes._asdict().items()}

    def volume(self) -> Tensor:
        count = self._router.network.link_count
        return self._on_links(sums_by(self.bushes.link, self.bushes.flow, count))

    def survey(self, link_cost: Tensor) -> float:
        """Find the alternatives at these costs; return the least cost of all trips."""
        router, cost = self._router, self._in_star(link_cost.clamp(min=self.trace))

        def job(number: int) -> tuple[Bushes, Alternatives, float]:
            own = self.bushes.offsets[self._firsts[number] : self._firsts[number + 1] + 1]
            return survey(
                router.star, cost, self._chunks[number], self.bushes._replace(offsets=own)
            )

        bushes, ways, least = zip(
            *in_threads(job, range(len(self._chunks)), router.threads), strict=True
        )
        sizes, link, flow = zip(*((np.diff(o), a, x) for o, a, x in bushes), strict=True)
        self.bushes = Bushes(offsets_of(np.concatenate(sizes)), *map(np.concatenate, (link, flow)))
        first_slots = self.bushes.offsets[self._firsts[:-1]].tolist()
        self._ways = Alternatives(
            offsets_of(np.concatenate([np.diff(each.bounds) for each in ways])),
            np.concatenate([each.slot + n for each, n in zip(ways, first_slots, strict=True)]),
        )
        return float(sum(least))

    def level(self, link_flow: Tensor) -> Tensor:
        """Shift flow between the alternatives until little is to be saved; return link flows."""
        volume, first_saving = self._in_star(link_flow), None
        for number in range(_MOST_PASSES):
            if number % _PASSES_PER_REVIEW == 0:
                active = np.arange(len(self._ways.bounds) // 2)
            cost = self._in_star(self._costs.cost(link_flow).clamp(min=self.trace))
            slope = self._in_star(self._costs.derivative(link_flow))
            count, saving = shift(self.bushes, self._ways, active, cost, slope, volume)
            active, link_flow = active[:count], self._on_links(volume)
            first_saving = first_saving or saving
            if saving <= _NEGLIGIBLE_SAVING * first_saving:
                break
        return link_flow

    def _in_star(self, by_link: Tensor) -> Floats:
        return by_link.numpy()[self._router.link_order]

    def _on_links(self, in_star: Floats) -> Tensor:
        by_link = np.empty_like(in_star)
        by_link[self._router.link_order] = in_star
        return torch.from_numpy(by_link.clip(0))
