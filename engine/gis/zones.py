"""Zones, and the connectors that join them to the roads."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints, Objects
from ..errors import InputError, counted, listing
from ..scenario import OPTIONS
from .ground import SET_CRS, crs_of
from .labels import as_labels
from .lines import straight_lines
from .roads import Roads
from .sources import geometry_of
from .table import Table

# A zone passes over a stub or fragment if the main network is at most this many times as far.
_MAIN_NETWORK_REACH = 3.0


@dataclass(frozen=True, eq=False)
class Zones:
    """Sorted by position, so that neither ids nor the order of rows can sway a result."""

    ids: Objects
    centres: Floats  # (zones, 2) in the roads' CRS
    road_node: Ints
    metres: Floats  # to the road node; NaN without a CRS
    connected: Bools


def connect_zones(table: Table, roads: Roads, notes: list[str]) -> Zones:
    drawn = ~shapely.is_missing(geometry_of(table).to_numpy())
    field = table.required_field("zone_field")
    table = table.subset(drawn | (as_labels(table.frame[field]) != ""))  # less the blank rows
    shapes = shapes_in(table, roads.ground.crs, "a zone")
    ids = table.labels(field)
    repeated = pd.Series(ids).duplicated().to_numpy()
    table.refuse(repeated, field, "Another zone has that id. Rename one, or merge the two.")

    centroids = shapely.centroid(shapes)
    inside = shapely.intersects(shapes, centroids)
    centres = shapely.get_coordinates(np.where(inside, centroids, shapely.point_on_surface(shapes)))
    order = np.lexsort((centres[:, 1], centres[:, 0]))
    ids, shapes, centres = ids[order], shapes[order], centres[order]

    node, nearest = _road_nodes(shapes, centres, roads)
    if (node != nearest).any():
        notes.append(
            f"{table.name}: the nearest road is cut off, at least one way, for "
            f"{listing(ids[node != nearest])}; the main network was joined instead. "
            "Look there for gaps and for one-way roads drawn backwards."
        )
    metres = roads.ground.distance(centres, roads.node_coordinates[node])
    if roads.ground.crs is None:
        metres[:] = np.nan
    holds_node = shapely.intersects_xy(shapes, roads.node_coordinates[node])
    too_far = (metres > 1000 * table.scenario.max_connector) & ~holds_node
    zones = Zones(ids, centres, node, metres, ~too_far)
    _note_doubts(table, zones, notes)
    return zones


def connector_links(zones: Zones, roads: Roads, speed: float) -> pd.DataFrame:
    """Return a link out of and a link into each zone, with zones numbered before road nodes."""
    zone = np.flatnonzero(zones.connected)
    node = zones.road_node[zone]
    outward = straight_lines(zones.centres[zone], roads.node_coordinates[node])
    ends = np.column_stack([zone, len(zones.ids) + node])
    km = np.repeat(zones.metres[zone] / 1000, 2)
    return pd.DataFrame(
        {
            "dir": np.tile([1, -1], len(zone)),
            "tail": ends.ravel(),
            "head": ends[:, ::-1].ravel(),
            "length": km,
            "free_time": np.nan_to_num(60 * km / speed),
            "capacity": np.inf,
            "alpha": 0.0,
            "beta": 1.0,
            "toll": 0.0,
            "geometry": np.column_stack([outward, shapely.reverse(outward)]).ravel(),
        }
    )


def shapes_in(table: Table, target: CRS | None, noun: str) -> Objects:
    """Return the table's points and polygons in the roads' CRS."""
    geometry, crs = geometry_of(table), crs_of(table)
    shapes = geometry.to_numpy()
    unfit = ~np.isin(shapely.get_dimensions(shapes), [0, 2]) | shapely.is_empty(shapes)
    if unfit.any():
        raise InputError(
            f"{table.name}, {table.rows(unfit)}: {noun} must be a point or a polygon. "
            "Draw it, delete it, or choose another layer."
        )
    if (crs is None) != (target is None):
        lacking = f"{table.name} has" if crs is None else "The roads have"
        raise InputError(f"{lacking} no CRS, so the layers cannot be matched. {SET_CRS}")
    if crs and target and crs != target:
        try:
            shapes = geometry.set_crs(crs, allow_override=True).to_crs(target).to_numpy()
        except ProjError:
            shapes = np.full(len(shapes), None)
    lost = ~np.isfinite(shapely.bounds(shapes).sum(axis=1))
    if lost.any():
        raise InputError(
            f"{table.name}, {table.rows(lost)}: cannot be placed in the roads' CRS. "
            "Check the CRS of both layers."
        )
    return shapes


def _road_nodes(shapes: Objects, centres: Floats, roads: Roads) -> tuple[Ints, Ints]:
    """Return each zone's node, on the main network if that is near enough, and its nearest."""
    nodes, points = roads.ground.plane(roads.node_coordinates), roads.ground.plane(centres)
    distance, nearest = KDTree(nodes).query(points)
    main = _main_network(roads)
    if len(main) < 2:
        return np.asarray(nearest), np.asarray(nearest)
    main_distance, main_nearest = KDTree(nodes[main]).query(points)
    within_zone = shapely.intersects_xy(shapes, roads.node_coordinates[main[main_nearest]])
    near_enough = within_zone | (main_distance <= _MAIN_NETWORK_REACH * distance)
    return np.where(near_enough, main[main_nearest], nearest), np.asarray(nearest)


def _main_network(roads: Roads) -> Ints:
    """Return the largest set of nodes that can all reach each other."""
    count, ends = len(roads.node_coordinates), (roads.links["tail"], roads.links["head"])
    graph = sparse.csr_array((np.ones(len(roads.links)), ends), shape=(count, count))
    part = connected_components(graph, connection="strong")[1]
    return np.flatnonzero(part == part[np.bincount(part)[part].argmax()])


def _note_doubts(table: Table, zones: Zones, notes: list[str]) -> None:
    far = ~zones.connected
    if far.any():
        named = zip(zones.ids[far], zones.metres[far] / 1000, strict=True)
        message = (
            f"{table.name}: too far from the roads to connect {counted(int(far.sum()), 'zone')}: "
            f"{listing(f'{zone} ({km:,.1f} km)' for zone, km in named)}. Check positions and CRS, "
            f"or raise {OPTIONS['max_connector'].reference}."
        )
        if far.all():
            raise InputError(message)
        notes.append(message)
    sharing = pd.Series(zones.ids[~far]).groupby(zones.road_node[~far]).agg(list)
    groups = [" + ".join(sorted(group)) for group in sharing if len(group) > 1]
    if groups:
        notes.append(
            f"{table.name}: some zones join the roads at one node, so trips between them use no "
            f"road: {listing(groups)}."
        )
