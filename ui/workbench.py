"""The toolbar and menu, and what their actions do."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from pathlib import Path

from qgis.core import Qgis, QgsProject, QgsSettings
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QFileDialog

from ..plugin import icon_path
from ..plugin.engine_process import Engine, Message
from ..plugin.folders import profile_folder
from ..plugin.interpreter import SETTING, find_python
from ..plugin.jobs import Job
from ..plugin.layers import RESULT_FILES, file_of, is_open, is_result
from ..plugin.road_classes import add_road_classes
from ..plugin.sample import add_sample, copy_sample
from ..plugin.task import EngineTask
from .dock import Dock

_MENU = "&SUEflow"


class Workbench(QObject):
    """Everything that SUEflow adds to the QGIS window; `close` takes it all away again."""

    def __init__(self, iface: QgisInterface, engine: Engine) -> None:
        super().__init__()
        self._iface, self._engine = iface, engine
        self.dock: Dock | None = None
        self.export_task: EngineTask | None = None
        self._toolbar = iface.addToolBar("SUEflow")
        self._toolbar.setObjectName("SueflowToolbar")
        self._actions = [
            self._action("Assign Traffic…", self._show_dock, "sueflow"),
            self._action("Check Network", self._check, "check"),
            self._action("Load Sample Town", self._load_sample, "sample"),
            self._action("Export Result…", self._export, "export"),
            self._action("Edit Road Classes", self._edit_road_classes),
            self._action("Choose Engine…", self._choose_engine),
        ]

    def close(self) -> None:
        for task in (self.export_task, self.dock.task if self.dock is not None else None):
            if task is not None:
                task.cancel()
                task.waitForFinished()
        for action in self._actions:
            self._iface.removePluginMenu(_MENU, action)
        if self.dock is not None:
            self._iface.removeDockWidget(self.dock)
            sip.delete(self.dock)
        # At once, not later: a reload would otherwise find the old widgets under the same names.
        sip.delete(self._toolbar)
        sip.delete(self)

    def _action(self, text: str, slot: Callable[[], object], icon: str = "") -> QAction:
        action = QAction(text, self)
        action.triggered.connect(lambda: slot())
        self._iface.addPluginToMenu(_MENU, action)
        if icon:
            action.setIcon(QIcon(icon_path(icon)))
            self._toolbar.addAction(action)
        return action

    def _show_dock(self) -> Dock:
        if self.dock is None:
            self.dock = Dock(self._engine, self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)
        return self.dock

    def _check(self) -> None:
        self._show_dock().check_button.click()

    def _edit_road_classes(self) -> None:
        try:
            layer = add_road_classes(QgsProject.instance(), profile_folder("settings"))
        except OSError as error:
            self._warn(f"The road classes cannot be copied to your profile: {error.strerror}.")
            return
        self._show_dock().form.pickers["road_classes"].box.setLayer(layer)
        layer.startEditing()
        self._iface.showAttributeTable(layer)

    def _load_sample(self) -> None:
        folder = profile_folder("sample")
        try:
            copy_sample(folder)
        except OSError as error:
            self._warn(f"The sample cannot be copied to {folder}: {error.strerror}.")
            return
        layers = add_sample(QgsProject.instance(), folder)
        self._show_dock().form.choose(layers)
        self._iface.setActiveLayer(layers["network"])
        # Once the canvas has its CRS, and the size that the dock leaves it.
        QTimer.singleShot(0, self._iface.zoomToActiveLayer)

    def _export(self) -> None:
        source = self._result_to_export()
        if source is None:
            return
        name, kind = QFileDialog.getSaveFileName(
            self._iface.mainWindow(), f"Export {source.name}", "", RESULT_FILES
        )
        if not name:
            return
        # The dialog has asked about replacing the name as typed, but not about a completed one.
        confirmed = Path(name).suffix in (".gpkg", ".shp")
        out = name if confirmed else name + (".shp" if "*.shp" in kind else ".gpkg")
        if is_open(QgsProject.instance(), out):
            self._warn(f"{out} is open in this project. Choose another name.")
            return
        job = Job.on_file("export", str(source), out, overwrite=confirmed)
        self.export_task = task = EngineTask("SUEflow export", job, self._engine)
        task.succeeded.connect(self._announce_export)
        task.failed.connect(self._warn)
        task.taskCompleted.connect(self._forget_export)
        task.taskTerminated.connect(self._forget_export)
        task.start()

    def _result_to_export(self) -> Path | None:
        """Return the selected layer's result, or else the project's only one."""
        active = self._iface.activeLayer()
        candidates = [active] if is_result(active) else QgsProject.instance().mapLayers().values()
        files = {file_of(layer) for layer in candidates if is_result(layer)}
        if self.export_task is not None:
            self._warn("An export is still running.")
        elif len(files) != 1:
            self._warn("In the Layers panel, select a layer of the result to export.")
        else:
            return files.pop()
        return None

    def _announce_export(self, answer: Message) -> None:
        self._iface.messageBar().pushSuccess("SUEflow", escape(f"Exported to {answer['out']}"))

    def _forget_export(self) -> None:
        self.export_task = None

    def _choose_engine(self) -> None:
        python, _ = QFileDialog.getOpenFileName(
            self._iface.mainWindow(),
            "Choose the Python of the engine's environment",
            str(find_python() or ""),
            # An environment's python is a link; its target would not see the environment.
            options=QFileDialog.Option.DontResolveSymlinks,
        )
        if python:
            QgsSettings().setValue(SETTING, python)

    def _warn(self, message: str) -> None:
        self._iface.messageBar().pushMessage("SUEflow", escape(message), Qgis.MessageLevel.Warning)
