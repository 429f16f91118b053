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
    """A field of a layer: the recognised one, until the user chooses another or none."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._recognised = option.recognised
        self._chosen: str | None = None
        self.setAllowEmptyFieldName(True)
        self.activated.connect(self._remember)

    def follow(self, layer: QgsVectorLayer | None) -> None:
        if self.layer() is not None:
            self.layer().updatedFields.disconnect(self._show)
        self.setLayer(layer)
        self._chosen = None
        self._show()
        if layer is not None:
            layer.updatedFields.connect(self._show)  # a join or a renaming empties the box

    def value(self) -> Any:
        return self.currentField() or self._chosen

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
        if option.name != "paths":
            self.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
            self.setConfirmOverwrite(False)  # a taken name gets a number instead
        self.lineEdit().setPlaceholderText("a new GeoPackage" if option.name == "out" else "none")

    def value(self) -> Any:
        return self.filePath().strip() or None


def editor_for(option: Option) -> QWidget:
    """Return a widget whose `value()` is the option's, or None for its default."""
    by_group: dict[str, Any] = {"Fields": FieldEditor, "Files": FileEditor}
    editor = by_group.get(option.group, ChoiceEditor if option.choices else TextEditor)(option)
    editor.setObjectName(option.name)
    editor.setToolTip(f"<p>{option.explanation}</p>")
    return editor
