"""The window in which the engine is set up, repaired, removed and examined."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from qgis.core import Qgis, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QFontDatabase
from qgis.PyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QMessageBox,
    QPlainTextEdit,
    QProgressBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..plugin.engine_process import Engine
from ..plugin.i18n import tr
from ..plugin.installer.commands import run_command
from ..plugin.installer.home import EngineHome, this_platform
from ..plugin.installer.platforms import child_environment, sizes_gb
from ..plugin.installer.setup import Plan, Setup, detect_cuda, doctor
from ..plugin.interpreter import SETTING, chosen_python, find_python, qgis_proxy
from ..plugin.task import Task, Tasks
from .widgets import FAULT_COLOUR, button, plain_label, row_of


class EngineWindow(QDialog):
    """Closing it lets a set-up go on in the background."""

    changed = pyqtSignal()

    def __init__(self, engine: Engine, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("SUEflow's engine"))
        self.setObjectName("SueflowEngineWindow")
        self._engine, self.tasks = engine, Tasks(self)
        self.task: Task | None = None
        self.status, self.offer, self.stage = plain_label(), plain_label(), plain_label()
        self.source, self.device, self.place = QComboBox(), QComboBox(), QgsFileWidget()
        self.source.addItem(tr("Download it"), "internet")
        self.source.addItem(tr("Install from a folder of wheels"), "wheels")
        self.source.addItem(tr("Use an environment of my own"), "own")
        self.device.addItem(tr("CPU"), False)
        if this_platform().offers_cuda:
            self.device.addItem(tr("NVIDIA card (CUDA)"), True)
        self.install_button = button("", "", self._install)
        self.remove_button = button(
            tr("Remove"), tr("Delete the environment that SUEflow built"), self._remove
        )
        self.cancel_button = button(
            tr("Cancel"), tr("Stop, and leave everything as it was"), self.tasks.cancel
        )
        self.progress, self.log, self.diagnostics = QProgressBar(), _console(), _console()
        self.tabs = QTabWidget()
        self._lay_out()
        for box in (self.source, self.device):
            box.currentIndexChanged.connect(self._refresh)
        self.tabs.currentChanged.connect(self._diagnose)
        detection = Task(tr("Looking for a graphics card"), detect_cuda, trifling=True)
        detection.succeeded.connect(self._prefer)
        self.tasks.start(detection)
        self._refresh()

    def _lay_out(self) -> None:
        self._form = form = QFormLayout()
        form.addRow(tr("Source"), self.source)
        form.addRow(tr("Runs on"), self.device)
        form.addRow(" ", self.place)
        setup, diagnostics = QWidget(), QWidget()
        column = QVBoxLayout(setup)
        column.addWidget(self.status)
        column.addLayout(form)
        column.addWidget(self.offer)
        column.addLayout(row_of(self.install_button, self.remove_button, self.cancel_button))
        for widget in (self.progress, self.stage, self.log):
            column.addWidget(widget)
        column = QVBoxLayout(diagnostics)
        column.addWidget(self.diagnostics)
        column.addWidget(button(tr("Copy"), tr("For a report of a fault"), self._copy))
        self.tabs.addTab(setup, tr("Set-up"))
        self.tabs.addTab(diagnostics, tr("Diagnostics"))
        whole = QVBoxLayout(self)
        whole.addWidget(self.tabs)
        whole.addWidget(button(tr("Close"), tr("A set-up goes on in the background"), self.hide))
        self.resize(76 * self.fontMetrics().averageCharWidth(), 29 * self.fontMetrics().height())

    def _prefer(self, cuda: bool) -> None:
        installed = EngineHome().installed()
        if self.task is None:
            self.device.setCurrentIndex(self.device.findData(installed.cuda if installed else cuda))

    def _refresh(self) -> None:
        home, source, idle = EngineHome(), self.source.currentData(), self.task is None
        installed, python = home.installed(), find_python()
        if python:
            self.status.setText(tr("The engine is ready. Its Python is {}.").format(python))
        elif installed:
            self.status.setText(
                tr("This version of SUEflow needs newer libraries than the engine has.")
            )
        else:
            self.status.setText(
                tr(
                    "SUEflow solves outside QGIS, in a Python environment of its own. "
                    "It is set up once."
                )
            )
        download, room = sizes_gb(this_platform(), cuda=self.device.currentData())
        offers = {
            "internet": tr(
                "PyTorch, numba, SciPy, GeoPandas and smaller libraries will be downloaded from "
                "PyPI and pytorch.org: about {0:g} GB. They take about {1:g} GB in {2}. Nothing is "
                "added to QGIS, and no administrator's rights are needed."
            ),
            "wheels": tr("Nothing is downloaded. The libraries take about {1:g} GB in {2}."),
            "own": tr(
                "It is tried on the sample town, and not changed. "
                "It needs the libraries in requirements/engine.txt."
            ),
        }
        self.offer.setText(offers[source].format(download, room, home.folder))
        verb = (
            tr("Set up") if not installed else tr("Repair") if installed.current else tr("Update")
        )
        self.install_button.setText(tr("Use it") if source == "own" else verb)
        modes = QgsFileWidget.StorageMode
        self.place.setStorageMode(modes.GetFile if source == "own" else modes.GetDirectory)
        # An environment's python is a link; its target would not see the environment.
        self.place.setOptions(QFileDialog.Option.DontResolveSymlinks)
        self._form.labelForField(self.place).setText(
            tr("Its Python") if source == "own" else tr("Folder")
        )
        for widget, wanted in (
            (self.device, source == "internet"),
            (self.place, source != "internet"),
        ):
            widget.setVisible(wanted)
            self._form.labelForField(widget).setVisible(wanted)
        for widget in (self.source, self.device, self.place, self.install_button):
            widget.setEnabled(idle)
        self.remove_button.setEnabled(idle and bool(installed))
        self.cancel_button.setEnabled(not idle)
        self.progress.setVisible(not idle)

    def _install(self) -> None:
        source, place = self.source.currentData(), self.place.filePath().strip()
        if source != "internet" and not (place and Path(place).exists()):
            self._end(tr("Choose a file or folder that exists."), fault=True)
            return
        plan = Plan(
            source == "internet" and self.device.currentData(),
            place if source == "wheels" else None,
            qgis_proxy(),
        )

        def work(task: Task) -> None:
            setup = Setup(plan, task, task.logged.emit)
            if source == "own":
                setup.examine(Path(place))
            else:
                setup.install(self._engine.rest)

        def succeed() -> None:
            QgsSettings().setValue(SETTING, place if source == "own" else "")
            self._end(tr("Done. You can close this window."))

        self._start(tr("Setting up SUEflow's engine"), work, succeed)

    def _remove(self) -> None:
        question = tr("Delete the engine in {}? Results and projects are not touched.").format(
            EngineHome().folder
        )
        if QMessageBox.question(self, tr("Remove"), question) == QMessageBox.StandardButton.Yes:
            self._engine.rest()
            self._start(
                tr("Removing SUEflow's engine"),
                lambda _: EngineHome().clear(),
                lambda: self._end(tr("Removed.")),
            )

    def _start(self, title: str, work: Callable[[Task], None], succeed: Callable[[], None]) -> None:
        self.task = task = Task(title, work)
        task.progressChanged.connect(self._show_progress)
        task.stage_changed.connect(self.stage.setText)
        task.logged.connect(self.log.appendPlainText)
        task.succeeded.connect(lambda _: succeed())
        task.failed.connect(lambda message: self._end(message, fault=True))
        task.cancelled.connect(lambda: self._end(tr("Cancelled. Nothing was changed.")))
        self.log.clear()
        self.stage.setStyleSheet("")
        self.tasks.start(task)
        self._refresh()

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _end(self, message: str, *, fault: bool = False) -> None:
        self.task = None
        self.stage.setText(message)
        self.stage.setStyleSheet(f"color: {FAULT_COLOUR}" * fault)
        self._refresh()
        self.changed.emit()
        if fault:
            self.show()

    def _diagnose(self, page: int) -> None:
        if not page:
            return
        python = find_python()
        origin = tr("chosen by you") if chosen_python() else tr("found by SUEflow")
        self.diagnostics.setPlainText(
            f"QGIS: {Qgis.version()}\n"
            + tr("Engine: {}").format(f"{python}, {origin}" if python else tr("none"))
        )
        if python:
            task = Task(
                tr("Diagnostics"),
                lambda task: run_command(doctor(python), child_environment(os.environ), task),
                trifling=True,
            )
            task.succeeded.connect(self._show_diagnostics)
            self.tasks.start(task)

    def _show_diagnostics(self, outcome: tuple[int, list[str]]) -> None:
        self.diagnostics.appendPlainText(
            "\n".join(line for line in outcome[1] if "% Loading" not in line)
        )

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.diagnostics.toPlainText())


def _console() -> QPlainTextEdit:
    console = QPlainTextEdit()
    console.setReadOnly(True)
    console.setTabChangesFocus(True)
    console.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    return console
