"""The scenario as a form, generated from the catalogue."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QVBoxLayout, QWidget

from ..engine.catalogue import MODELS, PARAMETERS
from ..engine.scenario import INPUTS, OPTIONAL_INPUTS, OPTIONS, InputError
from ..plugin.layers import is_result
from .editors import editor_for, recognised_field

_FILTER = QgsMapLayerProxyModel.Filter
_LAYER_ROWS = {
    "network": ("Roads", _FILTER.LineLayer),
    "zones": ("Zones", _FILTER.PointLayer | _FILTER.PolygonLayer),
    "demand": ("Demand", _FILTER.VectorLayer),
    "nodes": ("Node rules", _FILTER.VectorLayer),
}


class ScenarioForm(QWidget):
    """Layers, models and the result's file first; everything else folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.pickers = {role: QgsMapLayerComboBox() for role in INPUTS}
        self.first_model, self.second_model = _model_box(), _model_box()
        self.second_model.addItem("nothing", None)
        self.second_model.setCurrentIndex(1)
        self.editors = {
            name: editor_for(option) for name, option in OPTIONS.items() if name not in INPUTS
        }
        self._chosen: set[str] = set()
        self._lay_out()
        self._show_parameters()

        for role, picker in self.pickers.items():
            picker.setFilters(_LAYER_ROWS[role][1])
            picker.setAllowEmptyLayer(role in OPTIONAL_INPUTS)
            picker.layerChanged.connect(self._guess_fields)
            picker.activated.connect(lambda _, role=role: self._chosen.add(role))
        self.pickers["nodes"].setLayer(None)
        for box in (self.first_model, self.second_model):
            box.currentIndexChanged.connect(self._show_parameters)
        QgsProject.instance().layersAdded.connect(self._follow_project)
        self._follow_project()
        self._guess_fields()

    def choose(self, layers: dict[str, QgsVectorLayer]) -> None:
        for role, picker in self.pickers.items():
            picker.setLayer(layers.get(role))

    def layers(self) -> dict[str, QgsVectorLayer]:
        layers = {role: box.currentLayer() for role, box in self.pickers.items() if box.isEnabled()}
        if layers.get("nodes") is None:
            layers.pop("nodes", None)
        for role, layer in layers.items():
            if layer is None or not layer.isValid():
                raise InputError(
                    f"Choose a layer for {_LAYER_ROWS[role][0]}. If you have none yet, try "
                    "Load Sample Town on the SUEflow toolbar."
                )
        return layers

    def options(self) -> dict[str, Any]:
        values = {name: edit.value() for name, edit in self.editors.items() if edit.isEnabled()}
        return {"models": self._models(), **values}

    def _models(self) -> list[str]:
        chosen = (box.currentData() for box in (self.first_model, self.second_model))
        return [name for name in chosen if name]

    def _lay_out(self) -> None:
        self._main = main = QFormLayout()
        main.setVerticalSpacing(0)  # hidden rows would keep theirs
        for role, (label, _) in _LAYER_ROWS.items():
            main.addRow(label, self.pickers[role])
        main.addRow("Model", self.first_model)
        main.addRow("Compare with", self.second_model)
        column = QVBoxLayout(self)
        column.addLayout(main)
        sections = {"Model": main}
        self.folds: dict[str, QgsCollapsibleGroupBoxBasic] = {}
        for name, editor in self.editors.items():
            option = OPTIONS[name]
            title = {"out": "Model", "paths": "Paths", "save_paths": "Paths"}.get(
                name, option.group
            )
            if title not in sections:
                self.folds[title] = QgsCollapsibleGroupBoxBasic(title)
                sections[title] = QFormLayout(self.folds[title])
                sections[title].setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
            sections[title].addRow(option.caption, editor)
        for title in sorted(self.folds, key=lambda title: title != "Fields"):
            column.addWidget(self.folds[title])
            self.folds[title].setCollapsed(True)
        column.addStretch()

    def _follow_project(self) -> None:
        self._hide_results()
        for role, option in (("zones", "zone_field"), ("demand", "trips_field")):
            if role not in self._chosen:
                self._guess_layer(self.pickers[role], OPTIONS[option].recognised)

    def _guess_layer(self, picker: QgsMapLayerComboBox, telling: tuple[str, ...]) -> None:
        """Prefer a layer with the telling field, then a plain table, to merely the first."""

        def fitness(layer: QgsVectorLayer | None) -> tuple[bool, bool]:
            return bool(
                recognised_field(layer, telling)
            ), layer is not None and not layer.isSpatial()

        layers = (picker.layer(row) for row in range(picker.count()))
        picker.setLayer(max([picker.currentLayer(), *layers], key=fitness))

    def _guess_fields(self) -> None:
        for name, editor in self.editors.items():
            if OPTIONS[name].source:
                layer = self.pickers[OPTIONS[name].source].currentLayer()
                if editor.layer() is not layer:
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

    def _hide_results(self) -> None:
        """Keep result layers out of the pickers: their links are directed and hold connectors."""
        results = [
            layer for layer in QgsProject.instance().mapLayers().values() if is_result(layer)
        ]
        for picker in self.pickers.values():
            picker.setExceptedLayerList(results)


def _model_box() -> QComboBox:
    box = QComboBox()
    for row, model in enumerate(MODELS.values()):
        box.addItem(model.label, model.name)
        box.setItemData(row, model.help, Qt.ItemDataRole.ToolTipRole)
    return box
