"""Builds a path set that suits the congested network, and measures what a set misses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from torch import Tensor

from ..arrays import Floats
from ..catalogue import MODELS, PARAMETERS
from ..kernels.backend import to_numpy
from ..models.base import Model, Setting
from ..models.market import Group
from ..models.mnl import MultinomialLogit
from ..models.path_based import ChoiceSets
from ..network.paths import PathSet
from ..progress import Progress, Report
from ..scenario import OPTIONS
from .barzilai_borwein import barzilai_borwein
from .loop import solve
from .problem import Problem

# The share of its paths that a pair may have after each sampling round.
_QUOTAS = (0.3, 0.6, 1.0)
_MOST_ROUNDS = 10
_NEGLIGIBLE_SAVING_PCT = 0.02
_DETOUR_LEEWAY = 1.03
_PILOT_GAP = 3e-3
_PILOT_ITERATIONS = 60
_BYTES_PER_STEP = 16  # for each link of each path, while a round holds both the old and the new set


@dataclass(frozen=True)
class OutsideSaving:
    """How much cheaper the network's best route is than the set's best, in percent of the set's."""

    mean_pct: float  # over all trips, weighted by their cost
    max_pct: float  # of the worst pair
    trips_pct: float  # the share of trips that have a cheaper route outside the set


def generate_paths(
    groups: Sequence[Group],
    combine: Callable[[list[Model]], Model],
    report: Report,
    known: PathSet | None,
    cost: Tensor,
) -> tuple[list[ChoiceSets], Tensor]:
    """Return each class's paths, and link costs near their equilibrium for a solver to start at.

    The first round samples at free-flow costs. Each later one works at the costs of a rough MNL
    equilibrium on the paths so far; once the quota is full, rounds only swap in the cheapest
    routes and drop detours, until next to nothing is to be saved. The pilot is MNL whatever the
    model, so that models are compared on the same paths, whether run together or apart.

    One class's `known` paths, of an earlier run at this `cost`, replace the first rounds.
    """
    shared, first_round = groups[0].shared, len(_QUOTAS) - 1
    scenario, costs, samplers = shared.scenario, shared.costs, [_Sampler(each) for each in groups]
    fits = known is not None and np.diff(known.pair_offsets).max() <= scenario.max_paths
    if all(shared.backend.team.collect(fits)) and known is not None:
        samplers[0].paths = known
    else:
        cost, first_round = costs.free_flow(), 0
    for number in range(first_round, _MOST_ROUNDS):
        progress = Progress(1 - 0.7**number, f"Finding paths: round {number + 1}")
        still_going = partial(_repeat, report, progress)
        sets = [sampler.extend(number, cost, still_going) for sampler in samplers]
        models: list[Model] = [MultinomialLogit(each, theta=_theta(each.setting)) for each in sets]
        problem = Problem(combine(models), costs, MODELS["mnl"].traits)
        pilot = solve(
            problem,
            partial(barzilai_borwein, long_step=False),
            problem.load(cost).flows,
            gap=_PILOT_GAP,
            max_iterations=_PILOT_ITERATIONS,
            report=still_going,
        )
        cost = costs.cost(pilot.flows.links)
        if number + 1 >= len(_QUOTAS) and all(
            _suffices(each, group.cost(cost)) for each, group in zip(sets, groups, strict=True)
        ):
            break
    return sets, cost


class _Sampler:
    """One class's growing set. All draw the same numbers, so that like classes get like paths."""

    def __init__(self, group: Group) -> None:
        self._group, setting = group, group.setting
        self._random = np.random.default_rng(setting.scenario.seed)
        self.paths = setting.router.no_paths(setting.demand)

    def extend(self, number: int, cost: Tensor, on_done: Callable[[float], None]) -> ChoiceSets:
        setting, share = self._group.setting, _QUOTAS[min(number, len(_QUOTAS) - 1)]
        self.paths = setting.router.extend(
            self.paths,
            _rounded(self._group.cost(cost)),
            to_numpy(setting.costs.free_flow()),
            quota=math.ceil(setting.scenario.max_paths * share),
            max_detour=setting.scenario.max_detour,
            random=self._random,
            explore=number < len(_QUOTAS),
            on_done=on_done,
        )
        remedy = f"Lower {OPTIONS['max_paths'].reference}, use fewer zones"
        estimate = _BYTES_PER_STEP * len(self.paths.links) / share
        setting.require_memory(estimate, "The path set", remedy)
        return ChoiceSets(self.paths, setting)


def _theta(setting: Setting) -> float:
    return float(setting.scenario.parameters.get("theta", PARAMETERS["theta"].default))


def _suffices(sets: ChoiceSets, cost: Tensor) -> bool:
    free_cost, most = sets.setting.costs.free_flow(), sets.setting.scenario.max_detour
    return (
        not _has_detours(sets, cost, free_cost, most * _DETOUR_LEEWAY)
        and outside_saving(sets, cost).mean_pct <= _NEGLIGIBLE_SAVING_PCT
    )


def outside_saving(sets: ChoiceSets, link_cost: Tensor) -> OutsideSaving:
    demand, router = sets.paths.demand, sets.setting.router
    inside = to_numpy(sets.pairs.min(sets.path_links.gather(link_cost)))
    saving = inside - router.cheapest_costs(demand, to_numpy(link_cost))
    saving[saving <= 1e-9 * inside] = 0
    own = demand.trips @ saving, demand.trips @ inside, demand.trips @ (saving > 0)
    worst = np.divide(saving, inside, out=np.zeros_like(saving), where=saving > 0).max()
    saved, spent, beaten, worst = np.array(sets.backend.team.collect((*own, worst))).T
    return OutsideSaving(
        mean_pct=100 * float(saved.sum() / (spent.sum() or 1)),
        max_pct=100 * float(worst.max()),
        trips_pct=100 * float(beaten.sum()) / sets.setting.whole_demand.total,
    )


def _has_detours(sets: ChoiceSets, cost: Tensor, free_cost: Tensor, max_detour: float) -> bool:
    def beyond_limit(link_cost: Tensor) -> Tensor:
        excess, least = sets.pairs.excess(sets.path_links.gather(link_cost))
        return excess > sets.pairs.spread(least * (max_detour - 1))

    return any(
        sets.backend.team.collect(bool((beyond_limit(cost) & beyond_limit(free_cost)).any()))
    )


def _repeat(report: Report, progress: Progress, _inner: object) -> None:
    report(progress)


def _rounded(cost: Tensor) -> Floats:
    """Keep 24 bits, so that rounding errors, which vary with the threads, cannot decide a tie."""
    mantissa, exponent = np.frexp(to_numpy(cost))
    return np.ldexp(mantissa.astype(np.float32).astype(np.float64), exponent)
