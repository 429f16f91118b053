"""The panel from which scenarios are run."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgisInterface, QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..engine.scenario import CHECK_OPTIONS, OUTPUTS, InputError
from ..plugin.engine_process import Engine, Message
from ..plugin.folders import results_folder, unused_name
from ..plugin.jobs import Job
from ..plugin.layers import add_result, result_layers
from ..plugin.snapshots import LayerSource
from ..plugin.task import EngineTask
from .form import ScenarioForm
from .problem_tour import ProblemTour


class Dock(QgsDockWidget):
    """The form, with Run, Cancel, progress and the outcome beneath it."""

    def __init__(self, engine: Engine, iface: QgisInterface) -> None:
        super().__init__("SUEflow", iface.mainWindow())
        self.setObjectName("SueflowDock")
        self._engine = engine
        self.task: EngineTask | None = None
        self.form = ScenarioForm()
        self.run_button, self.cancel_button = QPushButton("Run"), QPushButton("Cancel")
        self.check_button, self._tour = QPushButton("Check"), ProblemTour(iface)
        self.check_button.setToolTip("Look for problems in the roads, zones and demand")
        self.progress, self.outcome = QProgressBar(), QTextBrowser()
        self._lay_out()
        self.outcome.setOpenLinks(False)
        self.outcome.anchorClicked.connect(self._tour.show_next)
        self.run_button.clicked.connect(lambda: self._start("run"))
        self.check_button.clicked.connect(lambda: self._start("check"))
        self.cancel_button.clicked.connect(self.cancel)
        QgsProject.instance().cleared.connect(self.cancel)  # its result belongs to no new project
        self._set_task(None)

    def cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()
            self.cancel_button.setEnabled(False)

    def _lay_out(self) -> None:
        scroll = QgsScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(self.form)
        scroll.setMinimumWidth(48 * self.fontMetrics().averageCharWidth())
        self.outcome.setPlaceholderText("Choose roads, zones and demand, then press Check or Run.")
        controls = QHBoxLayout()
        controls.addWidget(self.progress, 1)
        controls.addStretch()
        controls.addWidget(self.cancel_button)
        controls.addWidget(self.check_button)
        controls.addWidget(self.run_button)
        body = QWidget()
        column = QVBoxLayout(body)
        column.addWidget(scroll, 3)
        column.addLayout(controls)
        column.addWidget(self.outcome, 1)
        self.setWidget(body)

    def _start(self, command: str) -> None:
        try:
            layers = {role: LayerSource.of(layer) for role, layer in self.form.layers().items()}
            options = self.form.options()
            if command == "check":
                kept = ("network", *CHECK_OPTIONS)
                options = {name: options.get(name) for name in kept} | {"out": "check"}
            job = Job.on_layers(command, layers, _with_new_files(options), overwrite=False)
        except (InputError, OSError) as error:
            self._show_failure(str(error))
            return
        task = EngineTask(f"SUEflow {command}", job, self._engine)
        task.progressChanged.connect(self._show_progress)
        task.stage_changed.connect(self.outcome.setPlainText)
        task.succeeded.connect(self._show_result)
        task.failed.connect(self._show_failure)
        task.cancelled.connect(self._show_cancelled)
        self._set_task(task)
        self.outcome.setPlainText("Starting")
        task.start()

    def _set_task(self, task: EngineTask | None) -> None:
        self.task = task
        self.run_button.setEnabled(task is None)
        self.check_button.setEnabled(task is None)
        self.cancel_button.setEnabled(task is not None)
        self.progress.setVisible(task is not None)
        self.progress.setValue(0)

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _show_result(self, answer: Message) -> None:
        self._set_task(None)
        layers = result_layers(answer["out"], answer["views"])
        add_result(QgsProject.instance(), answer["out"], layers)
        lines = [
            *map(escape, answer["description"]),
            *self._tour.start(layers[0], answer["summary"].get("problems", {})),
            *(f"<b>Warning:</b> {escape(text)}" for text in answer["summary"]["warnings"]),
            f"Saved as {escape(answer['out'])}",
        ]
        self.outcome.setHtml("".join(f'<p style="margin: 2px 0">{line}</p>' for line in lines))

    def _show_failure(self, message: str) -> None:
        self._set_task(None)
        self.outcome.setHtml(f"<p><b>No result.</b> {escape(message)}</p>")

    def _show_cancelled(self) -> None:
        self._set_task(None)
        self.outcome.setPlainText("Cancelled. No result was written.")


def _with_new_files(options: dict[str, Any]) -> dict[str, Any]:
    """Give the outputs names that are not taken, so that no run replaces another."""
    out = Path(options["out"] or "-".join(options["models"]))
    outputs = {"out": out if out.suffix in (".gpkg", ".shp") else out.with_name(f"{out.name}.gpkg")}
    outputs.update({name: Path(options[name]) for name in OUTPUTS[1:] if options.get(name)})
    for name, path in outputs.items():
        outputs[name] = unused_name(path if path.is_absolute() else results_folder() / path)
    return {**options, **outputs}
