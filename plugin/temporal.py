"""Sets QGIS's temporal controller up to play a result's intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsProject,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtWidgets import QDockWidget

from .layers import VIEW_MARK


def prepare_playing(
    iface: QgisInterface, layers: Sequence[QgsVectorLayer], scenario: Mapping[str, Any]
) -> None:
    """Show the layer of intervals, if there is one, with a frame for each."""
    layer = next((each for each in layers if each.customProperty(VIEW_MARK) == "intervals"), None)
    controller = iface.mapCanvas().temporalController()
    if layer is None or not isinstance(controller, QgsTemporalNavigationObject):
        return
    QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(True)
    start, end = (layer.fields().indexOf(name) for name in ("start", "end"))
    times = (layer.minimumValue(start), layer.maximumValue(end))
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    controller.setTemporalExtents(
        QgsDateTimeRange(*(QDateTime.fromString(each, Qt.DateFormat.ISODate) for each in times))
    )
    minutes = scenario["period"] / scenario["intervals"]
    controller.setFrameDuration(QgsInterval(minutes, QgsUnitTypes.TemporalUnit.TemporalMinutes))
    controller.rewindToStart()
    for panel in iface.mainWindow().findChildren(QDockWidget, "Temporal Controller"):
        panel.show()
