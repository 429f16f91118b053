"""The scenario: everything that defines a run, whichever front end built it.

Standard library only, and valid Python 3.9: QGIS imports this module.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .catalogue import MODELS, PARAMETERS, SOLVERS, Trait, find_model, find_solver
from .errors import InputError
from .option import Option, unknown_option

__all__ = [
    "FILES",
    "INPUTS",
    "NO_FIELD",
    "OPTIONAL_INPUTS",
    "OPTIONS",
    "InputError",
    "Scenario",
    "fold",
]

INPUTS = ("network", "zones", "demand", "nodes")
OPTIONAL_INPUTS = ("nodes",)
NO_FIELD = "none"  # as a field option: leave a recognised field unread


def _option(group: str, kind: type, default: Any, label: str, text: str, **more: Any) -> Any:
    option = Option("", kind, default, label, text, group, **more)
    return field(default=default, metadata={"option": option})


def _column(source: str, label: str, text: str, *recognised: str) -> Any:
    return _option("Fields", str, None, label, text, source=source, recognised=recognised)


@dataclass(frozen=True)
class Scenario:
    """Inputs, models and options of one run. One model is an assignment, two a comparison.

    It is flat, so that an option has one name in Python, in TOML and as a flag.
    """

    network: str
    models: tuple[str, ...] = ("mnl",)
    parameters: Mapping[str, Any] = field(default_factory=dict)

    zones: str | None = _option("Files", str, None, "Zones", "A layer of points or polygons.")
    demand: str | None = _option(
        "Files", str, None, "Demand", "A table with one row per origin and destination."
    )
    nodes: str | None = _option(
        "Files", str, None, "Node rules",
        "For markov and ngev: points, polygons or node_id rows, with the fields theta and rule.",
    )  # fmt: skip
    out: str | None = _option("Files", str, None, "Result", "The .gpkg or .shp file to write.")
    paths: str | None = _option(
        "Files", str, None, "Path set to use", "A CSV file of paths, instead of generated ones."
    )
    save_paths: str | None = _option(
        "Files", str, None, "Save paths as", "A CSV file for the paths, their flows and costs."
    )

    id_field: str | None = _column("network", "Road id", "Reported as source_id.", "id", "link_id")
    speed_field: str | None = _column("network", "Speed", "Free-flow speed, km/h.", "speed")
    time_field: str | None = _column(
        "network", "Time", "Free-flow minutes for the whole feature; overrides the speed.", "time"
    )
    capacity_field: str | None = _column(
        "network", "Capacity", "Vehicles per period in each direction.", "capacity"
    )
    lanes_field: str | None = _column(
        "network", "Lanes", "Both directions together; used where capacity is empty.", "lanes"
    )
    oneway_field: str | None = _column(
        "network", "One-way", "yes or 1: along the line; -1: against it; no or 0: both.", "oneway"
    )
    toll_field: str | None = _column("network", "Toll", "Money for the whole feature.", "toll")
    alpha_field: str | None = _column("network", "Delay α", "The delay coefficient.", "alpha")
    beta_field: str | None = _column("network", "Delay β", "The delay exponent.", "beta")
    allocation_field: str | None = _column(
        "network", "Allocation", "For ngev: the link's α.", "allocation"
    )
    zone_field: str | None = _column("zones", "Zone id", "Text or numbers.", "zone_id")
    origin_field: str | None = _column("demand", "Origin", "A zone id.", "origin")
    destination_field: str | None = _column("demand", "Destination", "A zone id.", "destination")
    trips_field: str | None = _column("demand", "Trips", "Vehicles per period.", "trips")

    crs: str | None = _option(
        "Network", str, None, "CRS", "For inputs that state none, such as EPSG:32633."
    )
    snap: float = _option(
        "Network", float, 0.5, "Snapping tolerance", "Line ends this near a road join it.",
        unit="m", at_least=0,
    )  # fmt: skip
    default_speed: float = _option(
        "Network", float, 50.0, "Default speed", "For roads with neither speed nor time.",
        unit="km/h", above=0,
    )  # fmt: skip
    default_capacity: float | None = _option(
        "Network", float, None, "Default capacity",
        "For roads with neither capacity nor lanes. Without it they never congest.",
        unit="vehicles", above=0,
    )  # fmt: skip
    lane_capacity: float = _option(
        "Network", float, 900.0, "Lane capacity", "For roads with lanes but no capacity.",
        unit="vehicles", above=0,
    )  # fmt: skip
    connector_speed: float = _option(
        "Network", float, 30.0, "Connector speed", "Between a zone and its road node.",
        unit="km/h", above=0,
    )  # fmt: skip
    max_connector: float = _option(
        "Network", float, 10.0, "Longest connector",
        "A zone farther than this from the roads stays unconnected.",
        unit="km", above=0,
    )  # fmt: skip
    decimal: str = _option(
        "Network", str, "auto", "Decimal mark", "Of numbers stored as text.",
        choices=("auto", "point", "comma"),
    )  # fmt: skip

    delay: str = _option(
        "Cost and demand", str, "bpr", "Delay function",
        "How time grows with flow. davidson makes capacity a hard limit.",
        choices=("bpr", "conical", "akcelik", "davidson"),
    )  # fmt: skip
    period: float = _option(
        "Cost and demand", float, 60.0, "Period",
        "The time that trips and capacities refer to; used by akcelik.", unit="minutes", above=0,
    )  # fmt: skip
    distance_weight: float = _option(
        "Cost and demand", float, 0.0, "Distance weight", "Adds length to the cost of a link.",
        unit="minutes per km", at_least=0,
    )  # fmt: skip
    toll_weight: float = _option(
        "Cost and demand", float, 0.0, "Toll weight",
        "Adds tolls to the cost of a link: 60 divided by the value of an hour.",
        unit="minutes per unit of money", at_least=0,
    )  # fmt: skip
    demand_scale: float = _option(
        "Cost and demand", float, 1.0, "Demand scale", "Multiplies all trips.", above=0
    )

    max_paths: int = _option(
        "Paths", int, 10, "Paths per pair", "The most routes generated between two zones.",
        at_least=1, at_most=1000,
    )  # fmt: skip
    max_detour: float = _option(
        "Paths", float, 2.0, "Largest detour",
        "A route is left out if it costs more than this times the cheapest, "
        "both at free flow and in congestion.",
        at_least=1,
    )  # fmt: skip
    seed: int = _option(
        "Paths", int, 0, "Seed", "The same seed gives the same paths.",
        at_least=0, at_most=2**31 - 1,
    )  # fmt: skip

    solver: str = _option(
        "Solver", str, "auto", "Solver",
        f"auto is the fastest reliable one for the model. Others: {', '.join(SOLVERS)}.",
        choices=("auto", *SOLVERS),
    )  # fmt: skip
    gap: float = _option(
        "Solver", float, 1e-6, "Gap",
        "Stop when one more loading would move less than this share of the link flows; "
        "for ue and so, the relative gap.",
        above=0,
    )  # fmt: skip
    max_iterations: int | None = _option(
        "Solver", int, None, "Most iterations",
        "Stop here even if the gap is not reached. Each solver has a default of its own.",
        at_least=1,
    )  # fmt: skip
    history: str = _option(
        "Solver", str, "auto", "History",
        "full also records the primal objective and RGAP, which takes time; auto does if the "
        "problem is small.",
        choices=("auto", "brief", "full"),
    )  # fmt: skip
    memory: float = _option(
        "Solver", float, 8.0, "Memory budget",
        "A problem that is estimated to need more is refused.", unit="GB", above=0,
    )  # fmt: skip
    device: str = _option(
        "Solver", str, "auto", "Device", "cpu, cuda or cuda:N; auto takes CUDA where there is one."
    )
    kernels: str = _option(
        "Solver", str, "auto", "Kernels",
        "auto uses compiled kernels on the CPU; torch runs the GPU's code on any device.",
        choices=("auto", "torch"),
    )  # fmt: skip
    threads: int = _option("Solver", int, 0, "Threads", "0 uses every core.", at_least=0)

    driving_side: str = _option(
        "Map", str, "right", "Driving side", "The side on which each direction's band is drawn.",
        choices=("right", "left"),
    )  # fmt: skip

    def __post_init__(self) -> None:
        checked = {name: option.check(_plain(getattr(self, name))) for name, option in _OWN.items()}
        checked["network"] = _NETWORK.check(_plain(self.network))
        checked["models"] = _model_names(self.models)
        given = {name: _parameter(name).check(value) for name, value in self.parameters.items()}
        # Defaults are written out, so that a stored scenario keeps its meaning if they change.
        checked["parameters"] = {
            option.name: given.get(option.name, option.default)
            for model in checked["models"]
            for option in find_model(model).parameters
        }
        for model in map(find_model, checked["models"]):
            find_solver(self.solver, model, model.traits, self.kernels)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if (self.paths or self.save_paths) and not self.uses_paths:
            raise InputError(
                f"There is no path set in {' or '.join(self.models)}. Leave the file out."
            )

    @property
    def uses_paths(self) -> bool:
        return any(Trait.PATHS in MODELS[name].traits for name in self.models)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Scenario:
        """Build a scenario from flat options, model parameters among them. None means default."""
        given = {name: value for name, value in options.items() if value is not None}
        if "network" not in given:
            raise InputError("The scenario has no network. Set `network` to a layer or a folder.")
        own = {name: given.pop(name) for name in ("network", "models", *_OWN) if name in given}
        return cls(**own, parameters=given)

    def require_comparison(self) -> None:
        if len(self.models) != 2:
            raise InputError("A comparison needs two models, such as mnl,cnl.")

    def to_options(self) -> dict[str, Any]:
        """Return the flat options that `from_options` takes, without the unset ones."""
        own = {name: getattr(self, name) for name in _OWN}
        options = {"network": self.network, "models": list(self.models), **self.parameters, **own}
        return {name: value for name, value in options.items() if value is not None}


def fold(name: str) -> str:
    """Reduce a field's name to what matters when comparing it."""
    return name.strip().casefold().replace(" ", "_")


def _plain(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _parameter(name: str) -> Option:
    if name not in PARAMETERS:
        raise unknown_option(name, ["network", "models", *OPTIONS])
    return PARAMETERS[name]


def _model_names(models: Any) -> tuple[str, ...]:
    spelled = models if isinstance(models, (list, tuple)) else str(models).split(",")
    names = tuple(find_model(str(name).strip().lower()).name for name in spelled)
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise InputError(f"Name one model, or two different ones to compare, not {list(names)}.")
    return names


_NETWORK = Option("network", str, "", "Network", "A line layer or a TNTP folder.")
_OWN = {
    spec.name: replace(spec.metadata["option"], name=spec.name)
    for spec in fields(Scenario)
    if spec.metadata
}
OPTIONS: dict[str, Option] = {**PARAMETERS, **_OWN}
FILES = ("network", *(name for name, option in _OWN.items() if option.group == "Files"))
