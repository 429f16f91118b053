"""Results as styled QGIS layers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

RESULT_FILES = "GeoPackage (*.gpkg);;Shapefile (*.shp)"
_RESULT_MARK = "sueflow/result"
_OUTPUT_FIELDS = (
    {"source_id", "connector", "status"},
    {"source_id", "kind", "message"},
    {"from_link", "to_link", "banned"},
)


def layer_source(result: str, layer: str = "links") -> str:
    if result.endswith(".gpkg"):
        return f"{result}|layername={layer}"
    return result if layer == "links" else f"{result[: -len('.shp')]}_{layer}.shp"


def result_layers(result: str, views: Sequence[dict[str, Any]]) -> list[QgsVectorLayer]:
    """Open a layer of the file for each of the views that the engine made."""
    layers = []
    for view in views:
        layer = QgsVectorLayer(layer_source(result, view["layer"]), view["title"], "ogr")
        style = QDomDocument()
        if view["qml"]:
            style.setContent(view["qml"])
            layer.importNamedStyle(style)
        layers.append(layer)
    return layers


def add_group(project: QgsProject, name: str, layers: Sequence[QgsMapLayer]) -> QgsLayerTreeGroup:
    """Put the layers in a new group at the top of the legend, the first of them uppermost."""
    elsewhere = [project.layerTreeRoot().findLayer(layer) for layer in layers]
    project.addMapLayers(list(layers), False)
    group = QgsLayerTreeGroup(name)
    for layer in layers:
        group.addLayer(layer).setExpanded(False)
    group.setExpanded(False)  # the Layers panel follows changes of this state, not its start
    project.layerTreeRoot().insertChildNode(0, group)
    group.setExpanded(True)
    for node in elsewhere:
        if node is not None:
            node.parent().removeChildNode(node)
    return group


def add_result(project: QgsProject, result: str, layers: Sequence[QgsMapLayer]) -> None:
    """Show a result or a check. Results and their views draw the same roads, so only one is on."""
    for earlier in project.layerTreeRoot().findGroups():
        if earlier.customProperty(_RESULT_MARK):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    group = add_group(project, Path(result).stem, layers)
    group.setCustomProperty(_RESULT_MARK, True)
    if is_result(layers[0]):
        group.setIsMutuallyExclusive(True, 0)
    for node in group.children()[: 1 if is_result(layers[0]) else None]:
        node.setExpanded(True)


def file_of(layer: QgsMapLayer | None) -> Path | None:
    if layer is None or layer.providerType() != "ogr":
        return None
    return Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source())["path"])


def is_result(layer: QgsMapLayer | None) -> bool:
    needed = {"link_id", "source_id", "connector", "flow"}
    return layer is not None and file_of(layer) is not None and needed <= set(_field_names(layer))


def is_output(layer: QgsMapLayer) -> bool:
    """Tell whether SUEflow wrote the layer, which is then no input."""
    names = set(_field_names(layer))
    return is_result(layer) or any(marks <= names for marks in _OUTPUT_FIELDS)


def is_open(project: QgsProject, path: str) -> bool:
    files = filter(None, map(file_of, project.mapLayers().values()))
    return Path(path).resolve() in {file.resolve() for file in files}


def _field_names(layer: QgsMapLayer) -> list[str]:
    return list(layer.fields().names()) if isinstance(layer, QgsVectorLayer) else []
