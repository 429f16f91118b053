"""The algorithms that write a result."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import ClassVar

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
)

from ...engine.catalogue import MODELS
from ...engine.scenario import INPUTS, OPTIONAL_INPUTS, InputError
from ..jobs import Job
from ..snapshots import LayerSource
from .base import ResultAlgorithm, Values
from .parameters import GENERATED, choice, parameter_for, value_of

_HOW_TO = (
    "<p>Roads are joined at shared vertices, and each zone to its nearest road node. Fields named "
    "speed, time, capacity, lanes, oneway, toll, zone_id, origin, destination and trips are found "
    "by themselves; map others under Advanced Parameters.</p>"
    + "".join(f"<p><b>{model.name}</b> {model.help}</p>" for model in MODELS.values())
)


class _OnLayers(ResultAlgorithm):
    """Runs the scenario that its parameters spell out."""

    model_parameters: ClassVar[dict[str, tuple[str, str]]]  # name: label and default

    def add_inputs(self) -> None:
        kinds = QgsProcessing.SourceType
        for name, label, accepted in (
            ("NETWORK", "Roads", [kinds.TypeVectorLine]),
            ("ZONES", "Zones", [kinds.TypeVectorPoint, kinds.TypeVectorPolygon]),
            ("DEMAND", "Demand table", [kinds.TypeVector]),
            ("NODES", "Node rules, for markov and ngev", [kinds.TypeVector]),
        ):
            optional = name.lower() in OPTIONAL_INPUTS
            self.addParameter(
                QgsProcessingParameterFeatureSource(name, label, accepted, None, optional)
            )
        for name, (label, default) in self.model_parameters.items():
            self.addParameter(choice(name, label, list(MODELS), default))
        for option in GENERATED:
            self.addParameter(parameter_for(option))

    def build_job(
        self, parameters: Values, context: QgsProcessingContext, out: str, *, overwrite: bool
    ) -> Job:
        given = [role for role in INPUTS if parameters.get(role.upper()) not in (None, "")]
        layers = {role: self._source(parameters, role.upper(), context) for role in given}
        options = {option.name: value_of(option, self, parameters, context) for option in GENERATED}
        models = [
            self.parameterAsString(parameters, name, context) for name in self.model_parameters
        ]
        return Job.assignment(
            layers, {**options, "models": models, "out": out}, overwrite=overwrite
        )

    def _source(self, parameters: Values, name: str, context: QgsProcessingContext) -> LayerSource:
        given = parameters[name]
        narrowed = isinstance(given, QgsProcessingFeatureSourceDefinition)
        layer = self.parameterAsVectorLayer(
            {name: given.source if narrowed else given}, name, context
        )
        source = self.parameterAsSource(parameters, name, context)
        if source is None or layer is None:
            raise InputError(self.invalidSourceError(parameters, name))
        # The engine copes with, or names, the geometries that Processing would stop at.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = partial(source.getFeatures, QgsFeatureRequest(), unchecked)
        return LayerSource.of(layer, features, whole=not narrowed)


class Assign(_OnLayers):
    """`sueflow assign`."""

    key = "assign"
    title = "Assign traffic"
    about = f"<p>Solves an equilibrium and maps its flows.</p>{_HOW_TO}"
    model_parameters: ClassVar = {"MODEL": ("Model", "mnl")}


class Compare(_OnLayers):
    """`sueflow compare`."""

    key = "compare"
    title = "Compare two models"
    about = f"<p>Maps two models' flows, and the first minus the second.</p>{_HOW_TO}"
    model_parameters: ClassVar = {
        "FIRST_MODEL": ("First model", "mnl"),
        "SECOND_MODEL": ("Second model", "cnl"),
    }


class _OnFile(ResultAlgorithm):
    """Hands the engine one file."""

    command: ClassVar[str]
    label: ClassVar[str]
    files: ClassVar[str]

    def add_inputs(self) -> None:
        self.addParameter(QgsProcessingParameterFile("INPUT", self.label, fileFilter=self.files))

    def build_job(
        self, parameters: Values, context: QgsProcessingContext, out: str, *, overwrite: bool
    ) -> Job:
        source = Path(self.parameterAsFile(parameters, "INPUT", context)).absolute()
        return Job.on_file(self.command, str(source), out, overwrite=overwrite)


class RunScenario(_OnFile):
    """`sueflow run`."""

    key, command = "run", "run_file"
    title = "Run a scenario file"
    about = "Runs a scenario saved as TOML, whose network may also be a TNTP folder."
    label, files = "Scenario", "Scenarios (*.toml)"


class Export(_OnFile):
    """`Result.save`."""

    key = command = "export"
    title = "Export a result"
    about = "Copies a result, with its styles, scenario and summary, to a GeoPackage or shapefile."
    label, files = "Result to export", "Results (*.gpkg *.shp)"
