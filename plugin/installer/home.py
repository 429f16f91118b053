"""The folder that holds the engine's environment, and the record of which one is ready."""

from __future__ import annotations

import hashlib
import json
import os
import platform
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .. import ROOT
from .platforms import Platform, engine_folder, python_in

REQUIREMENTS = ROOT / "requirements" / "engine.txt"
_PREFIX = "env-"


def this_platform() -> Platform:
    return Platform(
        platform.system(), platform.machine(), os.environ, str(Path.home()), sys.base_prefix
    )


@dataclass(frozen=True)
class Installed:
    """An environment that passed its trial."""

    python: Path
    cuda: bool
    current: bool  # whether it has the libraries that this version of the plugin pins


class EngineHome:
    """A new environment is built beside the old one, which serves until the new one is ready."""

    def __init__(self) -> None:
        self.folder = Path(engine_folder(this_platform()))
        self._record = self.folder / "ready.json"

    def installed(self) -> Installed | None:
        try:
            record = json.loads(self._record.read_text(encoding="utf-8"))
            python = self.python_of(self.folder / record["environment"])
            found = Installed(python, record["cuda"], record["requirements"] == _fingerprint())
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return found if python.exists() else None

    def python_of(self, environment: Path) -> Path:
        return Path(python_in(this_platform(), str(environment)))

    def new_environment(self) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=self.folder))

    def mark_ready(self, environment: Path, *, cuda: bool) -> None:
        record = {"environment": environment.name, "cuda": cuda, "requirements": _fingerprint()}
        draft = environment / self._record.name
        draft.write_text(json.dumps(record), encoding="utf-8")
        draft.replace(self._record)

    def clear(self, keep: Path | None = None) -> None:
        """Delete the environments, and nothing else that the folder may hold."""
        if keep is None:
            self._record.unlink(missing_ok=True)
        for environment in self.folder.glob(f"{_PREFIX}*"):
            if environment != keep and (environment / "pyvenv.cfg").exists():
                shutil.rmtree(environment, ignore_errors=True)


def _fingerprint() -> str:
    return hashlib.sha256(
        " ".join(REQUIREMENTS.read_text(encoding="utf-8").split()).encode()
    ).hexdigest()
