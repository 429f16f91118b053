"""Solves a scenario's models on a network: the part of a run between reading and writing."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

import numpy as np
import torch
from torch import Tensor

from .arrays import Objects
from .catalogue import MODELS, ModelEntry, Trait
from .errors import is_out_of_memory
from .kernels.backend import to_numpy
from .models.base import Model
from .models.market import Group
from .models.path_based import ChoiceSets
from .network.paths import PATH_ARRAYS, PathSet
from .outcomes import Equilibrium, outcome_of
from .progress import Report
from .scenario import Scenario
from .solvers.checkpoint import Checkpoints
from .solvers.path_generation import generate_paths
from .solvers.saturation import solve_within_capacity
from .solvers.search import Search, solver_for
from .travellers import Travellers
from .warm_start import WarmStart

_MOST_SPLITS = 4096
_Result = TypeVar("_Result")


def may_contract(scenario: Scenario, model: str) -> bool:
    """Tell whether the model's flows stay the same without dead ends and two-link nodes."""
    # With a queue at each link, as in Akcelik's delay too, two links are not one.
    queues = scenario.delay == "akcelik" or scenario.intervals
    return not (MODELS[model].feels_every_node or queues)


class Study:
    """Models on one graph, each built when first wanted. The path-based ones share their paths."""

    def __init__(
        self,
        travellers: Travellers,
        models: Sequence[str],
        given_paths: Sequence[PathSet],
        report: Report,
        warm: WarmStart | None = None,
    ) -> None:
        """Find each class's paths, unless they are given."""
        self.travellers, shared, graph = travellers, travellers.shared, travellers.graph
        self._start_cost = dict.fromkeys(models, shared.costs.free_flow())
        if warm:
            flows = {n: shared.backend.tensor(graph.own_flow(warm.flow_of(n))) for n in models}
            self._start_cost = {name: shared.costs.cost(flow) for name, flow in flows.items()}
        self.checkpoints = Checkpoints(shared.scenario, shared.backend, self._data(given_paths))
        on_paths = [name for name in models if Trait.PATHS in self._entry(name).traits]
        if on_paths and given_paths:
            own = map(self._own_share, travellers.groups, given_paths)
            travellers.sets = list(map(ChoiceSets, own, (g.setting for g in travellers.groups)))
        elif on_paths:
            pilot_cost = self._generate(report, warm.paths if warm else None, on_paths[0])
            self._start_cost |= dict.fromkeys(on_paths, pilot_cost)
        self._models: dict[str, tuple[Model, float]] = {}

    @property
    def paths(self) -> list[PathSet]:
        """Each class's, on the roads."""
        found, graph = [], self.travellers.graph
        for group, sets in zip(self.travellers.groups, self.travellers.sets, strict=False):
            paths = sets.paths
            if group.kind.permitted is not None:
                paths = replace(
                    paths, links=group.links.cpu().numpy().astype(np.int32)[paths.links]
                )
            found.append(graph.road_paths(replace(paths, network=graph.network)))
        return found

    def build(self, name: str) -> None:
        """Build a model now, so that a refusal comes early."""
        self._in_smaller_chunks(name, partial(solver_for, self._entry(name)))

    def solve(self, name: str, report: Report, *, max_seconds: float = math.inf) -> Equilibrium:
        started = time.perf_counter()

        def attempt(model: Model) -> Equilibrium:
            travellers, entry, costs = self.travellers, self._entry(name), model.setting.costs
            start = model.start_cost(self._start_cost[name])
            search = Search(entry, model, start, report, self.checkpoints, max_seconds)
            solution, costs = solve_within_capacity(model, costs, search.run)
            flows = solution.flows
            findings = model.findings(flows, model.decision_costs(costs).cost(flows.links))
            return Equilibrium(
                **vars(outcome_of(travellers, model, flows, costs, findings)),
                model=entry,
                solver="+".join(search.used),
                solution=solution,
                findings=findings,
                setup_seconds=self._models[name][1],
                solve_seconds=time.perf_counter() - started,
            )

        return self._in_smaller_chunks(name, attempt)

    def _entry(self, name: str) -> ModelEntry:
        return self.travellers.scenario.entry(name)

    def _data(self, given_paths: Sequence[PathSet]) -> Iterator[Objects]:
        """Yield all that the outcome depends on, beside the scenario."""
        yield from vars(self.travellers.graph.network).values()
        for kind in (group.kind for group in self.travellers.groups):
            yield from vars(kind.demand).values()
            yield from (np.asarray(each) for name, each in vars(kind).items() if name != "demand")
        yield from self.travellers.base_costs.values()
        yield from (each.links for each in given_paths)
        yield from map(to_numpy, self._start_cost.values())

    def _own_share(self, group: Group, paths: PathSet) -> PathSet:
        """Return this process's pairs' paths, on the class's own network."""
        setting, graph = group.setting, self.travellers.graph
        if setting.backend.team.size > 1:
            paths = paths.of_pairs(np.arange(len(paths.demand))[setting.own_pairs], setting.demand)
        paths = replace(graph.own_paths(paths), network=setting.router.network)
        if group.kind.permitted is None:
            return paths
        own = np.searchsorted(to_numpy(group.links), paths.links).astype(np.int32)
        return replace(paths, links=own)

    def _generate(self, report: Report, known: PathSet | None, name: str) -> Tensor:
        """Give the travellers paths, and return the costs of the last rough equilibrium."""
        travellers, groups = self.travellers, self.travellers.groups
        if saved := self.checkpoints.load("paths"):
            for setting, arrays in zip((g.setting for g in groups), saved["sets"], strict=True):
                paths = PathSet(
                    setting.router.network, setting.demand, *(each.cpu().numpy() for each in arrays)
                )
                travellers.sets.append(ChoiceSets(paths, setting))
            return cast(Tensor, saved["cost"])
        known = self._own_share(groups[0], known) if known else None
        combine = partial(travellers.pilot, name=name)
        travellers.sets, cost = generate_paths(
            groups, combine, report, known, self._start_cost[name]
        )
        if self.checkpoints.due():
            sets = [
                [torch.from_numpy(getattr(each.paths, array)) for array in PATH_ARRAYS]
                for each in travellers.sets
            ]
            self.checkpoints.save("paths", 0, {"sets": sets, "cost": cost})
        return cost

    def _in_smaller_chunks(self, name: str, work: Callable[[Model], _Result]) -> _Result:
        """Work with the model, building it anew in smaller chunks each time memory runs out."""
        travellers, entry = self.travellers, self._entry(name)
        while True:
            try:
                if name not in self._models:
                    started, model = time.perf_counter(), travellers.model(entry)
                    self._models[name] = model, time.perf_counter() - started
                    del model  # so that a failure can free it
                return work(self._models[name][0])
            except (MemoryError, RuntimeError) as error:
                # One member of a team cannot start again by itself; and paths have no chunks.
                stuck = travellers.backend.team.size > 1 or Trait.PATHS in entry.traits
                if stuck or not is_out_of_memory(error) or travellers.shared.splits >= _MOST_SPLITS:
                    raise
            self._models.pop(name, None)
            travellers.split_further()
