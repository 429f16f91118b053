"""Finds the engine's Python, and the environment in which to start it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsSettings

from . import ROOT

SETTING = "sueflow/python"
VARIABLE = "SUEFLOW_PYTHON"
CHOOSE_ANOTHER = (
    "Choose the Python of an environment that has SUEflow's libraries under "
    f"Plugins ▸ SUEflow ▸ Choose Engine, or set {VARIABLE}."
)

# QGIS points these at its own libraries, which the engine's wheels must not load.
_QGIS_VARIABLES = frozenset(
    {"GDAL_DATA", "GDAL_DRIVER_PATH", "LD_LIBRARY_PATH", "PROJ_DATA", "PROJ_LIB"}
    | {"PYTHONHOME", "PYTHONPATH", "QT_PLUGIN_PATH"}
)


def find_python() -> Path | None:
    """Return the Python named by the variable or the setting, or else the checkout's own."""
    chosen = os.environ.get(VARIABLE) or QgsSettings().value(SETTING, "")
    if chosen:
        return Path(chosen)
    candidates = (ROOT / ".venv" / "bin" / "python", ROOT / ".venv" / "Scripts" / "python.exe")
    return next((python for python in candidates if python.exists()), None)


def child_environment(parent: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in parent.items() if name.upper() not in _QGIS_VARIABLES}
