"""Cuts lines into pieces that run from node to node."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Floats, Ints, Objects, sums_by
from .ground import Ground
from .lines import Lines


@dataclass(frozen=True, eq=False)
class Pieces:
    """Stretches of road between nodes, in the order and direction in which they were drawn."""

    line: Ints  # (pieces,) the line that each comes from
    start: Ints  # node index
    end: Ints
    metres: Floats
    geometry: Objects
    node_coordinates: Floats  # (nodes, 2), sorted by x, then y


def split(lines: Lines, ground: Ground) -> Pieces:
    """Make a node of every line end and of every vertex where ways part.

    Lines that merely cross, or that run together vertex for vertex, get no node there.
    """
    is_node = lines.degree > 2
    is_node[lines.end_places] = True
    node = np.cumsum(is_node) - 1

    starts = lines.segments
    opens, closes = is_node[lines.place[starts]], is_node[lines.place[starts + 1]]
    piece = np.cumsum(opens) - 1
    metres = ground.distance(lines.coordinates[starts], lines.coordinates[starts + 1])
    vertices = np.concatenate([starts, starts[closes] + 1])
    owner = np.concatenate([piece, piece[closes]])
    order = np.argsort(owner, kind="stable")
    return Pieces(
        line=lines.line[starts[opens]],
        start=node[lines.place[starts[opens]]],
        end=node[lines.place[starts[closes] + 1]],
        metres=sums_by(piece, metres),
        geometry=np.asarray(
            shapely.linestrings(lines.coordinates[vertices[order]], indices=owner[order])
        ),
        node_coordinates=lines.place_coordinates[is_node],
    )
