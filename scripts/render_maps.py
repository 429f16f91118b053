"""Turns the demo's folder into a QGIS project and printed maps. Run it with QGIS's Python.

Usage: python -m sueflow.scripts.render_maps FOLDER
"""

import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProject,
    QgsReferencedRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ..plugin.layers import add_result, result_layers
from ..plugin.sample import add_sample

_PAGE_MM, _DPI = (297, 190), 160
_CAPTION = (
    "Synthetic sample town, morning peak hour. "
    "Each direction is drawn on its driving side; width follows vehicles per hour."
)


def render(folder: Path) -> None:
    project = QgsProject.instance()
    town = add_sample(project, folder)
    result = str(folder / "comparison.gpkg")
    add_result(project, result, result_layers(result, _stored_views(result)))
    project.setCrs(town["network"].crs())
    extent = QgsReferencedRectangle(town["network"].extent().buffered(100), project.crs())
    project.viewSettings().setDefaultViewExtent(extent)
    for node in project.layerTreeRoot().children()[0].findLayers():
        layout = _layout(project, node.layer(), [town["river"], town["zones"]])
        project.layoutManager().addLayout(layout)
        picture = folder / f"{node.name().lower().replace(' ', '-')}.png"
        if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=_DPI).save(str(picture)):
            sys.exit(f"{picture} could not be written.")
        print(f"Map: {picture}")
    if not project.write(str(folder / "town.qgz")):
        sys.exit(project.error())
    print(f"Project: {project.fileName()}")


def _stored_views(result: str) -> list[dict[str, str]]:
    styles = QgsVectorLayer(f"{result}|layername=layer_styles", "styles", "ogr")
    names = {"title": "styleName", "qml": "styleQML", "layer": "f_table_name"}
    return [{key: row[name] for key, name in names.items()} for row in styles.getFeatures()]


def _layout(
    project: QgsProject, layer: QgsVectorLayer, background: list[QgsVectorLayer]
) -> QgsPrintLayout:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(layer.name())
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*_PAGE_MM))

    frame = _place(QgsLayoutItemMap(layout), 4, 22, 226, 164)
    frame.setCrs(project.crs())
    frame.setLayers([layer, *background])
    frame.setKeepLayerSet(True)
    frame.zoomToExtent(layer.extent().buffered(60))

    for text, top, font in ((layer.name(), 6, _font(18, bold=True)), (_CAPTION, 15, _font(9))):
        label = _place(QgsLayoutItemLabel(layout), 8, top, 280, 10)
        label.setText(text)
        label.setFont(font)

    legend = _place(QgsLayoutItemLegend(layout), 226, 26, 68, 90)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    node = legend.model().rootGroup().addLayer(layer)
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(9))
    legend.setSymbolWidth(9)
    legend.setBackgroundEnabled(False)

    bar = _place(QgsLayoutItemScaleBar(layout), 228, 172, 50, 10)
    bar.setStyle("Line Ticks Up")
    bar.setLinkedMap(frame)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km")
    bar.setUnitsPerSegment(0.5)
    bar.setNumberOfSegments(2)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(QgsTextFormat.fromQFont(_font(9)))
    return layout


def _place(item: QgsLayoutItem, *rectangle_mm: float) -> QgsLayoutItem:
    item.layout().addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*rectangle_mm))
    return item


def _font(points: int, *, bold: bool = False) -> QFont:
    font = QFont("DejaVu Sans", points)
    font.setBold(bold)
    return font


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    render(Path(sys.argv[1]).resolve())
    application.exitQgis()
