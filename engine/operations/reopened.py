"""A stored result, with its models rebuilt at their equilibria."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from torch import Tensor

from ..arrays import Floats, Ints
from ..catalogue import MODELS, Trait
from ..equilibria import Study, may_contract
from ..gis.result import Result
from ..gis.state import State
from ..kernels.backend import Backend
from ..network.derived import DerivedGraph
from ..network.paths import PathSet
from ..progress import Report


class Reopened:
    """Gives any of the result's models back, for all of its pairs or for some."""

    def __init__(self, result: Result, report: Report) -> None:
        self.result, self.state, self._report = result, State.from_bytes(result.state), report
        self.scenario = result.scenario
        self.backend = Backend.choose("cpu", "auto", self.scenario.threads)
        self.graph = DerivedGraph.of(self.state.network, self.state.junctions, contract=False)

    def column(self, model: str, name: str) -> Floats:
        """Return one of a model's link fields."""
        suffix = f"_{MODELS[model].tag}" if len(self.scenario.models) > 1 else ""
        return self.result.links[name + suffix].to_numpy(np.float64)

    def cost(self, model: str) -> Tensor:
        """Return the costs to which the model's drivers respond, turns included."""
        cost = self.column(model, "cost")
        if model == "so":
            cost = cost + self.result.links["mc_toll"].to_numpy()
        if model == "aon":
            cost = cost - self.column(model, "time") + self.state.network.free_time
        return self.backend.tensor(np.append(cost, self.graph.network.free_time[len(cost) :]))

    def study(self, model: str, pairs: Ints | None = None) -> Study:
        """Build the model as it was run, on the graph without contraction."""
        run = next(
            each
            for each in self.result.summary.get("runs", [self.result.summary])
            if each["model"] == model
        )
        parameters = {
            **self.scenario.parameters,
            **{key: run[key] for key in ("routes", "draws") if key in run},
        }
        scenario = replace(self.scenario, parameters=parameters, kernels="auto", solver="auto")
        demand, paths = (
            self.state.demand,
            self.paths if Trait.PATHS in MODELS[model].traits else None,
        )
        if pairs is not None:
            demand = demand.select(np.isin(np.arange(len(demand)), pairs))
            paths = paths and paths.of_pairs(pairs, demand)
        return Study(scenario, self.backend, self.graph, demand, [model], paths, self._report)

    @cached_property
    def paths(self) -> PathSet | None:
        """The run's paths: as stored, or else generated again from the same seed."""
        state, scenario = self.state, self.scenario
        models = [name for name in scenario.models if Trait.PATHS in MODELS[name].traits]
        if state.paths or not models:
            return state.paths
        contract = state.contractible and may_contract(scenario, models[0])
        graph = DerivedGraph.of(state.network, state.junctions, contract=contract)
        return Study(
            scenario, self.backend, graph, state.demand, models[:1], None, self._report
        ).paths
