"""Solves a scenario's models on a network: the part of a run between reading and writing."""

import math
import time
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from torch import Tensor

from .analysis.comparison import Columns
from .catalogue import ModelEntry, SolverEntry, Trait, find_model, find_solver
from .kernels.backend import Backend, to_numpy
from .models.base import Findings, Flows, Model, Setting, required
from .models.path_based import ChoiceSets
from .network.costs import LinkCosts
from .network.demand import Demand
from .network.paths import PathSet
from .network.routing import Router
from .progress import Progress, Report
from .scenario import Scenario
from .solvers.loop import Solution, solve
from .solvers.path_generation import OutsideSaving, generate_paths, outside_saving
from .solvers.problem import Problem
from .solvers.saturation import solve_within_capacity

_MOST_PARTS_FOR_HISTORY = 500_000
_WORKS_ON_PARTS = Trait.PRIMAL | Trait.LOGIT | Trait.SHORTEST


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One model's outcome, back on the host. Only path-based models have paths and a saving."""

    model: ModelEntry
    solver: SolverEntry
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
        scenario, entry, started = self._setting.scenario, find_model(name), time.perf_counter()
        model, setup_seconds = self._models[name]
        traits = model.narrow(entry.traits)
        solver = find_solver(scenario.solver, entry, traits, scenario.kernels)
        small = scenario.history == "auto" and model.part_count <= _MOST_PARTS_FOR_HISTORY
        recorded = Trait.PRIMAL in traits and (small or scenario.history == "full")
        with_parts = recorded or bool(solver.needs & _WORKS_ON_PARTS)

        def solve_at(costs: LinkCosts, start: Flows | None) -> Solution:
            problem = Problem(model, model.decision_costs(costs), traits, with_parts)
            start_cost = self._pilot_cost if Trait.PATHS in traits else costs.free_flow()
            return solve(
                problem,
                partial(_implementation("solvers", solver), **solver.arguments),
                start or problem.load(start_cost).flows,
                gap=scenario.gap,
                max_iterations=scenario.max_iterations or solver.max_iterations,
                max_seconds=max_seconds,
                report=lambda step: report(
                    Progress(step.fraction, f"{entry.label}: {step.message}")
                ),
            )

        solution, costs = solve_within_capacity(model, self._setting.costs, solve_at)
        findings, cost = model.findings(solution.flows, costs), costs.cost(solution.flows.links)
        links = self._link_columns(solution.flows.links, costs)
        paths, saving = {}, None
        if self._sets and Trait.PATHS in traits:
            by_path = {
                "flow": required(solution.flows.shown),
                "cost": self._sets.path_links.gather(cost),
            }
            paths = {column: to_numpy(values) for column, values in by_path.items()}
            saving = outside_saving(self._sets, cost)
        seconds = setup_seconds, time.perf_counter() - started
        return Equilibrium(entry, solver, solution, findings, links, paths, saving, *seconds)

    def _build(self, entry: ModelEntry) -> tuple[Model, float]:
        scenario, started = self._setting.scenario, time.perf_counter()
        parameters = {option.name: scenario.parameters[option.name] for option in entry.parameters}
        basis = self._sets if Trait.PATHS in entry.traits else self._setting
        model: Model = _implementation("models", entry)(basis, **parameters)
        find_solver(scenario.solver, entry, model.narrow(entry.traits), scenario.kernels)
        return model, time.perf_counter() - started

    def _link_columns(self, flow: Tensor, costs: LinkCosts) -> Columns:
        capacity = self._setting.router.network.capacity
        with np.errstate(over="ignore"):
            load = np.where(np.isfinite(capacity), to_numpy(flow) / capacity, np.nan)
        columns = {"flow": flow, "time": costs.time(flow), "cost": costs.cost(flow)}
        return {**{name: to_numpy(values) for name, values in columns.items()}, "vc": load}


def _implementation(package: str, entry: ModelEntry | SolverEntry) -> Any:
    module, _, name = entry.implementation.partition(":")
    return getattr(import_module(f".{package}.{module}", __package__), name)
