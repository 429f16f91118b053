"""A job in the background, under QGIS's task manager."""

from __future__ import annotations

import traceback

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from .engine_process import Engine, EngineError, JobCancelled, Message
from .jobs import Job


class EngineTask(QgsTask):
    """Emits one of `succeeded`, `failed` and `cancelled`, on the main thread."""

    stage_changed = pyqtSignal(str)
    succeeded = pyqtSignal(object)
    failed = pyqtSignal(str)
    cancelled = pyqtSignal()

    def __init__(self, title: str, job: Job, engine: Engine) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self._job, self._engine = job, engine
        self._answer: Message | None = None
        self._error = ""

    def start(self) -> None:
        """Queue the task. The caller must keep a reference to it until it ends."""
        QgsApplication.taskManager().addTask(self)

    def setProgressText(self, text: str) -> None:
        self.stage_changed.emit(text)

    def run(self) -> bool:
        try:
            self._answer = self._job.perform(self._engine, self)
        except JobCancelled:
            pass
        except EngineError as error:
            self._error = str(error)
        except Exception as error:  # one that escaped would be lost, or end QGIS
            QgsMessageLog.logMessage(traceback.format_exc(), "SUEflow", Qgis.MessageLevel.Critical)
            self._error = f"SUEflow failed: {error}. The Log Messages panel has the details."
        return self._answer is not None

    def finished(self, _: bool) -> None:
        if self._answer is not None:
            self.succeeded.emit(self._answer)
        elif self._error:
            self.failed.emit(self._error)
        else:
            self.cancelled.emit()
