"""A line layer as directed links."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats, Ints, sums_by
from ..catalogue import MODELS
from ..errors import InputError, counted
from .ground import SET_CRS, Ground, crs_of
from .lines import Lines
from .road_fields import read_road_fields
from .snapping import snap
from .sources import geometry_of
from .table import Table
from .topology import Pieces, split

_LEAST_PLAUSIBLE_KM = 0.1
_LINE_TYPES = [
    shapely.GeometryType.LINESTRING,
    shapely.GeometryType.LINEARRING,
    shapely.GeometryType.MULTILINESTRING,
]


@dataclass(frozen=True, eq=False)
class Roads:
    """The road links, before zones are attached."""

    links: pd.DataFrame  # source_id, dir, geometry, and the link arrays of a Network
    node_coordinates: Floats  # (nodes, 2) in the layer's CRS
    ground: Ground


def build_roads(table: Table, notes: list[str]) -> Roads:
    if {"source_id", "dir", "connector", "flow"} <= set(table.frame.columns):
        raise InputError(f"{table.name} is a result. Choose the road layer that it was made from.")
    crs = crs_of(table)
    lines, feature_of_line = _explode(table, notes)
    ground = Ground(crs, lines.coordinates)
    tolerance = table.scenario.snap if crs else 0.0
    lines, moved = snap(lines, ground, tolerance)
    if len(moved):
        notes.append(
            f"{table.name}: gaps of up to {tolerance:g} m were closed at the ends of "
            f"{counted(len(moved), 'line')} ({table.rows(feature_of_line[moved])})."
        )
    pieces = split(lines, ground)
    feature = feature_of_line[pieces.line]
    km = pieces.metres / 1000 if crs else np.full(len(feature), np.nan)
    feature_km = sums_by(feature, km, len(table.frame))
    fields = read_road_fields(table, feature_km, notes).iloc[feature]
    if crs is None:
        _do_without_lengths(table, feature[fields["free_time"].isna()], notes)

    if km.sum() < _LEAST_PLAUSIBLE_KM:
        notes.append(f"{table.name} has only {1000 * km.sum():.2g} m of road. Is its CRS right?")
    if not fields["free_time"].any():
        notes.append(f"{table.name}: every road takes no time. Is the time field the right one?")

    share = _shares(pieces.metres, feature)
    fields = fields.assign(
        feature=feature,
        length=km,
        free_time=fields["free_time"] * share,
        toll=fields["toll"] * share,
    )
    links = _directed(fields, pieces)
    _note_duplicates(table, links, notes)
    return Roads(links.drop(columns=["feature", "direction"]), pieces.node_coordinates, ground)


def _explode(table: Table, notes: list[str]) -> tuple[Lines, Ints]:
    """Return the single lines of all features, and the feature of each."""
    geometry = geometry_of(table).to_numpy()
    absent = shapely.is_missing(geometry) | shapely.is_empty(geometry)
    wrong = ~absent & ~np.isin(shapely.get_type_id(geometry), _LINE_TYPES)
    if wrong.any():
        raise InputError(
            f"{table.name}, {table.rows(wrong)}: a road must be a line, not a "
            f"{geometry[wrong][0].geom_type}. Choose a line layer, or delete those features."
        )
    if absent.all():
        raise InputError(f"{table.name} has no geometry in any feature. Choose another layer.")
    if absent.any():
        notes.append(f"{table.name}, {table.rows(absent)}: left out for having no valid line.")
    parts, feature = shapely.get_parts(geometry, return_index=True)
    drawn = ~shapely.is_empty(parts)
    coordinates, line = shapely.get_coordinates(parts[drawn], return_index=True)
    return Lines.without_repeats(coordinates, line), feature[drawn]


def _do_without_lengths(table: Table, untimed: Ints, notes: list[str]) -> None:
    scenario = table.scenario
    needs = [f"the model {name}" for name in scenario.models if MODELS[name].needs_lengths]
    if scenario.parameters.get("purc_weights") == "length":
        needs.append("PURC's weights")
    if scenario.distance_weight:
        needs.append("the distance weight")
    if len(untimed):
        needs.append(f"the travel time of {table.rows(untimed)}")
    if needs:
        raise InputError(
            f"{table.name} has no CRS, so its lengths are unknown, but they are needed for "
            f"{' and for '.join(needs)}. {SET_CRS}"
        )
    notes.append(f"{table.name} has no CRS: lengths are unknown, and no gaps were closed.")


def _shares(metres: Floats, feature: Ints) -> Floats:
    """Return each piece's share of its feature: by length, or equal where there is none."""
    weight = np.where(sums_by(feature, metres)[feature] > 0, metres, 1.0)
    return weight / sums_by(feature, weight)[feature]


def _directed(fields: pd.DataFrame, pieces: Pieces) -> pd.DataFrame:
    """Turn each piece into one link per permitted direction, drawn the way it is driven."""
    direction = fields["direction"].to_numpy()
    piece, backward = np.nonzero(np.column_stack([direction >= 0, direction <= 0]))
    geometry = pieces.geometry[piece]
    geometry[backward == 1] = shapely.reverse(geometry[backward == 1])
    ends = np.column_stack([pieces.start, pieces.end])
    links = fields.iloc[piece].reset_index(drop=True)
    return links.assign(
        dir=1 - 2 * backward,
        tail=ends[piece, backward],
        head=ends[piece, 1 - backward],
        geometry=geometry,
    )


def _note_duplicates(table: Table, links: pd.DataFrame, notes: list[str]) -> None:
    parallel = links[
        links.duplicated(["tail", "head"], keep=False) & (links["tail"] != links["head"])
    ]
    shapes = pd.Series(shapely.to_wkb(parallel["geometry"].to_numpy()))
    twice = parallel["feature"].to_numpy()[shapes.duplicated(keep=False)]
    if len(twice):
        notes.append(
            f"{table.name}, {table.rows(twice)}: duplicate lines, kept as parallel roads. "
            "Delete the copies unless they are meant to add capacity."
        )
