"""The outcome of a network check, and its GeoPackage."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from ..errors import InputError
from . import geopackage
from .problems import KINDS
from .qml import Rule, View, rule_based
from .staging import check_overwrite, check_writable, staged

_TABLES = {"problems", "roads", "zones", "unreachable", "summary", "layer_styles"}
_SHAPES = ("star", "square", "triangle", "circle", "diamond")  # so that colour is not all


@dataclass(frozen=True, eq=False)
class Checkup:
    """`problems` to zoom to, `roads` and `zones` as built, `unreachable` pairs, and a `summary`."""

    problems: gpd.GeoDataFrame
    roads: gpd.GeoDataFrame
    zones: gpd.GeoDataFrame
    unreachable: pd.DataFrame
    summary: dict[str, Any]

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a styled GeoPackage."""
        with writing_checkup(self, Path(path), overwrite=overwrite):
            pass


def checkup_views(checkup: Checkup) -> list[View]:
    counts = checkup.summary["problems"]
    marks = [
        Rule(
            f"{kind.capitalize()} ({counts[kind]:,})",
            f"\"kind\" = '{kind}'",
            colour,
            5 if not rank else 2.8,
            _SHAPES[rank % len(_SHAPES)],
        )
        for rank, (kind, colour) in enumerate(KINDS.items())
        if kind in counts
    ]
    road, status = '"connector" = 0 AND ', '"status"'
    lines = [
        Rule("Main network", f"{road}{status} = 'main'", "#a0a0a0", 0.25),
        Rule("Island", f"{road}{status} = 'island'", KINDS["island"], 0.7),
        Rule("No way in or out", f"{road}{status} LIKE 'no way%'", KINDS["one-way trap"], 0.7),
        Rule("Zone connector", '"connector" = 1 AND "dir" = 1', "#5d86b3", 0.2, pen="dot"),
    ]
    views = [
        View(
            "Problems" if marks else "Problems (none)",
            "kind",
            rule_based(marks, points=True),
            "problems",
        ),
        View("Roads as built", "status", rule_based(lines), "roads"),
    ]
    return views + [View("Unreachable pairs", "trips", "", "unreachable")] * bool(
        len(checkup.unreachable)
    )


def check_checkup_target(path: Path, *, overwrite: bool) -> None:
    if path.suffix != ".gpkg":
        raise InputError(f"{path}: end the check's name in .gpkg, in lower case.")
    check_writable(path)
    if path.exists():
        if not {"problems", "summary"} <= geopackage.tables_in(path):
            raise InputError(f"{path} exists and is not a SUEflow check. Choose another name.")
        check_overwrite(path, overwrite=overwrite)
        geopackage.check_replaceable(path, _TABLES)


@contextmanager
def writing_checkup(checkup: Checkup, path: Path, *, overwrite: bool) -> Iterator[None]:
    """Draft the file, yield, then publish it."""
    check_checkup_target(path, overwrite=overwrite)
    layers = {
        "problems": (checkup.problems, "Point"),
        "roads": (checkup.roads, "LineString"),
        "zones": (checkup.zones, "Point"),
        "unreachable": (checkup.unreachable, None),
    }
    with staged(path) as draft:
        geopackage.write_styled(
            draft, layers, [view for view in checkup_views(checkup) if view.qml]
        )
        geopackage.write_summary(draft, checkup.summary)
        yield
