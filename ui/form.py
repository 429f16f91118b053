"""The scenario as a form, generated from the catalogue."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QVBoxLayout, QWidget

from ..engine.catalogue import MODELS, PARAMETERS
from ..engine.scenario import INPUTS, OPTIONS, InputError
from ..plugin.layers import is_output
from .editors import editor_for, recognised_field
from .source_picker import SourcePicker

_FOLD_OF = {"turns": "Network", "road_classes": "Network", "save_gmns": "Network"} | dict.fromkeys(
    ("paths", "save_paths"), "Paths"
)
_FOLDS = ("Fields", "More road fields", "Units", "Network", "Zones", "Demand")  # then the rest


class ScenarioForm(QWidget):
    """Layers, models and the result's file first; everything else folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.pickers = {role: SourcePicker(role) for role in INPUTS}
        self.first_model, self.second_model = _model_box(), _model_box()
        self.second_model.addItem("nothing", None)
        self.second_model.setCurrentIndex(1)
        self.editors = {
            name: editor_for(option) for name, option in OPTIONS.items() if name not in INPUTS
        }
        self._lay_out()
        self._show_parameters()

        for picker in self.pickers.values():
            picker.changed.connect(self._guess_fields)
        for box in (self.first_model, self.second_model):
            box.currentIndexChanged.connect(self._show_parameters)
        QgsProject.instance().layersAdded.connect(self._follow_project)
        self._follow_project()
        self._guess_fields()

    def choose(self, layers: dict[str, QgsVectorLayer]) -> None:
        for role, picker in self.pickers.items():
            picker.box.setLayer(layers.get(role))

    def layers(self) -> dict[str, QgsVectorLayer]:
        live = {role: picker for role, picker in self.pickers.items() if picker.isEnabled()}
        layers = {role: layer for role, each in live.items() if (layer := each.layer()) is not None}
        if "network" not in layers and not live["network"].file():
            raise InputError(
                "Choose a layer for Roads, or a file with the button beside it. If you have none "
                "yet, try Load Sample Town on the SUEflow toolbar."
            )
        for layer in layers.values():
            if not layer.isValid():
                raise InputError(f"The layer {layer.name()!r} cannot be read. Repair its source.")
        return layers

    def options(self) -> dict[str, Any]:
        """Return the options, among them the inputs that are files and not layers."""
        values = {name: edit.value() for name, edit in self.editors.items() if edit.isEnabled()}
        files = {role: each.file() for role, each in self.pickers.items() if each.isEnabled()}
        return {
            "models": self._models(),
            **values,
            **{role: path for role, path in files.items() if path},
        }

    def _models(self) -> list[str]:
        chosen = (box.currentData() for box in (self.first_model, self.second_model))
        return [name for name in chosen if name]

    def _lay_out(self) -> None:
        self._main = main = QFormLayout()
        main.setVerticalSpacing(0)  # hidden rows would keep theirs
        for role in ("network", "zones", "demand"):
            main.addRow(self.pickers[role].label, self.pickers[role])
        main.addRow("Model", self.first_model)
        main.addRow("Compare with", self.second_model)
        column = QVBoxLayout(self)
        column.addLayout(main)
        sections = dict.fromkeys(("Model", "Files"), main)
        self.folds: dict[str, QgsCollapsibleGroupBoxBasic] = {}
        later = {role: self.pickers[role] for role in ("turns", "road_classes", "nodes")}
        for name, editor in {**later, **self.editors}.items():
            title = _FOLD_OF.get(name, OPTIONS[name].group)
            if title not in sections:
                self.folds[title] = QgsCollapsibleGroupBoxBasic(title)
                sections[title] = QFormLayout(self.folds[title])
                sections[title].setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
            sections[title].addRow(OPTIONS[name].caption, editor)
        for title in dict.fromkeys([*_FOLDS, *self.folds]):
            column.addWidget(self.folds[title])
            self.folds[title].setCollapsed(True)
        column.addStretch()

    def _follow_project(self) -> None:
        # Results are kept out of the pickers: their links are directed and hold connectors.
        outputs = [each for each in QgsProject.instance().mapLayers().values() if is_output(each)]
        for picker in self.pickers.values():
            picker.box.setExceptedLayerList(outputs)
        self.pickers["network"].guess(lambda layer: True)
        self.pickers["zones"].guess(lambda layer: _has(layer, "zone_field") and layer.isSpatial())
        self.pickers["demand"].guess(
            lambda layer: (
                _has(layer, "origin_field")
                and (_has(layer, "trips_field") or not layer.isSpatial())
            )
        )

    def _guess_fields(self) -> None:
        for name, editor in self.editors.items():
            if OPTIONS[name].source:
                layer = self.pickers[OPTIONS[name].source].layer()
                if editor.layer() is not layer or editor.isEditable() != (layer is None):
                    editor.follow(layer)

    def _show_parameters(self) -> None:
        """Show just the rows that the chosen models read."""
        used = {option.name for model in self._models() for option in MODELS[model].parameters}
        rows = {self.editors[name]: name in used for name in PARAMETERS}
        rows[self.pickers["nodes"]] = any(MODELS[model].reads_nodes for model in self._models())
        for widget, live in rows.items():
            widget.setEnabled(live)
            widget.setVisible(live)
            self._main.labelForField(widget).setVisible(live)


def _has(layer: QgsVectorLayer, option: str) -> bool:
    return bool(recognised_field(layer, OPTIONS[option].recognised))


def _model_box() -> QComboBox:
    box = QComboBox()
    for row, model in enumerate(MODELS.values()):
        box.addItem(model.label, model.name)
        box.setItemData(row, model.help, Qt.ItemDataRole.ToolTipRole)
    return box
