"""A result as one GeoPackage."""

import json
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import pandas as pd

from ... import __version__
from ..errors import InputError, listing
from ..scenario_file import from_toml, to_toml
from .stored import FORMAT_VERSION, Contents, check_version, read_layer, write_layer
from .styles import views_of

_TABLES = {"links", "zones", "convergence", "unreachable", "scenario", "summary", "layer_styles"}


def files(path: Path) -> list[Path]:
    return [path]


def write_layers(contents: Contents, path: Path) -> None:
    # The GDAL beside older QGIS releases warns about later versions of the format.
    version = {"VERSION": "1.2"}
    write_layer(
        contents.links, path, layer="links", geometry_type="LineString", dataset_options=version
    )
    write_layer(contents.zones, path, layer="zones", geometry_type="Point")
    write_layer(contents.convergence, path, layer="convergence")
    write_layer(contents.unreachable, path, layer="unreachable")
    write_layer(_style_table(contents), path, layer="layer_styles", layer_options={"FID": "id"})


def write_record(contents: Contents, path: Path) -> None:
    scenario = {
        "format_version": FORMAT_VERSION,
        "sueflow_version": __version__,
        "toml": to_toml(contents.scenario),
    }
    write_layer(pd.DataFrame([scenario]), path, layer="scenario")
    rows = [(key, json.dumps(value, ensure_ascii=False)) for key, value in contents.summary.items()]
    write_layer(pd.DataFrame(rows, columns=["key", "value"]), path, layer="summary")


def read(path: Path) -> Contents:
    layer = partial(read_layer, path)
    record, summary = layer("scenario").iloc[0], layer("summary")
    check_version(path, record["format_version"])
    return Contents(
        layer("links"),
        layer("zones"),
        layer("convergence"),
        layer("unreachable"),
        from_toml(record["toml"], str(path)),
        dict(zip(summary["key"], map(json.loads, summary["value"]), strict=True)),
    )


def is_result(path: Path) -> bool:
    return {"links", "scenario", "summary"} <= _tables(path)


def check_replaceable(path: Path) -> None:
    if path.with_name(f"{path.name}-wal").exists():
        raise InputError(f"{path} is open in another program. Close it, or choose another name.")
    if added := sorted(_tables(path) - _TABLES):
        raise InputError(
            f"{path} also holds {listing(added)}, which replacing it would lose. "
            "Choose another name."
        )


def _tables(path: Path) -> set[str]:
    """Return the names of the file's tables, less the format's own."""
    try:
        with closing(sqlite3.connect(path)) as database:
            rows = database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table'"
            ).fetchall()
    except sqlite3.Error:
        return set()
    return {name for (name,) in rows if not name.startswith(("gpkg_", "rtree_", "sqlite_"))}


def _style_table(contents: Contents) -> pd.DataFrame:
    """Return the table in which QGIS looks for a layer's styles."""
    views = views_of(contents)
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": "links",
            "f_geometry_column": "geom",
            "styleName": [view.title for view in views],
            "styleQML": [view.qml for view in views],
            "styleSLD": "",
            "useAsDefault": [view is views[0] for view in views],
            "description": [view.title for view in views],
            "owner": "",
            "ui": "",
            "update_time": pd.Timestamp.now("UTC").floor("s"),
        }
    )
