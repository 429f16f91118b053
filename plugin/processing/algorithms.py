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
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ...engine.catalogue import MODELS, Option
from ...engine.scenario import CHECK_OPTIONS, InputError
from ..engine_process import Message
from ..jobs import Job
from ..layers import layer_source
from ..snapshots import LayerSource
from .base import ResultAlgorithm, Values
from .parameters import GENERATED, choice, parameter_for, value_of

_INPUTS_HELP = (
    "<p>Give the roads as a layer, or as a file: OSM, an AequilibraE project, GMNS's link.csv or a "
    "TNTP network. Give the demand as a trip list, a matrix or desire lines, or have it generated. "
    "Common field names are found by themselves; map others under Advanced Parameters.</p>"
)
_HOW_TO = _INPUTS_HELP + "".join(
    f"<p><b>{each.name}</b> {each.help}</p>" for each in MODELS.values()
)
_KINDS = QgsProcessing.SourceType
_LAYERS = {
    "network": ("Roads", [_KINDS.TypeVectorLine]),
    "zones": ("Zones", [_KINDS.TypeVector]),
    "demand": ("Demand", [_KINDS.TypeVector]),
    "turns": ("Turn rules", [_KINDS.TypeVector]),
    "road_classes": ("Road classes", [_KINDS.TypeVector]),
    "nodes": ("Node rules, for markov and ngev", [_KINDS.TypeVector]),
}
_FILES = ("network", "demand")  # which may come in forms that are no layers


class _OnLayers(ResultAlgorithm):
    """Runs the scenario that its parameters spell out."""

    command: ClassVar[str] = "run"
    options: ClassVar[list[Option]] = GENERATED
    model_parameters: ClassVar[dict[str, tuple[str, str]]] = {}  # name: label and default

    def add_inputs(self) -> None:
        for role, (label, accepted) in _LAYERS.items():
            name = role.upper()
            self.addParameter(
                QgsProcessingParameterFeatureSource(name, label, accepted, None, True)
            )
            if role in _FILES:
                self.addParameter(
                    QgsProcessingParameterFile(
                        f"{name}_FILE", f"{label} from a file instead", optional=True
                    )
                )
        for name, (label, default) in self.model_parameters.items():
            self.addParameter(choice(name, label, list(MODELS), default))
        for option in self.options:
            self.addParameter(parameter_for(option))

    def build_job(
        self, parameters: Values, context: QgsProcessingContext, out: str, *, overwrite: bool
    ) -> Job:
        given = [role for role in _LAYERS if parameters.get(role.upper()) not in (None, "")]
        layers = {role: self._source(parameters, role.upper(), context) for role in given}
        options = {each.name: value_of(each, self, parameters, context) for each in self.options}
        for role in _FILES:
            options[role] = (
                self.parameterAsFile(parameters, f"{role.upper()}_FILE", context) or None
            )
            if options[role] and role in layers:
                raise InputError(f"{_LAYERS[role][0]}: give a layer or a file, but not both.")
        models = [
            self.parameterAsString(parameters, name, context) for name in self.model_parameters
        ]
        options.update(models=models or None, out=out)
        return Job.on_layers(self.command, layers, options, overwrite=overwrite)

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


class Check(_OnLayers):
    """`sueflow check`."""

    key = command = "check"
    title = "Check a network"
    about = (
        "<p>Builds the network as a run would, and maps its problems: islands, one-way traps, near "
        "misses, duplicates, crossings without a junction, implausible values and cut-off zones. "
        f"Zones and demand are optional.</p>{_INPUTS_HELP}"
    )
    options: ClassVar = [option for option in GENERATED if option.name in CHECK_OPTIONS]

    def add_outputs(self) -> None:
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "Check", "GeoPackage (*.gpkg)")
        )
        self.addOutput(QgsProcessingOutputVectorLayer("PROBLEMS", "Problems"))
        self.addOutput(QgsProcessingOutputVectorLayer("UNREACHABLE", "Unreachable pairs"))

    def outputs_of(self, answer: Message) -> Values:
        return {
            name.upper(): layer_source(answer["out"], name) for name in ("problems", "unreachable")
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
    about = "Runs a scenario saved as TOML."
    label, files = "Scenario", "Scenarios (*.toml)"


class Export(_OnFile):
    """`Result.save`."""

    key = command = "export"
    title = "Export a result"
    about = "Copies a result, with its styles, scenario and summary, to a GeoPackage or shapefile."
    label, files = "Result to export", "Results (*.gpkg *.shp)"
