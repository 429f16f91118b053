"""Small widgets that several pages use. They take their colours from the theme."""

from __future__ import annotations

from collections.abc import Callable

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPalette
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QWidget

FAULT_COLOUR = "#e0524a"  # legible on light and dark
Drawing = Callable[[QPainter, QRectF, QColor], None]


class Chart(QWidget):
    """Shows a drawing; with none, it takes no room."""

    def __init__(self) -> None:
        super().__init__()
        self._drawing: Drawing | None = None
        self.setFixedHeight(9 * self.fontMetrics().height())
        self.hide()

    def draw(self, drawing: Drawing | None) -> None:
        self._drawing = drawing
        self.setVisible(drawing is not None)
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        if self._drawing:
            painter = QPainter(self)
            self._drawing(
                painter, QRectF(self.rect()), self.palette().color(QPalette.ColorRole.WindowText)
            )
            painter.end()


def button(text: str, tip: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: action())
    return made


def plain_label(text: str = "") -> QLabel:
    """Return a label that wraps, and that takes no user's text for HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def row_of(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    return row


def scrolling(widget: QWidget) -> QgsScrollArea:
    area = QgsScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(widget)
    return area
