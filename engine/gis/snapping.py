"""Closes the small gaps that digitising leaves between lines."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, ranges
from .ground import Ground
from .lines import Lines, straight_lines


def snap(lines: Lines, ground: Ground, tolerance: float) -> tuple[Lines, Ints]:
    """Join ends to near ends, then dead ends to near lines. Return the moved lines' numbers too."""
    if tolerance == 0:
        return lines, np.zeros(0, np.int64)
    lines, joined = _join_ends(lines, ground.plane(lines.place_coordinates), tolerance)
    lines, landed = _land_dead_ends(lines, ground.plane(lines.place_coordinates), tolerance)
    return lines, np.union1d(joined, landed)


def _join_ends(lines: Lines, plane: Floats, tolerance: float) -> tuple[Lines, Ints]:
    ends = lines.end_places
    near = ends[KDTree(plane[ends]).query_pairs(tolerance, output_type="ndarray")]
    connected = _closely_connected(lines, plane, tolerance)
    cluster = _groups(near[connected[near[:, 0]] != connected[near[:, 1]]], len(plane))
    busiest_first = np.lexsort((-lines.degree, cluster))
    anchor = busiest_first[np.unique(cluster[busiest_first], return_index=True)[1]]
    place = anchor[cluster[lines.place]]
    moved = lines.line[place != lines.place]
    return Lines.without_repeats(lines.place_coordinates[place], lines.line), moved


def _land_dead_ends(lines: Lines, plane: Floats, tolerance: float) -> tuple[Lines, Ints]:
    # Only dead ends: where two pieces of a bridge meet above a road, there is no junction.
    dead = lines.end_places[lines.degree[lines.end_places] == 1]
    here, there = lines.place[lines.segments], lines.place[lines.segments + 1]
    low, high = np.minimum(here, there), np.maximum(here, there)
    tree = shapely.STRtree(straight_lines(plane[low], plane[high]))
    end, segment = tree.query(shapely.points(plane[dead]), "dwithin", tolerance)
    end, count = dead[end], len(plane)
    own = np.isin(
        lines.line[lines.segments[segment]] * count + end, lines.line * count + lines.place
    )
    connected = _closely_connected(lines, plane, tolerance)
    own |= (connected[end] == connected[low[segment]]) | (
        connected[end] == connected[high[segment]]
    )
    usable = ~own & (low != high)[segment]
    end, segment = end[usable], segment[usable]

    start, direction = plane[low[segment]], plane[high[segment]] - plane[low[segment]]
    length = np.hypot(*direction.T)
    share = (((plane[end] - start) * direction).sum(axis=1) / length**2).clip(0, 1)
    miss = np.hypot(*(start + share[:, None] * direction - plane[end]).T)
    nearest_first = np.lexsort((high[segment], low[segment], miss, end))
    best = nearest_first[np.unique(end[nearest_first], return_index=True)[1]]
    end, segment, share, length = end[best], segment[best], share[best], length[best]
    share = np.where(np.minimum(share, 1 - share) * length <= tolerance, share.round(), share)

    places = lines.place_coordinates.copy()
    landing = (1 - share[:, None]) * places[low[segment]] + share[:, None] * places[high[segment]]
    places[end] = landing
    # Every line over the same two places gets the new vertex: both carriageways, for one.
    edge = low * count + high
    hosts, guests = _matches(edge, edge[segment])
    along = np.where(here[hosts] == low[hosts], share[guests], 1 - share[guests])
    position = np.concatenate([np.arange(len(lines.line)), lines.segments[hosts]])
    order = np.lexsort((np.concatenate([np.full(len(lines.line), -1.0), along]), position))
    coordinates = np.concatenate([places[lines.place], landing[guests]])
    line = np.concatenate([lines.line, lines.line[lines.segments[hosts]]])
    moved = lines.line[np.isin(lines.place, end)]
    return Lines.without_repeats(coordinates[order], line[order]), moved


def _closely_connected(lines: Lines, plane: Floats, tolerance: float) -> Ints:
    """Group the places that short segments connect.

    There is no gap within a group, and snapping there would swallow whole roads.
    """
    segments = lines.place[np.column_stack([lines.segments, lines.segments + 1])]
    short = np.hypot(*(plane[segments[:, 0]] - plane[segments[:, 1]]).T) <= tolerance
    return _groups(segments[short], len(plane))


def _groups(pairs: Ints, count: int) -> Ints:
    graph = sparse.coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (count, count))
    return connected_components(graph, directed=False)[1]


def _matches(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Return every (i, j) for which keys[i] equals wanted[j]."""
    order = np.argsort(keys)
    first, last = (np.searchsorted(keys, wanted, side, order) for side in ("left", "right"))
    return order[ranges(first, last - first)], np.repeat(np.arange(len(wanted)), last - first)
