"""One pair's routes and link shares under each of a result's models."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats, owners
from ..catalogue import MODELS, Trait
from ..errors import InputError, listing
from ..gis.analysis import Analysis
from ..gis.bands import Band, Canvas, width_key
from ..gis.labels import as_labels, locate
from ..gis.qml import View
from ..gis.result import Result
from ..gis.styles import FIRST_MORE, SECOND_MORE
from ..kernels.backend import to_numpy
from ..models.base import Model, required
from ..models.markov import MarkovModel
from ..models.walks import Behaviour, constant
from ..network.paths import PathSet
from ..progress import Report
from .reopened import Reopened

_LEAST_SHARE_PCT = 0.05
_SHARPNESS = 2000  # per cost of the trip: routes within about 0.1% count as tied


def routes(result: Result, *, origin: str, destination: str, report: Report) -> Analysis:
    run = Reopened(result, report)
    pair = _find_pair(run, origin, destination)
    trips, models = (
        float(run.state.demand.trips[pair]),
        [MODELS[name] for name in run.scenario.models],
    )
    shares, listed, paths = [], {}, None
    for model in models:
        study, cost = run.study(model.name, np.array([pair])), run.cost(model.name)
        chooser = study.model(model.name)
        if Trait.SHORTEST in model.traits:
            chooser = _among_ties(chooser, to_numpy(cost), run.column(model.name, "flow"))
        flows = chooser.load(cost).flows
        shares.append(100 * to_numpy(flows.links)[: len(result.links)] / trips)
        if study.paths:
            paths = study.paths
            listed[f"pct_{model.tag}"] = 100 * to_numpy(required(flows.shown)) / trips
            listed[f"cost_{model.tag}"] = study.path_costs(cost)

    links = pd.concat(
        [
            result.links[["link_id", "source_id", "dir", "connector", "geometry"]].assign(
                model=model.name, share_pct=share
            )[share >= _LEAST_SHARE_PCT]
            for model, share in zip(models, shares, strict=True)
        ],
        ignore_index=True,
    )
    tables: dict[str, pd.DataFrame] = {"links": links}
    tables |= {"routes": _route_layer(result.links, paths, listed)} if paths else {}
    summary = {
        "origin": origin,
        "destination": destination,
        "trips": trips,
        "models": [model.name for model in models],
        "routes": tables["routes"].drop(columns="geometry").to_dict("records") if paths else [],
    }
    view = View(
        f"Routes from {origin} to {destination}",
        "share_pct",
        _side_by_side(run.scenario.models),
        "links",
    )
    return Analysis(
        tables, summary, [view], [f"{trips:,.4g} trips from {origin} to {destination}."]
    )


def _find_pair(run: Reopened, origin: str, destination: str) -> int:
    ids, demand = run.state.network.zone_ids, run.state.demand
    ends = locate(as_labels(pd.Series([origin, destination])), ids)
    if (ends < 0).any():
        stranger = origin if ends[0] < 0 else destination
        raise InputError(f"The result has no zone {stranger!r}. Choose from: {listing(ids)}.")
    found = np.flatnonzero((demand.origin == ends[0]) & (demand.destination == ends[1]))
    if not len(found):
        raise InputError(
            f"No trips were assigned from {origin} to {destination}. Choose another pair."
        )
    return int(found[0])


def _among_ties(model: Model, cost: Floats, flow: Floats) -> MarkovModel:
    """Split a pair as the whole link flows split, since a deterministic model leaves it open."""
    setting, network = model.setting, model.setting.router.network
    weight = (flow + 1e-9 * flow.max())[network.link_id - 1]  # a turn's is that of its next road
    share = weight / np.bincount(network.tail, weight)[network.tail]
    theta = _SHARPNESS / max(float(setting.router.cheapest_costs(setting.demand, cost)[0]), 1e-9)
    return MarkovModel(setting, Behaviour(True, constant(theta), share, reference_cost=cost))


def _route_layer(
    links: gpd.GeoDataFrame, paths: PathSet, listed: dict[str, Floats]
) -> gpd.GeoDataFrame:
    route, lines = owners(paths.path_offsets), np.full(len(paths), None, object)
    coordinates, step = shapely.get_coordinates(
        links.geometry.to_numpy()[paths.links], return_index=True
    )
    if len(step):
        shapely.linestrings(coordinates, indices=route[step], out=lines)
    fields = {"length": np.bincount(route, paths.network.length[paths.links]), **listed}
    layer = gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(lines, crs=links.crs))
    layer = layer.sort_values(next(iter(listed)), ascending=False, kind="stable", ignore_index=True)
    layer.insert(0, "route", layer.index + 1)
    return layer


def _side_by_side(models: tuple[str, ...]) -> str:
    """Draw the first model's shares to the left of each road, and the second's to its right."""
    bands = [
        Band(f"Share under {MODELS[name].label}", f"\"model\" = '{name}'", colours[2], 40, side)
        for name, colours, side in zip(models, (FIRST_MORE, SECOND_MORE), (-1, 1), strict=False)
    ]
    key = width_key("Share", 100, "%")
    return Canvas(1, roads="TRUE").qml(
        bands + key, '"share_pct"', 100, 0.0, "", "round(\"share_pct\") || '%'"
    )
