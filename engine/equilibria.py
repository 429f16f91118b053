"""Solves a scenario's models on a network: the part of a run between reading and writing."""

import time
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .analysis.comparison import Columns
from .catalogue import ModelEntry, SolverEntry, find_model, find_solver
from .kernels.backend import Backend, to_numpy
from .models.base import Model
from .models.path_based import ChoiceSets
from .network.delay import LinkCosts
from .network.demand import Demand
from .network.paths import PathSet
from .network.routing import Router
from .progress import Progress, Report
from .scenario import Scenario
from .solvers.loop import Solution, solve
from .solvers.path_generation import OutsideSaving, generate_paths, outside_saving
from .solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One model's outcome, back on the host."""

    model: ModelEntry
    solver: SolverEntry
    solution: Solution
    links: Columns
    paths: Columns
    saving: OutsideSaving
    setup_seconds: float
    solve_seconds: float


class Study:
    """The links' costs and the path set that all models of a scenario share."""

    def __init__(
        self,
        scenario: Scenario,
        backend: Backend,
        router: Router,
        demand: Demand,
        given_paths: PathSet | None,
        report: Report,
    ) -> None:
        self._scenario, self._router = scenario, router
        self._costs = LinkCosts(
            router.network, backend, scenario.distance_weight, scenario.toll_weight
        )
        if given_paths is None:
            self._sets, self._start_cost = generate_paths(
                router,
                demand,
                self._costs,
                backend,
                theta=scenario.parameters["theta"],
                max_paths=scenario.max_paths,
                max_detour=scenario.max_detour,
                seed=scenario.seed,
                report=report,
            )
        else:
            self._sets, self._start_cost = ChoiceSets(given_paths, backend), self._costs.free_flow()

    @property
    def paths(self) -> PathSet:
        return self._sets.paths

    def solve(self, model_name: str, report: Report) -> Equilibrium:
        scenario, costs, entry = self._scenario, self._costs, find_model(model_name)
        solver = find_solver(scenario.solver, entry)
        started = time.perf_counter()
        parameters = {option.name: scenario.parameters[option.name] for option in entry.parameters}
        model: Model = _implementation("models", entry)(self._sets, **parameters)
        built = time.perf_counter()
        solution = solve(
            Problem(model, costs),
            partial(_implementation("solvers", solver), **solver.arguments),
            self._start_cost,
            gap=scenario.gap,
            max_iterations=scenario.max_iterations,
            report=lambda step: report(Progress(step.fraction, f"{entry.label}: {step.message}")),
        )
        flow, cost = to_numpy(solution.flows.links), costs.cost(solution.flows.links)
        capacity = self._router.network.capacity
        with np.errstate(over="ignore"):
            load = np.where(np.isfinite(capacity), flow / capacity, np.nan)
        links = {
            "flow": flow,
            "time": to_numpy(costs.time(solution.flows.links)),
            "cost": to_numpy(cost),
            "vc": load,
        }
        path_cost = self._sets.path_links.gather(cost)
        paths = {"flow": to_numpy(solution.flows.paths), "cost": to_numpy(path_cost)}
        saving = outside_saving(self._router, self._sets, cost)
        seconds = built - started, time.perf_counter() - built
        return Equilibrium(entry, solver, solution, links, paths, saving, *seconds)


def _implementation(package: str, entry: ModelEntry | SolverEntry) -> Any:
    module, _, name = entry.implementation.partition(":")
    return getattr(import_module(f".{package}.{module}", __package__), name)
