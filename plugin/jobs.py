"""Work for the engine, from the dock or Processing: built on the main thread, done on another."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..engine.scenario import FILES, Scenario
from .engine_process import Engine, Feedback, Message
from .snapshots import LayerSource, write_snapshot


@dataclass(frozen=True)
class Job:
    """A request, and the layers to copy before sending it."""

    request: Message
    layers: Mapping[str, LayerSource] = field(default_factory=dict)

    @classmethod
    def on_layers(
        cls,
        command: str,
        layers: Mapping[str, LayerSource],
        options: Mapping[str, Any],
        *,
        overwrite: bool,
    ) -> Job:
        """Make the job "run" or "check". An input that is no layer may be a file in `options`."""
        addresses = {role: layer.address for role, layer in layers.items()}
        # The engine stays in the folder where it started, which may no longer be QGIS's.
        files = {name: str(Path(options[name]).absolute()) for name in FILES if options.get(name)}
        scenario = Scenario.from_options({**options, **files, **addresses})
        layers = {role: layer for role, layer in layers.items() if layer.features}
        return cls(
            {"command": command, "scenario": scenario.to_options(), "overwrite": overwrite}, layers
        )

    @classmethod
    def on_file(cls, command: str, source: str, out: str, *, overwrite: bool) -> Job:
        """Make the job "run_file" for a scenario file, or "export" for a result."""
        return cls({"command": command, "source": source, "out": out, "overwrite": overwrite})

    def perform(self, engine: Engine, feedback: Feedback) -> Message:
        """Return the engine's answer: `out`, `summary`, `description` and `views`."""
        with tempfile.TemporaryDirectory(prefix="sueflow-") as folder:
            snapshots = {}
            for role, layer in self.layers.items():
                feedback.setProgressText(f"Copying {layer.name}")
                snapshots[role] = write_snapshot(layer, Path(folder, f"{role}.gpkg"), feedback)
            return engine.call({**self.request, "snapshots": snapshots}, feedback)
