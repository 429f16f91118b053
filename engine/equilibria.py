"""Solves a scenario's models on a network: the part of a run between reading and writing."""

import math
import time
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from .analysis.comparison import Columns
from .catalogue import ModelEntry, Trait, find_model, find_solver, implementation
from .kernels.backend import Backend, to_numpy
from .models.base import Findings, Model, Setting, required
from .models.path_based import ChoiceSets
from .network.costs import LinkCosts
from .network.demand import Demand
from .network.paths import PathSet
from .network.routing import Router
from .progress import Report
from .scenario import Scenario
from .solvers.loop import Solution
from .solvers.path_generation import OutsideSaving, generate_paths, outside_saving
from .solvers.saturation import solve_within_capacity
from .solvers.search import Search


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One model's outcome, back on the host. Only path-based models have paths and a saving."""

    model: ModelEntry
    solver: str  # or those that took turns: "bb1+newton"
    solution: Solution
    findings: Findings
    links: Columns
    paths: Columns
    saving: OutsideSaving | None
    setup_seconds: float
    solve_seconds: float


def setting_for(scenario: Scenario, backend: Backend, router: Router, demand: Demand) -> Setting:
    weights = scenario.distance_weight, scenario.toll_weight
    costs = LinkCosts(
        router.network, backend, *weights, delay=scenario.delay, period=scenario.period
    )
    return Setting(scenario, backend, router, demand, costs)


class Study:
    """A scenario's models, built and ready to solve. The path-based ones share one path set."""

    def __init__(self, setting: Setting, given_paths: PathSet | None, report: Report) -> None:
        self._setting, scenario = setting, setting.scenario
        self._sets: ChoiceSets | None = None
        self._pilot_cost = setting.costs.free_flow()
        started = time.perf_counter()
        if given_paths is not None:
            self._sets = ChoiceSets(given_paths, setting)
        elif scenario.uses_paths:
            self._sets, self._pilot_cost = generate_paths(setting, report)
        self.path_seconds = time.perf_counter() - started
        # All are built before any is solved, so that a refusal comes early.
        self._models = {name: self._build(find_model(name)) for name in scenario.models}

    @property
    def paths(self) -> PathSet | None:
        return self._sets.paths if self._sets else None

    def solve(self, name: str, report: Report, *, max_seconds: float = math.inf) -> Equilibrium:
        entry, started = find_model(name), time.perf_counter()
        model, setup_seconds = self._models[name]
        start_cost = (
            self._pilot_cost if Trait.PATHS in entry.traits else self._setting.costs.free_flow()
        )
        search = Search(entry, model, start_cost, report, max_seconds)
        solution, costs = solve_within_capacity(model, self._setting.costs, search.run)
        findings, cost = model.findings(solution.flows, costs), costs.cost(solution.flows.links)
        links = self._link_columns(solution.flows.links, costs)
        paths, saving = {}, None
        if self._sets and Trait.PATHS in entry.traits:
            by_path = {
                "flow": required(solution.flows.shown),
                "cost": self._sets.path_links.gather(cost),
            }
            paths = {column: to_numpy(values) for column, values in by_path.items()}
            saving = outside_saving(self._sets, cost)
        seconds = setup_seconds, time.perf_counter() - started
        return Equilibrium(
            entry, "+".join(search.used), solution, findings, links, paths, saving, *seconds
        )

    def _build(self, entry: ModelEntry) -> tuple[Model, float]:
        scenario, started = self._setting.scenario, time.perf_counter()
        parameters = {option.name: scenario.parameters[option.name] for option in entry.parameters}
        basis = self._sets if Trait.PATHS in entry.traits else self._setting
        model: Model = implementation("models", entry.implementation)(basis, **parameters)
        find_solver(scenario.solver, entry, model.narrow(entry.traits), scenario.kernels)
        return model, time.perf_counter() - started

    def _link_columns(self, flow: Tensor, costs: LinkCosts) -> Columns:
        capacity = self._setting.router.network.capacity
        with np.errstate(over="ignore"):
            load = np.where(np.isfinite(capacity), to_numpy(flow) / capacity, np.nan)
        columns = {"flow": flow, "time": costs.time(flow), "cost": costs.cost(flow)}
        return {**{name: to_numpy(values) for name, values in columns.items()}, "vc": load}
