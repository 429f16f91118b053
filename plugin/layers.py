"""Results as styled QGIS layers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

RESULT_FILES = "GeoPackage (*.gpkg);;Shapefile (*.shp)"


def links_source(result: str) -> str:
    return f"{result}|layername=links" if result.endswith(".gpkg") else result


def result_layers(result: str, views: Sequence[dict[str, Any]]) -> list[QgsVectorLayer]:
    """Open the result's links once for each of the views that the engine made."""
    layers = []
    for view in views:
        layer = QgsVectorLayer(links_source(result), view["title"], "ogr")
        style = QDomDocument()
        style.setContent(view["qml"])
        layer.importNamedStyle(style)
        layers.append(layer)
    return layers


def add_group(
    project: QgsProject, name: str, layers: Sequence[QgsMapLayer], *, one_at_a_time: bool = False
) -> None:
    """Add the layers in a new group at the top of the legend, the first of them uppermost."""
    group = project.layerTreeRoot().insertGroup(0, name)
    for number, layer in enumerate(layers):
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(one_at_a_time and number == 0)
    if one_at_a_time:
        group.setIsMutuallyExclusive(True, 0)


def add_result(project: QgsProject, result: str, views: Sequence[dict[str, Any]]) -> None:
    # The views draw the same links, so showing two at once would hide one.
    add_group(project, Path(result).stem, result_layers(result, views), one_at_a_time=True)


def file_of(layer: QgsMapLayer | None) -> Path | None:
    if layer is None or layer.providerType() != "ogr":
        return None
    return Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source())["path"])


def is_result(layer: QgsMapLayer | None) -> bool:
    needed = {"link_id", "source_id", "connector", "flow"}
    return layer is not None and file_of(layer) is not None and needed <= set(_field_names(layer))


def is_open(project: QgsProject, path: str) -> bool:
    files = filter(None, map(file_of, project.mapLayers().values()))
    return Path(path).resolve() in {file.resolve() for file in files}


def _field_names(layer: QgsMapLayer) -> list[str]:
    return list(layer.fields().names()) if isinstance(layer, QgsVectorLayer) else []
