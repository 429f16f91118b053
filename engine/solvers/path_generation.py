"""Builds a path set that suits the congested network, and measures what a set misses."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from torch import Tensor

from ..arrays import Floats
from ..catalogue import MODELS, PARAMETERS
from ..kernels.backend import to_numpy
from ..models.base import Setting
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
    setting: Setting, report: Report, known: PathSet | None = None, start_cost: Tensor | None = None
) -> tuple[ChoiceSets, Tensor]:
    """Return the paths, and link costs near their equilibrium from which a solver may start.

    The first round samples at free-flow costs. Each later one works at the costs of a rough MNL
    equilibrium on the paths so far; once the quota is full, rounds only swap in the cheapest
    routes and drop detours, until next to nothing is to be saved. The pilot is MNL whatever the
    model, so that models are compared on the same paths, whether run together or apart.

    `known` paths, of an earlier run, take the place of the first rounds.
    """
    scenario, router, costs = setting.scenario, setting.router, setting.costs
    max_paths, max_detour = scenario.max_paths, scenario.max_detour
    theta = scenario.parameters.get("theta", PARAMETERS["theta"].default)
    random = np.random.default_rng(scenario.seed)
    paths, cost = router.no_paths(setting.demand), costs.free_flow()
    free_cost, first_round = to_numpy(cost), 0
    team = setting.backend.team
    fits = known is not None and np.diff(known.pair_offsets).max() <= max_paths
    if all(team.collect(fits)) and known is not None and start_cost is not None:
        paths, cost, first_round = known, start_cost, len(_QUOTAS) - 1
    for number in range(first_round, _MOST_ROUNDS):
        progress = Progress(1 - 0.7**number, f"Finding paths: round {number + 1}")
        still_going = partial(_repeat, report, progress)
        paths = router.extend(
            paths,
            _rounded(cost),
            free_cost,
            quota=math.ceil(max_paths * _QUOTAS[min(number, len(_QUOTAS) - 1)]),
            max_detour=max_detour,
            random=random,
            explore=number < len(_QUOTAS),
            on_done=still_going,
        )
        if number == first_round:
            steps = len(paths.links) / _QUOTAS[min(number, len(_QUOTAS) - 1)]
            remedy = f"Lower {OPTIONS['max_paths'].reference}, use fewer zones"
            setting.require_memory(_BYTES_PER_STEP * steps, "The path set", remedy)
        sets = ChoiceSets(paths, setting)
        problem = Problem(MultinomialLogit(sets, theta=theta), costs, MODELS["mnl"].traits)
        pilot = solve(
            problem,
            partial(barzilai_borwein, long_step=False),
            problem.load(cost).flows,
            gap=_PILOT_GAP,
            max_iterations=_PILOT_ITERATIONS,
            report=still_going,
        )
        cost = costs.cost(pilot.flows.links)
        if (
            number + 1 >= len(_QUOTAS)
            and not _has_detours(sets, cost, costs.free_flow(), max_detour * _DETOUR_LEEWAY)
            and outside_saving(sets, cost).mean_pct <= _NEGLIGIBLE_SAVING_PCT
        ):
            break
    return sets, cost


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
