"""Lists the algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import icon_path
from ..engine_process import Engine
from .algorithms import Assign, Check, Compare, Export, RunScenario
from .sample import SampleTown


class Provider(QgsProcessingProvider):
    """Algorithm ids start with `sueflow:`."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._engine = engine

    def id(self) -> str:
        return "sueflow"

    def name(self) -> str:
        return "SUEflow"

    def icon(self) -> QIcon:
        return QIcon(icon_path("sueflow"))

    def loadAlgorithms(self) -> None:
        for algorithm in (Assign, Check, Compare, Export, RunScenario):
            self.addAlgorithm(algorithm(self._engine))
        self.addAlgorithm(SampleTown())
