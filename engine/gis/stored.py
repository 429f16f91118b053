"""What a result file holds, in either format."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from ..errors import InputError
from ..scenario import Scenario

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Contents:
    """The tables of a result, with the scenario that made them and its summary."""

    links: gpd.GeoDataFrame
    zones: gpd.GeoDataFrame
    convergence: pd.DataFrame
    unreachable: pd.DataFrame
    scenario: Scenario
    summary: dict[str, Any]


def check_version(path: Path, version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this SUEflow reads {FORMAT_VERSION}. "
            "Upgrade SUEflow."
        )


def read_layer(path: Path, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read a layer of a result. Whole numbers stay whole, and exact, even beside empty values."""
    frame: gpd.GeoDataFrame = pyogrio.read_dataframe(path, layer=layer, fid_as_index=True)
    info = pyogrio.read_info(path, layer=layer)
    for name, stored_type in zip(info["fields"], info["dtypes"], strict=True):
        if stored_type.startswith("int") and frame[name].hasnans:
            filled = {"columns": [name], "where": f'"{name}" IS NOT NULL', "fid_as_index": True}
            values = pyogrio.read_dataframe(path, layer=layer, read_geometry=False, **filled)
            frame[name] = values[name].astype("Int64")
    return frame.reset_index(drop=True)


def write_layer(frame: pd.DataFrame, path: Path, **options: Any) -> None:
    with warnings.catch_warnings():
        # TNTP networks have no CRS, and guessing one would misplace them.
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.write_dataframe(frame, path, **options)
