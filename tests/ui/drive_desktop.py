"""Runs inside the QGIS desktop, uses the plugin as an analyst would, and records what it saw."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
import qgis.utils
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QToolBar

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
sys.path.insert(0, os.environ["DESKTOP_SUPPORT"])

from in_qgis import is_running, wait_until  # noqa: E402

iface, seen = qgis.utils.iface, {}
window, canvas = iface.mainWindow(), iface.mapCanvas()


def click(widget):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def click_toolbar(text):
    toolbar = window.findChild(QToolBar, "SueflowToolbar")
    click(toolbar.widgetForAction(next(a for a in toolbar.actions() if a.text().startswith(text))))


def settle():
    soon = time.monotonic() + 0.4  # the canvas starts to draw after a delay
    wait_until(lambda: time.monotonic() > soon and not canvas.isDrawing())


def screenshot(name):
    settle()
    window.grab().save(str(FOLDER / f"{name}.png"))


def colour_beside(link, millimetres):
    """Zoom to the middle of a link, and read the canvas to the right of its direction."""
    line = link.geometry()
    start, end = (line.interpolate(line.length() * share).asPoint() for share in (0.499, 0.501))
    canvas.setCenter(start)
    canvas.zoomScale(500)
    settle()
    settings = canvas.mapSettings()
    reach = millimetres * settings.outputDpi() / 25.4 * settings.mapUnitsPerPixel()
    return colour_at(QgsPointXY(start.project(reach, start.azimuth(end) + 90)))


def colour_at(point):
    pixel = canvas.mapSettings().mapToPixel().transform(point)
    return canvas.grab().toImage().pixelColor(round(pixel.x()), round(pixel.y())).name()


def inspect(group):
    nodes = {node.name(): node for node in group.findLayers()}
    seen["layers"] = {name: node.isVisible() for name, node in nodes.items()}
    links = list(nodes["MNL flow"].layer().getFeatures())
    seen["links"] = [[link[name] for name in ("flow_mnl", "flow_cnl", "diff")] for link in links]
    long_roads = [link for link in links if not link["connector"] and link["length"] > 0.15]
    whole_town = canvas.extent()
    seen["colours"] = {
        "most MNL": colour_beside(max(long_roads, key=lambda link: link["diff"]), 0.8),
        "most CNL": colour_beside(min(long_roads, key=lambda link: link["diff"]), 0.8),
    }
    for model in ("MNL", "CNL"):
        nodes[f"{model} flow"].setItemVisibilityChecked(True)
        busiest = max(long_roads, key=lambda link: link[f"flow_{model.lower()}"])
        seen["colours"][f"{model} busiest"] = colour_beside(busiest, 1)
        seen[f"{model} busiest load"] = busiest[f"vc_{model.lower()}"]
    canvas.setExtent(whole_town)
    canvas.refresh()
    screenshot("flow")


def check_a_damaged_town(dock):
    """Draw an island and a near miss, without saving them; then find them."""
    project, roads = QgsProject.instance(), dock.form.layers()["network"]
    corner = roads.extent().xMaximum() + 300, roads.extent().yMaximum()
    roads.startEditing()
    for line in ([(0, 0), (200, 0)], [(100, 3), (100, 150)]):
        road = QgsFeature(roads.fields())
        points = [QgsPointXY(corner[0] + x, corner[1] + y) for x, y in line]
        road.setGeometry(QgsGeometry.fromPolylineXY(points))
        roads.addFeature(road)
    click_toolbar("Check")
    wait_until(dock.run_button.isEnabled)
    group = project.layerTreeRoot().children()[0]
    seen["check"] = [[node.name(), node.isVisible()] for node in group.findLayers()]
    seen["check outcome"] = dock.outcome.toPlainText()
    whole_town = canvas.extent()
    canvas.zoomToFullExtent()
    screenshot("check")
    dock.outcome.anchorClicked.emit(QUrl("#2"))
    seen["near miss"] = [canvas.center().x() - corner[0], canvas.center().y() - corner[1]]
    screenshot("problem")
    seen["problem colour"] = colour_at(QgsPointXY(corner[0] + 50, corner[1]))
    roads.rollBack()
    canvas.setExtent(whole_town)
    project.layerTreeRoot().removeChildNode(group)
    iface.messageBar().clearWidgets()


def edit_road_classes(dock):
    menu = next(a for a in iface.pluginMenu().actions() if "SUEflow" in a.text()).menu()
    next(action for action in menu.actions() if "Road Classes" in action.text()).trigger()
    classes = dock.form.layers()["road_classes"]
    seen["road classes"] = [classes.isEditable(), next(classes.getFeatures())["class"]]


def drive():
    window.resize(1500, 950)
    project, plugin = QgsProject.instance(), qgis.utils.plugins["sueflow"]
    click_toolbar("Assign")
    dock = window.findChild(QDockWidget, "SueflowDock")
    click(dock.run_button)
    seen["without layers"] = dock.outcome.toPlainText()
    click_toolbar("Load Sample")
    screenshot("sample")
    check_a_damaged_town(dock)

    progress = []
    dock.progress.valueChanged.connect(progress.append)
    click(dock.run_button)
    seen["running after the click"] = (
        dock.cancel_button.isEnabled() and not dock.run_button.isEnabled()
    )
    wait_until(dock.run_button.isEnabled)
    seen["progress"], seen["outcome"] = list(progress), dock.outcome.toPlainText()
    screenshot("difference")
    inspect(project.layerTreeRoot().children()[0])

    QFileDialog.getSaveFileName = lambda *_: (str(FOLDER / "export"), "Shapefile (*.shp)")
    click_toolbar("Export")
    wait_until(lambda: plugin.workbench.export_task is None)
    exported = QgsVectorLayer(str(FOLDER / "export.shp"), "export", "ogr")
    seen["export"] = [exported.featureCount(), exported.renderer().type()]

    click(dock.run_button)
    wait_until(dock.run_button.isEnabled)
    seen["groups"] = [
        [group.name(), group.isVisible(), group.isExpanded()]
        for group in project.layerTreeRoot().children()
    ]

    layers = {role.upper(): layer for role, layer in dock.form.layers().items()}
    models = {"FIRST_MODEL": "purc", "SECOND_MODEL": "ue", "GAP": 1e-3}
    processing.runAndLoadResults(
        "sueflow:compare", {**layers, **models, "OUTPUT": str(FOLDER / "p.gpkg")}
    )
    screenshot("processing")
    nodes = project.layerTreeRoot().findLayers()
    seen["after Processing"] = [
        [node.parent().name(), node.name(), node.isVisible()] for node in nodes[:4]
    ]
    dock.form.first_model.setCurrentText("NGEV")
    dock.form.second_model.setCurrentText("PURC")
    screenshot("parameters")
    dock.form.first_model.setCurrentText("MNL")
    edit_road_classes(dock)

    for name, text in {"theta": "1e9", "gap": "1e-30", "max_iterations": "1e9"}.items():
        dock.form.editors[name].setText(text)
    dock.form.folds["Fields"].setCollapsed(False)
    before = project.count()
    click(dock.run_button)
    wait_until(lambda: "iteration" in dock.outcome.toPlainText())
    screenshot("running")
    click(dock.cancel_button)
    wait_until(dock.run_button.isEnabled)
    seen["cancelled"] = [dock.outcome.toPlainText(), project.count() - before]

    click(dock.run_button)
    wait_until(lambda: "iteration" in dock.outcome.toPlainText())
    pid = plugin.engine.pid
    seen["unloaded"] = qgis.utils.unloadPlugin("sueflow")
    project.addMapLayer(exported)  # a handler left connected would fail now
    settle()
    seen["left behind"] = {
        "engine": is_running(pid),
        "dock": window.findChild(QDockWidget, "SueflowDock") is not None,
        "toolbar": window.findChild(QToolBar, "SueflowToolbar") is not None,
        "menu": any("SUEflow" in action.text() for action in iface.pluginMenu().actions()),
        "provider": qgis.core.QgsApplication.processingRegistry().providerById("sueflow")
        is not None,
        "torch": "torch" in sys.modules,
    }


def finish(*error):
    seen["error"] = "".join(traceback.format_exception(*error)) if error else ""
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


sys.excepthook = finish  # also for errors in the plugin's slots, which would open a dialog
QTimer.singleShot(0, lambda: (drive(), finish()))
