"""QGIS glue. It runs in QGIS's Python (3.9 or later), with only QGIS and the standard library."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAUNCHER = ROOT / "engine" / "launch.py"


def icon_path(name: str) -> str:
    return str(ROOT / "resources" / "icons" / f"{name}.svg")
