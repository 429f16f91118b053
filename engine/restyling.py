"""The views of a stored result or difference, drawn to another scale or driving side."""

from pathlib import Path

from .gis.analysis import stored_summary
from .gis.qml import View
from .gis.result import read_result
from .gis.stored import read_layer
from .gis.styles import views_of
from .operations.diff import diff_views


def restyle(path: Path, widest: float | None, side: str | None) -> list[View]:
    summary = stored_summary(path)
    if summary.get("kind") == "diff":
        return diff_views(
            read_layer(path, "links" if path.suffix == ".gpkg" else None), summary, side
        )
    return views_of(read_result(path), widest, side)
