"""Stochastic traffic assignment. The names listed here are the whole public interface.

They load on first use: QGIS imports this package for its scenario and catalogue, and has no torch.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import assign, check, compare, desire_lines, diff, read_network, routes, run
    from .errors import Cancelled, InputError, Stop
    from .gis.analysis import Analysis
    from .gis.checkup import Checkup
    from .gis.result import Result, read_result
    from .progress import Progress
    from .runner import Assignment
    from .scenario import Scenario
    from .scenario_file import read_scenario

__all__ = [
    "Analysis",
    "Assignment",
    "Cancelled",
    "Checkup",
    "InputError",
    "Progress",
    "Result",
    "Scenario",
    "Stop",
    "assign",
    "check",
    "compare",
    "desire_lines",
    "diff",
    "read_network",
    "read_result",
    "read_scenario",
    "routes",
    "run",
]

# Lightest first, so that asking for a light name does not import torch.
_HOMES = ("errors", "progress", "scenario", "scenario_file", "gis.result", "api")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f".{home}", __name__) for home in _HOMES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))
