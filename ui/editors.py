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
    """A field of a layer. It shows what will be read, so leaving it empty means none."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._recognised = option.recognised
        self.setAllowEmptyFieldName(True)

    def follow(self, layer: QgsVectorLayer | None) -> None:
        self.setLayer(layer)
        names = [] if layer is None else layer.fields().names()
        found = [name for known in self._recognised for name in names if fold(name) == known]
        self.setField(found[0] if found else "")

    def value(self) -> Any:
        return self.currentField() or NO_FIELD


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
