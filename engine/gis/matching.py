"""Finds the same roads in two results, whose rows, ids or splits may differ."""

from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ..arrays import Ints, Objects
from ..errors import InputError
from .labels import as_labels
from .lines import tips_of

_SLIVER = 1e-4  # of a link: a cut that near its end is at its end
_MOVED = 0.5  # of a link's length: how far an edited road may lie from where it was


def same_links(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> Ints:
    """Return for each of a's links the one of b that is drawn just the same, or −1.

    Links without geometry are the same if they join the same nodes.
    """
    b = in_crs_of(a, b)
    shapes, found, taken = (
        [_shape_keys(a), _shape_keys(b)],
        np.full(len(a), -1),
        np.zeros(len(b), bool),
    )
    for by_source in (True, False):  # duplicates are told apart by their ids, if those last
        rest = np.flatnonzero(found < 0), np.flatnonzero(~taken)
        keys = []
        for links, shape, rows in zip((a, b), shapes, rest, strict=True):
            key = pd.DataFrame(
                {"shape": shape, "road": _road_keys(links) if by_source else ""}
            ).iloc[rows]
            keys.append(key.assign(nth=key.groupby(["shape", "road"]).cumcount(), row=rows))
        both = keys[0].merge(keys[1], on=["shape", "road", "nth"])
        found[both["row_x"]], taken[both["row_y"]] = both["row_y"], True
    return found


def overlay(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the stretches of road in either, with the row in each (or −1) and the `share` of it.

    A road that the two split differently is cut wherever either does.
    """
    b = in_crs_of(a, b)
    found = same_links(a, b)
    lines_a, lines_b, keys_a = a.geometry.to_numpy(), b.geometry.to_numpy(), _road_keys(a)
    spare = np.setdiff1d(np.flatnonzero(b["source_id"].notna() & b.geometry.notna()), found)
    spare_by_road = pd.Series(spare).groupby(_road_keys(b)[spare]).agg(list)
    recut = (found < 0) & np.isin(keys_a, spare_by_road.index) & (shapely.length(lines_a) > 0)
    rows: list[tuple[Any, ...]] = [
        (row, found[row], 1.0, lines_a[row]) for row in np.flatnonzero(~recut)
    ]
    for row in np.flatnonzero(recut):  # only the roads that were edited
        line, others = lines_a[row], np.array(spare_by_road[keys_a[row]])
        ends = shapely.points(tips_of(lines_b[others]).reshape(-1, 2))
        cuts = np.unique(shapely.line_locate_point(line, ends, normalized=True).round(9))
        for start, stop in pairwise([0.0, *cuts[(cuts > _SLIVER) & (cuts < 1 - _SLIVER)], 1.0]):
            away = shapely.distance(
                line.interpolate((start + stop) / 2, normalized=True), lines_b[others]
            )
            other = others[away.argmin()] if away.min() <= _MOVED * line.length else -1
            rows.append((row, other, stop - start, substring(line, start, stop, normalized=True)))
    rows.sort(key=lambda row: row[0])
    only_b = np.setdiff1d(np.arange(len(b)), [row[1] for row in rows])
    rows += [(-1, row, 1.0, lines_b[row]) for row in only_b]
    return gpd.GeoDataFrame(rows, columns=["a", "b", "share", "geometry"], crs=a.crs)


def in_crs_of(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    if (a.crs is None) != (b.crs is None):
        raise InputError("Only one of the two networks has a CRS. Run both with the same.")
    return b if a.crs is None or a.crs == b.crs else b.to_crs(a.crs)


def _road_keys(links: gpd.GeoDataFrame) -> Objects:
    return np.asarray(
        as_labels(links["source_id"]) + np.where(links["dir"] > 0, " +", " -").astype(object)
    )


def _shape_keys(links: gpd.GeoDataFrame) -> Objects:
    digits = 7 if links.crs and links.crs.is_geographic else 2  # about a centimetre
    rounded = shapely.transform(
        links.geometry.to_numpy(), lambda points: points.round(digits) + 0.0
    )
    by_nodes = as_labels(links["from_node"]) + " " + as_labels(links["to_node"])
    return np.where(links.geometry.notna(), shapely.to_wkb(rounded, hex=True), by_nodes)
