"""Puts a scenario's classes and choices together around a route choice model."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from .arrays import Floats, Ints, sums_by
from .catalogue import ModelEntry, Trait, implementation
from .errors import InputError
from .kernels.backend import Backend
from .models import responses
from .models.base import Model, Setting
from .models.dynamic.timetable import Timetable, with_departures
from .models.market import Group, Market
from .models.path_based import ChoiceSets, PathBasedModel
from .network.classes import UserClass
from .network.costs import LinkCosts
from .network.demand import Demand
from .network.derived import DerivedGraph
from .network.graph import Network
from .network.routing import Router
from .scenario import OPTIONS, Scenario


def costs_for(scenario: Scenario, backend: Backend, network: Network) -> LinkCosts:
    weights = scenario.distance_weight, scenario.toll_weight
    delay = "bpr" if scenario.intervals else scenario.delay  # beside queues, only to find paths
    return LinkCosts(network, backend, *weights, delay=delay, period=scenario.period)


def setting_for(scenario: Scenario, backend: Backend, router: Router, demand: Demand) -> Setting:
    return Setting(scenario, backend, router, demand, costs_for(scenario, backend, router.network))


def route_model(entry: ModelEntry, basis: Setting | ChoiceSets, **parameters: Any) -> Model:
    """Build a model with its scenario's parameters, or with these."""
    setting = basis.setting if isinstance(basis, ChoiceSets) else basis
    given = {**setting.scenario.parameters, **parameters}
    own = {option.name: given[option.name] for option in entry.parameters}
    return cast(Model, implementation("models", entry.implementation)(basis, **own))


class Travellers:
    """The user classes on one graph. `sets` holds their paths, once there are any."""

    def __init__(
        self,
        scenario: Scenario,
        backend: Backend,
        graph: DerivedGraph,
        classes: Sequence[UserClass],
        base_costs: Mapping[str, Floats] | None = None,
    ) -> None:
        """`base_costs` are a pivot's expected costs, by model, of all classes' pairs."""
        self.scenario, self.backend, self.graph = scenario, backend, graph
        self.base_costs = base_costs or {}
        if backend.team.size > 1 and (scenario.classes or scenario.responds or scenario.intervals):
            raise InputError(
                "Several processes can share only one class with fixed demand. Run it in one."
            )
        demand = Demand.joined([each.demand for each in classes])
        self.shared = setting_for(scenario, backend, Router(graph.network, backend.threads), demand)
        self.groups = [self._group(each) for each in classes]
        self.sets: list[ChoiceSets] = []

    def split_further(self) -> None:
        """Have the models that are built from now on work in smaller chunks."""
        shared = self.shared = replace(self.shared, splits=4 * self.shared.splits)
        self.groups = [
            replace(
                each,
                shared=shared,
                setting=replace(each.setting, splits=shared.splits) if each.kind.name else shared,
            )
            for each in self.groups
        ]

    def model(self, entry: ModelEntry) -> Model:
        """Return what a solver is to solve."""
        models = self.route_models(entry)
        if self.scenario.intervals:
            timed = with_departures(cast(list[PathBasedModel], models))
            return Timetable(self.groups, timed, self._response(timed, entry.name))
        return self.combined(models, entry.name)

    def route_models(self, entry: ModelEntry, **parameters: Any) -> list[Model]:
        """Return each class's model. `parameters` replace the scenario's, but not a class's own."""
        bases: Sequence[Setting | ChoiceSets] = [group.setting for group in self.groups]
        bases = self.sets if Trait.PATHS in entry.traits else bases
        return [
            route_model(entry, basis, **parameters | group.kind.options)
            for group, basis in zip(self.groups, bases, strict=True)
        ]

    def combined(self, models: Sequence[Model], name: str) -> Model:
        """Return the classes' models as one. A lone one with fixed demand keeps all its traits."""
        plain = not (self.groups[0].kind.name or self.scenario.responds)
        return models[0] if plain else self.market(models, name)

    def pilot(self, models: Sequence[Model], name: str) -> Model:
        """Return the model at whose costs paths are found.

        With a pivot its matrix is fixed, as the pivot's was: then like networks get like paths.
        """
        fixed = copy(self)
        if self.scenario.pivot:
            fixed.scenario = replace(self.scenario, pivot=None, elasticity=0.0, elastic="function")
        return fixed.combined(models, name)

    def market(self, models: Sequence[Model], name: str) -> Market:
        return Market(self.groups, models, self._response(models, name))

    def _response(self, models: Sequence[Model], name: str) -> responses.Response:
        scenario, choices = self.scenario, self._choices()
        generation: responses.Generation = responses.everyone
        if scenario.travel_theta and scenario.stay_cost:
            generation = responses.TravelOrStay(scenario.travel_theta, scenario.stay_cost)
        elif scenario.elasticity:
            base = torch.zeros_like(choices.potential)
            if name in self.base_costs:
                base = choices.top_costs(self.backend.tensor(self.base_costs[name]))[0]
            generation = responses.Elastic(scenario.elasticity, base)
            if scenario.elastic == "no-trip-link":
                generation = self._no_trip_link(models, base)
        return replace(choices, generation=generation)

    def _no_trip_link(self, models: Sequence[Model], base: Tensor) -> responses.Generation:
        if self.scenario.mode_theta or self.scenario.destination_theta:
            raise InputError(
                "A no-trip link belongs to one pair and mode, which are chosen here. Set "
                f"{OPTIONS['elastic'].reference} to function."
            )
        theta = torch.cat([model.origin_dispersion() for model in models])
        return responses.NoTripLink(self.scenario.elasticity, base, theta)

    def _choices(self) -> responses.Response:
        """Nest the modes within pairs, and the pairs within origins, as the scenario asks."""
        scenario, kinds = self.scenario, [group.kind for group in self.groups]
        owner = np.repeat(np.arange(len(kinds)), [len(each.demand) for each in kinds])
        columns = zip(*(vars(each.demand).values() for each in kinds), strict=True)
        (origin, destination, trips), nests = map(np.concatenate, columns), []
        if scenario.mode_theta:
            constant = np.array([each.constant for each in kinds])[owner]
            keys = np.concatenate([each.demand.keys for each in kinds])
            _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
            nests.append(self._nest(pair, scenario.mode_theta, constant))
            origin, destination, trips = origin[first], destination[first], trips[first]
            owner = np.zeros_like(first)
        if theta := scenario.destination_theta:
            zones = len(self.graph.network.zone_ids)
            size = sums_by(owner * zones + destination, trips)[owner * zones + destination]
            home = np.unique(owner * zones + origin, return_inverse=True)[1]
            nests.append(self._nest(home, theta, -np.log(size / sums_by(home, size)[home]) / theta))
            trips = sums_by(home, trips)
        return responses.Response(self.backend.tensor(trips), nests)

    def _nest(self, parent: Ints, theta: float, constant: Floats) -> responses.Nest:
        count, backend = int(parent.max()) + 1, self.backend
        return responses.Nest(backend.indices(parent), count, theta, backend.tensor(constant))

    def _group(self, kind: UserClass) -> Group:
        (network, links), setting = kind.network_in(self.graph), self.shared
        if kind.name:
            scenario = Scenario.from_options(self.scenario.to_options() | kind.options)
            router = Router(network, self.backend.threads)
            setting = setting_for(scenario, self.backend, router, kind.demand)
        return Group(kind, setting, self.shared, self.backend.indices(links))
