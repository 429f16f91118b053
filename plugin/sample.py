"""The sample town as QGIS layers."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsProject,
    QgsRendererCategory,
    QgsVectorLayer,
)

from . import ROOT
from .i18n import tr
from .layers import add_group

_LAYERS = {
    "network": ("town.gpkg|layername=roads", "Roads"),
    "river": ("town.gpkg|layername=river", "River"),
    "zones": ("town.gpkg|layername=zones", "Zones"),
    "demand": ("town_demand.csv", "Morning peak trips"),
}
_ROAD_WIDTHS_MM = {"ring": 0.7, "arterial": 0.5, "bridge": 0.5, "collector": 0.3, "local": 0.15}


def copy_sample(folder: Path) -> None:
    """Give the user a copy to edit. One that is there already is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in (ROOT / "resources" / "sample").glob("town*"):
        if not (folder / file.name).exists():
            shutil.copyfile(file, folder / file.name)


def sample_source(role: str, folder: Path) -> str:
    return str(folder / _LAYERS[role][0])


def sample_layer(role: str, folder: Path) -> QgsVectorLayer:
    layer = QgsVectorLayer(sample_source(role, folder), _LAYERS[role][1], "ogr")
    _style(role, layer)
    return layer


def add_sample(project: QgsProject, folder: Path) -> dict[str, QgsVectorLayer]:
    """Add the town from `folder`, unless the project has it; return its layers by their roles."""
    present = {layer.source(): layer for layer in project.mapLayers().values()}
    layers = {role: present.get(sample_source(role, folder)) for role in _LAYERS}
    new = {role: sample_layer(role, folder) for role, layer in layers.items() if layer is None}
    if new:
        add_group(project, tr("Sample town (synthetic)"), list(new.values()))
    return {**layers, **new}


def _style(role: str, layer: QgsVectorLayer) -> None:
    """Keep the town pale, as a background for results."""
    if role == "network":
        classes = [
            QgsRendererCategory(
                name, QgsLineSymbol.createSimple({"color": "#bebebe", "width": str(width)}), name
            )
            for name, width in _ROAD_WIDTHS_MM.items()
        ]
        other = QgsLineSymbol.createSimple({"color": "#bebebe", "width": "0.3"})
        classes.append(QgsRendererCategory("", other, "other"))
        layer.setRenderer(QgsCategorizedSymbolRenderer("road_class", classes))
    elif role == "river":
        fill = {"color": "#d9e8ec", "outline_style": "no"}
        layer.renderer().setSymbol(QgsFillSymbol.createSimple(fill))
    elif role == "zones":
        fill = {"color": "#f6f4ef", "outline_color": "#ffffff", "outline_width": "0.4"}
        layer.renderer().setSymbol(QgsFillSymbol.createSimple(fill))
