"""Solves a scenario's models on a network: the part of a run between reading and writing."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from .analysis.comparison import Columns
from .arrays import Floats
from .catalogue import MODELS, ModelEntry, Trait, find_solver, implementation
from .errors import is_out_of_memory
from .kernels.backend import Backend, to_numpy
from .models.base import Findings, Model, Setting, required
from .models.path_based import ChoiceSets
from .network.costs import LinkCosts
from .network.demand import Demand
from .network.derived import DerivedGraph
from .network.graph import Network
from .network.paths import PathSet
from .network.routing import Router
from .progress import Report
from .scenario import Scenario
from .solvers.checkpoint import Checkpoints
from .solvers.loop import Solution
from .solvers.path_generation import OutsideSaving, generate_paths, outside_saving
from .solvers.saturation import solve_within_capacity
from .solvers.search import Search, traits_here
from .warm_start import WarmStart

_MOST_SPLITS = 4096
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One model's outcome, on the roads. Only path-based models have paths and a saving."""

    model: ModelEntry
    solver: str  # or those that took turns: "bb1+newton"
    solution: Solution
    findings: Findings
    links: Columns
    own_link_fields: Columns  # that only this model has
    turns: Columns
    turn_minutes: float  # that all trips spend on turn penalties
    paths: Columns
    saving: OutsideSaving | None
    setup_seconds: float
    solve_seconds: float


def costs_for(scenario: Scenario, backend: Backend, network: Network) -> LinkCosts:
    weights = scenario.distance_weight, scenario.toll_weight
    return LinkCosts(network, backend, *weights, delay=scenario.delay, period=scenario.period)


def setting_for(scenario: Scenario, backend: Backend, router: Router, demand: Demand) -> Setting:
    return Setting(scenario, backend, router, demand, costs_for(scenario, backend, router.network))


def may_contract(scenario: Scenario, model: str) -> bool:
    """Tell whether the model's flows stay the same without dead ends and two-link nodes."""
    # Akcelik's delay is that of a queue at each link, so two links are not one.
    return not (MODELS[model].feels_every_node or scenario.delay == "akcelik")


class Study:
    """Models on one graph, built and ready to solve. The path-based ones share one path set."""

    def __init__(
        self,
        scenario: Scenario,
        backend: Backend,
        graph: DerivedGraph,
        demand: Demand,
        models: Sequence[str],
        given_paths: PathSet | None,
        report: Report,
        warm: WarmStart | None = None,
    ) -> None:
        self._graph, self._road_costs = graph, costs_for(scenario, backend, graph.roads)
        router = Router(graph.network, backend.threads)
        self._setting = setting = setting_for(scenario, backend, router, demand)
        self._sets: ChoiceSets | None = None
        self._start_cost = dict.fromkeys(models, setting.costs.free_flow())
        if warm:
            flows = {name: backend.tensor(graph.own_flow(warm.flow_of(name))) for name in models}
            self._start_cost = {name: setting.costs.cost(flow) for name, flow in flows.items()}
        data = [*vars(graph.network).values(), *vars(demand).values()]
        data += [given_paths.links] if given_paths else []
        data += [to_numpy(cost) for cost in self._start_cost.values()]
        self.checkpoints = Checkpoints(scenario, backend, *data)
        on_paths = [name for name in models if Trait.PATHS in MODELS[name].traits]
        if on_paths and given_paths:
            self._sets = ChoiceSets(self._own_share(given_paths), setting)
        elif on_paths:
            known = self._own_share(warm.paths) if warm and warm.paths else None
            self._sets, pilot_cost = self._generate(report, known, self._start_cost[on_paths[0]])
            self._start_cost |= dict.fromkeys(on_paths, pilot_cost)
        self.paths = graph.road_paths(self._sets.paths) if self._sets else None
        # All are built before any is solved, so that a refusal comes early.
        self._models: dict[str, tuple[Model, float]] = {}
        for name in models:
            self._in_smaller_chunks(name, lambda model: None)

    def model(self, name: str) -> Model:
        return self._models[name][0]

    def path_costs(self, link_cost: Tensor) -> Floats:
        return to_numpy(self._sets.path_links.gather(link_cost)) if self._sets else np.zeros(0)

    def solve(self, name: str, report: Report, *, max_seconds: float = math.inf) -> Equilibrium:
        entry, started = MODELS[name], time.perf_counter()
        on_paths = Trait.PATHS in entry.traits

        def attempt(model: Model) -> tuple[str, Solution, LinkCosts, Findings]:
            start = self._start_cost[name]
            search = Search(entry, model, start, report, self.checkpoints, max_seconds)
            solution, costs = solve_within_capacity(model, self._setting.costs, search.run)
            return "+".join(search.used), solution, costs, model.findings(solution.flows, costs)

        solver, solution, costs, findings = self._in_smaller_chunks(name, attempt)
        flow, setup_seconds = solution.flows.links, self._models[name][1]
        paths, saving, network = {}, None, self._graph.network
        if self._sets and on_paths:
            cost = costs.cost(flow)
            paths["flow"] = to_numpy(required(solution.flows.shown))
            paths["cost"] = self.path_costs(cost)
            saving = outside_saving(self._sets, cost)
        return Equilibrium(
            entry,
            solver,
            solution,
            findings,
            self._link_columns(flow, costs),
            self._own_columns(findings),
            {"flow": self._graph.on_turns(to_numpy(flow))},
            float(to_numpy(flow) @ (network.free_time * (network.road_count == 0))),
            paths,
            saving,
            setup_seconds,
            time.perf_counter() - started,
        )

    def _own_share(self, paths: PathSet) -> PathSet:
        """Return this process's pairs' paths, on this graph."""
        setting = self._setting
        if setting.backend.team.size > 1:
            paths = paths.of_pairs(np.arange(len(paths.demand))[setting.own_pairs], setting.demand)
        return self._graph.own_paths(paths)

    def _generate(
        self, report: Report, known: PathSet | None, start_cost: Tensor
    ) -> tuple[ChoiceSets, Tensor]:
        setting, names = self._setting, ("pair_offsets", "path_offsets", "links")
        if saved := self.checkpoints.load("paths"):
            arrays = (saved[name].cpu().numpy() for name in names)
            paths = PathSet(self._graph.network, setting.demand, *arrays)
            return ChoiceSets(paths, setting), saved["cost"]
        sets, cost = generate_paths(setting, report, known, start_cost)
        if self.checkpoints.due():
            content = {name: torch.from_numpy(getattr(sets.paths, name)) for name in names}
            self.checkpoints.save("paths", 0, {**content, "cost": cost})
        return sets, cost

    def _in_smaller_chunks(self, name: str, work: Callable[[Model], _Result]) -> _Result:
        """Work with the model, building it anew in smaller chunks each time memory runs out."""
        while True:
            try:
                if name not in self._models:
                    self._models[name] = self._build(MODELS[name])
                return work(self.model(name))
            except (MemoryError, RuntimeError) as error:
                # One member of a team cannot start again by itself; and paths have no chunks.
                stuck = self._setting.backend.team.size > 1 or Trait.PATHS in MODELS[name].traits
                if stuck or not is_out_of_memory(error) or self._setting.splits >= _MOST_SPLITS:
                    raise
            self._models.pop(name, None)
            self._setting = replace(self._setting, splits=4 * self._setting.splits)

    def _build(self, entry: ModelEntry) -> tuple[Model, float]:
        scenario, started = self._setting.scenario, time.perf_counter()
        parameters = {option.name: scenario.parameters[option.name] for option in entry.parameters}
        basis = self._sets if Trait.PATHS in entry.traits else self._setting
        model: Model = implementation("models", entry.implementation)(basis, **parameters)
        find_solver(scenario.solver, entry, traits_here(entry, model))
        return model, time.perf_counter() - started

    def _link_columns(self, flow: Tensor, costs: LinkCosts) -> Columns:
        graph, free_cost = self._graph, self._road_costs.free_flow()
        volume, capacity = graph.on_roads(to_numpy(flow)), graph.roads.capacity
        delay = graph.shared_out(to_numpy(costs.time(flow) - costs.time(torch.zeros_like(flow))))
        with np.errstate(over="ignore"):
            load = np.where(np.isfinite(capacity), volume / capacity, np.nan)
        return {
            "flow": volume,
            "time": to_numpy(self._road_costs.time(torch.zeros_like(free_cost))) + delay,
            "cost": to_numpy(free_cost) + delay,
            "vc": load,
        }

    def _own_columns(self, findings: Findings) -> Columns:
        ways = (
            (findings.link_fields, self._graph.on_roads),
            (findings.link_delays, self._graph.shared_out),
        )
        return {name: way(to_numpy(each)) for fields, way in ways for name, each in fields.items()}
