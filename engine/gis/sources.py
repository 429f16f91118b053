"""Opens the inputs that a scenario names."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..errors import InputError, listing
from ..scenario import OPTIONS, Scenario
from .delimited import SUFFIXES, read_delimited
from .table import Table

_LAYER = "|layername="
_PLACES = ("Point", "Polygon", "Surface")
_GEOMETRY = {"network": ("Line", "Curve"), "zones": _PLACES, "nodes": _PLACES}


@dataclass(frozen=True)
class Snapshot:
    """A copy of a QGIS layer. `id_field` holds the original's feature ids."""

    path: str
    name: str
    id_field: str


StandIns = Mapping[str, pd.DataFrame | Snapshot]


def file_of(source: str) -> Path:
    """Return the file of a source, which may be written "FILE|layername=LAYER" as in QGIS."""
    return Path(source.partition("|")[0])


def open_table(
    scenario: Scenario, role: str, stand_ins: StandIns, columns: Sequence[str] = ()
) -> Table:
    """Open an input; a stand-in takes the place of the scenario's file.

    If it may be a plain CSV table, `columns` are the names by which to find its header.
    """
    source, stand_in = getattr(scenario, role), stand_ins.get(role)
    if isinstance(stand_in, Snapshot):
        frame = _read_layer(stand_in.path, role, with_key=False).set_index(stand_in.id_field)
        return Table(f"The layer {stand_in.name!r}", frame, scenario, comma_locale=True)
    if stand_in is not None:
        return Table(f"The {role} data frame", stand_in.rename(columns=str), scenario, "row")
    if source is None:
        raise InputError(
            f"{scenario.network} brings no {role} of its own. "
            f"Set {OPTIONS[role].reference}: {OPTIONS[role].help.lower()}"
        )
    if columns and Path(source).suffix.lower() in SUFFIXES:
        return read_delimited(Path(source), scenario, columns)
    return Table(source, _read_layer(source, role), scenario)


def geometry_of(table: Table) -> gpd.GeoSeries:
    if not isinstance(table.frame, gpd.GeoDataFrame) or not table.frame.active_geometry_name:
        raise InputError(f"{table.name} has no geometry. Choose a layer that QGIS can draw.")
    if table.frame.empty:
        raise InputError(f"{table.name} has no features. Choose another layer or clear its filter.")
    return table.frame.geometry


def read_features(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    """Read a layer, indexed by feature id. Whole numbers stay exact, even beside empty values."""
    read = partial(pyogrio.read_dataframe, path, layer=layer, fid_as_index=True)
    frame: gpd.GeoDataFrame = read(force_2d=True, on_invalid="ignore")
    info = pyogrio.read_info(path, layer=layer)
    for name, stored_type in zip(info["fields"], info["dtypes"], strict=True):
        if stored_type.startswith("int") and frame[name].hasnans:
            filled = '"{}" IS NOT NULL'.format(name.replace('"', '""'))
            frame[name] = read(columns=[name], where=filled, read_geometry=False)[name].astype(
                "Int64"
            )
    return frame


def _read_layer(source: str, role: str, *, with_key: bool = True) -> pd.DataFrame:
    path, layer = file_of(source), source.partition(_LAYER)[2]
    if source.count("|") > bool(layer):
        raise InputError(f"{source}: only {_LAYER}NAME may follow the file. Save the layer first.")
    if not os.path.exists(path):
        raise InputError(
            f"{path} does not exist, or may not be read. Check the path of the {role}."
        )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry types")
            layer = _choose_layer(path, role, layer)
            frame = read_features(path, layer)
            key = pyogrio.read_info(path, layer=layer)["fid_column"]
    except UnicodeDecodeError:
        raise InputError(
            f"{path} is not in the text encoding that its format promises. Save it as UTF-8, or "
            "open it in QGIS with its true encoding."
        ) from None
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Save it from QGIS as a GeoPackage."
        ) from None
    if with_key and key and key not in frame.columns:
        frame[key] = frame.index  # QGIS shows the primary key as a field
    return frame


def _choose_layer(path: Path, role: str, named: str) -> str:
    """Return the layer asked for, or else the only one whose geometry suits the role."""
    layers: dict[str, str | None] = dict(pyogrio.list_layers(path))
    layers.pop("layer_styles", None)
    if named:
        fitting = [name for name in layers if name.casefold() == named.casefold()]
    elif len(layers) == 1:
        fitting = list(layers)
    elif role in _GEOMETRY:
        kinds = _GEOMETRY[role]
        fitting = [name for name in layers if any(kind in str(layers[name]) for kind in kinds)]
    else:
        fitting = [name for name in layers if layers[name] is None]
    if len(fitting) != 1:
        raise InputError(
            f"{path} has the layers {listing(layers, 30)}. Say which holds the {role}, "
            f'as in "{path}{_LAYER}{next(iter(fitting or layers), "NAME")}".'
        )
    return fitting[0]
