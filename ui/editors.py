"""A widget for each kind of option."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFieldComboBox, QgsFileWidget
from qgis.PyQt.QtWidgets import QComboBox, QLineEdit, QWidget

from ..engine.catalogue import Option
from ..engine.scenario import NO_FIELD, fold
from ..plugin.layers import RESULT_FILES


class TextEditor(QLineEdit):
    """Text or a number. What is not a number is passed on, for the scenario to refuse by name."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._kind = option.kind
        self.setText(option.default_text)
        self.setPlaceholderText(option.default_text or "not set")

    def value(self) -> Any:
        text = self.text().strip()
        if not text or self._kind is str:
            return text or None
        try:
            return float(text.replace(self.locale().decimalPoint(), "."))
        except ValueError:
            return text


class ChoiceEditor(QComboBox):
    """One of a few words."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.addItems(option.choices)
        self.setCurrentText(option.default)

    def value(self) -> Any:
        return self.currentText()


class FieldEditor(QgsFieldComboBox):
    """A field of a layer. It shows the one that the engine will find, until the user chooses.

    Where the input is a file and no layer, the name is typed.
    """

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._recognised = option.recognised
        self._chosen: str | None = None
        self.setAllowEmptyFieldName(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.activated.connect(self._remember)
        self.follow(None)

    def follow(self, layer: QgsVectorLayer | None) -> None:
        if self.layer() is not None:
            self.layer().updatedFields.disconnect(self._show)
        self.setLayer(layer)
        self.setEditable(layer is None)
        self._chosen = None
        self._show()
        if layer is not None:
            layer.updatedFields.connect(self._show)  # a join or a renaming empties the box

    def value(self) -> Any:
        return self.currentText().strip() or None if self.isEditable() else self._chosen

    def _remember(self) -> None:
        self._chosen = self.currentField() or NO_FIELD

    def _show(self) -> None:
        found = recognised_field(self.layer(), self._recognised)
        self.setField("" if self._chosen == NO_FIELD else self._chosen or found)


def recognised_field(layer: QgsVectorLayer | None, recognised: tuple[str, ...]) -> str:
    names = [] if layer is None else layer.fields().names()
    return next((name for known in recognised for name in names if fold(name) == known), "")


class FileEditor(QgsFileWidget):
    """A file to read or to write."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.setFilter(RESULT_FILES if option.name == "out" else "CSV files (*.csv)")
        if option.name == "save_gmns":
            self.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        elif option.name != "paths":
            self.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
            self.setConfirmOverwrite(False)  # a taken name gets a number instead
        self.lineEdit().setPlaceholderText("a new GeoPackage" if option.name == "out" else "none")

    def value(self) -> Any:
        return self.filePath().strip() or None


def editor_for(option: Option) -> QWidget:
    """Return a widget whose `value()` is the option's, or None for its default."""
    plain = (
        FileEditor if option.group == "Files" else ChoiceEditor if option.choices else TextEditor
    )
    editor = (FieldEditor if option.source else plain)(option)
    editor.setObjectName(option.name)
    editor.setToolTip(f"<p>{option.explanation}</p>")
    return editor
