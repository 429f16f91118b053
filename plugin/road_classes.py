"""The user's own copy of the road-class table."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsProject, QgsVectorLayer

from . import ROOT
from .i18n import tr


def add_road_classes(project: QgsProject, folder: Path) -> QgsVectorLayer:
    """Return the copy in `folder` as a layer of the project. One that is there already is kept."""
    copy = folder / "road_classes.csv"
    if not copy.exists():
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / "resources" / copy.name, copy)
    present = (layer for layer in project.mapLayers().values() if layer.source() == str(copy))
    layer = next(present, None)
    if layer is None:
        layer = project.addMapLayer(QgsVectorLayer(str(copy), tr("Road classes"), "ogr"))
    return layer
