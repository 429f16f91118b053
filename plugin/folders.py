"""Where files go when the user names no place."""

from __future__ import annotations

from itertools import count
from pathlib import Path

from qgis.core import QgsApplication, QgsProject


def profile_folder(name: str) -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "sueflow", name)


def results_folder() -> Path:
    """Return a folder beside the project or, until that is saved, in the user's profile."""
    home = QgsProject.instance().homePath()
    folder = Path(home, "sueflow-results") if home else profile_folder("results")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def unused_name(path: Path) -> Path:
    """Return `path`, or if that is taken the first free one of name-2, name-3 and so on."""
    if path.is_dir() and not any(path.iterdir()):
        return path
    numbered = (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in count(2))
    return path if not path.exists() else next(name for name in numbered if not name.exists())
